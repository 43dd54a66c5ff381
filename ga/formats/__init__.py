"""Readers and writers of files. The public names are exported by `ga`."""
