"""The columns beside the two endpoints, which `--where`, `--weight` and `--group_by` name."""
