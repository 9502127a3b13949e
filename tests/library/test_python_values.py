"""A Python value is the same id, or no id, on every route into a job."""

import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from beam_triangles.errors import InputError
from beam_triangles.library.options import settings_of
from beam_triangles.sources.memory import recognise
from tests.reading import read_source

UUID = "123e4567-e89b-12d3-a456-426614174000"
ROUTES = {
    "pairs": lambda pairs: (pairs, {}),
    "pairs with a condition": lambda pairs: (pairs, {"where": "c2 is not null"}),
    "objects": lambda pairs: (np.array(pairs, object), {}),
    "dicts": lambda pairs: ([{"source": a, "target": b} for a, b in pairs], {}),
    "frame": lambda pairs: (pd.DataFrame(pairs, columns=["source", "target"], dtype=object), {}),
}


def sources(route, values):
    graph, options = ROUTES[route]([(value, 5) for value in values])
    return [
        row[0] for row in read_source(recognise(graph, settings_of("count", options), options)).rows
    ]


@pytest.mark.parametrize("beside", [None, 4, "x"])
@pytest.mark.parametrize("route", ROUTES)
def test_what_is_an_id(route, beside):
    ids = {1.0: "1", np.float32(2): "2", np.int8(3): "3", 2**63: str(2**63), Decimal(6): "6"}
    ids |= {"007": "007", b"ab": "ab", b"\xff": r"\xff", uuid.UUID(UUID): UUID, 2**70: str(2**70)}
    for value, expected in ids.items():
        assert sources(route, [value, beside or value, value])[0] == expected, value


@pytest.mark.parametrize("beside", [4, "x"])
@pytest.mark.parametrize("value", ["", 2.5, 2.0**53, float("nan"), None, True, (1, 2)], ids=repr)
@pytest.mark.parametrize("route", ROUTES)
def test_what_is_no_id(route, value, beside):
    with pytest.raises(InputError):
        sources(route, [beside, value, beside])
