"""Blocks, scratch, counters and audited stages, on which every phase of a job is built."""
