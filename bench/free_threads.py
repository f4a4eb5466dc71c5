"""How many more single requests two threads serve through one Ranker than one thread does.

Run it with a free-threaded Python that has eorank, on two idle cores:

    python bench/free_threads.py

Two processes, which share nothing, show what the machine itself allows. It fails if a figure is
under the target.
"""

import json
import multiprocessing
import statistics
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from eorank import Boosts, Ranker
from eorank.calibration import Curves

TARGET, ROUNDS, SECONDS = 1.7, 41, 0.1
GROUPS, K = 4, 10
CASES = [
    (100, "probabilities"),
    (1000, "probabilities"),
    (1000, "raw scores"),
    (1000, "exclude"),
    (1000, "boosts"),
    (20_000, "raw scores"),
    (20_000, "200 retrieved"),
]


@cache
def ranker_for(n: int, kind: str) -> Ranker:
    groups = np.random.default_rng(0).integers(GROUPS, size=n)
    if kind == "boosts":
        return Ranker(groups, method=Boosts({g: 1 + g / 10 for g in range(GROUPS)}), threads=1)
    curve = {"centre": 0, "scale": 1, "slope": 4, "intercept": -5}
    saved = {"format": "eorank.GroupCalibrator", "version": 1, "params": {}, "margins": None}
    curves = Curves.from_json(json.dumps(saved | {"groups": [], "pooled": curve}))
    return Ranker(groups, calibrator=curves if kind == "raw scores" else None, threads=1)


def serve(n: int, kind: str, barrier: Any, rates: Any, number: int) -> None:
    """Each worker has requests of its own, as in a server."""
    ranker, rng = ranker_for(n, kind), np.random.default_rng(number)
    items = rng.permutation(n)[:200] if kind == "200 retrieved" else None
    exclude = rng.permutation(n)[:20] if kind == "exclude" else None
    requests = [rng.random(n if items is None else len(items), np.float32) for _ in range(32)]
    barrier.wait()
    served, start = 0, time.perf_counter()
    while (spent := time.perf_counter() - start) < SECONDS:
        for scores in requests:
            ranker.rank(scores, K, items=items, exclude=exclude, seed=1)
        served += len(requests)
    rates[number] = served / spent


def rate(n: int, kind: str, workers: int, make: Callable[..., Any]) -> float:
    """Requests a second."""
    barrier, rates = multiprocessing.Barrier(workers), multiprocessing.RawArray("d", workers)
    started = [make(target=serve, args=(n, kind, barrier, rates, i)) for i in range(workers)]
    for worker in started:
        worker.start()
    for worker in started:
        worker.join()
    return float(sum(rates))


def main() -> int:
    if getattr(sys, "_is_gil_enabled", lambda: True)():
        sys.exit("this Python has a GIL; use a free-threaded one, such as python3.14t")
    multiprocessing.set_start_method("fork")
    ways = [(1, threading.Thread), (2, threading.Thread), (2, multiprocessing.Process)]
    missed = False
    for n, kind in CASES:
        ranker_for(n, kind)
        rounds = [[rate(n, kind, *way) for way in ways] for _ in range(ROUNDS)]
        alone = statistics.median(own[0] for own in rounds)
        threads, processes = (statistics.median(own[i] / own[0] for own in rounds) for i in (1, 2))
        missed |= threads < TARGET
        print(
            f"top {K} of {n:,}, {kind}: {1e6 / alone:.2f} µs a request; two threads "
            f"{threads:.2f}x (target {TARGET}), two processes {processes:.2f}x"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
