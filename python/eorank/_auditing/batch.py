"""The audit of a batch's rankings, without a row for each candidate."""

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts, Matched
from .._curves.curves import Calibrator, Curves
from .._errors import BadValue
from .._factor_scores import FactorScores
from .._floats import standard_floats
from .._input.alignment import check_all_indexes
from .._input.attention import as_attention
from .._input.frames import make_frame
from .._input.labels import Groups
from .._input.nested import as_index_lists
from .._input.numbers import as_integers
from .._input.settings import METHODS, serving_settings
from .._ranking.chunks import Cells as ChunkCells
from .._ranking.chunks import Chunk, cell_sums, spans
from .._ranking.factor_sample import FactorSample
from .._ranking.sample import AnySample, as_sample
from .._types import Array, Column, Floats, Indices, Method
from .evidence import ratio
from .log_calibration import LogTally
from .logged import Log, LoggedAudit, audit_traffic, matched_boosts
from .miscalibration import Counts
from .traffic import Cells, MeasuredTraffic, Traffic, note_of_clicks


@standard_floats
def audit_batch(
    probs: Column | FactorScores,
    groups: Column,
    order: Column,
    *,
    labels: Column | None = None,
    exclude: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    method: Method | Boosts = "greedy",
    attention: Column | None = None,
) -> LoggedAudit:
    """Audit the lists that were served for a (queries, n) batch. Needs the extra `pandas`.

    Args:
        probs, groups, exclude, calibrator: As they were given to `rank`. The scores may be a
            `FactorScores`.
        order: The lists, as `rank` returns them: indices of shape (queries, k), in which n marks an
            empty place. They may also be of uneven lengths.
        labels: True outcomes, 0 or 1, in the shape of `probs`; a SciPy sparse matrix works too.
            Shares are then measured on them, unless they look like clicks.
        method: The method or the `Boosts` to compare the lists with, in the fields that start with
            ``eor_``.
        attention: The chance that each place is looked at, which adds `attention_share`. If the
            lists hold their whole pools, the labels are then clicks, as for `audit_frame`.

    Returns:
        The `LoggedAudit` that `audit_frame` would give for the same candidates. In its `by_query`,
        a query's name is its row number.

    >>> from eorank import rank
    >>> probs, groups = [[0.9, 0.8, 0.3, 0.2], [0.1, 0.5, 0.6, 0.6]], ["a", "a", "b", "b"]
    >>> audit_batch(probs, groups, rank(probs, groups, k=2)).pooled_share[-1].round(2)
    array([0.61, 0.53])
    """
    check_all_indexes(exclude, {"order": order}, probs=probs, groups=groups, labels=labels)
    settings = serving_settings(None, method, None, None, 1.0)
    sample = as_sample(probs, groups, None, labels, exclude, calibrator)
    if len(sample.shape) != 2:
        raise ValueError(
            f"probs has shape {sample.shape}, but must be (queries, n); for one pool, use audit"
        )
    shown = _as_order(order, *sample.shape)
    looks = None if attention is None else as_attention(attention, shown.shape[1], "of order")
    boosts = matched_boosts(settings, sample.labels, sample.columns)
    if boosts:
        boosts.check_curves(sample.scoring)
    reading, note = Reading(sample.on_labels, None), ""
    if isinstance(sample, FactorSample):
        sample.keep_chunks(shown.shape[1], shown)
    traffic = BatchTraffic(sample, shown, boosts, reading)
    if sample.on_labels and looks is not None and len(traffic.place) == traffic.candidates().sum():
        traffic = BatchTraffic(sample, shown, boosts, Reading(True, looks))
    elif sample.on_labels and (note := traffic.note_of_clicks()):
        traffic = BatchTraffic(sample, shown, boosts, Reading(False, None))

    def by_query(queries: Indices, table: dict[str, Array]) -> Any:
        return make_frame({"query": traffic.rows[queries]} | table, "pandas")

    name = "boosts" if boosts else settings.method
    on_labels = sample.on_labels and not note
    return audit_traffic(
        Log(traffic, name, traffic.usual_cutoff(), on_labels, looks, note), by_query, 1
    )


def _as_order(given: Column, queries: int, n: int) -> Indices:
    lists = as_index_lists(given, "order")
    if lists is None:
        order = as_integers(given, "order")
    else:
        sizes = np.diff(lists.offsets)
        order = np.full((lists.queries, sizes.max(initial=0)), n)
        order[np.arange(order.shape[1]) < sizes[:, None]] = lists.indices
    if order.ndim != 2 or len(order) != queries:
        raise ValueError(
            f"order has shape {order.shape}, but must be ({queries}, k): a row for each query"
        )
    return order


