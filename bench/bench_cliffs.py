"""Awkward but ordinary input for a top k, against uniform scores in the same shape."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pytest
from conftest import Race

from eorank import rank
from eorank._types import Array

MILLION = 10**6
Call = dict[str, Any]


def plain(rows: int, n: int, k: int, groups: int, dtype: str, shared: bool = True) -> Call:
    """Uniform scores, with labels from 0."""
    rng = np.random.default_rng(0)
    labels = rng.integers(0, groups, n if shared else (rows, n))
    probs = rng.random((rows, n)).astype(dtype)
    return {"probs": probs if rows > 1 else probs[0], "groups": labels, "k": k}


def softmax(call: Call, spread: float) -> Call:
    odds = np.exp(np.random.default_rng(1).normal(0, spread, call["probs"].shape))
    return {"probs": (odds / odds.sum(-1, keepdims=True)).astype(call["probs"].dtype)}


def sparse_ids(call: Call) -> Call:
    ids = np.random.default_rng(1).integers(0, 2**63, call["groups"].max() + 1)
    return {"groups": ids[call["groups"]]}


def with_label(call: Call, place: int | slice, label: int) -> Call:
    groups = call["groups"].copy()
    groups[place] = label
    return {"groups": groups}


def part_of(call: Call, part: float) -> Array:
    return np.random.default_rng(1).random(call["probs"].shape) < part


def all_totals(call: Call) -> Call:
    return {"totals": dict(enumerate(2 * np.bincount(call["groups"], call["probs"])))}


CATALOGUE, LONG, SHORT = (16, 100_000, 10), (1, MILLION, 100), (1000, 1000, 10)
#: A plain call, and what is changed in it.
CASES: dict[str, tuple[Callable[..., Call], Callable[[Call], Call]]] = {
    "softmax": (partial(plain, *CATALOGUE, 4), partial(softmax, spread=1)),
    "peaked softmax": (partial(plain, *CATALOGUE, 4), partial(softmax, spread=3)),
    "softmax in 20 groups": (partial(plain, 1, 100_000, 100, 20), partial(softmax, spread=2)),
    "click rates": (partial(plain, *LONG, 4), lambda c: {"probs": c["probs"] * 2e-6}),
    "click rates, top 5,000": (
        partial(plain, 1, MILLION, 5000, 4),
        lambda c: {"probs": c["probs"] * 2e-6},
    ),
    "one faint group": (
        partial(plain, *CATALOGUE, 4),
        lambda c: {"probs": np.where(c["groups"] == 1, c["probs"] * 2e-6, c["probs"])},
    ),
    "sparse ids": (partial(plain, 8, 200_000, 10, 20), sparse_ids),
    "sparse ids in one list": (partial(plain, *LONG, 20), sparse_ids),
    "stray label": (partial(plain, *LONG, 4), lambda c: with_label(c, 777, 9_999_999)),
    "stray shared label": (
        partial(plain, 8, 200_000, 10, 4),
        lambda c: with_label(c, 777, 9_999_999),
    ),
    "seed, constant": (
        partial(plain, *LONG, 4),
        lambda c: {"probs": np.full_like(c["probs"], 0.3), "seed": 1},
    ),
    "seed, 1% above zero": (
        partial(plain, *LONG, 4),
        lambda c: {"probs": c["probs"] * part_of(c, 0.01), "seed": 1},
    ),
    "seed, fewer than k above zero": (
        partial(plain, *LONG, 4),
        lambda c: {"probs": c["probs"] * part_of(c, 5e-5), "seed": 1},
    ),
    "labels to 299, each row": (
        partial(plain, *SHORT, 4, shared=False),
        lambda c: {"groups": c["groups"] * 299 // 3},
    ),
    "labels to 299, 1% excluded": (
        lambda dtype: (c := plain(*SHORT, 4, dtype)) | {"exclude": part_of(c, 0.01)},
        lambda c: {"groups": c["groups"] * 299 // 3},
    ),
    "300 groups, each row": (
        partial(plain, *SHORT, 250, shared=False),
        lambda c: {"groups": plain(*SHORT, 300, "f4", shared=False)["groups"]},
    ),
    "300 groups, 1% excluded": (
        lambda dtype: (c := plain(*SHORT, 250, dtype)) | {"exclude": part_of(c, 0.01)},
        lambda _: {"groups": plain(*SHORT, 300, "f4")["groups"]},
    ),
    "alternating labels": (partial(plain, *LONG, 2), lambda _: {"groups": np.arange(MILLION) % 2}),
    "alternating labels, short": (
        partial(plain, *SHORT, 2),
        lambda _: {"groups": np.arange(1000) % 2},
    ),
    "rare group at the end": (
        partial(plain, *LONG, 2),
        lambda c: with_label(c, slice(-50, None), 2),
    ),
    "page 2 in 20,000 groups": (partial(plain, *LONG, 20_000), lambda c: {"shown": rank(**c)}),
    "totals in 20,000 groups": (partial(plain, *LONG, 20_000), all_totals),
    "stochastic in 20,000 groups": (
        partial(plain, *LONG, 20_000),
        lambda _: {"method": "stochastic", "seed": 1},
    ),
}


def assert_starts_the_ranking(call: Call, order: Array) -> None:
    assert np.array_equal(order, rank(**call | {"k": None})[..., : call["k"]])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("case", CASES)
def test_cliff(race: Race, case: str, dtype: str) -> None:
    make, change = CASES[case]
    usual = make(dtype)
    call = usual | change(usual)
    order = race(
        lambda: rank(**call, threads=1), {"uniform": lambda: rank(**usual, threads=1)}, rounds=21
    )
    race.within("uniform", 2)
    assert_starts_the_ranking(call, order)


def test_ascending_scores_grow_in_step(race: Race) -> None:
    short, long = (plain(1, n, 100, 300, "float32") for n in (400_000, 4 * MILLION))
    short["probs"].sort(), long["probs"].sort()
    rivals = {"ten of 400,000": lambda: [rank(**short, threads=1) for _ in range(10)]}
    order = race(lambda: rank(**long, threads=1), rivals)
    race.within("ten of 400,000", 1.5)
    race.note(f"{race.seconds['eorank'] * 250:.1f} ns a candidate")
    assert_starts_the_ranking(long, order)


def test_every_candidate_its_own_group(race: Race) -> None:
    call = plain(*LONG, 2, "float32") | {"groups": np.random.default_rng(1).permutation(MILLION)}
    rivals = {"the full ranking": lambda: rank(**call | {"k": None}, threads=1)}
    order = race(lambda: rank(**call, threads=1), rivals, rounds=5)
    race.within("the full ranking", 0.5)
    race.note(f"{race.seconds['eorank'] * 1e3:.0f} ns a candidate")
    assert_starts_the_ranking(call, order)
