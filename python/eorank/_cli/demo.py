"""`eorank demo`."""

import timeit
from collections.abc import Callable, Mapping

import numpy as np

from .. import _core, datasets
from .._auditing.audit import audit
from .._auditing.text import aligned, percent
from .._ranking.arrays import rank
from .._types import Array


def demo() -> None:
    probs, groups = datasets.admissions()
    print("12,000 applicants. The model is sure about group A (1,000 at 0.9, 9,000 at 0.01)")
    print("and unsure about group B (2,000 at 0.1). Who is in the top 500 under a plain sort,")
    print("and under Equal-Opportunity Ranking (EOR)?\n")
    table = [["", "from A", "from B", "A's qualified reached", "B's reached", "all reached"]]
    for name, order in {
        "plain sort": np.argsort(-probs, kind="stable"),
        "EOR": rank(probs, groups),
    }.items():
        result = audit(probs, groups, order)
        rows = result.by_group(500)
        reached = [*(row["share"] for row in rows), 1 - result.total_cost[499]]
        table.append([name, *(f"{row['shown']:.0f}" for row in rows), *map(percent, reached)])
    print(aligned(table))

    print(f"\nTimes are medians of 5, on the {_core.instruction_set} kernels.")
    rng = np.random.default_rng(0)
    p, g = rng.random((2000, 300), np.float32), rng.integers(0, 4, (2000, 300))

    def partition() -> Array:
        top = np.argpartition(p, -10)[:, -10:]
        return np.take_along_axis(top, np.argsort(-np.take_along_axis(p, top, 1)), 1)

    rivals = {"np.argpartition, then a sort of the 10": partition}
    _race("The top 10 of 2,000 lists of 300, in four groups", rivals, p, g, 10)

    million, labels = rng.random(10**6), rng.integers(0, 2, 10**6)
    sorts = {
        "np.argsort(-p)": lambda: np.argsort(-million),
        'np.argsort(-p, kind="stable")': lambda: np.argsort(-million, kind="stable"),
    }
    _race("A million candidates in two groups", sorts, million, labels, None)


def _race(
    title: str, rivals: Mapping[str, Callable[[], Array]], p: Array, g: Array, k: int | None
) -> None:
    """Prints the quickest of the rivals, and eorank beside it."""
    call = "eorank.rank(p, g" + (f", {k}" if k else "")
    ours = {
        f"{call}, threads=1)": lambda: rank(p, g, k, threads=1),
        f"{call})": lambda: rank(p, g, k),
    }
    calls = {**rivals, **ours}
    rounds = [[timeit.timeit(each, number=1) for each in calls.values()] for _ in range(5)]
    seconds = dict(zip(calls, np.median(rounds, 0).tolist(), strict=True))
    quickest = min(rivals, key=seconds.__getitem__)
    rows = [
        [name, f"{1000 * seconds[name]:.1f} ms", f"{seconds[quickest] / seconds[name]:.1f}x"]
        for name in [quickest, *ours]
    ]
    print(f"\n{title}:\n\n{aligned(rows)}")
