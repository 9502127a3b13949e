"""Tells lists of neighbours from rows of a table, by the shape of the first lines."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.sources.text.refusals import SampleRows, all_whole

_AROUND_NUMBERS = " \t,;|:[](){}\"'"
_AROUND_NAMES = ["\t", "\t,", "\t;", "\t|", ",", ";", "|", " \t", " \t,", " \t:", " \t,:", ":,"]
_BRACKETED = re.compile(
    r"(?P<node>[^\t,;\[{]*[^\s,;:=\[{])(?: *(?P<mark>[\t,;:=])\s*| +)(?P<list>\[.*\]|\{[^:]*\})"
)


class MetisLine(NamedTuple):
    """Says which words on a line of a METIS file are neighbours."""

    before_neighbours: int  # So many words give the node's size and weights.
    words_per_neighbour: int


def metis_line(flags: str, node_weights: str) -> MetisLine:
    """Interpret the third and the fourth of the sizes. Either may be empty."""
    has_size, has_weights, has_edge_weights = map(int, flags.zfill(3))
    return MetisLine(has_size + has_weights * int(node_weights or 1), 1 + has_edge_weights)


def words_of(text: str, separators: str) -> list[str]:
    words = re.split(f"[{re.escape(separators)}]", text)
    return [word.strip(" \t") for word in words if word.strip(" \t")]


def bracket_separators(texts: Sequence[str]) -> str | None:
    """Return the separators of lines like `ann<TAB>[bob, eve]`, if nearly all lines are such."""
    matches = [_BRACKETED.fullmatch(text.strip()[:100_000]) for text in texts]
    found = [match for match in matches if match]
    if not found or not matches[0] or 10 * len(found) < 9 * len(texts):
        return None
    if not any(match["list"][1:-1].strip() for match in found):
        return None
    if any(re.search(r"\w\s+\w", match["node"]) and not match["mark"] for match in found):
        return None  # These lines have two endpoints, and then attributes.
    marks = {mark for m in found for mark in (m["mark"] or "", m["list"][0], m["list"][-1])}
    between = next((mark for mark in ",;" if any(mark in m["list"] for m in found)), " ")
    return "".join(sorted({*marks, "\t", between}))


def list_separators(texts: Sequence[str], delimiter: str | None = None) -> str:
    """Return the separators under which the words of an adjacency list link up best."""
    texts = [text[:2000] for text in texts]
    if all_whole([words_of(text, _AROUND_NUMBERS) for text in texts]):
        return _AROUND_NUMBERS
    if bracketed := bracket_separators(texts):
        return bracketed
    if delimiter:
        return " \t" if delimiter == " " else delimiter
    present = set("".join(texts))
    usable = [m for m in _AROUND_NAMES if set(m) - {"\t"} <= present and set(m) & present]
    linked = {marks: _links([words_of(text, marks) for text in texts]) for marks in usable}
    return max(linked, key=linked.__getitem__, default=" \t")


def list_format(texts: Sequence[str], rows: SampleRows, complete: bool) -> str | None:
    """Name the list format of these lines, if any. `rows` are the lines cut as a table's are."""
    if _is_metis(rows, complete):
        return "metis"
    if len(rows) > 1 and all(row[0].endswith(":") for row in rows):
        return "adjlist"
    if len(rows) < 3 or not (len(set(map(len, rows))) > 1 or _has_packed_field(rows)):
        return None
    separators = list_separators(texts)
    lists = [words for text in texts if (words := words_of(text[:2000], separators))]
    heads, widths = [words[0] for words in lists], {len(words) for words in lists}
    seconds = {words[1] for words in lists if words[1:]}
    later = [word for words in lists for word in words[2:]]
    if len(widths) < 2 or not later:
        return None
    if 3 * len(seconds) <= len(lists) and not seconds & {*heads, *later} and 2 not in widths:
        return "sif" if max(widths) > 3 and _links([[w[0], *w[2:]] for w in lists]) else None
    if len(set(heads)) < len(heads) and not (_has_packed_field(rows) and all_whole(lists)):
        return None  # In an adjacency list, each node heads only one line.
    known = {*heads, *seconds}
    linked = 2 * sum(word in known for word in later) >= len(later)
    is_ragged = len(widths) > 2 or max(widths) > 4
    if all_whole(lists):
        return "adjlist" if is_ragged or (linked and _is_mutual(lists)) else None
    is_list = linked and (is_ragged or _is_mutual(lists) or _has_packed_field(rows))
    return "adjlist" if is_list or (len(widths) > 4 and _are_alike(heads, later)) else None


