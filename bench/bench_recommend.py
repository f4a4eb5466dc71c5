"""From factors to a fair top 10, against the quickest exact search that is not fair."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pytest
from bench_memory import measure
from conftest import Race
from plain_curves import curves_of, spline
from rivals import recommenders
from workloads import factors, fitted, labels, normal, seen_by

from eorank import Boosts, Ranker, instruction_set, rank
from eorank._types import Array
from eorank.calibration import Curves

pytestmark = pytest.mark.usefixtures("one_thread")
each_group_count = pytest.mark.parametrize("groups", [4, 20])

#: For users, items, factors and the kind of call: the targets under AVX2, and under AVX-512.
TARGETS = {
    (200, 50_000, 32, "spline"): (0.9, 1.5),
    (200, 50_000, 32, "platt"): (1.1, 2),
    (200, 50_000, 32, "boosts"): (1.5, 2.5),
    (200, 50_000, 128, "spline"): (1.05, 1.8),
    (1, 50_000, 32, "spline"): (1, 1.2),
    (1, 1_000_000, 64, "spline"): (0.95, 1),
    (64, 1_000_000, 64, "spline"): (1.2, 1.8),
}
CELLS = [
    (*cell, method)
    for cell in TARGETS
    for method in (["boosts"] if cell[3] == "boosts" else ["greedy", "stochastic"])
]


@lru_cache(1)
def job(count: int, n: int, d: int) -> tuple[Array, Array, Any, dict[str, Callable[[], Any]]]:
    (users, items), seen = factors(count, n, d), seen_by(count, n)
    return users, items, seen, recommenders(users, items, 10, seen)


def check(order: Array, ranker: Ranker, users: Array, items: Array, **options: Any) -> None:
    same = order == ranker.rank(users @ items.T, 10, **options)
    assert np.mean(same) > 0.99  # the product's last bits may differ


@each_group_count
@pytest.mark.parametrize(("count", "n", "d", "kind", "method"), CELLS)
def test_search(
    race: Race, count: int, n: int, d: int, kind: str, method: Any, groups: int
) -> None:
    users, items, seen, rivals = job(count, n, d)
    g, curves = labels(n, groups), fitted(groups, "platt" if kind == "platt" else "spline")
    if method == "boosts":
        method = Boosts.fit(users @ items.T, g, 10, calibrator=curves)
    if count == 1:
        users, seen = users[0], seen.indices.astype(np.int64)
    ranker = Ranker(g, calibrator=curves, item_factors=items, method=method, threads=1)
    order = race(
        lambda: ranker.recommend(users, 10, exclude=seen, seed=0),
        rivals,
        rounds=7 if count * n > 10**7 else 21,
        calls=20 if count * n < 10**6 else 1,
    )
    race.faster(race.quickest(rivals), TARGETS[count, n, d, kind][instruction_set == "avx512"])
    check(order, ranker, users, items, exclude=seen, seed=0)


@pytest.mark.parametrize(("count", "n", "d"), [(200, 50_000, 32), (1, 10**6, 64), (64, 10**6, 64)])
def test_a_second_thread(race: Race, count: int, n: int, d: int) -> None:
    (users, items), seen, g = factors(count, n, d), seen_by(count, n), labels(n, 4)
    one, two = (
        Ranker(g, calibrator=fitted(4, "spline"), item_factors=items, threads=t) for t in (1, 2)
    )
    order = race(
        lambda: two.recommend(users, 10, exclude=seen),
        {"one": lambda: one.recommend(users, 10, exclude=seen)},
    )
    race.faster("one", 1.7)
    assert np.array_equal(order, one.recommend(users, 10, exclude=seen))


def spline_with(rise: float) -> Curves:
    """Three groups. The last has a narrow piece that ends at a score of 0, and rises so much."""
    z = np.array([-1.2, -0.007, 0, 0.01, 0.12, 0.4, 0.9, 2.5, 3.5])
    log_odds = np.array([-12, -12, -12, -12, -12, -11.6, -10.6, -8.5, -8.3])
    mild, steep = (spline(z, log_odds + (z >= 0) * up, scale=0.02) for up in (0.007, rise))
    return curves_of([mild, mild, steep])


@pytest.mark.parametrize("call", ["rank", "recommend"])
@pytest.mark.parametrize("count", [1, 100])
def test_a_steep_spline(race: Race, count: int, call: str) -> None:
    """As a fit gives where a tenth of the items have no history, and so score exactly 0."""
    (users, items), g = factors(count, 80_000, 32), labels(80_000, 3)
    items *= 0.02 * (np.arange(80_000) % 10 > 0)[:, None]
    given = users @ items.T if call == "rank" else users
    steep, mild = (
        getattr(Ranker(g, calibrator=spline_with(rise), item_factors=items, threads=1), call)
        for rise in (1, 0.007)
    )
    order = race(lambda: steep(given, 10), {"a mild one": lambda: mild(given, 10)}, rounds=31)
    race.within("a mild one", 1.3)
    p = spline_with(1).predict(users @ items.T, g)
    assert np.mean(order == rank(p, g, 10)) > 0.99


@each_group_count
@pytest.mark.parametrize(("count", "n"), [(200, 50_000), (5000, 1000)])
def test_labels_for_each_row(race: Race, count: int, n: int, groups: int) -> None:
    scores, g, curves = normal(count, n), labels(n, groups), fitted(groups, "spline")
    each = labels(count * n, groups).reshape(count, n)
    order = race(
        lambda: rank(scores, each, 10, calibrator=curves, threads=1),
        {"shared labels": lambda: rank(scores, g, 10, calibrator=curves, threads=1)},
    )
    race.within("shared labels", 3)
    p = curves.predict(scores, each)
    assert np.array_equal(*(np.take_along_axis(p, top, 1) for top in (order, rank(p, each, 10))))


@pytest.mark.parametrize("d", [384, 768, 1536, 3072])
@pytest.mark.parametrize("count", [1, 200])
def test_text_embeddings(race: Race, count: int, d: int) -> None:
    (users, items), g = factors(count, 20_000, d), labels(20_000, 4)
    ranker = Ranker(g, calibrator=fitted(4, "spline"), item_factors=items, threads=1)
    scores = np.empty((count, 20_000), np.float32)
    product = {"NumPy's product": lambda: np.matmul(users, items.T, out=scores)}
    order = race(lambda: ranker.recommend(users, 10), product, rounds=9)
    race.faster("NumPy's product", 0.8)
    check(order, ranker, users, items)


PEAK = """
from eorank import Ranker
from plain_curves import curves_of, platt
from scipy import sparse
rng, curves = np.random.default_rng(0), curves_of([platt(0.01)] * 4)
{before}
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = status("VmRSS")
{measured}
print((status("VmHWM") - before) / 1e6)
"""


def test_memory_of_many_users(race: Race) -> None:
    code = PEAK.format(
        before="""
