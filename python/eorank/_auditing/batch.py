"""The audit of a batch's rankings, without a row for each candidate."""

from typing import Any

import numpy as np

from .. import _core
from .._curves.curves import Calibrator, Curves
from .._errors import BadValue
from .._floats import standard_floats
from .._input.alignment import check_all_indexes
from .._input.frames import make_frame
from .._input.labels import Groups
from .._input.numbers import as_integers
from .._input.settings import METHODS, as_settings
from .._ranking.sample import Chunk, Sample, cell_sums
from .._types import Array, Column, Floats, Indices, Method
from .evidence import ratio
from .log_calibration import LogTally
from .logged import LoggedAudit, audit_traffic
from .miscalibration import Counts
from .traffic import Cells, MeasuredTraffic, Traffic


@standard_floats
def audit_batch(
    probs: Column,
    groups: Column,
    order: Column,
    *,
    labels: Column | None = None,
    exclude: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    method: Method = "greedy",
) -> LoggedAudit:
    """Audit the lists that were served for a (queries, n) batch. Needs the extra `pandas`.

    Args:
        probs, groups, exclude, calibrator: As they were given to `rank`.
        order: The lists, as `rank` returns them: indices of shape (queries, k), in which n marks an
            empty place.
        labels: True outcomes, 0 or 1, in the shape of `probs`; a SciPy sparse matrix works too.
            Shares are then measured on them.
        method: The method to compare the lists with, in the fields that start with ``eor_``.

    Returns:
        The `LoggedAudit` that `audit_frame` would give for the same candidates. In its `by_query`,
        a query's name is its row number.

    >>> from eorank import rank
    >>> probs, groups = [[0.9, 0.8, 0.3, 0.2], [0.1, 0.5, 0.6, 0.6]], ["a", "a", "b", "b"]
    >>> audit_batch(probs, groups, rank(probs, groups, k=2)).pooled_share[-1].round(2)
    array([0.61, 0.53])
    """
    check_all_indexes(exclude, {"order": order}, probs=probs, groups=groups, labels=labels)
    settings, sample = (
        as_settings(method=method),
        Sample(probs, groups, None, labels, exclude, calibrator),
    )
    if len(sample.shape) != 2:
        raise ValueError(
            f"probs has shape {sample.shape}, but must be (queries, n); for one pool, use audit"
        )
    shown = as_integers(order, "order")
    if shown.ndim != 2 or len(shown) != sample.queries:
        raise ValueError(
            f"order has shape {shown.shape}, but must be ({sample.queries}, k): a row for each "
            "query"
        )
    traffic = BatchTraffic(sample, shown)

    def by_query(queries: Indices, table: dict[str, Array]) -> Any:
        return make_frame({"query": traffic.rows[queries]} | table, "pandas")

    return audit_traffic(
        traffic, settings.method, traffic.usual_cutoff(), sample.on_labels, by_query, 1
    )


class BatchTraffic(MeasuredTraffic):
    """Its rows are only what was shown, and then what each method would show in its place. All else
    that an audit needs of the pools is worked out as they are read."""

    def __init__(self, sample: Sample, order: Indices) -> None:
        count, positions = len(sample.labels), np.arange(1, order.shape[1] + 1, dtype=np.int64)
        tally, rng = LogTally(count), np.random.default_rng(0)
        self._drawn = np.zeros((2, len(positions) + 1, count))
        self._sizes, self._expected = np.zeros(count, np.int64), np.zeros(count)
        self._shown_expected = np.zeros((len(positions) + 1, count))
        parts: list[tuple[Array, ...]] = [(*[np.empty(0, np.int64)] * 5, np.empty(0))]
        picks: list[tuple[Array, ...]] = [(np.empty((4, 0), np.uint32), np.empty((4, 0)))]
        queries = cells = 0
        for chunk in sample.chunks():
            if chunk.outcomes is not None:
                tally.add(chunk.probs, chunk.outcomes, chunk.codes, chunk.offsets)
            few, sizes, expected, totals = _best_and_shown(
                chunk, sample.labels, order, rng, queries
            )
            in_pools = np.flatnonzero(np.diff(chunk.offsets))
            # Cells go query by query, and within one in label order.
            query, group = np.nonzero(sizes)
            numbers = (np.cumsum(sizes > 0) - 1 + cells).reshape(sizes.shape)
            orders = np.array([few.as_they_lie(), *map(few.ranked, METHODS)])
            owners = np.repeat(np.arange(few.queries), few.lengths)
            picks.append(
                (numbers[owners, few.codes[orders]].astype(np.uint32), few.relevance[orders])
            )
            parts.append(
                (
                    in_pools + chunk.piece.queries.start,
                    sizes.sum(1),
                    few.lengths,
                    query + queries,
                    group,
                    totals[query, group],
                )
            )
            self._drawn[0, 1:] += few.found_by_draws(few.relevance, positions)
            self._drawn[1, 1:] += few.found_by_draws(few.probs, positions)
            self._shown_expected[1:] += few.reached(orders[0], few.probs[orders[0]], positions)
            self._sizes += sizes.sum(0)
            self._expected += expected.sum(0)
            queries, cells = queries + few.queries, cells + len(query)

        self.rows, self._candidates, lengths, query, group, totals = map(
            np.concatenate, zip(*parts, strict=True)
        )
        of_rows, relevance = (np.hstack(column).ravel() for column in zip(*picks, strict=True))
        groups = Groups(group.astype(np.min_scalar_type(count))[of_rows], sample.labels)
        super().__init__(relevance, groups, lengths, Cells(of_rows, query, group, totals))
        self._miscalibrated = tally.miscalibrated() if sample.on_labels else []

    def candidates(self) -> Indices:
        return np.asarray(self._candidates)

    def sizes(self) -> Indices:
        return self._sizes

    def as_they_lie(self) -> Indices:
        return np.arange(len(self.place))

    def ranked(self, method: str, seed: int = 0) -> Indices:
        return self.as_they_lie() + (1 + METHODS.index(method)) * len(self.place)

    def _relevance_drawn(self, cutoffs: Indices) -> Floats:
        return self._drawn[0, cutoffs]

    def expected_if_drawn(self, k: int) -> Floats:
        return ratio(self._drawn[1, k], self._expected)

    def miscalibrated(self) -> list[int]:
        return self._miscalibrated

    def counts(self, order: Indices, k: int) -> Counts:
        """Of the rows as they were shown."""
        found = self.reached(order, self.relevance[order], np.array([k]))[0]
        return Counts(self._expected, self.totals, self._shown_expected[k], found)


