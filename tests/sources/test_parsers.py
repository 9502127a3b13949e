"""Seeded fuzzing of the parsers against plain references, and of the splitting into ranges."""

import os
import random
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from beam_triangles import id_arrays
from beam_triangles.engine import dictionary
from beam_triangles.kernels import fields, numbers
from beam_triangles.kernels.integer_lines import BLANKS, PADDING, parse_integer_lines
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Projection, Split
from beam_triangles.sources.text import lines
from beam_triangles.sources.text.lines import byte_ranges
from beam_triangles.table.schema import IdRule, PartSchema, ReadTask
from tests.reading import read_splits
from tests.support import ROOT

ENDINGS = ["\n", "\n", "\r\n", "\r"]


def soup(rng, parts, most):
    return "".join(rng.choices(parts, k=rng.randrange(most)))


def reference(text, delimiter, multiline):
    """Records and bad lines by regular expressions, for the first two columns."""
    blank = "[ \t\xa0]" if delimiter != "\t" else "[ \xa0]"
    gap = " \t" if delimiter == " " else delimiter
    inside = '[^"]' if multiline else '[^"\r\n]'
    quoted = re.compile(f'"((?:{inside}|"")*)("(?!")|(?=[\r\n])|\\Z)([^{gap}\r\n]*)')
    bare = re.compile(f"[^{gap}\r\n]*")
    records, bad, at = [], [], 0
    while at < len(text):
        line = len(re.findall("\r\n?|\n", text[:at])) + 1
        start = at
        at += text[at] == "\ufeff"
        cells, broken, is_open = [], False, False
        while not (not cells and re.match(f"{blank}*[#%]", text[at:])):
            at += re.match(f"{blank}*", text[at:]).end()
            if delimiter == " " and re.match("[\r\n]|\\Z", text[at:]):
                break
            if found := quoted.match(text, at):
                if not found[2] and multiline:
                    return records, [*bad, line]
                is_open |= not found[2] and (len(cells) < 2 or delimiter != " ")
                spans = re.search("[\r\n]", text[start : found.end()])
                broken |= bool(found[3].strip(" \t\xa0")) and (len(cells) < 2 or bool(spans))
                cells.append(found[1].replace('""', '"'))
            else:
                found = bare.match(text, at)
                cells.append(found[0].rstrip(" \t\xa0"))
            at = found.end()
            if re.match("[\r\n]|\\Z", text[at:]):
                break
            at += 1
        at += re.match("[^\r\n]*(\r\n?|\n|\\Z)", text[at:]).end()
        if is_open or any(cells):
            ids = cells[:2]
            if (
                is_open
                or broken
                or len(ids) < 2
                or not all(ids)
                or re.search("[\r\n\0]", "".join(ids))
            ):
                bad.append(line)
            else:
                records.append(tuple(ids))
    return records, bad


def start_of(text, line):
    return [0, *(found.end() for found in re.finditer("\r\n?|\n", text))][line - 1]


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("quotes", [fields.LINE_QUOTES, fields.MULTILINE_QUOTES])
def test_fuzz_general_parser(write, monkeypatch, delimiter, quotes):
    rng = random.Random(f"{delimiter}{quotes}")
    parts = [*'ab7é日#"" \t\xa0\ufeff\0', '"x"', "a_long_name", *[delimiter] * 4, *ENDINGS]
    dialect = Dialect(delimiter=delimiter, quotes=quotes)
    for _ in range(700):
        text = soup(rng, parts, 30)
        monkeypatch.setattr(lines, "CHUNK_BYTES", rng.choice([1, 3, 1000]))
        part, as_text = Part(write(text), len(text.encode())), Projection(keeps_spelling=True)
        split = Split(part, dialect, projection=as_text)
        found = read_splits([ReadTask(split, PartSchema(dialect, ids=IdRule.TEXT))])
        assert found == reference(text, delimiter, quotes == fields.MULTILINE_QUOTES), repr(text)


