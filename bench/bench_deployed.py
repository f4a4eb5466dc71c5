"""What a service asks of a Ranker beyond a plain list: categories, details, a file and more."""

import ctypes
import itertools
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from bench_memory import measure
from conftest import Race
from workloads import factors, fitted, labels, normal, seen_by

import eorank
from eorank import Ranker


def prepared(count: int, n: int, d: int, **options: Any) -> tuple[Ranker, Any, Any]:
    """With users and what they have seen. One user is not a batch."""
    (users, items), seen = factors(count, n, d), seen_by(count, n)
    options = {"calibrator": fitted(4, "spline"), "item_factors": items, "threads": 1} | options
    ranker = Ranker(labels(n, 4), **options)
    return (ranker, users, seen) if count > 1 else (ranker, users[0], seen.indices.astype(np.int64))


@pytest.mark.parametrize(
    ("count", "n", "d"), [(1, 50_000, 32), (200, 50_000, 32), (1, 10**6, 64), (64, 10**6, 64)]
)
def test_a_category(race: Race, count: int, n: int, d: int) -> None:
    """Single users differ from call to call, or the processor would learn their branches."""
    ranker, users, seen = prepared(count if count > 1 else 500, n, d)
    some = np.sort(np.random.default_rng(0).choice(n, n // 100, replace=False))
    each = zip(users, np.split(seen.indices.astype(np.int64), seen.indptr[1:-1]), strict=True)
    requests = itertools.cycle(each if count == 1 else [(users, seen)])

    def serve(items: Any) -> Any:
        user, exclude = next(requests)
        return ranker.recommend(user, 10, items=items, exclude=exclude)

    calls = 200 if count * n < 10**6 else 1
    order = race(lambda: serve(some), {"all items": lambda: serve(None)}, calls=calls)
    race.within("all items", 0.1)
    assert np.isin(order, some).all()


JOBS = [
    ("recommend", 1, 50_000),
    ("recommend", 200, 50_000),
    ("rank", 200, 50_000),
    ("rank", 2000, 1000),
    ("rank", 1, 5000),
]


def job(call: str, count: int, n: int, **options: Any) -> Any:
    ranker, users, seen = prepared(count, n, 32, **options)
    given = users if call == "recommend" else normal(count, n).squeeze()
    return lambda **more: getattr(ranker, call)(given, 10, exclude=seen, **more)


@pytest.mark.parametrize(("call", "count", "n"), JOBS)
def test_details(race: Race, call: str, count: int, n: int) -> None:
    serve = job(call, count, n)
    served = race(lambda: serve(details=True), {"ids alone": serve}, 21, 50 if count == 1 else 1)
    race.within("ids alone", 1.2)
    assert np.array_equal(served.items, serve())


@pytest.mark.parametrize(("call", "count", "n"), JOBS)
def test_exploring(race: Race, call: str, count: int, n: int) -> None:
    plain, exploring = (job(call, count, n, explore=rate) for rate in (0, 0.05))
    order = race(exploring, {"none": plain}, 31, 300 if count == 1 else 1)
    race.within("none", 1.05)
    assert np.mean(order == plain()) >= 0.9


@pytest.mark.parametrize("way", ["a mask", "retrieved"])
def test_exploring_in_other_pools(race: Race, way: str) -> None:
    """A draw must not cost a sort of what is hidden, or a pass over a catalogue that is not
    read."""
    n, rng = 50_000 if way == "a mask" else 10**6, np.random.default_rng(0)
    scores, half, found = normal(n), rng.random(n) < 0.5, rng.integers(n, size=200)

    def exploring(rate: float) -> Any:
        ranker, user, seen = prepared(1, n, 32, explore=rate)
        if way == "a mask":
            return lambda: ranker.rank(scores, 10, exclude=half)
        return lambda: ranker.recommend(user, 10, retrieved=found, exclude=seen)

    plain = exploring(0)
    order = race(exploring(0.05), {"none": plain}, 31, 300)
    race.within("none", 1.05)
    assert np.mean(order == plain()) >= 0.9


@pytest.mark.parametrize("n", [10**6, 4 * 10**6])
@pytest.mark.parametrize("hidden", ["a tenth", "all but a stretch"])
def test_exploring_under_a_mask(race: Race, hidden: str, n: int) -> None:
    """A draw's weight counts what the mask leaves, so it must read that once, as nothing else in a
    retrieval does. The details, which a log needs, must not read it."""
    rng = np.random.default_rng(7)
    mask = rng.random(n) < 0.1 if hidden == "a tenth" else abs(np.arange(n) - 0.8 * n) > n / 200
    options = {"retrieved": rng.choice(np.flatnonzero(~mask), 200), "exclude": mask}

    def exploring(rate: float) -> Any:
        ranker, user, _ = prepared(1, n, 32, explore=rate)
        return lambda: ranker.recommend(user, 10, details=True, **options)

    served = race(exploring(0.05), {"none": exploring(0)}, 31, 1000)
    race.within("none", 1.05)
    assert not mask[served.items].any()


@pytest.fixture(scope="module")
def million(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("ranker") / "million"
    prepared(1, 10**6, 64, ids=[f"sku-{i}" for i in range(10**6)])[0].save(path)
    return path


def test_loading(race: Race, million: Path) -> None:
    ranker = race(lambda: Ranker.load(million), {}, rounds=7)
    race.at_most("seconds", race.seconds["eorank"], 0.2)
    assert ranker.recommend(np.ones(64) / 8, 1)[0].startswith("sku-")


def test_a_further_worker(race: Race, million: Path) -> None:
    code = f"""
from eorank import Ranker
before = status("RssAnon")
ranker = Ranker.load({str(million)!r})
ranker.recommend(np.ones(64) / 8, 10, exclude=["sku-7"])
print(status("RssAnon") - before)
"""
    part = race.benchmark.pedantic(measure, [code]) / million.stat().st_size
    race.at_most(f"{part:.1%} of the file is private", part, 0.1)


LOOP = """
#include <eorank/eorank.h>
void repeat(eorank_ranker* ranker, int by_factors, float* values, int times, int64_t* order) {
  while (times--)
    (by_factors ? eorank_ranker_recommend : eorank_ranker_rank)(
        ranker, values, EORANK_FLOAT32, 1, 10, 0, order, 0, 0);
}"""


@pytest.mark.parametrize("call", ["rank", "recommend"])
def test_from_c(race: Race, call: str, tmp_path: Path) -> None:
    ranker, user, _ = prepared(1, 50_000, 32)
    ranker.save(tmp_path / "ranker")
    command = ["cc", "-shared", "-fPIC", "-I", eorank.get_include(), "-o", f"{tmp_path}/loop.so"]
    subprocess.run([*command, "-xc", "-"], input=LOOP, text=True, check=True)
    library, handle = ctypes.CDLL(eorank.get_library(), ctypes.RTLD_GLOBAL), ctypes.c_void_p()
    library.eorank_ranker_open(
        bytes(tmp_path / "ranker"), ctypes.byref(handle), None, ctypes.c_size_t()
    )
    given, order = user if call == "recommend" else normal(50_000), np.empty(10, np.int64)
    repeat, serve = (
        ctypes.CDLL(f"{tmp_path}/loop.so").repeat,
        getattr(Ranker.load(tmp_path / "ranker"), call),
    )
    race(
        lambda: repeat(handle, call == "recommend", given.ctypes, 100, order.ctypes),
        {"Python": lambda: [serve(given, 10) for _ in range(100)]},
    )
    race.faster("Python", 1)
    library.eorank_ranker_close(handle)
    assert np.array_equal(order, serve(given, 10))


@pytest.mark.parametrize("method", ["greedy", "stochastic"])
@pytest.mark.parametrize("n", [10**4, 10**6])
def test_retrieved(race: Race, n: int, method: str) -> None:
    """Each request has other items, so that they are not in the cache."""
    (large, users, _), small = (
        prepared(500, n, 64, method=method),
        prepared(1, 2248, 64, method=method)[0],
    )
    found = np.random.default_rng(0).integers(0, n, (500, 200))
    orders = race(
        lambda: [
            large.recommend(u, 10, retrieved=own) for u, own in zip(users, found, strict=True)
        ],
        {"2,248 items": lambda: [small.recommend(user, 10) for user in users]},
    )
    race.within("2,248 items", 3)
    assert np.isin(orders[0], np.r_[found[0], large.sample]).all()
