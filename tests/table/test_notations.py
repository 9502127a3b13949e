"""Numbers, nulls and times are read as people write them, and doubt stops the job."""

import csv
import gzip
import time

import numpy as np
import pytest

from beam_triangles.errors import InputError, UsageError
from tests.reading import read_all


@pytest.fixture
def column(tmp_path):
    """Saves cells as the column x, where row n is the edge from n to n + 1."""

    def column(cells, name="x"):
        with open(tmp_path / "table.csv", "w", newline="", encoding="utf-8") as file:
            rows = ([row, row + 1, cell] for row, cell in enumerate(cells))
            csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(
                [["source", "target", name], *rows]
            )
        return tmp_path / "table.csv"

    return column


def kept(path, where, **options):
    return [int(row[0]) for row in read_all(path, where=where, **options).rows]


NUMBERS = [-1234.5, 0.25, 12, 1234, 1234567.5]
NOTATIONS = {
    "dollars": ["-$1,234.50", "$0.25", "$12", "$1,234", "$1,234,567.50"],
    "accounts": ["($1,234.50)", " $0.25 ", "$ 12.00", "1,234.00", "US$1,234,567.50"],
    "brackets inside": ["$(1,234.50)", "£.25", "12", "1234", "1234567.5"],
    "euros": ["-1.234,50 €", "0,25 €", "12\u00a0€", "1.234 €", "1.234.567,50€"],
    "reais": ["R$ -1.234,50", "R$ 0,25", "R$ 12", "R$ 1.234", "R$ 1.234.567,5"],
    "blanks": ["\u22121 234,5", "0,25", "12", "1\u00a0234", "1\u202f234\u202f567,5"],
    "apostrophes": ["(1'234.5)", "0.25", "12", "1\u2019234", "1'234'567.5"],
    "lakhs": ["-1,234.5", "0.25", "₹12", "1,234", "12,34,567.5"],
}


@pytest.mark.parametrize("notation", NOTATIONS)
def test_every_notation_gives_the_same_numbers(column, notation):
    path = column(NOTATIONS[notation])
    assert [kept(path, f"x = {number}") for number in NUMBERS] == [[0], [1], [2], [3], [4]]


@pytest.mark.parametrize("odd", ["2,50", "1,23,4", "12 34", "50¢", "(-5)", "5 dollars", "$"])
def test_one_odd_cell_is_one_bad_record(column, odd):
    cells = ["2,500,000", "1,250,000", odd, "7,500", "12"]
    found = read_all(column(cells), weight="x", max_bad_records=1)
    assert [row[2] for row in found.rows] == [2_500_000, 1_250_000, 7_500, 12]


@pytest.mark.parametrize(
    "cells", [[*(f"{n},500" for n in range(1, 9)), "2,50"], ["1.234 €", "12 €", "2.500 €"]]
)
def test_marks_in_doubt_stop_the_job(column, cells):
    with pytest.raises(InputError, match="line 2: .* or a thousands separator"):
        read_all(column(cells), weight="x")


@pytest.mark.parametrize("null", ["NA", "n/a", "#N/A", "NULL", "None", " na "])
def test_the_words_for_null_among_numbers_and_times(column, null):
    for low, high, limit in (("5", "50", "10"), ("2023-05-01", "2024-05-01", "'2024-01-01'")):
        path = column([low, null, null, null, high])
        assert kept(path, "x is null") == [1, 2, 3]
        assert kept(path, f"x > {limit}") == [4]
        assert kept(path, f"not x > {limit}") == [0]
        assert kept(path, f"x = '{null}'") == [1, 2, 3]
        assert kept(path, f"x <> '{null}' and x > {limit}") == [4]


def test_those_words_are_ordinary_in_text_and_in_groups(column):
    assert kept(column(["NA", "ZA", "None"]), "x is null") == []
    assert [row[2] for row in read_all(column(["NA", "1", "2"]), group_by="x").rows] == [
        "NA",
        "1",
        "2",
    ]


def test_a_weight_that_is_only_ever_null_can_be_left_out(column):
    assert kept(column(["NA", "NA"]), "x is not null", weight="x") == []


def test_a_column_that_is_empty_in_the_sample_is_not_taken_for_text(write):
    rows = ["source,target,fee,amount", *(f"{n},{n + 1},,100" for n in range(60_000)), "7,9,20,100"]
    path = write(gzip.compress("\n".join(rows).encode()), "late.csv.gz")
    assert kept(path, "fee < amount") == kept(path, "fee < '100'") == [7]


