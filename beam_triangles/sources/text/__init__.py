"""Guesses the dialect of a text file from its first lines, and cuts it into lines."""
