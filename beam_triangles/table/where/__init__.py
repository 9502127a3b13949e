"""Parses and evaluates the condition of `--where`, and finds what it lets a reader skip."""
