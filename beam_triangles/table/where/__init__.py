"""The condition of `--where`: how it is parsed and evaluated, and what it lets a reader skip."""
