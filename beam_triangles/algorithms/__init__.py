"""Computes results from a graph. Nothing here knows its runner, its files or its output."""