class Reading(NamedTuple):
    """How the labels are taken."""

    are_used: bool
    attention: Floats | None  # if they are clicks on whole pools


class BatchTraffic(MeasuredTraffic):
    """Its rows are only what was shown, and then what each method would show in its place. All else
    that an audit needs of the pools is worked out as they are read."""

    def __init__(
        self, sample: AnySample, order: Indices, boosts: Matched | None, reading: Reading
    ) -> None:
        count, positions = len(sample.labels), np.arange(1, order.shape[1] + 1, dtype=np.int64)
        tally, rng = LogTally(count), np.random.default_rng(0)
        self._drawn = np.zeros((2, len(positions) + 1, count))
        self._sizes, self._expected = np.zeros(count, np.int64), np.zeros(count)
        self._shown_expected = np.zeros((len(positions) + 1, count))
        parts: list[tuple[Array, ...]] = [(*[np.empty(0, np.int64)] * 5, np.empty(0))]
        names = self._names = (*METHODS, *["boosts"] * bool(boosts))
        rows = 1 + len(names)
        picks: list[tuple[Array, ...]] = [(np.empty((rows, 0), np.uint32), np.empty((rows, 0)))]
        queries, earlier_cells, shown_probs = 0, 0, [np.empty(0)]
        for chunk in sample.chunks(order.shape[1], order):
            shown, lengths = _shown_rows(chunk, order, sample.shape[1])
            chunk = _as_read(chunk, reading, shown, lengths, tally, count)
            cells = chunk.cells(count)
            few = _best_and_shown(
                chunk, cells, sample.labels, shown, lengths, max(1, order.shape[1]), rng, queries
            )
            few.boosts = boosts
            in_pools = np.flatnonzero(np.diff(chunk.offsets))
            # Cells go query by query, and within one in label order.
            by_query = np.argsort(cells.query, kind="stable")
            query, group = np.searchsorted(in_pools, cells.query[by_query]), cells.group[by_query]
            orders = np.array([few.as_they_lie(), *map(few.ranked, names)])
            owners = np.repeat(np.arange(few.queries), few.lengths)
            numbers = np.searchsorted(
                query * count + group, owners * count + few.codes[orders].astype(np.int64)
            )
            picks.append(((numbers + earlier_cells).astype(np.uint32), few.relevance[orders]))
            totals = cells.expected if cells.relevant is None else cells.relevant
            sizes = np.bincount(query, cells.size[by_query], few.queries).astype(np.int64)
            parts.append(
                (
                    in_pools + chunk.first,
                    sizes,
                    few.lengths,
                    query + queries,
                    group,
                    totals[by_query],
                )
            )
            shown_probs.append(few.probs[orders[0]])
            self._drawn[0, 1:] += few.found_by_draws(few.relevance, positions)
            self._drawn[1, 1:] += few.found_by_draws(few.probs, positions)
            self._shown_expected[1:] += few.reached(orders[0], few.probs[orders[0]], positions)
            self._sizes += np.bincount(cells.group, cells.size, count).astype(np.int64)
            self._expected += np.bincount(cells.group, cells.expected, count)
            queries, earlier_cells = queries + few.queries, earlier_cells + len(query)

        self.rows, self._candidates, lengths, query, group, totals = map(
            np.concatenate, zip(*parts, strict=True)
        )
        of_rows, relevance = (np.hstack(column).ravel() for column in zip(*picks, strict=True))
        groups = Groups(group.astype(np.min_scalar_type(count))[of_rows], sample.labels)
        super().__init__(relevance, groups, lengths, Cells(of_rows, query, group, totals))
        self._miscalibrated = tally.miscalibrated() if reading.are_used else []
        self.are_clicks, self._shown_probs = (
            reading.attention is not None,
            np.concatenate(shown_probs),
        )

    def note_of_clicks(self) -> str:
        shown, sums = self.as_they_lie(), (self._expected.sum(), self.totals.sum())
        return note_of_clicks(
            self._shown_probs, self.relevance[shown], self.codes[shown], self.lengths, *sums
        )

    def candidates(self) -> Indices:
        return np.asarray(self._candidates)

    def sizes(self) -> Indices:
        return self._sizes

    def as_they_lie(self) -> Indices:
        return np.arange(len(self.place))

    def ranked(self, method: str, seed: int = 0) -> Indices:
        names: tuple[str, ...] = getattr(self, "_names", METHODS)  # which older pickles lack
        return self.as_they_lie() + (1 + names.index(method)) * len(self.place)

    def _relevance_drawn(self, cutoffs: Indices) -> Floats:
        return np.asarray(self._drawn[0, cutoffs])

    def expected_if_drawn(self, k: int) -> Floats:
        return ratio(self._drawn[1, k], self._expected)

    def miscalibrated(self) -> list[int]:
        return self._miscalibrated

    def counts(self, order: Indices, k: int) -> Counts:
        """Of the rows as they were shown."""
        found = self.reached(order, self.relevance[order], np.array([k]))[0]
        return Counts(self._expected, self.totals, self._shown_expected[k], found)