def test_fuzz_integer_parser():
    """It may pass on any text, but must be right where it does not, and take all clean text."""
    rng, taken = random.Random(1), 0
    for _ in range(4000):
        delimiter = rng.choice(" ,\t")
        rows = [
            delimiter.join(str(rng.getrandbits(rng.randrange(1, 64))) for _ in "st")
            + rng.choice(["", "", f"{delimiter}0.5"])
            + rng.choice(ENDINGS)
            for _ in range(rng.randrange(1, 5))
        ]
        text = clean = "".join(rows)
        for _ in range(rng.randrange(3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice([*'09 ,-"\n\r/:é', "9" * 12, ""]) + text[at:]
        raw = text.encode() + PADDING
        ids = np.empty(len(raw) // 2, np.int64)
        code = BLANKS if delimiter == " " else ord(delimiter)
        count = parse_integer_lines(np.frombuffer(raw, np.uint8), code, 99, 999, ids, None)
        assert count >= 0 or text != clean
        if count >= 0:
            taken += text != clean
            records, bad = reference(text, delimiter, multiline=False)
            assert not bad and [id_ for pair in records for id_ in pair] == list(
                map(str, ids[: 2 * count])
            )
    assert taken > 100


def spelling_of(text):
    if re.fullmatch("[-+]?[0-9]+", text):
        if not -(2**63) <= int(text) < 2**64:
            return numbers.TEXT, 0
        return (numbers.PLAIN if str(int(text)) == text else numbers.PADDED), int(text)
    found = re.fullmatch(r"[-+]?[0-9]+(?:\.([0-9]*))?(?:[eE]([-+][0-9]{1,3}))?", text)
    if not found:
        return numbers.TEXT, 0
    value = Fraction(text)
    if value.denominator > 1:
        return (numbers.INEXACT_FLOAT if found[2] else numbers.TEXT), 0
    invented_zeros = int(found[2] or 0) > len(found[1] or "")
    exact = abs(value) < (10**11 if invented_zeros else 2**53)
    return (numbers.WHOLE_FLOAT, int(value)) if exact else (numbers.INEXACT_FLOAT, 0)


def test_fuzz_number_reader():
    rng = random.Random(2)
    parts = [*"0001259.-+x", "e+", "E-", "e+0", ".0", "00000", str(2**63), str(2**64 - 1)[:-1]]
    texts = [soup(rng, parts, 6) for _ in range(30_000)]
    spellings, values, negatives = numbers.read_numbers(
        *id_arrays.to_arrays(pa.array(texts, id_arrays.TEXT))
    )
    signed = (
        int(value) - (2**64 if negative else 0)
        for value, negative in zip(values, negatives, strict=True)
    )
    for text, spelling, value in zip(texts, spellings, signed, strict=True):
        assert (spelling, value) == spelling_of(text), text
    assert set(spellings) == set(range(numbers.MISSING))


@pytest.mark.parametrize("hash_bits", [64, 3])
def test_fuzz_dictionary_merges_no_ids_by_hash(hash_bits, monkeypatch):
    rng = random.Random(3)
    texts = [soup(rng, ["a", "b", "7", "-", "é", "long part "], 7) for _ in range(4000)]
    ids = pa.array(texts, id_arrays.TEXT)
    hash_texts, shift = dictionary.hash_texts, np.uint64(64 - hash_bits)
    monkeypatch.setattr(dictionary, "hash_texts", lambda *arrays: hash_texts(*arrays) >> shift)
    monkeypatch.setattr(dictionary, "_AT_ONCE", 50)  # so that the table grows many times
    places, distinct = dictionary.encode(ids)
    names = distinct.to_pylist()
    assert names == list(dict.fromkeys(texts))
    assert [names[place] for place in places] == texts


@pytest.mark.extended
def test_the_fuzzing_again_with_bounds_checks(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = ["-k", "test_fuzz", "-q", "-p", "no:cacheprovider"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", __file__, *chosen],
        env=checked,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "10 passed" in done.stdout, done.stdout[-3000:]


@pytest.mark.parametrize("seed", range(6))
def test_any_split_into_ranges_gives_the_same_records(write, monkeypatch, seed):
    rng = random.Random(seed)
    ids = ["1", "22", "333333333", "007", "é", "日本", '"a,b"', '"say ""hi"""', "😀", "2.0", ""]
    rows = [
        f"{rng.choice(ids[: 3 + seed * 2])},{rng.choice(ids[: 3 + seed * 2])}" for _ in range(40)
    ]
    rows += ["", "# note", "lonely", "src,dst"]
    rng.shuffle(rows)
    text = "src,dst\n" + "".join(row + rng.choice(ENDINGS) for row in rows) + "8,9" * (seed % 2)
    source = Part(write(text), len(text.encode()))
    dialect = Dialect(delimiter=",", header=("src", "dst"), width=2, data_start=8, lines_before=1)
    whole = read_splits([ReadTask(Split(source, dialect), PartSchema(dialect))])
    assert len(whole[0]) > 20 and whole[1]
    for size in [*range(1, 12), 31, 100]:
        monkeypatch.setattr(lines, "CHUNK_BYTES", rng.choice([2, 7, 1000]))
        monkeypatch.setattr(lines, "_PROBE_BYTES", rng.choice([1, 2, 1000]))
        tasks = [
            ReadTask(split, PartSchema(dialect)) for split in byte_ranges(source, dialect, size)
        ]
        assert read_splits(tasks) == whole