def _best_and_shown(
    chunk: Chunk, labels: list[Any], order: Indices, rng: np.random.Generator, first: int
) -> tuple[Traffic, Array, Floats, Floats]:
    """The traffic of the queries that have a pool, cut down to the rows that a top k can hold. With
    it, the size, the sum of p and the relevance of each query's whole groups."""
    shown, lengths = _shown_rows(chunk, order)
    groups, k, in_pools = len(labels), max(1, order.shape[1]), np.diff(chunk.offsets) > 0
    rows, starts = chunk.by_cell(groups)
    p = chunk.probs.take(rows)
    sizes, expected = np.diff(starts), cell_sums(p, starts)
    totals = expected if chunk.outcomes is None else cell_sums(chunk.outcomes.take(rows), starts)
    best, ends = _core.rank(p, offsets=starts, k=k, threads=1)
    floors = np.zeros(len(sizes))
    floors[sizes > 0] = p[best[ends[1:][sizes > 0] - 1]]
    # A p of 0 is shown only where a query has too few others.
    positive = cell_sums((p[best] > 0).astype(np.float64), ends).reshape(groups, -1).sum(0)
    floors = np.maximum(floors, np.tile(np.where(positive < lengths, 0, 5e-324), groups))
    others = rng.permutation(
        np.setdiff1d(rows[p >= np.repeat(floors, sizes)], shown, assume_unique=True)
    )
    kept = np.concatenate([shown, others])
    owners = np.searchsorted(chunk.offsets, kept, "right") - 1
    kept = kept[np.argsort(owners, kind="stable")]
    offsets = np.append(0, np.bincount(owners, minlength=chunk.queries)[in_pools].cumsum())
    sizes, expected, totals = (
        own.reshape(groups, chunk.queries).T[in_pools] for own in (sizes, expected, totals)
    )
    relevance = chunk.probs if chunk.outcomes is None else chunk.outcomes
    few = Traffic(
        chunk.probs[kept],
        relevance[kept],
        Groups(chunk.codes[kept], labels),
        offsets,
        lengths[in_pools],
    )
    return few.of_larger_pools(np.ascontiguousarray(expected), first), sizes, expected, totals


def _shown_rows(chunk: Chunk, order: Indices) -> tuple[Indices, Indices]:
    """Where the shown candidates lie in the chunk, and how many each query shows."""
    own, n = order[chunk.piece.queries], chunk.piece.shape[1]

    def refuse(wrong: Array, problem: str) -> None:
        if wrong.any():
            query, place = map(int, np.argwhere(wrong)[0])
            raise BadValue(
                "order",
                (chunk.piece.queries.start + query, place),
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
    if (kept := chunk.piece.kept) is not None:
        places = np.searchsorted(kept, rows)
        refuse(
            filled & (np.append(kept, -1)[places] != rows),
            "which is excluded, so it cannot have been shown",
        )
        rows = places
    return rows[filled], filled.sum(1)
