"""Threads, forks, instruction sets and lack of memory."""

import os
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from pools import make_pool

from eorank import rank, rank_ragged

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and /proc")

# Every sizeable block is then mapped by itself, and can fail.
TIGHT = {"MALLOC_MMAP_THRESHOLD_": "4096", "MALLOC_TOP_PAD_": "0", "OPENBLAS_NUM_THREADS": "1"}
PRELUDE = """
import os, resource, numpy as np, eorank
from pools import *

def cap_memory(spare):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (-1 if spare is None else used + spare, -1))
"""


def run(code, **env):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
    env = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent / "support"), **env}
    return subprocess.check_output(command, text=True, env=env, timeout=300).split()


def usable_sets():
    """From the best down, by what Linux says of the processor."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {
        "avx512": {"avx512f", "avx512vl", "avx512dq", "avx512bw", "bmi2"},
        "avx2": {"avx2", "bmi2", "fma"},
        "neon": {"asimd"},
        "portable": set(),
    }
    return [name for name, own in needs.items() if own <= flags]


@pytest.mark.slow
@linux_only
def test_instruction_sets_give_the_same_orders():
    code = """
        import zlib
        print(eorank.instruction_set)
        sizes = [(100, 4, 100), (3000, 2, 3000), (70_000, 40, None), (9000, 3, 50), (9000, 9, 50)]
        for i, pattern in enumerate(SCORES):
            for n, groups, k in [*sizes, (70_000, 20, 2000)]:
                p, g = make_pool(pattern, n, groups)
                print(zlib.crc32(eorank.rank(p.astype("f4") if (i + groups) % 2 else p, g, k)))
    """
    printed = [run(code, EORANK_KERNELS=name, EORANK_PORTABLE="") for name in usable_sets()]
    assert [own[0] for own in printed] == usable_sets()
    assert all(own[1:] == printed[0][1:] for own in printed)


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("switch", ["", "0", "1"])
def test_the_best_kernels_are_chosen_unless_switched_off(switch):
    expected = "portable" if switch == "1" else usable_sets()[0]
    chosen = run("print(eorank.instruction_set)", EORANK_PORTABLE=switch, EORANK_KERNELS="")
    assert chosen == [expected]


def test_kernels_that_cannot_run_are_refused():
    env = {**os.environ, "EORANK_KERNELS": "sse9", "EORANK_PORTABLE": ""}
    command = [sys.executable, "-c", "import eorank"]
    said = subprocess.run(command, env=env, capture_output=True, text=True).stderr
    assert 'EORANK_KERNELS is "sse9", but must be' in said
    assert said.endswith("portable\n")


@linux_only
def test_a_signal_stops_a_long_call():
    """Were signals left until the end, their handler would run once, and the call would return."""
    code = """
        import signal
        p, g = make_pool("uniform", 10**6, 3000)
        p, g = np.tile(p.astype("f4"), 40), np.tile(g.astype("i2"), 40)
        expected, heard = eorank.rank(p[:9], g[:9]), []

        def hear(*_):
            heard.append(eorank.rank(p[:9], g[:9]))  # a handler may rank too
            if len(heard) == 2:
                raise KeyboardInterrupt
            signal.setitimer(signal.ITIMER_REAL, 0.02)

        signal.signal(signal.SIGALRM, hear)
        for shape, threads in [(-1, 1), (-1, 3), ((-1, 500), 2)]:
            heard.clear()
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            try:
                eorank.rank(p.reshape(shape), g.reshape(shape), threads=threads)
            except KeyboardInterrupt:
                print(np.array_equal(heard, [expected] * 2))
            signal.setitimer(signal.ITIMER_REAL, 0)
    """
    assert run(code) == ["True"] * 3


def test_many_python_threads():
    inputs = [make_pool("beta", n, 4, seed=n) for n in [100, 5000, 150_000, 200_000] * 4]
    with ThreadPoolExecutor(8) as executor:
        orders = list(executor.map(lambda pool: rank(*pool, threads=2), inputs))
    for pool, order in zip(inputs, orders, strict=True):
        assert np.array_equal(order, rank(*pool, threads=1))


def test_the_gil_is_released():
    # With so long a switch interval, this thread runs only if the other gives up the GIL.
    pool, done = make_pool("uniform", 1_000_000, 4), []
    worker = threading.Thread(target=lambda: done.extend(rank(*pool, threads=1) for _ in range(9)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        assert len(done) < 9
    finally:
        worker.join()
        sys.setswitchinterval(interval)


@linux_only
def test_a_child_forked_after_a_threaded_call():
    code = """
        pool = make_pool("uniform", 300_000, 3)
        expected = eorank.rank(*pool, threads=4)
        if (child := os.fork()) == 0:
            os._exit(int(not np.array_equal(eorank.rank(*pool, threads=4), expected)))
        print(os.waitpid(child, 0)[1])
    """
    assert run(code) == ["0"]


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize(
    "call", ["rank(p, g, threads=4)", "rank(p.reshape(10, -1), g.reshape(10, -1), threads=4)"]
)
def test_under_a_memory_cap_a_call_fails_cleanly_or_is_right(call):
    code = f"""
        p, g = make_pool("nested clusters", 2_000_000, 5)
        expected = eorank.{call}
        for megabytes in range(0, 120, 4):
            cap_memory(megabytes << 20)
            try:
                order = eorank.{call}
            except MemoryError:
                order = None
            cap_memory(None)
            print("MemoryError" if order is None else np.array_equal(order, expected))
            del order
    """
    outcomes = run(code, MALLOC_MMAP_THRESHOLD_="65536", MALLOC_ARENA_MAX="1")
    assert set(outcomes) == {"MemoryError", "True"}
    assert outcomes[-1] == "True"


@linux_only
def test_combining_labels_needs_no_buffer_of_numpys():
    """NumPy 2.4 crashes if it cannot get one, as for a sum of two types."""
    code = """
        import contextlib
        from eorank._input.labels import number_together
        columns, held = [(np.arange(30_000, dtype="u4") % 7, 7)] * 2, []
        unlimited = -1, -1
        cap_memory(0)
        with contextlib.suppress(MemoryError):
            while True:
                held.append(bytes(1 << 14))
        resource.setrlimit(resource.RLIMIT_AS, unlimited)
        for room in [*range(0, 1 << 20, 1 << 14), 1 << 28]:
            if os.fork() == 0:
                cap_memory(room)
                try:
                    number_together(columns)
                except MemoryError:
                    os._exit(3)
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert set(run(code, MALLOC_ARENA_MAX="1", **TIGHT)) == {"0", "3"}