def are_baskets(rows: SampleRows) -> bool:
    """Say whether rows differ in length, and hold the same things in every place."""
    lists = [cells for row in rows if (cells := list(filter(None, row)))]
    firsts, later = {cells[0] for cells in lists}, [cell for cells in lists for cell in cells[2:]]
    known = firsts | {cells[1] for cells in lists if cells[1:]}
    if len(set(map(len, lists))) < 3 or any(len(set(cells)) < len(cells) for cells in lists):
        return False
    return 2 * sum(cell in known for cell in later) > len(later) and not firsts.isdisjoint(
        cell for cells in lists for cell in cells[1:]
    )


def _links(lists: SampleRows) -> int:
    """Count the later words that also head a line."""
    heads = {words[0] for words in lists if words}
    return sum(word in heads for words in lists for word in words[1:])


def _has_packed_field(rows: SampleRows) -> bool:
    """Say whether rows are a node and then all its neighbours in one field, as from MapReduce."""
    if max(map(len, rows)) != 2 or any(re.search("[,;|]", row[0]) for row in rows):
        return False
    packed = [row[1] for row in rows if row[1:] and re.search(r"[,;| ]", row[1])]
    thousands = all(re.fullmatch(r"\d{1,3}(,\d{3}){1,2}", cell) for cell in packed)
    return 4 * len(packed) >= len(rows) and not thousands


def _is_mutual(lists: SampleRows) -> bool:
    arcs = {(words[0], word) for words in lists for word in words[1:]}
    return all((b, a) in arcs for a, b in arcs)


def _are_alike(heads: Sequence[str], later: Sequence[str]) -> bool:
    """Say whether the later words have the same pattern as the first ones, as in u1 u5 u9."""
    spellings = {re.sub(r"\d+", "0", word) for word in [*heads, *later]}
    return len(spellings) == 1


def _is_metis(rows: SampleRows, complete: bool) -> bool:
    if len(rows) < 3 or not 2 <= len(rows[0]) <= 4 or not all_whole(rows):
        return False
    nodes, edges = int(rows[0][0]), int(rows[0][1])
    entries = sum(map(len, rows[1:]))
    if len(rows) - 1 > nodes or not re.fullmatch("[01]{0,3}", "".join(rows[0][2:3])):
        return False
    is_plain = not int("".join(rows[0][2:3]) or 0)
    if is_plain and any(not 1 <= int(cell) <= nodes for row in rows[1:] for cell in row):
        return False
    widths = {len(row) for row in rows[1:]}
    if complete and is_plain:
        arcs = {(node, int(cell)) for node, row in enumerate(rows[1:], 1) for cell in row}
        is_mutual = all(a != b and (b, a) in arcs for a, b in arcs)
        return entries == 2 * edges and (is_mutual or len(widths) > 1)
    if complete:
        before, per_neighbour = metis_line(rows[0][2], "".join(rows[0][3:]))
        return entries == before * nodes + 2 * edges * per_neighbour and len(widths) > 1
    heads = {row[0] for row in rows}
    is_wider = len(widths) > 2 or min(widths) > len(rows[0])
    return is_wider and (len(heads) < len(rows) or nodes < edges)