users, items = (rng.standard_normal((rows, 32), np.float32) / 2 for rows in (20_000, 50_000))
places = np.arange(20_000).repeat(100), rng.integers(0, 50_000, 2_000_000)
seen = sparse.csr_matrix((np.ones(2_000_000), places))""",
        measured="""
ranker = Ranker(rng.integers(0, 4, 50_000), calibrator=curves, item_factors=items)
order = ranker.recommend(users, 10, exclude=seen)""",
    )
    code += "assert not seen[np.arange(20_000).repeat(10), order.ravel()].any()"
    used = race.benchmark.pedantic(measure, [code])
    race.at_most(f"{used:.0f} MB, the Ranker included", used, 100)


@pytest.mark.parametrize("user", ["np.ones(64)", "[1.0] * 64"])
def test_memory_of_a_user_in_another_type(race: Race, user: str) -> None:
    code = PEAK.format(
        before="""
items = rng.standard_normal((10**6, 64), np.float32)
ranker = Ranker(rng.integers(0, 4, 10**6), calibrator=curves, item_factors=items)""",
        measured=f"ranker.recommend({user}, 10)",
    )
    used = race.benchmark.pedantic(measure, [code])
    race.at_most(f"{used:.1f} MB, beside 256 MB of factors", used, 5, noise=2)


def test_memory_of_int8_factors(race: Race) -> None:
    code = PEAK.format(
        before="items, g = rng.integers(-9, 9, (10**6, 64), np.int8), rng.integers(0, 4, 10**6)",
        measured="ranker = Ranker(g, calibrator=curves, item_factors=items)",
    )
    times = race.benchmark.pedantic(measure, [code]) / 64
    race.at_most(f"a peak of {times:.1f} times their size", times, 5)
