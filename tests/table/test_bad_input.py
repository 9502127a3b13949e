"""Bad records, late surprises and limits, through the whole pipeline."""

import gzip
import tracemalloc

import pytest

from beam_triangles import InputError
from beam_triangles.sources.dialect import LONGEST_ID, LONGEST_LINE
from tests.reading import splits_of
from tests.support import outcome_of, read_table, summary_of

CHAIN = "".join(f"{n} {n + 1}\n" for n in range(400_000))  # several byte ranges


def test_a_bad_line_deep_in_a_file_is_named_exactly(write):
    path = write(f"# top\n{CHAIN}oops\x1b[2J\n{CHAIN}later\n")
    assert len(splits_of(path)) > 5
    with pytest.raises(InputError, match=r"graph.txt, line 400002: .*'oops\\x1b\[2J'"):
        summary_of("count", path)
    with pytest.raises(InputError, match="line 400002: .*more than --max_bad_records 1"):
        summary_of("count", path, max_bad_records=1)


def test_tolerated_records_are_counted_and_kept(write, tmp_path):
    path = write(f"1 2\n=cmd\n{CHAIN}7\n0 2\n")
    summary = summary_of("count", path, max_bad_records=2, output=tmp_path / "out")
    assert summary["triangles"] == 1
    assert (summary["counters"]["records"], summary["counters"]["rejected"]) == (400_004, 2)
    rejected = sorted(read_table(tmp_path / "out/rejected", "rejected", ["text"]))
    assert [(row[0], row[1], row[3]) for row in rejected] == [
        (path, 2, "'=cmd"),
        (path, 400_003, "7"),
    ]


@pytest.mark.parametrize("apart", [False, True], ids=["late in the file", "in another file"])
def test_a_late_text_id_joins_the_integers_before_it(write, tmp_path, apart):
    late = "5 ana\nana 6\n6 007\n"
    paths = [write(CHAIN), write(late, "late.txt")] if apart else write(CHAIN * 6 + late)
    outcome = outcome_of("list", paths, output=tmp_path / "out")
    assert outcome.summary["nodes"] == 400_003
    assert read_table(tmp_path / "out", "list", "abc") == [("5", "6", "ana")]
    assert apart or any("line 2400001: 'ana'" in note for note in outcome.notes)
    with pytest.raises(InputError, match="--max_id needs integer ids"):
        summary_of("count", paths, max_id=9)


def test_a_late_quote_over_lines_is_never_misread(write):
    path = write("1,2,x\n" * 3_000_000 + '2,3,"a\n8,9,b"\n3,1,c\n')
    with pytest.raises(InputError, match="line 3000001: .*--quotes multiline"):
        summary_of("count", path, max_bad_records=9)
    assert summary_of("count", path, quotes="multiline")["nodes"] == 3


def test_part_files_without_the_first_ones_header(write):
    paths = [write("id,src,dst\n0,5,6\n", "part-0"), write("1,6,7\n", "part-1")]
    with pytest.raises(InputError, match="part-1 has no header.*--columns"):
        summary_of("count", paths)
    assert summary_of("count", paths, columns="2,3")["nodes"] == 3


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("# Nodes: 3 Edges: 5\n1 2\n", "may be cut short"),
        ("wer,wen\nana,bo\nbo,cy\n", "--header yes"),
        ("Ana Li,Bo\nBo,Ana\xa0Li\n", "no-break space"),
        ("target,weight\na,1\n", "see --columns"),
        ("a b\n#c d\n", "--comments none"),
        (b"a,\xe9\n", "--encoding"),
    ],
)
def test_what_the_file_cannot_settle_is_a_warning(write, content, words):
    notes = outcome_of("count", write(content)).notes
    assert any(note.startswith("warning") and words in note for note in notes)


def test_ids_up_to_the_limit(write):
    name = "x" * LONGEST_ID
    assert summary_of("reach", write(f"{name} b\n"))["top"][0]["node"] == name
    with pytest.raises(InputError, match="line 1: an id is longer than the limit"):
        summary_of("count", write(f"{name}x b\n"))


@pytest.mark.parametrize("start", ["", CHAIN], ids=["first line", "later line"])
@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip"])
def test_an_endless_line_is_refused_in_flat_memory(write, start, packed):
    filler = b"7" * LONGEST_LINE
    if packed:  # expands to 1 GB
        path = write(gzip.compress(start.encode()) + gzip.compress(filler) * 256)
    else:
        path = write(start.encode() + filler * 40)
    summary_of("count", write("a b\n", "warm.txt"))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"line {start.count(chr(10)) + 1}: longer than"):
            summary_of("count", path, max_bad_records=5)
        assert tracemalloc.get_traced_memory()[1] < 25 * LONGEST_LINE
    finally:
        tracemalloc.stop()
