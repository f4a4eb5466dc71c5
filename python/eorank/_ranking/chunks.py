"""Some neighbouring queries of a sample of traffic, and their groups."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._curves.scoring import Scoring
from .._input.settings import Settings
from .._types import Array, Floats, Indices


class Cells(NamedTuple):
    """Each group that a query holds is a cell. They lie group by group."""

    query: Indices  # within the chunk
    group: Indices
    rows: Indices  # the chunk's candidates, cell by cell
    starts: Indices  # among those
    size: Indices  # this and the next two are of the whole pool
    expected: Floats
    relevant: Floats | None


class Pools(NamedTuple):
    """For a chunk that holds only the best of its pools: their sums, by query and group."""

    size: Indices
    expected: Floats
    relevant: Floats | None
    is_best: Array  # of each candidate; the others are there because they were asked for


class Chunk(NamedTuple):
    """It lacks what is excluded."""

    first: int  # query
    offsets: Indices
    values: Array  # p, or raw scores
    codes: Array  # into the sample's labels
    probs: Floats
    outcomes: Floats | None
    scoring: Scoring | None
    kept: Indices | None = None  # where each lies in the chunk's input, unless all are here
    pools: Pools | None = None

    @property
    def queries(self) -> int:
        return len(self.offsets) - 1

    @property
    def span(self) -> slice:
        """Its queries, in the sample."""
        return slice(self.first, self.first + self.queries)

    def owners(self, offsets: Indices | None = None) -> Indices:
        """The query of each candidate, or of each place of a ranking with these offsets."""
        sizes = np.diff(self.offsets if offsets is None else offsets)
        return np.repeat(np.arange(self.queries), sizes)

    def rank(self, settings: Settings) -> tuple[Indices, Indices]:
        needs_totals = self.pools is not None and not settings.has_boosts
        return _core.rank(
            self.values,
            codes=self.codes,
            offsets=self.offsets,
            settings=settings,
            curves=self.scoring,
            total_table=self.pools.expected if self.pools and needs_totals else None,
        )

    def cells(self, groups: int) -> Cells:
        rows, ends = _core.rows_by_number(self.codes.astype(np.uint32), groups)
        owners = np.repeat(np.arange(self.queries, dtype=np.int32), np.diff(self.offsets)).take(
            rows
        )
        is_first = np.ones(len(rows) + 1, bool)
        np.not_equal(owners[1:], owners[:-1], out=is_first[1:-1])
        is_first[ends] = True
        starts = np.flatnonzero(is_first)
        query, group = (
            owners[starts[:-1]].astype(np.int64),
            self.codes[rows[starts[:-1]]].astype(np.int64),
        )
        if self.pools:
            size, expected, relevant = (
                None if own is None else own[query, group] for own in self.pools[:3]
            )
            return Cells(query, group, rows, starts, size, expected, relevant)  # type: ignore[arg-type]
        expected = cell_sums(self.probs.take(rows), starts)
        relevant = None if self.outcomes is None else cell_sums(self.outcomes.take(rows), starts)
        return Cells(query, group, rows, starts, np.diff(starts), expected, relevant)


def cell_sums(values: Floats, starts: Indices) -> Floats:
    """Of values that lie cell by cell."""
    sums, filled = np.zeros(len(starts) - 1), np.flatnonzero(np.diff(starts))
    sums[filled] = np.add.reduceat(values, starts[filled])
    return sums


def spans(firsts: Indices | int, sizes: Indices) -> Indices:
    """So many numbers from each of these on, one span after another."""
    return np.asarray(np.repeat(firsts - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum()))
