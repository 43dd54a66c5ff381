"""Which columns of a table were set, and which were measured."""