@pytest.mark.parametrize(
    ("cells", "limit"),
    [
        (["900", "5,000", "1,200,000"], "'5,000'"),
        (["900", "5000", "1200000"], "'$5,000'"),
        (["900,5", "5.000,0", "12.000,25"], "'5.000,00 €'"),
        (["900,5", "5.000,0", "12.000,25"], "'5.000'"),
    ],
)
def test_a_quoted_limit_is_read_as_the_column_is(column, cells, limit):
    assert kept(column(cells), f"x > {limit}") == [2]
    assert kept(column(cells), f"x between '1' and {limit}") == [0, 1]


def test_a_limit_that_is_no_number_is_refused_among_numbers(column):
    with pytest.raises(UsageError, match="holds numbers, and --where compares it with 'lots'"):
        kept(column(["900", "5000"]), "x > 'lots'")


def days(path, name="x", **options):
    """The day of each record that is read."""
    numbers = (row[2] for row in read_all(path, group_by=name, every="day", **options).rows)
    return [str(np.datetime64(number, "D")) for number in numbers]


DAYS = ["2021-05-02", "2022-01-31", "2023-09-13"]
TIMES = {
    "American names": ["May 2, 2021", "Jan 31, 2022", "Sept 13, 2023"],
    "whole names": ["2nd of May 2021", "31st of January 2022", "13th of September 2023"],
    "capitals": ["02MAY2021:08:00:00", "31JAN2022:23:59:59", "13SEP2023:00:00:00"],
    "mail": [
        "Sat, 1 May 2021 23:30 -0500",
        "Mon, 31 Jan 2022 9:00 GMT",
        "Thu, 14 Sep 2023 0:30 +0100",
    ],
    "tweets": ["Sun May 02 20:19:24 +0000 2021", "Tue Feb 01 00:19:24 +0200 2022", DAYS[2]],
    "half days": ["May 2, 2021 12:05 AM", "Jan 31, 2022 11:59 PM", "Sep 13, 2023 at 1:00pm"],
    "day first": ["02/05/2021", "31/01/2022", "13/9/2023"],
    "month first": ["5/2/2021 1:05 PM", "1/31/2022 9:00", "09/13/2023"],
    "points": ["02.05.2021", "31.01.2022 10:00:00", "13.09.2023"],
    "two spellings": ["2021-05-02", "31 Jan 2022", "2023-09-13T10:00Z"],
    "padded": [" 2021-05-02 ", "31 Jan 2022  ", "  13 Sep 2023"],
}


@pytest.mark.parametrize("notation", TIMES)
def test_every_notation_gives_the_same_days(column, notation):
    path = column(TIMES[notation])
    assert days(path) == DAYS
    assert kept(path, "x >= 'Jan 1, 2022'") == kept(path, "x >= '2022-01-01'") == [1, 2]


@pytest.mark.parametrize(
    ("cells", "time_format"),
    [
        (["44318", "44592.75", "45182"], "excel"),
        (["2459336.5", "2459611.25", "2460200.4999999999"], "julian"),
        (["05-02-2021", "1/31/2022 ", "45182"], ["%m-%d-%Y", "%m/%d/%Y", "excel"]),
        (["2 May 21 UTC", "31 January 22 GMT", "13 Sep 23 utc"], "%d %b %y %Z"),
    ],
)
def test_formats_that_are_given(column, cells, time_format):
    assert days(column(cells), time_format=time_format) == DAYS


@pytest.mark.parametrize(
    ("time_format", "day"),
    {"%Y-W%W": "2021-03-01", "%G-W%V": "2021-03-01", "%Y-W%U": "2021-02-28"}.items(),
)
def test_a_week_stands_for_its_first_day(column, time_format, day):
    assert days(column(["2021-W09"]), time_format=time_format) == [day]


def test_the_machines_zone_is_no_zone_of_the_data(column, monkeypatch):
    path = column(["2024-03-01 00:30 CET"])
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        found = read_all(
            path, where="x > '2020-01-01'", time_format="%Y-%m-%d %H:%M %Z", max_bad_records=1
        )
    time.tzset()
    assert (found.rows, len(found.bad)) == ([], 1)


