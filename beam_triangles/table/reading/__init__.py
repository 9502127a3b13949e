"""Reads an input into batches of edges, and proves that all of it was read."""
