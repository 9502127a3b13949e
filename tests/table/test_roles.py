"""Measures are never the nodes while other columns can be ids."""

import random

import pytest

from beam_triangles.errors import InputError
from tests.reading import splits_of

TEAMS = "Otters Wrens Larks Moles Voles Hares Newts Owls".split()


def nodes_of(write, header, row, command="count", rows=60):
    rng = random.Random(1)
    lines = [header, *(";".join(map(str, row(rng, n))) for n in range(rows))]
    schema = splits_of(write("\n".join(lines) + "\n", "t.csv"), command)[0].schema
    return ",".join(schema.names[place] for place in schema.endpoints)


@pytest.mark.parametrize("written", ["{}.5", "${},000", "{},50 €", "{}%"])
def test_decimals_and_money_are_no_nodes(write, written):
    def row(rng, n):
        before, after = (written.format(k) for k in rng.sample(range(1, 9), 2))
        return before, after, f"K{rng.randrange(10**6)}", f"till{rng.randrange(12)}"

    assert nodes_of(write, "heldOrig;heldDest;acctOrig;acctDest", row) == "acctOrig,acctDest"


def match(rng, n):
    return *rng.sample(range(6), 2), *rng.sample(TEAMS, 2)


def test_scores_are_no_nodes(write):
    assert nodes_of(write, "home_goals;away_goals;home;away", match) == "home,away"
    assert nodes_of(write, "goals_1;goals_2;wer;wen", match) == "wer,wen"


def test_small_numbers_under_an_unknown_word_are_offered_beside_the_names(write):
    with pytest.raises(
        InputError, match="--columns home_elf,away_elf .*--columns home_tore,away_tore"
    ):
        nodes_of(write, "home_tore;away_tore;home_elf;away_elf", match)
    assert nodes_of(write, "from_id;to_id;from_city;to_city", match) == "from_id,to_id"


def order_line(rng, n):
    return 70410 + n // 3, rng.randrange(1, 13), rng.randrange(1, 11)


def test_a_quantity_is_no_node(write):
    assert nodes_of(write, "orderID;productID;qty", order_line) == "orderID,productID"
    with pytest.raises(InputError, match="--columns orderID,productID"):
        nodes_of(write, "orderID;productID;menge", order_line)


@pytest.mark.parametrize("values", [(0, 1), (0, 0, 0, 1, 2)])
def test_marks_and_counts_are_no_items(write, values):
    def row(rng, n):
        return f"p{n}", rng.choice(values), rng.choice(values), rng.choice(TEAMS)

    with pytest.raises(InputError, match="column Chor holds marks or counts"):
        nodes_of(write, "wer;Chor;Schach;wo", row, "project")
