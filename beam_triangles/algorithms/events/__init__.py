"""Finds triangles of events that are close in time, for `rings` and `motifs`.

Events far apart never meet, so time is cut into slices that overlap by the duration. A slice too
large for one task is cut by triples of colours too. Each task then works in its own memory.
"""
