"""Has the formats with typed columns. Each decodes Arrow batches with the help of `typed`."""
