"""Formats with typed columns. Each decodes Arrow batches, with the help of `sources.typed`."""
