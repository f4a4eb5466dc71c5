"""Threads that share our objects, and that change a container while we read it.

Without a GIL, a reader that borrows an item crashes here.
"""

import os
import sys
import sysconfig

import pytest
from fresh_python import printed_by

PROGRAM = """
    import faulthandler, sys, threading, numpy as np, eorank
    from concurrent.futures import ThreadPoolExecutor

    faulthandler.enable()
    sys.setswitchinterval(1e-4)
    n, calls_each = 400, 150 if getattr(sys, "_is_gil_enabled", lambda: True)() else 6000
    p, g = np.arange(1, n + 1) / n, np.arange(n) % 3

    def fresh(i):  # an equal label, at a new address
        return "group " + str(i % 3)

    def race(change, call, expected, refusals=()):
        '''Prints the number of wrong orders among those that were made during changes.'''
        changes, stop = [0], threading.Event()

        def write():
            while not stop.is_set():
                change()
                changes[0] += 1

        def read(_):
            wrong = made = 0
            while made < calls_each or changes[0] < 300:
                try:
                    wrong += not np.array_equal(call(), expected)
                    made += 1
                except refusals:
                    pass
            return wrong

        with ThreadPoolExecutor(3) as threads:
            writer = threads.submit(write)
            try:
                print(sum(threads.map(read, range(2))))
            finally:
                stop.set()
            writer.result()
"""

RACES = {
    "a list of numbers": """
        shared = p.tolist()
        def change():
            shared[:] = p.tolist()
        race(change, lambda: eorank.rank(shared, g, 9), eorank.rank(p, g, 9))
    """,
    "a list of rows": """
        shared = [p.tolist() for _ in range(4)]
        def change():
            shared[0], shared[1][:], shared[2:] = p.tolist(), p.tolist(), [p.tolist(), p.tolist()]
        race(change, lambda: eorank.rank(shared, g, 9), eorank.rank([p] * 4, g, 9))
    """,
    "a list of labels": """
        shared = [fresh(i) for i in range(n)]
        def change():
            shared[:] = [fresh(i) for i in range(n)]
        race(change, lambda: eorank.rank(p, shared), eorank.rank(p, g))
    """,
    "lists that shrink": """
        numbers, labels = p.tolist(), [fresh(i) for i in range(n)]
        def change():
            new = p.tolist(), [fresh(i) for i in range(n)]
            numbers.clear(), labels.clear(), numbers.extend(new[0]), labels.extend(new[1])
        def call():
            order = eorank.rank(numbers, labels)
            return order if len(order) else expected
        expected = eorank.rank(p, g)
        race(change, call, expected, ValueError)
    """,
    "short lists that shrink": """
        new = p[:6].tolist(), [fresh(i) for i in range(6)]
        numbers, labels, expected = *map(list, new), eorank.rank(*new)
        def change():
            numbers.clear(), labels.clear(), numbers.extend(new[0]), labels.extend(new[1])
        def call():
            order = eorank.rank(numbers, labels)
            return order if len(order) else expected
        race(change, call, expected, ValueError)
    """,
    "an array of labels": """
        shared = np.array([fresh(i) for i in range(n)], object)
        def change():
            for i in range(n):
                shared[i] = fresh(i)
                "other " + str(i % 3)  # takes the memory of the label that was freed
        race(change, lambda: eorank.rank(p, shared), eorank.rank(p, g))
    """,
    "a mask that is explored": """
        ranker = eorank.Ranker(np.arange(9000) % 3, item_factors=[[0.5]] * 9000, explore=0.5)
        shared, users = np.zeros(9000, bool), np.ones((8, 1))
        def change():
            shared[20:] = ~shared[20]
        call = lambda: ranker.recommend(users, 3, retrieved=np.arange(20), exclude=shared) < 9000
        race(change, call, np.ones((8, 3), bool), ValueError)
    """,
    "a dict of totals": """
        shared = {label: 1.0 + label for label in range(n)}
        def change():
            shared.update({label: 1.0 + label for label in range(n)})
        call = lambda labels=np.arange(n): eorank.rank(p, labels, 9, totals=shared)
        race(change, call, call())
    """,
}


@pytest.mark.parametrize("code", RACES.values(), ids=RACES)
def test_equal_items_are_put_in_during_calls(code, monkeypatch):
    monkeypatch.setenv(
        "PYTHONMALLOC", os.environ.get("PYTHONMALLOC", "debug")
    )  # spoils what is freed
    assert printed_by(PROGRAM, code) == ["0"]


def test_threads_make_their_first_calls_at_once_and_share_our_objects():
    code = """
        import gc, json
        from eorank.calibration import Curves

        curve = {"centre": 0, "scale": 1, "slope": 2, "intercept": -1}
        saved = {"format": "eorank.GroupCalibrator", "version": 1, "params": {}, "margins": None}
        curves = Curves.from_json(json.dumps(saved | {"groups": [], "pooled": curve}))
        boosts, labels = eorank.Boosts({0: 1, 1: 2, 2: 3}), [fresh(i) for i in range(n)]
        ranker = eorank.Ranker(g, calibrator=curves, item_factors=p[:, None])
        boosted = eorank.Ranker(g, method=boosts)
        calls = [
            lambda: eorank.rank(p, g, totals={np.int8(i): np.float32(n) for i in range(3)}),
            lambda: eorank.rank(p, labels, 9, exclude=[3], shown=[4]),
            lambda: eorank.rank(p, g, 9, method=boosts, seed=1, calibrator=curves),
            lambda: ranker.rank(p, 9),
            lambda: ranker.rank(p[49::-1], 9, items=np.arange(50)),
            lambda: ranker.recommend([0.5], 9),
            lambda: boosted.rank(p, 9, seed=2),
            lambda: curves.predict(p, g),
            lambda: eorank.audit(p, labels, [0, 1]).delta,
            lambda: eorank.baselines.det_greedy(p, labels, 9),
        ]
        together = threading.Barrier(4)

        def work(number):
            together.wait()
            if number == 0:
                gc.collect()
            return [[call().tolist() for call in calls] for _ in range(40)]

        with ThreadPoolExecutor(4) as threads:
            results = list(threads.map(work, range(4)))
        print(results == [[[call().tolist() for call in calls]] * 40] * 4)
    """
    assert printed_by(PROGRAM, code) == ["True"]


@pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED") or sys.version_info < (3, 14),
    reason="needs a free-threaded Python",
)
def test_importing_leaves_the_gil_off():
    assert printed_by("import sys, eorank; print(sys._is_gil_enabled())") == ["False"]
