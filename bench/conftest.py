"""Times a call in turn with its rivals, so that a drifting machine slows them alike."""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pytest
from numpy_features import BEYOND_AVX2

from eorank import instruction_set

RESULTS = Path(__file__).parent / "results"
_lines: dict[str, list[str]] = defaultdict(list)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--unrestricted", action="store_true", help="allow AVX-512")


def pytest_configure(config: pytest.Config) -> None:
    beyond = [*BEYOND_AVX2, *{instruction_set} & {"avx512"}]
    if beyond and not config.getoption("--unrestricted"):
        raise pytest.UsageError(
            f"{', '.join(beyond)} is in use; use bench/run, which holds NumPy and eorank to AVX2"
        )


def show_time(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


class Race:
    def __init__(self, benchmark: Any, request: pytest.FixtureRequest) -> None:
        self.benchmark, self.test = benchmark, request.node
        self.seconds: dict[str, float] = {}

    def __call__(
        self,
        ours: Callable[[], Any],
        rivals: dict[str, Callable[[], Any]],
        rounds: int = 15,
        calls: int = 1,
    ) -> Any:
        """Keeps each one's median time for a call in `seconds`, and returns our last result."""
        times = defaultdict(list)

        def repeated(call: Callable[[], Any]) -> Any:
            for _ in range(calls - 1):
                call()
            return call()

        def run_rivals() -> None:
            for name, call in rivals.items():
                start = time.perf_counter()
                repeated(call)
                times[name].append(time.perf_counter() - start)

        result = self.benchmark.pedantic(
            lambda: repeated(ours), setup=run_rivals, rounds=rounds, warmup_rounds=int(rounds > 3)
        )
        self.seconds = {"eorank": self.benchmark.stats["median"] / calls}
        self.seconds |= {
            name: statistics.median(own[-rounds:]) / calls for name, own in times.items()
        }
        self.benchmark.extra_info["seconds"] = self.seconds
        self.note(", ".join(f"{name} {show_time(value)}" for name, value in self.seconds.items()))
        return result

    def note(self, text: str) -> None:
        _lines[self.test.name].append(text)

    def target(self, text: str, met: bool) -> None:
        """A missed target is reported, not failed: timings depend on the machine."""
        self.note(f"{text} {'met' if met else 'MISSED'}")

    def quickest(self, rivals: Iterable[str]) -> str:
        return min(rivals, key=self.seconds.__getitem__)

    def faster(self, rival: str, times: float) -> None:
        ratio = self.seconds[rival] / self.seconds["eorank"]
        self.target(f"{ratio:.2f}x faster than {rival} (target {times})", ratio >= times)

    def within(self, rival: str, times: float) -> None:
        ratio = self.seconds["eorank"] / self.seconds[rival]
        self.target(f"{ratio:.2f}x the time of {rival} (target {times})", ratio <= times)


@pytest.fixture
def race(benchmark: Any, request: pytest.FixtureRequest) -> Race:
    return Race(benchmark, request)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    text = "".join(f"{name}: {'; '.join(notes)}\n" for name, notes in _lines.items())
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / ("unrestricted.txt" if BEYOND_AVX2 else "summary.txt")).write_text(text, "utf-8")
    terminalreporter.write("\n" + text)