def _as_read(
    chunk: Chunk, reading: Reading, shown: Indices, lengths: Indices, tally: LogTally, groups: int
) -> Chunk:
    """With the outcomes that the audit goes by. Adds them to the tally."""
    if not reading.are_used or chunk.outcomes is None:
        return chunk._replace(
            outcomes=None, pools=chunk.pools and chunk.pools._replace(relevant=None)
        )
    if chunk.pools and reading.attention is None:
        cells, best = chunk.cells(groups), np.flatnonzero(chunk.pools.is_best)
        tally.add(
            chunk.probs[best],
            chunk.outcomes[best],
            chunk.codes[best],
            np.searchsorted(best, chunk.offsets),
        )
        tally.add_pools(cells.group, cells.size, cells.expected, cells.relevant)  # type: ignore[arg-type]
        return chunk
    if reading.attention is None:
        tally.add(chunk.probs, chunk.outcomes, chunk.codes, chunk.offsets)
        return chunk
    looks = np.empty(len(shown))
    looks[shown] = reading.attention[spans(0, lengths)]
    tally.add(chunk.probs * looks, chunk.outcomes, chunk.codes, chunk.offsets)
    return chunk._replace(outcomes=chunk.outcomes / looks, pools=None)


def _best_and_shown(
    chunk: Chunk,
    cells: ChunkCells,
    labels: list[Any],
    shown: Indices,
    lengths: Indices,
    k: int,
    rng: np.random.Generator,
    first: int,
) -> Traffic:
    """The traffic of the queries that have a pool, cut down to the rows that a top k can hold."""
    rows, in_pools, sizes = cells.rows, np.diff(chunk.offsets) > 0, np.diff(cells.starts)
    p = chunk.probs.take(rows)
    best, ends = _core.rank(p, offsets=cells.starts, k=k, threads=1)
    # A p of 0 is shown only where a query has too few others.
    positive = np.bincount(
        cells.query, cell_sums((p[best] > 0).astype(np.float64), ends), chunk.queries
    )
    floors = np.maximum(p[best[ends[1:] - 1]], np.where(positive < lengths, 0, 5e-324)[cells.query])
    others = rng.permutation(
        np.setdiff1d(rows[p >= np.repeat(floors, sizes)], shown, assume_unique=True)
    )
    kept = np.concatenate([shown, others])
    owners = np.searchsorted(chunk.offsets, kept, "right") - 1
    kept = kept[np.argsort(owners, kind="stable")]
    offsets = np.append(0, np.bincount(owners, minlength=chunk.queries)[in_pools].cumsum())
    expected = np.zeros((np.count_nonzero(in_pools), len(labels)))
    expected[(in_pools.cumsum() - 1)[cells.query], cells.group] = cells.expected
    relevance = chunk.probs if chunk.outcomes is None else chunk.outcomes
    few = Traffic(
        chunk.probs[kept],
        relevance[kept],
        Groups(chunk.codes[kept], labels),
        offsets,
        lengths[in_pools],
    )
    return few.of_larger_pools(expected, first)


def _shown_rows(chunk: Chunk, order: Indices, n: int) -> tuple[Indices, Indices]:
    """Where the shown candidates lie in the chunk, and how many each query shows."""
    own = order[chunk.span]

    def refuse(wrong: Array, problem: str) -> None:
        if wrong.any():
            query, place = map(int, np.argwhere(wrong)[0])
            raise BadValue(
                "order",
                (chunk.first + query, place),
                f"is {own[query, place]}, {problem}",
            )

    refuse(
        (own < 0) | (own > n),
        f"but must index the {n} candidates from 0, or be {n} for an empty place",
    )
    filled, by_index = own < n, np.argsort(own, axis=1, kind="stable")
    repeated = np.zeros(own.shape, bool)
    np.put_along_axis(
        repeated, by_index[:, 1:], np.diff(np.take_along_axis(own, by_index, 1)) == 0, 1
    )
    refuse(repeated & filled, "which is repeated; a ranking lists each candidate at most once")
    rows = own + np.arange(len(own))[:, None] * n
    if (kept := chunk.kept) is not None:
        places = np.searchsorted(kept, rows)
        refuse(
            filled & (np.append(kept, -1)[places] != rows),
            "which is excluded, so it cannot have been shown",
        )
        rows = places
    return rows[filled], filled.sum(1)
