"""Names the subfolders of scratch. A stage writes to one, and a later stage frees it."""

import enum


class Folder(enum.Enum):
    GIVEN = enum.auto()  # This holds a graph from the submitter's memory.
    BEFORE_WINDOWS = enum.auto()  # This holds batches that have each record just once.
    BATCHES = enum.auto()
    CODES = enum.auto()
    NAMES = enum.auto()
    FRAGMENTS = enum.auto()
    PARTITIONS = enum.auto()
    ENDPOINTS = enum.auto()
    NODES = enum.auto()
    BLOCKS = enum.auto()
    MERGED_BLOCKS = enum.auto()
    BANDS = enum.auto()
    WEDGES = enum.auto()
    PARTIAL_COUNTS = enum.auto()
    PAIRS = enum.auto()
    RINGS = enum.auto()
    INDEXES = enum.auto()
    RESULTS = enum.auto()  # This holds what is needed until the job ends.

    @property
    def path(self) -> str:
        return self.name.lower()
