"""Guesses the form of a text file from its first lines, and cuts it into lines."""
