"""Holds the compiled loops, which work on plain arrays. Nothing here imports Beam."""
