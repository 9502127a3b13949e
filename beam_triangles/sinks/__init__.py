"""Where a result goes: a folder, standard output or the report."""
