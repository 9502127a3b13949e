"""Knows where rows are and how they are encoded, in files of every format and in memory."""
