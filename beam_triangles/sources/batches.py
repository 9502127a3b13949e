"""The batches of rows that a source decodes, before anyone has said what their cells mean."""

import enum


class Role(enum.IntEnum):
    RECORDS = 0
    SYMMETRIC = 1  # each record stands for both arcs
    DECLARED = 2  # nodes that a file declares, written as self-loops that are not records
