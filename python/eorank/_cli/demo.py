"""`eorank demo`."""

import timeit

import numpy as np

from .. import _core, datasets
from .._auditing.audit import audit
from .._auditing.text import aligned, percent
from .._ranking.arrays import rank


def demo() -> None:
    probs, groups = datasets.admissions()
    print("12,000 applicants. The model is sure about group A (1,000 at 0.9, 9,000 at 0.01)")
    print("and unsure about group B (2,000 at 0.1). Who is in the top 500?\n")
    table = [["", "from A", "from B", "A's qualified reached", "B's qualified reached"]]
    for name, order in {
        "plain sort": np.argsort(-probs, kind="stable"),
        "EOR": rank(probs, groups),
    }.items():
        rows = audit(probs, groups, order).by_group(500)
        table.append(
            [name, *(f"{r['shown']:.0f}" for r in rows), *(percent(r["share"]) for r in rows)]
        )
    print(aligned(table))

    rng = np.random.default_rng(0)
    p, g = rng.random(10**6), rng.integers(0, 2, 10**6)
    calls = {
        'np.argsort(-p, kind="stable")': lambda: np.argsort(-p, kind="stable"),
        "eorank.rank(p, g, threads=1)": lambda: rank(p, g, threads=1),
        "eorank.rank(p, g)": lambda: rank(p, g),
    }
    times = np.median(
        [[timeit.timeit(call, number=1) for call in calls.values()] for _ in range(5)], 0
    )
    print(f"\nA million candidates in two groups ({_core.instruction_set} kernels, median of 5):\n")
    print(
        aligned(
            [
                [name, f"{1000 * t:.1f} ms", f"{times[0] / t:.1f}x"]
                for name, t in zip(calls, times, strict=True)
            ]
        )
    )
