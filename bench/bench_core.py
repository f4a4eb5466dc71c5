"""One large ranking."""

import numpy as np
import pytest
from checks import assert_is_eor
from conftest import Race
from pools import make_pool
from rivals import STABLE, numpy_sorts, stable, torch_sorts

from eorank import rank

MILLION = 10**6
scores = pytest.mark.parametrize("scores", ["uniform", "beta"])


@scores
@pytest.mark.parametrize(
    ("n", "groups", "threads", "target"),
    [
        (MILLION, 2, 1, 6),
        (MILLION, 2, 2, 9),
        (MILLION, 4, 1, 4.5),
        (MILLION, 4, 2, 6),
        (MILLION, 16, 1, 4.5),
        (MILLION, 16, 2, 6),
        (MILLION, 1024, 1, 3),
        (MILLION, 1024, 2, 3.5),
        (MILLION, 65536, 1, 0.5),
        (10**7, 2, 1, 6),
        (10**7, 2, 2, 9),
    ],
)
def test_full(race: Race, scores: str, n: int, groups: int, threads: int, target: float) -> None:
    p, g = make_pool(scores, n, groups)
    order = race(lambda: rank(p, g, threads=threads), stable(p), rounds=21 if n == MILLION else 5)
    race.faster(STABLE, target)
    assert_is_eor(p, g, order)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("k", [None, 100])
@pytest.mark.parametrize("groups", [2, 16, 1024])
def test_quickest_rival(race: Race, groups: int, k: int | None, dtype: str) -> None:
    p, g = make_pool("uniform", MILLION, groups)
    p = p.astype(dtype)
    rivals, others = numpy_sorts(p, k), torch_sorts(p, k)
    both = {"two threads": lambda: rank(p, g, k, threads=2)}
    order = race(lambda: rank(p, g, k, threads=1), rivals | others | both, rounds=9)
    ours, theirs = race.seconds["eorank"], race.seconds[race.quickest(rivals)]
    race.note(
        f"{theirs / ours:.2f}x NumPy, {theirs / race.seconds['two threads']:.2f}x on two threads"
    )
    race.note(f"{race.seconds[race.quickest(others)] / ours:.2f}x PyTorch")
    assert_is_eor(p, g, full := rank(p, g))
    assert np.array_equal(order, full[:k])


@scores
def test_string_labels(race: Race, scores: str) -> None:
    p, g = make_pool(scores, MILLION, 4)
    words = np.array([f"group {code}" for code in g], dtype=object)  # a million distinct objects
    order = race(lambda: rank(p, words, threads=1), stable(p))
    race.faster(STABLE, 2)
    assert_is_eor(p, g, order)


@scores
@pytest.mark.parametrize("threads", [1, 2])
def test_top_100(race: Race, scores: str, threads: int) -> None:
    p, g = make_pool(scores, MILLION, 4)
    order = race(
        lambda: rank(p, g, 100, threads=threads),
        {"bincount": lambda: np.bincount(g, weights=p)},
        rounds=101,
    )
    race.within("bincount", 1.5)
    assert np.array_equal(order, rank(p, g)[:100])


@pytest.mark.parametrize(
    "pattern", ["sorted", "reversed", "constant", "eleven values", "within 1e-9", "one group 99%"]
)
@pytest.mark.parametrize("groups", [2, 4])
@pytest.mark.parametrize("k", [None, 100])
def test_patterns(race: Race, pattern: str, groups: int, k: int | None) -> None:
    pool, plain = make_pool(pattern, MILLION, groups), make_pool("uniform", MILLION, groups)
    order = race(lambda: rank(*pool, k, threads=1), {"uniform": lambda: rank(*plain, k, threads=1)})
    race.within("uniform", 3 if k else 2)
    assert_is_eor(*pool, full := rank(*pool))
    assert np.array_equal(order, full[:k])
