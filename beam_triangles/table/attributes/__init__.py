"""Reads attributes, which are the columns that `--where`, `--weight` and `--group_by` name."""
