"""One large ranking."""

import signal
import time
from collections.abc import Callable

import numpy as np
import pytest
from checks import assert_is_eor
from conftest import Race
from pools import make_pool
from rivals import STABLE, numpy_sorts, packed_sort, stable, unfair

from eorank import rank

MILLION = 10**6
scores = pytest.mark.parametrize("scores", ["uniform", "beta"])


@scores
@pytest.mark.parametrize(
    ("n", "groups", "threads", "target"),
    [
        (MILLION, 2, 1, 6),
        (MILLION, 2, 2, 9),
        (MILLION, 4, 1, 4.5),
        (MILLION, 4, 2, 6),
        (MILLION, 16, 1, 4.5),
        (MILLION, 16, 2, 6),
        (MILLION, 1024, 1, 3),
        (MILLION, 1024, 2, 3.5),
        (MILLION, 65536, 1, 0.5),
        (10**7, 2, 1, 6),
        (10**7, 2, 2, 9),
    ],
)
def test_full(race: Race, scores: str, n: int, groups: int, threads: int, target: float) -> None:
    p, g = make_pool(scores, n, groups)
    order = race(lambda: rank(p, g, threads=threads), stable(p), rounds=21 if n == MILLION else 5)
    race.faster(STABLE, target)
    assert_is_eor(p, g, order)


KS = (None, 100, 10_000)
#: For a number of groups: how many times faster than NumPy, for each k.
TARGETS = {
    2: (4, 2.5, 1.5),
    16: (2.7, 2.5, 1.5),
    50: (2.2, 2, 1.2),
    1024: (2, 1.2, 1),
    65_536: (1, 0.5, 0.5),
}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("k", KS)
@pytest.mark.parametrize("groups", TARGETS)
def test_quickest_rival(race: Race, groups: int, k: int | None, dtype: str) -> None:
    p, g = make_pool("uniform", MILLION, groups)
    p = p.astype(dtype)
    order = race(lambda: rank(p, g, k, threads=1), unfair(p, k), rounds=21 if k else 7)
    race.faster(race.quickest(numpy_sorts(p, k)), TARGETS[groups][KS.index(k)])
    race.note_quickest()
    assert_is_eor(p, g, full := rank(p, g))
    assert np.array_equal(order, full[:k])


def test_quickest_of_all(race: Race) -> None:
    p, g = make_pool("uniform", MILLION, 2)
    p = p.astype("float32")
    order = race(lambda: rank(p, g, threads=1), {"packed sort": lambda: packed_sort(p)}, rounds=21)
    race.faster("packed sort", 1)
    assert_is_eor(p, g, order)
    assert np.array_equal(packed_sort(p), np.argsort(-p, kind="stable"))


@pytest.mark.parametrize(
    ("n", "groups", "k", "target"),
    [
        *((MILLION, groups, None, 1.6) for groups in TARGETS),
        # Elsewhere it must only never slow a call: a top k, and the shortest list that takes it.
        *((MILLION, groups, 100, 1) for groups in (2, 1024, 65_536)),
        *((100_000, groups, None, 1) for groups in (2, 50, 1024)),
        (400_000, 2, 100, 1),
    ],
)
def test_second_thread(race: Race, n: int, groups: int, k: int | None, target: float) -> None:
    p, g = make_pool("uniform", n, groups)
    one = {"one": lambda: rank(p, g, k, threads=1)}
    order = race(lambda: rank(p, g, k, threads=2), one, rounds=15 if target > 1 else 61)
    race.faster("one", target)
    assert np.array_equal(order, one["one"]())


@pytest.mark.parametrize(
    ("groups", "method", "threads"), [(2, "greedy", 1), (16, "stochastic", 2), (1024, "greedy", 2)]
)
def test_ctrl_c(race: Race, groups: int, method: str, threads: int) -> None:
    """The longest that a signal waits, anywhere in a call of 10^8, and then the time to stop."""
    rng = np.random.default_rng(0)
    p, g = rng.random(10**8, np.float32), rng.integers(0, groups, 10**8, np.int16)
    heard = []

    def listen(handler: Callable[..., None], after: float) -> None:
        heard[:] = [time.perf_counter()]
        previous = signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, after, 0.01)
        try:
            rank(p, g, method=method, threads=threads)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
            heard.append(time.perf_counter())

    def stop(*_: object) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        heard.append(time.perf_counter())
        raise KeyboardInterrupt

    race.benchmark.pedantic(listen, [lambda *_: heard.append(time.perf_counter()), 0.01])
    wait, whole = np.diff(heard).max(), heard[-1] - heard[0]
    with pytest.raises(KeyboardInterrupt):
        listen(stop, whole / 4)  # the first call also waited for fresh memory
    worst = wait + heard[-1] - heard[-2]
    race.at_most(f"stops within {worst:.2f} s of a call of {whole:.1f} s", worst, 1, noise=0.5)


@scores
def test_string_labels(race: Race, scores: str) -> None:
    p, g = make_pool(scores, MILLION, 4)
    words = np.array([f"group {code}" for code in g], dtype=object)  # a million distinct objects
    order = race(lambda: rank(p, words, threads=1), stable(p))
    race.faster(STABLE, 2)
    assert_is_eor(p, g, order)


@scores
@pytest.mark.parametrize("threads", [1, 2])
def test_top_100(race: Race, scores: str, threads: int) -> None:
    p, g = make_pool(scores, MILLION, 4)
    order = race(
        lambda: rank(p, g, 100, threads=threads),
        {"bincount": lambda: np.bincount(g, weights=p)},
        rounds=101,
    )
    race.within("bincount", 1.5)
    assert np.array_equal(order, rank(p, g)[:100])


@pytest.mark.parametrize(
    "pattern", ["sorted", "reversed", "constant", "eleven values", "within 1e-9", "one group 99%"]
)
@pytest.mark.parametrize("groups", [2, 4])
@pytest.mark.parametrize("k", [None, 100])
def test_patterns(race: Race, pattern: str, groups: int, k: int | None) -> None:
    pool, plain = make_pool(pattern, MILLION, groups), make_pool("uniform", MILLION, groups)
    order = race(lambda: rank(*pool, k, threads=1), {"uniform": lambda: rank(*plain, k, threads=1)})
    race.within("uniform", 3 if k else 2)
    assert_is_eor(*pool, full := rank(*pool))
    assert np.array_equal(order, full[:k])
