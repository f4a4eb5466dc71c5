"""Full rankings of peaked or tiny probabilities against uniform ones, and rank aggregation in many
groups."""

from typing import Any

import numpy as np
import pytest
from bench_memory import measure
from checks import assert_is_eor
from conftest import Race
from pools import make_pool, softmax

from eorank import baselines, rank
from eorank._types import Array

each_group_count = pytest.mark.parametrize("groups", [2, 4, 20, 200])


def race_uniform(race: Race, p: Array, groups: int, method: Any = "greedy") -> None:
    uniform, g = make_pool("uniform", len(p), groups)
    uniform = uniform.astype(p.dtype)
    options: dict[str, Any] = {
        "method": method,
        "seed": 0 if method == "stochastic" else None,
        "threads": 1,
    }
    order = race(
        lambda: rank(p, g, **options),
        {"uniform scores": lambda: rank(uniform, g, **options)},
        rounds=3 if len(p) > 10**6 else 9,
    )
    race.within("uniform scores", 2)
    assert np.array_equal(order[:1000], rank(p, g, 1000, **options))
    if method == "greedy" and len(p) <= 10**6:
        assert_is_eor(p, g, order)


@each_group_count
@pytest.mark.parametrize(
    ("n", "spread", "dtype"),
    [
        (10**5, 6, "float32"),
        *((10**6, spread, "float32") for spread in (4, 5, 10)),
        (10**6, 30, "float64"),
        (10**7, 5, "float64"),
    ],
)
def test_softmax(race: Race, n: int, spread: int, dtype: str, groups: int) -> None:
    race_uniform(race, softmax(n, spread, seed=1).astype(dtype), groups)


@pytest.mark.parametrize("groups", [2, 20])
@pytest.mark.parametrize("method", ["pairwise", "stochastic"])
def test_softmax_by_other_methods(race: Race, method: str, groups: int) -> None:
    race_uniform(race, softmax(10**6, 10, seed=1), groups, method)


@each_group_count
def test_click_rates(race: Race, groups: int) -> None:
    race_uniform(race, 2e-6 * np.random.default_rng(1).random(10**6, np.float32), groups)


@each_group_count
def test_memory_of_a_softmax(race: Race, groups: int) -> None:
    code = f"""
from pools import softmax
print_peak(softmax(10**6, 10, seed=1), make_pool("uniform", 10**6, {groups})[1])
"""
    used = race.benchmark.pedantic(measure, [code])
    race.at_most(f"{used:.1f} bytes a candidate", used, 16)


@pytest.mark.filterwarnings("ignore::eorank.baselines.ShortfallWarning")
def test_rank_aggregation_in_many_groups(race: Race) -> None:
    small, large = make_pool("uniform", 2000, 200), make_pool("uniform", 20_000, 2000)
    order = race(
        lambda: baselines.rank_aggregation(*large),
        {"a tenth of both": lambda: baselines.rank_aggregation(*small)},
        rounds=5,
    )
    race.within("a tenth of both", 15)
    assert np.array_equal(np.sort(order), np.arange(len(order)))
