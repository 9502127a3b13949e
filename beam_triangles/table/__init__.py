"""Decides what each column is for and what each cell means, and so turns rows into edges."""
