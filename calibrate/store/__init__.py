"""A study's folder and its SQLite file."""
