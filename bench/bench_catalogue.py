"""A million items: serving through an index, and fits and audits that never hold all scores."""

import time
from functools import cache
from typing import Any

import numpy as np
import pytest
from bench_memory import peak_memory
from conftest import Race
from scipy import sparse
from searches import by_norm, kept, mixtures, requests, unfair_index, usual_index
from workloads import factors, fitted, labels, normal, seen_by

from eorank import Boosts, FactorScores, Ranker, audit_batch, tradeoff
from eorank.calibration import GroupCalibrator


@cache
def structured() -> tuple[Any, Any]:
    """Users and items in 200 tastes, with long vectors for the few popular items."""
    rng, tastes = np.random.default_rng(0), normal(200, 64)
    known = (tastes[rng.integers(200, size=40_000)] + 0.6 * normal(40_000, 64)) * rng.lognormal(
        0, 0.4, (40_000, 1)
    )
    users = known[rng.integers(40_000, size=(5, 40))].sum(0)
    return (users / np.linalg.norm(users, axis=1, keepdims=True)).astype(np.float32), mixtures(
        known, 10**6
    )


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("groups", [4, 20])
def test_a_request_through_an_index(race: Race, groups: int) -> None:
    users, items = structured()
    calls = requests(users, items, by_norm(items, groups), fitted(groups, "spline"))
    ours = calls.pop("eorank")
    part = kept(ours(), calls["exact"]())
    calls["an unfair index"] = unfair_index(users, items, part)
    if groups == 4:
        calls["faiss's usual index"] = unfair_index(users, items, part, usual_index(items))
    race(ours, calls, rounds=5)
    race.note(f"keeps {part:.1%}")
    race.faster("exact", 5)
    assert part >= 0.9


@pytest.mark.usefixtures("one_thread")
def test_an_index_of_groups_that_are_alike(race: Race) -> None:
    """Each then has a few long vectors, and its total is the hardest to estimate."""
    users, items = structured()
    calls = requests(users, items, labels(len(items), 20), fitted(20, "spline"))
    part = kept(race(calls.pop("eorank"), calls, rounds=5), calls["exact"]())
    race.note(f"keeps {part:.1%}")
    race.faster("exact", 5)
    assert part >= 0.9


@cache
def traffic() -> tuple[FactorScores, Any, Any, dict[str, Any], float]:
    """Of 10,000 users, with their lists and the time that those took."""
    (users, items), groups, seen = (
        factors(10_000, 10**6, 64),
        labels(10**6, 4),
        seen_by(10_000, 10**6),
    )
    options = {"calibrator": fitted(4, "spline"), "exclude": seen}
    ranker = Ranker(groups, item_factors=items, calibrator=options["calibrator"])
    start = time.perf_counter()
    order = ranker.recommend(users, 10, exclude=seen)
    seconds, rng = time.perf_counter() - start, np.random.default_rng(0)
    # A user likes the best of some items that they have come across.
    met = rng.integers(10**6, size=(10_000, 10, 50))
    best = [
        own[np.arange(10), (items[own] @ user).argmax(1)]
        for own, user in zip(met, users, strict=True)
    ]
    places = np.arange(100_000) // 10, np.ravel(best)
    options["labels"] = sparse.csr_matrix((np.ones(100_000, bool), places), seen.shape)
    return FactorScores(users, items), groups, order, options, seconds


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("job", ["calibrate", "boosts", "tradeoff", "audit"])
def test_factor_scores(race: Race, job: str) -> None:
    """With the default threads."""
    scores, groups, order, options, recommending = traffic()
    call = {
        "calibrate": lambda: GroupCalibrator("spline").fit(
            scores, options["labels"], groups, exclude=options["exclude"]
        ),
        "boosts": lambda: Boosts.fit(scores, groups, 10, **options),
        "tradeoff": lambda: tradeoff(scores, groups, 10, **options),
        "audit": lambda: audit_batch(scores, groups, order, **options),
    }[job]
    with peak_memory() as peak:
        race(call, {}, rounds=1)
    ratio, megabytes = race.seconds["eorank"] / recommending, peak[0] / 1e6
    race.record(megabytes=megabytes)
    race.note(f"{megabytes:.0f} MB")
    race.at_most(f"{ratio:.2f}x the time of recommend", ratio, 3)
    assert peak[0] < 500e6
