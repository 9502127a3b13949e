"""`describe` shows the schema, and its flags give a job the reading that it would have guessed."""

import json
import shlex

import pytest

from beam_triangles.cli.arguments import parse_arguments
from beam_triangles.sources.file_source import FileSource
from beam_triangles.table.attributes.request import with_parsed_conditions
from tests.in_process import run_here
from tests.reading import batches_of, rows_of
from tests.support import EXAMPLE
from tests.test_cases import CASES, EXPECTED, REFUSED, path_of

TABLE = """booked;payer;payee;amount;fee
25.01.2024;ann;bob;1.234,50 €;NA
01.02.2024;bob;cat;7,25 €;2
02.02.2024;cat;ann;lots;3
26.02.2024;cat;dan;12,00 €;
"""


def described(*arguments):
    done = run_here("describe", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    return found | {"columns": {column.pop("name"): column for column in found["columns"]}}


def test_it_shows_how_each_column_is_read(write):
    path = write(TABLE, "t.csv")
    found = described(path, "--weight=amount", "--group_by=booked", "--every=month")
    columns = found["columns"]
    assert [(c["role"], c["type"]) for c in columns.values()] == [
        ("group", "time"),
        ("source", "id"),
        ("target", "id"),
        ("weight", "number"),
        ("unused", "number"),
    ]
    assert columns["booked"]["examples"][1] == {"written": "01.02.2024", "read": "2024-02-01"}
    assert columns["amount"]["examples"][0] == {"written": "1.234,50 €", "read": "1234.50"}
    assert columns["amount"]["examples"][-1] == {"written": "lots", "read": None}
    assert (columns["amount"]["unreadable_share"], columns["fee"]["null_share"]) == (0.25, 0.5)
    assert shlex.join(found["flags"]) == (
        "--format text --delimiter semicolon --header yes --columns payer,payee "
        "--types amount=number_comma --types booked=time --time_format %d.%m.%Y"
    )
    assert described(path, "--types=fee=text")["columns"]["fee"]["null_share"] == 0.25
    printed = run_here("describe", path).stdout.splitlines()
    assert printed[-1] == "--format text --delimiter semicolon --header yes --columns payer,payee"


def test_it_lists_the_columns_and_the_choices_where_the_roles_are_in_doubt():
    found = described(CASES / "values/author-lists.csv")
    assert [column["role"] for column in found["columns"].values()] == ["in doubt"] * 2
    assert (found["choices"], found["flags"]) == (["--split ';'", "--columns author_ids,paper"], [])


@pytest.mark.parametrize(
    "flag", ["--output=o", "--top=3", "--runner=FlinkRunner", "--types=x=text"]
)
def test_a_flag_that_cannot_apply_is_refused(flag):
    assert run_here("describe", EXAMPLE, flag).returncode == 2


@pytest.mark.parametrize(
    "name",
    [
        n
        for n in EXPECTED
        if "summary" in EXPECTED[n] or ("or_summary" in EXPECTED[n] and n not in REFUSED)
    ],
)
def test_its_flags_change_nothing_in_a_job(name):
    command, *flags = EXPECTED[name].get("args", ["count"])
    path = str(path_of(name))
    pinned = described(path, *(flag for flag in flags if flag != "--directed"))["flags"]

    def rows(*more):
        settings = parse_arguments([command, path, *more]).settings
        batches = batches_of(FileSource(with_parsed_conditions(settings)))
        return [row for batch in batches for row in rows_of(batch)]

    assert rows(*pinned, *flags) == rows(*flags)
