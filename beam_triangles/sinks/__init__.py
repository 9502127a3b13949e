"""Writes a job's result to a folder, to standard output or to an HTML report."""
