"""DetGreedy, DetConstSort and the attention measures, beside `rank` and other packages."""

from fractions import Fraction
from typing import Any

import pandas as pd
import plain_targets
import pytest
from conftest import Race
from pools import make_pool
from rivals import fair_rank_tune, reranking

from eorank import audit, baselines, rank
from eorank._types import Array

K = 1000
policies = pytest.mark.parametrize("policy", ["det_greedy", "det_const_sort"])


def is_plain(policy: str, p: Array, g: Array, order: Array, parts: Any = None) -> bool:
    return order.tolist() == getattr(plain_targets, policy)(p.tolist(), g.tolist(), K, parts)


@policies
@pytest.mark.parametrize("targets", ["of the pool", "given"])
@pytest.mark.parametrize("groups", [2, 16, 1024])
def test_beside_rank(race: Race, policy: str, targets: str, groups: int) -> None:
    p, g = make_pool("uniform", 10**6, groups)
    parts = proportions = None
    if targets == "given":
        weights = [groups // (1 + label) for label in range(groups)]
        parts = {label: Fraction(weight, sum(weights)) for label, weight in enumerate(weights)}
        proportions = {label: float(part) for label, part in parts.items()}
    order = race(
        lambda: getattr(baselines, policy)(p, g, K, proportions=proportions),
        {"rank": lambda: rank(p, g, K)},
        rounds=61,
    )
    race.within("rank", 2)
    assert is_plain(policy, p, g, order, parts)


@policies
@pytest.mark.parametrize("n", [10**4, 10**6])
def test_beside_packages(race: Race, policy: str, n: int) -> None:
    p, g = make_pool("uniform", n, 4)
    rivals = {"reranking": lambda: reranking(p, g, K, policy)}
    if policy == "det_const_sort":
        rivals["FairRankTune"] = lambda: fair_rank_tune(p, g, K)
    order = race(lambda: getattr(baselines, policy)(p, g, K), rivals, rounds=5)
    race.faster(race.quickest(rivals), 1)
    assert is_plain(policy, p, g, order)


def test_measures(race: Race) -> None:
    from FairRankTune import Metrics

    p, g = make_pool("uniform", 10**4, 4)
    order = rank(p, g)
    given = pd.DataFrame(order), dict(enumerate(g.tolist()))
    ndkl = race(lambda: audit(p, g, order).ndkl, {"FairRankTune": lambda: Metrics.NDKL(*given)}, 5)
    race.faster("FairRankTune", 1)
    assert ndkl == pytest.approx(Metrics.NDKL(*given), abs=1e-5)
