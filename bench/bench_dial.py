"""A strength below 1 against the same call without it, and boosts against faiss's heap."""

from typing import Any

import numpy as np
import pytest
from bench_short import batch
from conftest import Race
from pools import make_pool
from rivals import faiss_heap
from scipy.special import expit
from workloads import fitted, labels, normal, seen_by

from eorank import Boosts, Ranker, rank
from eorank._types import Array

each_group_count = pytest.mark.parametrize("groups", [4, 20])
each_strength = pytest.mark.parametrize("strength", [0.5, 0.8])


def race_full_strength(race: Race, call: Any, strength: float) -> Array:
    order: Array = race(lambda: call(strength), {"a strength of 1": lambda: call(1.0)}, rounds=21)
    race.within("a strength of 1", 1.3)
    return order


@each_strength
@each_group_count
@pytest.mark.parametrize("method", ["greedy", "stochastic"])
@pytest.mark.parametrize(("n", "k"), [(100, 10), (1000, 10), (50_000, 10), (10_000, 100)])
def test_batch(race: Race, n: int, k: int, method: Any, groups: int, strength: float) -> None:
    p, g = batch(n, groups, size=2_000_000)
    options: dict[str, Any] = {
        "method": method,
        "seed": 0 if method == "stochastic" else None,
        "threads": 1,
    }
    order = race_full_strength(race, lambda s: rank(p, g, k, strength=s, **options), strength)
    assert np.array_equal(order[0], rank(p[0], g[0], strength=strength, **options)[:k])


@each_strength
@pytest.mark.parametrize("groups", [4, 20, 1024])
@pytest.mark.parametrize("k", [100, 10_000])
def test_a_million(race: Race, k: int, groups: int, strength: float) -> None:
    p, g = make_pool("uniform", 10**6, groups)
    order = race_full_strength(race, lambda s: rank(p, g, k, strength=s, threads=1), strength)
    assert np.array_equal(order, rank(p, g, strength=strength)[:k])


@each_strength
@each_group_count
@pytest.mark.parametrize(("users", "n"), [(200, 50_000), (5000, 1000)])
def test_raw_scores(race: Race, users: int, n: int, groups: int, strength: float) -> None:
    scores, g, seen = normal(users, n), labels(n, groups), seen_by(users, n)
    rankers = {
        s: Ranker(g, calibrator=fitted(groups), strength=s, threads=1) for s in (strength, 1)
    }
    order = race_full_strength(race, lambda s: rankers[s].rank(scores, 10, exclude=seen), strength)
    assert np.array_equal(order[0], rankers[strength].rank(scores[0], exclude=seen[0])[:10])


@each_group_count
@pytest.mark.parametrize(("curves", "target"), [(None, 1), ("platt", 0.8), ("isotonic", 0.8)])
@pytest.mark.usefixtures("one_thread")
def test_boosts(race: Race, curves: str | None, target: float, groups: int) -> None:
    scores, g, seen = normal(200, 50_000), labels(50_000, groups), seen_by(200, 50_000)
    calibrator = fitted(groups, curves) if curves else None
    scores = scores if curves else fitted(groups).predict(scores, g).astype(np.float32)
    boosts = Boosts.fit(scores, g, 10, calibrator=calibrator)
    options: dict[str, Any] = {
        "method": boosts,
        "calibrator": calibrator,
        "exclude": seen,
        "seed": 0,
        "threads": 1,
    }
    order = race(
        lambda: rank(scores, g, 10, **options), {"faiss's heap": faiss_heap(scores, 10)}, rounds=31
    )
    race.faster("faiss's heap", target)
    assert np.array_equal(order[0], rank(scores[0], g, **options | {"exclude": seen[0]})[:10])


@pytest.mark.parametrize("strength", [0.8, 1])
def test_fitting(race: Race, strength: float) -> None:
    g, rng = labels(1000, 20), np.random.default_rng(0)
    taste = rng.normal(-3, 0.5, (20_000, 20)).astype(np.float32)
    p = expit(normal(20_000, 1000) * np.linspace(1.5, 0.5, 20, dtype=np.float32)[g] + taste[:, g])
    boosts = race(lambda: Boosts.fit(p, g, 10, strength=strength), {}, rounds=1)
    race.at_most("seconds", race.seconds["eorank"], 10)
    shares = list(boosts.pooled_share.values())
    assert max(shares) < 1.01 * min(shares) or strength < 1
