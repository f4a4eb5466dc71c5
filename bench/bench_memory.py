"""Peak memory beyond input and output, each case in a fresh process. Linux only."""

import ctypes
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import Race

PRELUDE = """
import re, numpy as np
from eorank import rank
from pools import make_pool

def status(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])

def print_peak(p, g, k=None):
    rank(p[:9], g[:9])
    open("/proc/self/clear_refs", "w").write("5")  # resets the peak
    before = status("VmRSS")
    order = rank(p, g, k)
    print((status("VmHWM") - before - order.nbytes) / len(p))
    return order
"""


@contextmanager
def peak_memory() -> Iterator[list[int]]:
    """How far the process grows. Linux only."""

    def status(field: str) -> int:
        return 1024 * int(
            re.findall(field + r":\s+(\d+)", Path("/proc/self/status").read_text())[0]
        )

    ctypes.CDLL(None).malloc_trim(0)  # or the call could hide in what was freed before
    Path("/proc/self/clear_refs").write_text("5")
    before, peak = status("VmRSS"), [0]
    yield peak
    peak[0] = status("VmHWM") - before


def measure(code: str) -> float:
    # With a fixed threshold, malloc cannot hide a call's memory in what earlier code freed.
    tests = str(Path(__file__).parent.parent / "tests" / "support")
    env = os.environ | {"MALLOC_MMAP_THRESHOLD_": "65536", "PYTHONPATH": tests}
    return float(subprocess.check_output([sys.executable, "-c", PRELUDE + code], env=env))


@pytest.mark.parametrize(
    ("pattern", "groups", "k"),
    [
        *(
            (pattern, groups, None)
            for pattern in ("uniform", "beta")
            for groups in (2, 4, 1024, 65536)
        ),
        *((pattern, 4, None) for pattern in ("constant", "within 1e-9", "one group 99%")),
        *(("uniform", groups, 100) for groups in (4, 1024, 65536)),
    ],
)
def test_peak(race: Race, pattern: str, groups: int, k: int | None) -> None:
    code = f"""
from checks import assert_is_eor
p, g = make_pool({pattern!r}, 10**6, {groups})
order = print_peak(p, g, {k})
assert_is_eor(p, g, full := rank(p, g))
assert np.array_equal(order, full[:{k}])
"""
    used, target = race.benchmark.pedantic(measure, [code]), 4 if k else 24
    race.at_most(f"{used:.1f} bytes a candidate", used, target, noise=1)


def test_flat_over_a_million_calls(race: Race) -> None:
    code = """
p, g = make_pool("uniform", 100, 4)
words, expected = g.astype(str).astype(object), rank(p, g)
for i in range(1_010_000):
    if i == 10_000:
        before = status("VmRSS")
    order = rank(p, words if i % 10 == 0 else g)
print(status("VmRSS") - before)
assert np.array_equal(order, expected)
"""
    growth = race.benchmark.pedantic(measure, [code])
    race.at_most(f"grew by {growth / 1024:.0f} KiB", growth / 1024, 256, noise=192)


def test_every_candidate_its_own_group(race: Race) -> None:
    code = """
p, g = make_pool("uniform", 10**6, 2)[0], np.random.default_rng(1).permutation(10**6)
assert np.array_equal(print_peak(p, g, 100), np.argsort(-p)[:100])
"""
    used = race.benchmark.pedantic(measure, [code])
    race.at_most(f"{used:.1f} bytes a candidate", used, 70)
