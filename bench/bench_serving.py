"""Latency, dataframes and Python threads."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from checks import assert_is_eor
from conftest import Race, show_time
from pools import make_pool

from eorank import rank, rank_frame
from eorank._types import Array


def matrix(pattern: str, rows: int, n: int, groups: int = 4) -> tuple[Array, Array]:
    p, g = make_pool(pattern, rows * n, groups)
    return p.reshape(rows, n), g.reshape(rows, n)


def check_rows(p: Array, g: Array, order: Array) -> None:
    for j in range(0, len(p), 37):
        assert_is_eor(p[j], g[j], full := rank(p[j], g[j]))
        assert np.array_equal(order[j], full[: order.shape[1]])


@pytest.mark.parametrize(("n", "groups"), [(100, 2), (100, 4), (1000, 4)])
def test_latency(race: Race, n: int, groups: int) -> None:
    """On a new list every call."""
    p, g = matrix("uniform", 20_000, n, groups)
    calls = {"eorank": lambda a, b: rank(a, b), "argsort": lambda a, _: np.argsort(-a)}
    times: dict[str, list[float]] = {name: [] for name in calls}

    def serve() -> None:
        for start in range(0, len(p), 1000):
            for name, call in calls.items():
                for a, b in zip(p[start : start + 1000], g[start : start + 1000], strict=True):
                    before = time.perf_counter()
                    call(a, b)
                    times[name].append(time.perf_counter() - before)

    race.benchmark.pedantic(serve)
    for name, own in times.items():
        race.note(
            f"{name} median {show_time(np.median(own))}, p99 {show_time(np.quantile(own, 0.99))}"
        )
    check_rows(p, g, rank(p, g))


FRAMES = {
    "pandas": (pd.DataFrame, lambda f: f.sort_values(["query", "prob"], ascending=[True, False])),
    "polars": (pl.DataFrame, lambda f: f.sort(["query", "prob"], descending=[False, True])),
    "pyarrow": (pa.table, lambda f: f.sort_by([("query", "ascending"), ("prob", "descending")])),
}


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("rows", ["adjacent", "shuffled"])
def test_frame(race: Race, library: str, rows: str) -> None:
    p, g = make_pool("uniform", 10**6, 4)
    query = (
        np.arange(10**6) if rows == "adjacent" else np.random.default_rng(0).permutation(10**6)
    ) // 100
    make, sort = FRAMES[library]
    frame: Any = make(
        {
            "query": query,
            "prob": p,
            "group": np.array(["east", "north", "south", "west"])[g].tolist(),
        }
    )
    result = race(
        lambda: rank_frame(frame, prob="prob", group="group", query="query"),
        {"own sort": lambda: sort(frame)},
    )
    race.faster("own sort", 1)
    first = query == query[0]
    assert np.array_equal(np.asarray(result["prob"])[:100], p[first][rank(p[first], g[first])])


def test_two_python_threads(race: Race) -> None:
    p, g = make_pool("uniform", 10**5, 4)

    def serve(count: int) -> Array:
        for _ in range(count):
            order = rank(p, g, threads=1)
        return order

    with ThreadPoolExecutor(2) as executor:
        orders = race(
            lambda: list(executor.map(serve, [50, 50])),
            {"one thread": lambda: executor.submit(serve, 100).result()},
        )
    race.faster("one thread", 1.7)
    assert_is_eor(p, g, orders[1])
