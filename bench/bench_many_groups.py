"""Fits and audits cost what the groups of a query do, however many there are in all."""

from typing import Any

import numpy as np
import pytest
from bench_memory import peak_memory
from conftest import Race
from scipy.special import expit

from eorank import Boosts, audit_batch, rank, tradeoff

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def traffic(queries: int, n: int, groups: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    return expit(rng.normal(-2, 1.5, (queries, n))), rng.integers(groups, size=(queries, n))


@pytest.mark.parametrize("groups", [1000, 10_000])
@pytest.mark.parametrize("job", ["boosts", "audit"])
def test_the_same_queries(race: Race, job: str, groups: int) -> None:
    def call(p: Any, g: Any) -> Any:
        return Boosts.fit(p, g, 10) if job == "boosts" else str(audit_batch(p, g, rank(p, g, 10)))

    many, few = traffic(2000, 50, groups), traffic(2000, 50, 100)
    race(lambda: call(*many), {"100 groups": lambda: call(*few)}, rounds=3)
    race.within("100 groups", 3)
    with peak_memory() as peak:
        call(*many)
    race.note(f"{peak[0] / 1e6:.0f} MB")
    assert peak[0] < 100e6


@pytest.mark.parametrize(("queries", "n"), [(400, 10), (80, 50), (10, 400)])
@pytest.mark.parametrize("strength", [0.8, 1])
def test_mostly_absent_groups(race: Race, queries: int, n: int, strength: float) -> None:
    race(lambda: Boosts.fit(*traffic(queries, n, 100), 5, strength=strength), {}, rounds=1)
    race.at_most("seconds", race.seconds["eorank"], 5)


def test_a_tradeoff(race: Race) -> None:
    p, g = traffic(1000, 500, 400)
    race(lambda: tradeoff(p, g, 10), {}, rounds=1)
    race.at_most("seconds", race.seconds["eorank"], 5)
