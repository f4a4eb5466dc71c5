"""One call on 100 candidates in 3 groups, from each kind of container."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import Race
from pools import make_pool

from eorank import rank, rank_frame

N = 100
P, G = make_pool("uniform", N, 3)
WORDS = np.array(["east", "north", "south"])[G]
EXPECTED = rank(P, G)
SHORT = {"rounds": 201, "calls": 200}
ARGSORT = {"argsort": lambda: np.argsort(-P)}
libraries = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


def test_lists(race: Race) -> None:
    p, words = P.tolist(), WORDS.tolist()  # a hundred distinct string objects
    rivals = {"sorted": lambda: sorted(range(N), key=p.__getitem__)}
    assert np.array_equal(race(lambda: rank(p, words), rivals, **SHORT), EXPECTED)
    race.within("sorted", 1)


def test_string_array(race: Race) -> None:
    assert np.array_equal(race(lambda: rank(P, WORDS), ARGSORT, **SHORT), EXPECTED)
    race.within("argsort", 1.5)


@pytest.mark.parametrize("labels", [G, WORDS], ids=["integers", "strings"])
def test_totals(race: Race, labels: Any) -> None:
    totals = {label: 2 * P[labels == label].sum() for label in np.unique(labels).tolist()}
    order = race(lambda: rank(P, labels, totals=totals), ARGSORT, **SHORT)
    race.within("argsort", 1.5)
    assert np.array_equal(order, rank(P, G, totals=dict(enumerate(totals.values()))))


@libraries
@pytest.mark.parametrize("labels", ["integers", "strings", "categories"])
def test_series(race: Race, library: Any, labels: str) -> None:
    p = library.Series(P)
    dtype = None if labels != "categories" else "category" if library is pd else pl.Categorical
    g = library.Series(G if labels == "integers" else WORDS.tolist(), dtype=dtype)
    order = race(lambda: rank(p, g), {"two arrays": lambda: rank(P, G)}, **SHORT)
    race.within("two arrays", 4)
    assert np.array_equal(order, EXPECTED)


@libraries
def test_frame(race: Race, library: Any) -> None:
    frame = library.DataFrame({"id": np.arange(N), "p": P, "g": WORDS.tolist()})
    sort = (
        (lambda: frame.sort_values("p", ascending=False))
        if library is pd
        else (lambda: frame.sort("p", descending=True))
    )
    result = race(lambda: rank_frame(frame, prob="p", group="g"), {"own sort": sort}, 201, 10)
    race.within("own sort", 2)
    assert np.array_equal(result["id"], EXPECTED)
