"""Provides the blocks, scratch, counters and audited stages on which every phase is built."""
