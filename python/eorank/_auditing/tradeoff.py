"""What each strength costs, under each method."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._boosts.boosts import Boosts
from .._boosts.fitting import Fitter, best_of_groups
from .._curves.curves import Calibrator, Curves
from .._errors import show
from .._floats import standard_floats, standard_floats_throughout
from .._input.frames import make_frame
from .._input.settings import METHODS, Settings, as_count, as_settings, as_strength
from .._ranking.sample import Chunk, Sample
from .._types import Array, Column, Floats
from . import tradeoff_wording
from .evidence import LARGEST_STEP, leaves_some_out, ratio
from .policies import LOTTERY, PLAIN_SORT
from .pooled import measured
from .text import to_json
from .tradeoff_wording import Facts, Point

_STRENGTHS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_LISTS_OF_POINTS = ("points", "among_large")
#: A random method is averaged over so many lists, or as many as hold so many candidates.
_LISTS, _MOST_WORK = 2000, 10**8


@standard_floats_throughout
class Tradeoff:
    """What each method and strength gains in fairness, and what it costs. Made by `tradeoff`.

    Print it for a summary, or pass it to `eorank.plot.tradeoff`.
    """

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return a row for each method and strength, as a "pandas", "polars" or "pyarrow" frame.

        The column "found" is the part of all relevance that the top k holds. "lowest_share" and
        "highest_share" are those of the groups furthest behind and ahead. The first row is the
        plain sort. The last is the lottery, a random order, which has no strength.
        """
        columns = zip(*self._facts.points, strict=True)
        return make_frame(dict(zip(Point._fields, map(list, columns), strict=True)), backend)

    def to_json(self) -> str:
        """Return the rows of `to_frame`, the findings and any notes as JSON. NaN becomes null."""
        k, queries, on_labels, _, points, notes, _ = self._facts
        findings = tradeoff_wording.findings(self._facts)
        about = {"k": k, "queries": queries, "on_labels": on_labels, "findings": findings}
        return to_json(about | {"notes": notes, "rows": [point._asdict() for point in points]})

    def summary(self) -> str:
        """Return the findings and the table, as `print` shows them."""
        return tradeoff_wording.summarise(self._facts)

    def __repr__(self) -> str:
        return self.summary()

    def __getstate__(self) -> dict[str, Any]:
        return self._facts._asdict() | {
            name: [point._asdict() for point in getattr(self._facts, name) or []]
            for name in _LISTS_OF_POINTS
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        points: dict[str, Any] = {
            name: [Point(**row) for row in state.get(name, [])] for name in _LISTS_OF_POINTS
        }
        self._facts = Facts(**state | points)


# Pickles name the public module, so they outlive any change to this file's name.
Tradeoff.__module__ = "eorank"


def facts_of(result: Tradeoff) -> Facts:
    return result._facts


@standard_floats
def tradeoff(
    probs: Column,
    groups: Column,
    k: int,
    *,
    labels: Column | None = None,
    exclude: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strengths: Iterable[float] | None = None,
    seed: int | None = 0,
) -> Tradeoff:
    """Measure what each strength gains for the group that is furthest behind, and what it costs.

    For a batch, a group's share is pooled over all the queries, and `Boosts` are measured too. The
    queries are split into two halves, and each half is ranked with boosts fitted on the other.

    Args:
        probs, groups, k, exclude, calibrator: As for `rank`: one pool, or a (queries, n) batch.
        labels: True outcomes, 0 or 1, in the shape of `probs`; a SciPy sparse matrix works too.
            Everything is then measured on them.
        strengths: The strengths to try. By default, 0 to 1 in steps of 0.2.
        seed: Decides the order of ties, the random methods' draws, and the split into halves.

    Returns:
        A `Tradeoff`.

    >>> from eorank import datasets
    >>> rows = tradeoff(*datasets.admissions(), k=500, strengths=[0.5]).to_frame()
    >>> rows[["method", "found", "lowest_share"]][:2].round(3)
           method  found  lowest_share
    0  plain sort  0.378         0.000
    1      greedy  0.270         0.081
    """
    length, seed = as_count(k, "k", least=1), as_settings(seed=seed).seed  # type: ignore[assignment]
    if strengths is not None and (isinstance(strengths, str) or not np.iterable(strengths)):
        raise TypeError(
            f"strengths is {show(strengths)}, but must be a list of numbers from 0 to 1"
        )
    given = _STRENGTHS if strengths is None else strengths
    dials = sorted({as_strength(value, f"strengths[{i}]") for i, value in enumerate(given)})
    if not dials:
        raise ValueError("strengths is empty; leave it out for 0, 0.2, ... 1")
    return Tradeoff(
        measure(Sample(probs, groups, None, labels, exclude, calibrator), length, seed, dials)
    )


def measure(
    sample: Sample, k: int, seed: int | None, strengths: Iterable[float] = _STRENGTHS
) -> Facts:
    rng, base = np.random.default_rng(seed), as_settings(k)
    half = rng.permutation(sample.queries) % 2
    # Each way to rank has its settings for all queries, or for each half of them.
    ways = {(PLAIN_SORT, 0.0): [base._replace(strength=0.0)]}
    ways |= {(m, s): [base._replace(method=m, strength=s)] for m in METHODS for s in strengths}
    notes: dict[str, str] = {}
    if sample.queries > 1 and sample.labels:
        ways |= _boosts(sample, base, half, strengths, notes)
    work = sample.offsets[-1] + 30 * np.minimum(np.diff(sample.offsets), base.k).sum()
    draws = max(1, min(_LISTS // max(1, sample.queries), _MOST_WORK // max(1, work)))

    count = len(sample.labels)
    found = {name: np.zeros(count) for name in [*ways, (LOTTERY, np.nan)]}
    totals, best = np.zeros((2, count))
    for chunk in sample.chunks():
        gains = chunk.probs if chunk.outcomes is None else chunk.outcomes
        totals += np.bincount(chunk.codes, gains, count)
        if sample.queries == 1:
            np.maximum.at(best, chunk.codes, gains)
        chance = np.minimum(1, base.k / np.diff(chunk.offsets).clip(1))[chunk.owners()]
        found[LOTTERY, np.nan] += np.bincount(chunk.codes, gains * chance, count)
        seeds = rng.integers(2**63, size=(draws, chunk.queries), dtype=np.uint64)
        own_half = half[chunk.piece.queries]
        for name, each in ways.items():
            for number, settings in enumerate(each * (name[1] > 0 or name[0] == PLAIN_SORT)):
                found[name] += _found(
                    chunk, gains, count, settings, seeds, (own_half == number) | (len(each) == 1)
                )

    def points(among: Array) -> list[Point]:
        return [
            _point(*name, found[PLAIN_SORT, 0.0] if name[1] == 0 else own, totals, among)
            for name, own in found.items()
        ]

    large = (
        measured(totals) if sample.queries > 1 else (totals > 0) & (best <= LARGEST_STEP * totals)
    )
    among_large = points(large) if leaves_some_out(large, totals) else None
    told = [f"In fitting boosts, {text}." for text in notes.values()]
    return Facts(
        k,
        sample.queries,
        sample.on_labels,
        int(np.count_nonzero(totals)),
        points(totals > 0),
        told,
        among_large,
    )


def _boosts(
    sample: Sample, base: Settings, half: Array, strengths: Iterable[float], notes: dict[str, str]
) -> dict[tuple[str, float], list[Settings]]:
    """For each half, those fitted on the other."""
    best = best_of_groups(sample, base.k)
    ways: dict[tuple[str, float], list[Settings]] = {("boosts", s): [] for s in strengths}
    for own in (0, 1):
        fitter = Fitter(best.of_queries(half != own), sample.labels)
        for (_, strength), each in ways.items():
            each.append(
                base._replace(method=Boosts(fitter.at(strength)[0])).for_labels(sample.labels)
            )
        notes |= fitter.notes
    return ways


def _found(
    chunk: Chunk, gains: Floats, groups: int, settings: Settings, seeds: Array, counted: Array
) -> Floats:
    """What each group finds in the queries that are counted, on average over the draws."""
    found, draws = np.zeros(groups), seeds if settings.is_random else seeds[:1]
    for own in draws:
        order, starts = chunk.rank(settings._replace(seed=own))
        order = order[counted[chunk.owners(starts)]]
        found += np.bincount(chunk.codes[order], gains[order], groups)
    return found / len(draws)


def _point(method: str, strength: float, found: Floats, totals: Floats, among: Array) -> Point:
    shares = found[among] / totals[among]
    lowest, highest = (shares.min(), shares.max()) if len(shares) else (np.nan, np.nan)
    return Point(
        method, strength, float(ratio(found.sum(), totals.sum())), float(lowest), float(highest)
    )
