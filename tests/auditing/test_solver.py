"""The integer program, on real-valued input and as a guest in a user's process."""

import signal
import threading
import time
from itertools import combinations

import numpy as np
import pytest

from eorank import audit, datasets, optimal, rank


def cheapest(probs, groups, k, delta):
    chosen = np.array(list(combinations(range(len(probs)), k)))
    shares = [(probs * (groups == g))[chosen].sum(1) / probs[groups == g].sum() for g in "AB"]
    fits = np.abs(shares[0] - shares[1]) <= delta + 1e-12
    return 1 - probs[chosen[fits]].sum(1).max() / probs.sum()


@pytest.mark.parametrize("uncertainty", ["low", "high"])
def test_at_exactly_eors_gap(uncertainty, capfd):
    for seed in range(45, 65):
        pool = datasets.synthetic(12, uncertainty, seed=seed)
        delta = audit(*pool, rank(*pool)).delta[5]
        best = optimal.integer_program(*pool, 6, delta)
        assert best.total_cost == pytest.approx(cheapest(*pool, 6, delta), abs=1e-8), seed
        assert best.delta <= delta + 1e-8
        assert optimal.linear_program(*pool, 6, delta).total_cost <= best.total_cost + 1e-8
    assert capfd.readouterr() == ("", "")


def test_the_case_that_presolve_gets_wrong():
    pool = datasets.synthetic(12, "low", seed=59)
    best = optimal.integer_program(*pool, 6, audit(*pool, rank(*pool)).delta[5])
    assert round(best.total_cost, 6) == 0.000215


HARD = np.random.default_rng(0).random(400), np.arange(400) % 8, 100, 1e-7


def test_the_time_limit():
    with pytest.raises(TimeoutError, match=r"no optimum was proven in 0\.05 s"):
        optimal.integer_program(*HARD, time_limit=0.05)


def test_ctrl_c_stops_it():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    start = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            optimal.integer_program(*HARD, time_limit=60)
    finally:
        signal.signal(signal.SIGINT, before)
    assert time.monotonic() - start < 60, "it ran to its time limit"
    assert optimal.integer_program([0.5, 0.4], [0, 1], 2, 0).total_cost == 0
