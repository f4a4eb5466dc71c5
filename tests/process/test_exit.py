"""Python exits while daemon threads are inside our calls."""

import pytest
from fresh_python import printed_by

# The last object to go keeps the exit open, with the GIL free, so that each thread asks for it.
PROGRAM = """
    import sys, threading, time, numpy as np, eorank
    from eorank import baselines

    class Lingering:
        def __del__(self, sleep=time.sleep):
            sleep(0.3)

    def pause(sleep=time.sleep):
        sleep(0.001)

    def serve(call, started):
        call()
        started.set()
        while True:
            call()

    def exit_during(*calls):
        for call in calls:
            started = threading.Event()
            threading.Thread(target=serve, args=(call, started), daemon=True).start()
            started.wait()
        sys.modules["lingering"] = Lingering()
        print("exiting")

    sys.setswitchinterval(1e-4)
    rng = np.random.default_rng(0)
    p, g = rng.random(20_000), rng.integers(3, size=20_000)
"""


@pytest.mark.parametrize(
    "calls",
    [
        "lambda: eorank.rank(p, g), lambda: eorank.rank_ragged(p, g, [0, 9, len(p)])",
        "lambda p=np.tile(p, 60), g=np.tile(g, 60): eorank.rank(p, g, 10, threads=2)",
        "lambda g=g.astype(str): eorank.rank(p, g, 0), lambda: eorank.audit(p, g, range(99)).delta",
        "*[lambda n=n: baselines.rank_aggregation(p[:n], g[:n], threshold=1) for n in (24, 26)]",
    ],
    ids=["short", "long", "labels and audits", "search"],
)
def test_where_the_core_lets_the_gil_go(calls):
    quiet = "import warnings; warnings.simplefilter('ignore')"
    assert printed_by(PROGRAM, quiet, f"exit_during({calls})") == ["exiting"]


def test_where_the_core_calls_python():
    """A thread that has lost the GIL for good must free nothing, so nothing may say "freed"."""
    code = """
        import os

        class Held:
            def __del__(self, finalizing=sys.is_finalizing, write=os.write):
                if finalizing():
                    write(1, b"freed ")

        class Owned(np.ndarray, Held):
            pass

        class Probs:  # only the core holds what this gives
            def __array__(self, dtype=None, copy=None):
                return np.full(2, 0.5).view(Owned).copy()

        class Column:
            def __array__(self, dtype=None, copy=None):
                return pause() or np.arange(2)

        class Hashed(str):
            def __hash__(self):
                return pause() or 0

        class Compared(str):
            __hash__ = str.__hash__

            def __eq__(self, other):
                return pause() or True

        exit_during(
            lambda: eorank.rank(Probs(), Column()),
            lambda: eorank.rank(Probs(), ["a", Hashed("b")]),
            lambda: eorank.rank(Probs(), ["a", Compared("a")]),
            lambda: eorank.rank(Probs(), [0, 1], shown=Column()),
        )
    """
    assert printed_by(PROGRAM, code) == ["exiting"]
