"""Parses and formats sizes in bytes, such as `256MB`."""

import re

_UNITS = ["", "K", "M", "G", "T", "P"]
SIZE_PATTERN = r"([0-9]+(?:\.[0-9]+)?) ?([KkMmGgTt]?)(?:i?[Bb])?"


def parse_size(text: str) -> int:
    """Read a size such as `256MB`. Units are powers of 1,024."""
    found = re.fullmatch(SIZE_PATTERN, text.strip())
    size = int(float(found[1]) * 1024 ** _UNITS.index(found[2].upper())) if found else 0
    if size < 1024:
        raise ValueError("expected a size of at least 1KB, such as 256MB or 2GB")
    return size


def format_size(size: float) -> str:
    power = min(max(int(size).bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{size / 1024**power:.{1 if power else 0}f} {_UNITS[power]}B"
