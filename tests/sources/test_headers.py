"""Headers in a field's own words, under prose or beside it; and rows that only look like one."""

import random

import pytest

from beam_triangles import InputError
from tests.reading import read_splits, splits_of
from tests.support import summary_of

NAMES = "Ana Bo Cy Dev Eve Flo Gus Hal Ida Jo Kai Lu".split()
_RNG = random.Random(7)
EDGES = [tuple(_RNG.sample(NAMES, 2)) for _ in range(40)]
LOWER = [(a.lower(), b.lower()) for a, b in EDGES]
NUMBERED = [(str(NAMES.index(a) + 1), str(NAMES.index(b) + 1)) for a, b in EDGES]
PROSE = [
    "Harbour survey",
    "These ties were gathered from the crews to map who helps whom.",
    "From spring to autumn, twice a week",
    "2019 was the first season; the second is not in this file.",
    "",
    'Each crew got a 5" card, a pen, and a stamp',
    "Version 2",
    "The source is the harbour office and the target is the general public",
    "Licence: free to use",
    "Please cite us, and write if you find a fault.",
    "-----",
    "The table follows",
]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def read(path, **options):
    splits = splits_of(path, **options)
    records, bad = read_splits(splits)
    assert not bad
    return records, splits[0].schema.warnings


@pytest.mark.parametrize(
    "header",
    """home,away winner,loser send,receive ego,alter pre,post reporter,partner supplier,recipient
    HomeTeam,AwayTeam loser_id,winner_id pre_root_id,post_root_id bait,prey""".split(),
)
@pytest.mark.parametrize("edges", [LOWER, NUMBERED], ids=["names", "numbers"])
def test_a_field_names_the_ends_in_its_own_words(write, header, edges):
    first, second = header.split(",")
    assert read(write(text_of([(first, second), *edges]))) == (edges, ())
    rng = random.Random(1)
    rows = [(str(rng.randint(1, 12)), a, str(rng.randint(1, 12)), b) for a, b in edges]
    assert read(write(text_of([("round", first, "court", second), *rows]))) == (edges, ())


@pytest.mark.parametrize("header", ["V1 V2", "X1 X2", "_c0 _c1", "0 1", "user item", "V1 V2 V3"])
@pytest.mark.parametrize("delimiter", " ,\t")
def test_columns_that_a_tool_named_stand_above_names(write, header, delimiter):
    edges = [(a, b + "x" * ("item" in header)) for a, b in LOWER]
    rows = [(*edge, "near")[: len(header.split())] for edge in edges]
    assert read(write(text_of([header.split(), *rows], delimiter))) == (edges, ())


def test_unknown_words_above_labels_are_a_header(write):
    rows = [(a, ["knows", "helps"][n % 2], b) for n, (a, b) in enumerate(LOWER)]
    assert read(write(text_of([("wer", "wie", "wen"), *rows], " "))) == (LOWER, ())


def test_a_header_known_by_its_spelling_alone_is_said_to_be(write):
    path = write(text_of([("wer", "wen"), *EDGES]))
    records, (warning,) = read(path)
    assert records == EDGES and "--header no" in warning
    assert read(path, header=True) == (EDGES, ())


@pytest.mark.parametrize(
    "edges",
    [
        [("Team A", "Team B"), ("Team C", "Team D"), ("Team D", "Team E")],
        [("home", "away"), ("away", "far"), ("far", "home")],
        [("V1", "V2"), ("V3", "V4")],
        [("Acme Company", "Old City"), ("Bolt Works", "Newport")],
        [("Zed", "Yan"), *EDGES],
        [*LOWER, ("from", "to"), *LOWER],
        [("up", "down"), ("down", "out"), ("source", "target")],
    ],
    ids=lambda edges: edges[0][0],
)
def test_records_that_sound_like_a_header_are_kept(write, edges):
    assert read(write(text_of(edges)))[0] == edges


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    ("header", "edges", "options"),
    [
        ("source target", LOWER, {}),
        ("INTERACTOR_A INTERACTOR_B", EDGES, {}),
        ("wer wen", NUMBERED, {}),
        ("wer wen", LOWER[:4], {"columns": "wer,wen"}),
        ("wer wen", LOWER, {"header": True}),
    ],
)
def test_a_header_is_found_under_prose(write, header, edges, options, delimiter):
    path = write("\n".join(PROSE) + "\n" + text_of([header.split(), *edges], delimiter))
    assert read(path, **options) == (edges, ())


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("header", [[], [("wer", "wen", "was")]], ids=["bare", "headed"])
@pytest.mark.parametrize("memo", ["gift from me to you", "source and target", "have a nice day"])
def test_prose_in_a_cell_is_no_header_and_picks_no_delimiter(write, memo, header, delimiter):
    path = write(text_of([*header, *((a, b, memo) for a, b in EDGES)], delimiter))
    assert read(path)[0] == EDGES


def test_a_row_of_headings_for_groups_of_columns_is_a_title(write):
    rows = [("Who", "", "", "What"), ("day", "payer", "payee", "sum")]
    assert read(write(text_of(rows + [("mon", a, b, "1.5") for a, b in EDGES]))) == (EDGES, ())


def test_a_header_is_found_under_settings_that_have_its_shape(write):
    settings = [(f"key {letter}", "on") for letter in "abcdefghijkl"]
    assert read(write(text_of([*settings, ("source", "target"), *EDGES]))) == (EDGES, ())


def test_most_rows_may_end_after_their_source(write):
    rows = [row for a, b in EDGES for row in [(a, b), (a,), (b,)]]
    records, bad = read_splits(splits_of(write(text_of([("source", "target"), *rows]))))
    assert (records, len(bad)) == (EDGES, 80)


def test_a_last_comment_names_columns_for_the_flags(write):
    path = write("# wer\twie\twen\n" + text_of(((a, "x", b) for a, b in EDGES), "\t"))
    assert read(path, columns="wen,wer")[0] == [(b, a) for a, b in EDGES]


@pytest.mark.parametrize("header", ["from,to,note", "wer,wen,weight"])
@pytest.mark.parametrize("edges", [EDGES, NUMBERED], ids=["names", "numbers"])
def test_many_rows_without_a_target_can_be_dropped(write, header, edges):
    rows = [row for a, b in edges for row in [(a, b, "1"), (a, "", "1"), (b, "", "1")]]
    path = write(header + "\n" + text_of(rows))
    assert read_splits(splits_of(path))[0] == edges
    with pytest.raises(
        InputError, match="line 3: .* 80 of the 120 .*--where .* is not null"
    ) as error:
        summary_of("count", path)
    assert "--format" not in str(error.value)
    where = f'"{header.split(",")[1]}" is not null'
    assert read_splits(splits_of(path, where=where)) == (edges, [])
