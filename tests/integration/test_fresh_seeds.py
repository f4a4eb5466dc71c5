"""Calls without a seed must not repeat each other, even on a clock that stands still."""

import subprocess

from fresh_python import printed_by

STOPPED_CLOCK = """
#include <time.h>
int clock_gettime(clockid_t id, struct timespec* t) { *t = (struct timespec){1, 0}; return 0; }
"""


def test_forked_children_draw_seeds_of_their_own(tmp_path, monkeypatch):
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "clock.so"]
    subprocess.run(command, input=STOPPED_CLOCK, text=True, check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "clock.so"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    program = """
        import os, eorank

        def draw():
            print(*eorank.rank([0.5] * 20, [0] * 20, method="stochastic"), sep=",", flush=True)

        draw()
        for _ in range(2):
            if os.fork() == 0:
                draw(), draw(), os._exit(0)
            os.wait()
        draw()
    """
    assert len(set(printed_by(program))) == 6