@pytest.mark.parametrize(
    "cells",
    [
        ["01/02/2024", "03/04/2024"],
        ["13/02/2024", "02/13/2024"],
        ["13/02/24", "14/02/24"],  # The year may come first.
        [*(f"01/{month}/2024" for month in range(1, 13)), "01/13/2024"],
        ["01-02-2024", "2/13/2024", "2/14/2024"],
        ["1 May 2024 10:00 EST"],
    ],
)
def test_times_in_doubt_stop_the_job(column, cells):
    with pytest.raises(InputError, match="--time_format"):
        days(column(cells))


@pytest.mark.parametrize(
    ("cells", "odd"),
    [
        (["20210502", "20220131", "20230913"], "20231399"),
        (DAYS, "2024"),
        (["02/05/2021", "31/01/2022", "13/09/2023", "14/09/2023"], "09/15/2023"),
    ],
)
def test_one_odd_time_is_one_bad_record(column, cells, odd):
    found = days(column([odd, *cells]), max_bad_records=1)
    assert (found[:3], len(found)) == (DAYS, len(cells))


@pytest.mark.parametrize(
    "cells", [[1999, 2024], [44318, 45182.5], [2459336.5, 2460200.5], [1, 743]]
)
def test_small_numbers_are_not_taken_for_a_day_in_1970(column, cells):
    path = column(cells)
    with pytest.raises(InputError, match="within one month of 1970: .* --time_format s, excel"):
        read_all(path, group_by="x", every="month")
    with pytest.raises(InputError, match="in early 1970: .* --time_format s, excel"):
        kept(path, "x < '2024-03-01'")
    assert len(read_all(path, group_by="x", every="month", time_format="s").rows) == 2
    assert kept(path, "x < '2024-03-01'", time_format="s") == [0, 1]


def test_an_odd_cell_does_not_hide_small_numbers(column):
    with pytest.raises(InputError, match="in early 1970"):
        kept(column([44318, "soon", 45182]), "x < '2024-03-01'", max_bad_records=1)


def test_seconds_from_the_start_of_a_study_span_their_periods(write):
    rows = ["source,target,x", *(f"{n},{n + 1},{n // 100}" for n in range(60_000)), "7,9,200000"]
    path = write(gzip.compress("\n".join(rows).encode()), "contacts.csv.gz")
    assert set(days(path)) == {"1970-01-01", "1970-01-03"}
    assert kept(path, "x >= '1970-01-02'") == [7]


def test_the_limits_of_a_condition(column):
    path = column(["é" * 10_000, "b"])
    assert kept(path, f"x ilike '{'_É' * 5000}'") == [0]
    with pytest.raises(UsageError, match="LIKE pattern may have 10,000 characters"):
        kept(path, f"x like '{'_' * 10_001}'")
    with pytest.raises(UsageError, match="limit of 8,000,000 characters"):
        kept(path, f"x = '{'a' * 8_000_000}'")


def test_types_settle_what_is_in_doubt(column):
    path = column(["1,500", "2,250", "12"])
    with pytest.raises(InputError, match="--types COLUMN=number, or number_comma"):
        read_all(path, weight="x")
    for kind, weights in {"number": [1500, 2250, 12], "number_comma": [1.5, 2.25, 12]}.items():
        assert [row[2] for row in read_all(path, weight="3", types=f"X={kind}").rows] == weights


def test_types_override_a_guess(column):
    assert kept(column(["9", "10", "NA"]), "x > '5' or x is null") == [0, 1, 2]
    assert kept(column(["9", "10", "NA"]), "x < '5' or x is null", types="x=text") == [1]
    assert kept(column(["09", "010", "1"]), "x > '5'", types="x=number") == [0, 1]
    assert kept(column(["Y", "no", "1"]), "x = 'true'", types="x=boolean") == [0, 2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"types": "x=number"}, "applies to the columns that a flag"),
        ({"types": "y=number", "weight": "x"}, "names no column"),
        ({"types": "x=money", "weight": "x"}, "expected COLUMN=TYPE"),
        ({"types": ["x=text", "x=time"], "group_by": "x"}, "several types"),
        ({"types": "x=text", "weight": "x"}, "makes it text, not numbers"),
    ],
)
def test_types_that_can_have_no_effect_are_refused(column, options, words):
    with pytest.raises(UsageError, match=words):
        read_all(column(["1", "2"]), **options)


def test_skipping_is_advised_only_where_few_records_are_bad(column):
    with pytest.raises(InputError, match="Mend it, or skip such records with --max_bad_records"):
        read_all(column([*range(20), "lots"]), weight="x")
    with pytest.raises(InputError, match="10 of the 30 records .* would leave another graph$"):
        read_all(column([*range(20), *["5 kg"] * 10]), weight="x")
