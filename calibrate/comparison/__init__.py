"""Algorithms against each other, from a table of results or from runs."""
