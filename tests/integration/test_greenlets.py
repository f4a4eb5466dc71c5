"""Signals during a long call under gevent, whose threads are greenlets."""

import pytest
from fresh_python import printed_by

PROGRAM = """
    import gevent, os, signal, numpy as np, eorank

    rng = np.random.default_rng(0)
    p, g = np.tile(rng.random(10**6, "f4"), 20), np.tile(rng.integers(3000, size=10**6), 20)
    heard = []

    def stopped_early():
        '''Were signals left until the end, their handler would run only once.'''
        def hear(*_):
            heard.append(0)
            if len(heard) == 2:
                raise TimeoutError
            signal.setitimer(signal.ITIMER_REAL, 0.02)

        signal.signal(signal.SIGALRM, hear)
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        try:
            eorank.rank(p, g, threads=1)
        except TimeoutError:
            return True
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
"""
PATCH = "from gevent import monkey; monkey.patch_all()"


@pytest.mark.parametrize("parts", [(PATCH, PROGRAM), (PROGRAM, PATCH)], ids=["before", "after"])
def test_a_signal_stops_a_call_in_a_greenlet(parts):
    assert printed_by(*parts, "print(gevent.spawn(stopped_early).get())") == ["True"]


def test_a_handler_may_switch_greenlets_while_our_threads_work():
    """The other greenlet's stack then lies where that of the call did."""
    code = """
        def use_the_stack(depth=150):
            return depth and sum(map(use_the_stack, [depth - 1]))

        def other():
            while True:
                use_the_stack(), eorank.rank(p[:999], g[:999]), gevent.sleep(0.001)

        def hear(*_):
            heard.append(0), gevent.sleep(0.02), signal.setitimer(signal.ITIMER_REAL, 0.02)

        def work():
            signal.signal(signal.SIGALRM, hear), signal.setitimer(signal.ITIMER_REAL, 0.02)
            order = eorank.rank(p, g, threads=3)
            signal.setitimer(signal.ITIMER_REAL, 0)
            return order

        gevent.spawn(other)
        print(np.array_equal(gevent.spawn(work).get(), eorank.rank(p, g)), len(heard) > 1)
    """
    assert printed_by(PATCH, PROGRAM, code) == ["True", "True"]


@pytest.mark.parametrize("start", ["fork", "import"])
def test_the_thread_that_handles_signals_is_found(start):
    """It is the one that forked, and need not be the one that imported us."""
    importing = """
        import threading
        (thread := threading.Thread(target=__import__, args=["eorank"])).start(), thread.join()
    """
    forking = """
        import threading, warnings
        warnings.simplefilter("ignore")

        def fork():
            if (child := os.fork()) == 0:
                os._exit(not stopped_early())
            print(os.waitpid(child, 0)[1] == 0)

        (thread := threading.Thread(target=fork)).start(), thread.join()
    """
    plain = importing, PROGRAM, "print(stopped_early())"
    assert printed_by(*((PROGRAM, forking) if start == "fork" else plain)) == ["True"]