@linux_only
@pytest.mark.parametrize("kind", ["f", "d"])
def test_recommend_ends_if_memory_runs_out_as_a_thread_starts(kind):
    """Each child has a little more room, from none to enough for the stacks of two threads."""
    code = f"""
        import ctypes
        from catalogues import CURVES, catalogue
        libc, attributes = ctypes.CDLL(None), ctypes.create_string_buffer(256)
        libc.pthread_attr_init(attributes)
        libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(1 << 18))
        libc.pthread_setattr_default_np(attributes)
        g, items, users = catalogue(20_000, 9, 64, "{kind}")
        alone, ranker = (
            eorank.Ranker(g, calibrator=CURVES, item_factors=items, threads=t) for t in (1, 3)
        )
        expected = alone.recommend(users, 5)
        for room in [*range(0, 3 << 19, 1 << 12), 1 << 28]:
            if os.fork() == 0:
                cap_memory(room)
                try:
                    order = ranker.recommend(users, 5)
                except MemoryError:
                    os._exit(3)
                cap_memory(None)
                os._exit(not np.array_equal(order, expected))
            print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    outcomes = run(code, **TIGHT)
    assert set(outcomes) <= {"0", "3"}
    assert outcomes[-1] == "0"


@linux_only
def test_without_room_for_a_thread_the_caller_does_the_work():
    code = """
        import ctypes, threading
        libc, attributes = ctypes.CDLL(None), ctypes.create_string_buffer(256)
        libc.pthread_attr_init(attributes)
        libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(1 << 32))
        libc.pthread_setattr_default_np(attributes)
        cap_memory(1 << 30)
        try:
            threading.Thread().start()
        except RuntimeError:
            pool = make_pool("uniform", 400_000, 3)
            print(np.array_equal(eorank.rank(*pool, threads=4), eorank.rank(*pool, threads=1)))
    """
    assert run(code) == ["True"]


@pytest.mark.parametrize(
    ("n", "groups", "k"),
    [(3000, 3, None), (200_000, 2, None), (200_000, 40, None), (200_000, 900, 50)],
)
def test_input_that_changes_during_a_call_stays_in_bounds(n, groups, k):
    p, g = make_pool("eleven values", n, groups)
    offsets = np.array([0, n // 3, n])
    versions = [
        (p.copy(), g.copy(), n // 3),
        (p * 1e-200, g << 40, n),
        (p * 0, -g, 0),
        (1 - p, g * 0, 5),
    ]
    stop, spoil = threading.Event(), threading.Event()
    rewrites = 0

    def scribble():
        nonlocal rewrites
        while not stop.is_set():
            for version in versions:
                p[:], g[:], offsets[1] = version
                rewrites += 1
            if spoil.is_set():
                p[::50_000], offsets[1] = np.nan, -n

    def attempt(number):
        """Whether a call gave an order although its input changed meanwhile."""
        before = rewrites
        try:
            order = rank(p, g, k) if number % 3 else rank_ragged(p, g, offsets, k).order
        except ValueError:
            return False
        assert 0 <= order.min() <= order.max() < n
        return rewrites > before

    writer = threading.Thread(target=scribble)
    writer.start()
    try:
        raced = (number for number in range(5000) if attempt(number))
        assert len(list(islice(raced, 20))) == 20
        spoil.set()
        for number in range(30):
            attempt(number)
    finally:
        stop.set()
        writer.join()
