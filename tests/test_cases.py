"""Small inputs that other tools get wrong."""

import json
import sys
from pathlib import Path

import pytest

from beam_triangles.cli.main import main

CASES = Path(__file__).parent / "cases"
EXPECTED = {
    str((path.parent / name).relative_to(CASES)): expected
    for path in sorted(CASES.rglob("expected.json"))
    for name, expected in json.loads(path.read_text()).items()
}
# Where a case allows either outcome, these are the ones that are refused.
REFUSED = {
    "exports/out.dynamic",
    "shapes/printed-table.txt",
    "shapes/split-attribute.edgelist",
    "shapes/tagged-lines.graph",
    "tables/id-spaces.csv",
    "tables/neighbours.lgl",
    "tables/number-and-text.json",
    "tables/out.two-mode",
    "tables/printed-edges.txt",
    "tables/printed-graph.txt",
    "tables/ratings.csv",
    "tables/several-recipients.tsv",
    "tables/several-targets.csv",
    "tables/two-kinds.csv",
    "tables/weighted.lgl",
    "values/author-lists.csv",
    "values/baskets.csv",
    "values/far.orc",
    "values/julian.db",
    "values/serial-dates.csv",
    "values/trade.dta",
    "values/years-as-timestamp.csv",
}


def path_of(name):
    return (CASES / name).parent / EXPECTED[name].get("file", Path(name).name)


@pytest.mark.parametrize("name", EXPECTED)
def test_case(name, capsys):
    arguments = EXPECTED[name].get("args", ["count"])
    path = path_of(name)
    status = main([*arguments, "--input", str(path), "--json"], sys.stderr)
    printed, said = capsys.readouterr()
    summary = EXPECTED[name].get("summary") or EXPECTED[name].get("or_summary")
    if summary and name not in REFUSED:
        assert status == 0, said
        found = json.loads(printed)
        assert {key: found[key] for key in summary} == pytest.approx(summary, rel=0, abs=1e-12)
        assert path.name in said
    else:
        assert (status, printed) == (1, "")
        assert all(word in said.splitlines()[-1] for word in EXPECTED[name]["error_mentions"])
