"""Times a call in turn with its rivals, so that a drifting machine slows them alike."""

import statistics
import time
import timeit
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pytest
import tables
from floors import Floors
from numpy_features import BEYOND_AVX2

from eorank import instruction_set

RESULTS = Path(__file__).parent / "results"
FLOORS = pytest.StashKey[Floors]()
RETRIES, PAUSE = 3, 5  # seconds
_lines: dict[str, list[str]] = defaultdict(list)
_figures: dict[str, dict[str, float]] = defaultdict(dict)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--unrestricted", action="store_true", help="allow AVX-512")
    parser.addoption("--publish", action="store_true", help="put this run's figures in the docs")
    parser.addoption("--record-floors", action="store_true", help="set floors from this run")


def pytest_configure(config: pytest.Config) -> None:
    beyond = [*BEYOND_AVX2, *{instruction_set} & {"avx512"}]
    if beyond and not config.getoption("--unrestricted"):
        raise pytest.UsageError(
            f"{', '.join(beyond)} is in use; use bench/run, which holds NumPy and eorank to AVX2"
        )
    config.stash[FLOORS] = Floors(config.getoption("--record-floors"))


def pytest_unconfigure(config: pytest.Config) -> None:
    if FLOORS in config.stash and config.stash[FLOORS].recording:
        config.stash[FLOORS].save()
    if config.getoption("--publish"):
        tables.publish(_figures, whole=config.args == ["bench"] and not config.option.keyword)


def show_time(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


class Race:
    def __init__(self, benchmark: Any, request: pytest.FixtureRequest) -> None:
        self.benchmark, self.test = benchmark, request.node
        self.cell = f"{self.test.path.stem}::{self.test.name}"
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

        everyone = rivals | {"eorank": ours}
        self.calls = {name: partial(repeated, call) for name, call in everyone.items()}
        self.rounds = rounds
        result = self.benchmark.pedantic(
            lambda: repeated(ours), setup=run_rivals, rounds=rounds, warmup_rounds=int(rounds > 3)
        )
        self.seconds = {"eorank": self.benchmark.stats["median"] / calls}
        self.seconds |= {
            name: statistics.median(own[-rounds:]) / calls for name, own in times.items()
        }
        self.benchmark.extra_info["seconds"] = self.seconds
        self.record(**self.seconds)
        self.note(", ".join(f"{name} {show_time(value)}" for name, value in self.seconds.items()))
        return result

    def record(self, **figures: float) -> None:
        """For measured.json."""
        _figures[self.cell] |= {name: float(f"{own:.4g}") for name, own in figures.items()}

    def note(self, text: str) -> None:
        _lines[self.test.name].append(text)

    def quickest(self, rivals: Iterable[str]) -> str:
        return min(rivals, key=self.seconds.__getitem__)

    def note_quickest(self) -> None:
        rival = self.quickest(set(self.seconds) - {"eorank"})
        self.note(f"{self.seconds[rival] / self.seconds['eorank']:.2f}x the quickest, {rival}")

    def faster(self, rival: str, target: float | None = None, required: bool = False) -> None:
        """A target that is `required` is a floor too, on every processor."""
        ratio = self.seconds[rival] / self.seconds["eorank"]
        self._judge(
            f"{ratio:.2f}x faster than {rival}",
            ratio,
            target,
            True,
            rival,
            (target or 0) * required,
        )
        if required and target and ratio < target:
            best = max(self._speed_up(rival) for _ in range(RETRIES))
            assert best >= target, f"{best:.2f}x faster than {rival}, but must be {target}x"

    def within(self, rival: str, target: float) -> None:
        ratio = self.seconds["eorank"] / self.seconds[rival]
        self._judge(f"{ratio:.2f}x the time of {rival}", ratio, target, False, rival)

    def at_most(self, text: str, value: float, target: float, noise: float = 0) -> None:
        """Values below `noise` count as that."""
        self._judge(text, max(value, noise), target, False, None)

    def _judge(
        self,
        text: str,
        value: float,
        target: float | None,
        higher: bool,
        rival: str | None,
        least: float = 0,
    ) -> None:
        """A missed target is reported. A figure past its floor fails the run."""
        if target is not None:
            met = value >= target if higher else value <= target
            text += f" (target {target}) {'met' if met else 'MISSED'}"
        self.note(text)
        self.record(figure=value, **({} if target is None else {"target": target}))
        if BEYOND_AVX2:  # the floors are for AVX2
            return
        cell, floors = self.cell, self.test.config.stash[FLOORS]
        shortfall = floors.shortfall(cell, value, higher, least)
        for _ in range(RETRIES * (cell in floors.limits)):  # a busy host must not fail the run
            if shortfall and rival:
                time.sleep(PAUSE)
                ratio = self._speed_up(rival)
                shortfall = floors.shortfall(cell, ratio if higher else 1 / ratio, higher)
        if shortfall:
            self.note("UNDER ITS FLOOR")
            pytest.fail(shortfall)

    def _speed_up(self, rival: str) -> float:
        """Times the two again."""
        pair = self.calls[rival], self.calls["eorank"]
        times = [[timeit.timeit(call, number=1) for call in pair] for _ in range(self.rounds)]
        theirs, ours = map(statistics.median, zip(*times, strict=True))
        return theirs / ours


@pytest.fixture
def one_thread() -> Iterator[None]:
    import faiss  # noqa: F401  (so that the limit reaches its threads)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture
def race(benchmark: Any, request: pytest.FixtureRequest) -> Race:
    return Race(benchmark, request)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    text = "".join(f"{name}: {'; '.join(notes)}\n" for name, notes in _lines.items())
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / ("unrestricted.txt" if BEYOND_AVX2 else "summary.txt")).write_text(text, "utf-8")
    terminalreporter.write("\n" + text)
