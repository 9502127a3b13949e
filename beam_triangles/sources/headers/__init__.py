"""Knows what the words in a header usually stand for."""
