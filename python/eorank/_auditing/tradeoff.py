"""What each strength costs, under each method."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._boosts.boosts import Boosts
from .._boosts.fitting import Fitter
from .._boosts.traffic import best_of_groups
from .._clicks import ON_PROBABILITIES, looks_like_clicks
from .._curves.curves import Calibrator, Curves
from .._errors import show, warn
from .._factor_scores import FactorScores
from .._floats import standard_floats, standard_floats_throughout
from .._input.attention import as_attention
from .._input.frames import make_frame
from .._input.settings import METHODS, Settings, as_count, as_settings, as_strength
from .._ranking.chunks import Chunk
from .._ranking.factor_sample import FactorSample
from .._ranking.sample import AnySample, as_sample
from .._types import Array, Column, Floats
from . import tradeoff_wording
from .evidence import LARGEST_STEP, leaves_some_out, ratio
from .policies import LOTTERY, PLAIN_SORT
from .pooled import measured
from .text import label_text, to_json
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
        "highest_share" are those of the groups furthest behind and ahead. "most_places" is the
        greatest part of all places that one group takes, and "most_places_group" names it. The
        first row is the plain sort. The last is the lottery, a random order, which has no strength.
        """
        columns = zip(*self._facts.points, strict=True)
        return make_frame(dict(zip(Point._fields, map(list, columns), strict=True)), backend)

    def to_json(self) -> str:
        """Return the rows of `to_frame`, the findings and any notes as JSON. NaN becomes null.

        If some groups are too small to measure, the findings leave them out, as a note says. They
        then go by "rows_among_large", which is otherwise null.
        """
        facts = self._facts
        about = {"k": facts.k, "queries": facts.queries, "on_labels": facts.on_labels}
        notes = [*[tradeoff_wording.AMONG_LARGE] * bool(facts.among_large), *facts.notes]
        rows, among_large = (
            [point._asdict() for point in own or []] for own in (facts.points, facts.among_large)
        )
        said = {"findings": tradeoff_wording.findings(facts), "notes": notes}
        return to_json({**about, **said, "rows": rows, "rows_among_large": among_large or None})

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
    probs: Column | FactorScores,
    groups: Column,
    k: int,
    *,
    labels: Column | None = None,
    exclude: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strengths: Iterable[float] | None = None,
    seed: int | None = 0,
    attention: Column | None = None,
) -> Tradeoff:
    """Measure what each strength gains for the group that is furthest behind, and what it costs.

    For a batch, a group's share is pooled over all the queries, and `Boosts` are measured too. The
    queries are split into two halves, and each half is ranked with boosts fitted on the other.

    Args:
        probs, groups, k, exclude, calibrator: As for `rank`: one pool, or a (queries, n) batch. The
            scores may be a `FactorScores`.
        labels: True outcomes, 0 or 1, in the shape of `probs`; a SciPy sparse matrix works too.
            Everything is then measured on them, unless they look like clicks.
        attention: The chance that each of the k places is looked at. Each then counts by that.
        strengths: The strengths to try. By default, 0 to 1 in steps of 0.2.
        seed: Decides the order of ties, the random methods' draws, and the split into halves.

    Returns:
        A `Tradeoff`.

    The lottery's figures are exact. The other random methods are averaged over up to 2,000 lists,
    or fewer if a pool is large.

    >>> from eorank import datasets
    >>> rows = tradeoff(*datasets.admissions(), k=500, strengths=[0.5]).to_frame()
    >>> rows[["method", "found", "lowest_share"]][:2].round(4)
           method   found  lowest_share
    0  plain sort  0.3782        0.0000
    1      greedy  0.2699        0.0805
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
    looks = None if attention is None else as_attention(attention, length, "of k")[:length]
    sample = as_sample(probs, groups, None, labels, exclude, calibrator)
    return Tradeoff(measure(sample, length, seed, dials, looks))


def measure(
    sample: AnySample,
    k: int,
    seed: int | None,
    strengths: Iterable[float] = _STRENGTHS,
    attention: Floats | None = None,
) -> Facts:
    rng, base, count = np.random.default_rng(seed), as_settings(k), len(sample.labels)
    if isinstance(sample, FactorSample):
        sample.keep_chunks(base.k)
    half, notes, on_labels = rng.permutation(sample.queries) % 2, [], sample.on_labels
    # Each way to rank has its settings for all queries, or for each half of them.
    ways = {(PLAIN_SORT, 0.0): [base._replace(strength=0.0)]}
    ways |= {(m, s): [base._replace(method=m, strength=s)] for m in METHODS for s in strengths}
    if sample.labels and (sample.queries > 1 or on_labels):
        best = best_of_groups(sample, base.k)
        if sign := best.sign_of_clicks():
            notes.append(looks_like_clicks(sign, ON_PROBABILITIES))
            warn(notes[0])
            best, on_labels = best.without_outcomes(), False
    if sample.labels and sample.queries > 1:
        fitters = [
            Fitter(best.of_queries(half != own), sample.labels, base.k, attention, roughly=True)
            for own in (0, 1)
        ]
        ways |= _boosts(fitters, base, strengths, notes)
    lengths = np.minimum(np.diff(sample.offsets), base.k)
    work = (
        lengths.sum() * count if isinstance(sample, FactorSample) else sample.offsets[-1]
    ) + 30 * lengths.sum()
    draws = max(1, min(_LISTS // max(1, sample.queries), _MOST_WORK // max(1, work)))
    looks = np.ones(lengths.max(initial=0)) if attention is None else attention

    # What each group finds, and the places that it takes.
    reached = {name: np.zeros((2, count)) for name in [*ways, (LOTTERY, np.nan)]}
    totals, largest = np.zeros((2, count))
    for chunk in sample.chunks(base.k):
        cells = chunk.cells(count)
        gains, of_cells = chunk.probs, cells.expected
        if on_labels and chunk.outcomes is not None and cells.relevant is not None:
            gains, of_cells = chunk.outcomes, cells.relevant
        totals += np.bincount(cells.group, of_cells, count)
        if sample.queries == 1:
            np.maximum.at(largest, chunk.codes, gains)
        pool = np.bincount(cells.query, cells.size)[cells.query].astype(np.int64)
        places = np.minimum(pool, base.k)
        by_lot = of_cells * looks.cumsum()[places - 1], cells.size * places
        reached[LOTTERY, np.nan] += [np.bincount(cells.group, own / pool, count) for own in by_lot]
        seeds = rng.integers(2**63, size=(draws, chunk.queries), dtype=np.uint64)
        own_half = half[chunk.span]
        for name, each in ways.items():
            for number, settings in enumerate(each * (name[1] > 0 or name[0] == PLAIN_SORT)):
                counted = (own_half == number) | (len(each) == 1)
                reached[name] += _reached(chunk, gains, looks, count, settings, seeds, counted)

    def points(among: Array) -> list[Point]:
        return [
            _point(
                *name,
                reached[PLAIN_SORT, 0.0] if name[1] == 0 else own,
                totals,
                among,
                sample.labels,
            )
            for name, own in reached.items()
        ]

    large = (
        measured(totals)
        if sample.queries > 1
        else (totals > 0) & (largest <= LARGEST_STEP * totals)
    )
    among_large = points(large) if leaves_some_out(large, totals) else None
    compared = int(np.count_nonzero(totals))
    return Facts(
        k,
        sample.queries,
        on_labels,
        compared,
        points(totals > 0),
        notes,
        among_large,
        attention is not None,
    )


def _boosts(
    fitters: list[Fitter], base: Settings, strengths: Iterable[float], notes: list[str]
) -> dict[tuple[str, float], list[Settings]]:
    """Those of each fitter, for the half that it has not seen. Adds to the notes."""
    ways, labels = {}, fitters[0].labels
    notes += [f"In fitting boosts, {text}." for text in fitters[0].notes or fitters[1].notes]
    for strength in strengths:
        fits = [fitter.at(strength) for fitter in fitters]
        each = (Boosts(dict(zip(labels, fit.factors.tolist(), strict=True))) for fit in fits)
        ways["boosts", strength] = [base._replace(method=own).for_labels(labels) for own in each]
        shortfalls = fits[0].shortfalls or fits[1].shortfalls
        notes += [
            f"In fitting boosts at a strength of {strength:g}, {text}." for text in shortfalls
        ]
    return ways


def _reached(
    chunk: Chunk,
    gains: Floats,
    attention: Floats,
    groups: int,
    settings: Settings,
    seeds: Array,
    counted: Array,
) -> Floats:
    """In the queries that are counted, on average over the draws."""
    reached, draws = np.zeros((2, groups)), seeds if settings.is_random else seeds[:1]
    for own in draws:
        order, starts = chunk.rank(settings._replace(seed=own))
        owners = chunk.owners(starts)
        looks = attention[np.arange(len(order)) - starts[owners]]
        for sums, values in zip(reached, (gains[order] * looks, 1), strict=True):
            sums += np.bincount(chunk.codes[order], values * counted[owners], groups)
    return reached / len(draws)


def _point(
    method: str, strength: float, reached: Floats, totals: Floats, among: Array, labels: list[Any]
) -> Point:
    found, places = reached
    shares = found[among] / totals[among]
    lowest, highest = (shares.min(), shares.max()) if len(shares) else (np.nan, np.nan)
    point = Point(
        method, strength, float(ratio(found.sum(), totals.sum())), float(lowest), float(highest)
    )
    if not places.any():
        return point
    return point._replace(
        most_places=float(places.max() / places.sum()),
        most_places_group=label_text(labels[places.argmax()]),
    )
