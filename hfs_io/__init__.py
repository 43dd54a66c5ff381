"""Private: how users' files come in and go out. Encodings, tables, numbers, limits and safe writes."""
