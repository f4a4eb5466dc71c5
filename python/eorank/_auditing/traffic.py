"""Many queries' pools, and what rankings of them reach: query by query, and pooled."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._boosts.boosts import Matched
from .._clicks import (
    ON_PROBABILITIES,
    fall_with_position,
    looks_like_clicks,
    many_outside,
    none_outside,
)
from .._errors import warn
from .._input.labels import Groups, number_together
from .._input.settings import as_settings
from .._ranking.chunks import spans
from .._ranking.frames import places
from .._types import Array, Floats, Indices
from .evidence import ratio
from .log_calibration import LogTally
from .miscalibration import Counts
from .policies import PLAIN_SORT

FIRST_PAGE = 10


class Cells(NamedTuple):
    """Each group of each query is a cell. They lie query by query."""

    of_rows: Array
    query: Indices
    group: Indices
    totals: Floats  # of relevance, in the whole pool


def note_of_clicks(
    probs: Floats, labels: Floats, codes: Array, lengths: Indices, expected: float, relevant: float
) -> str:
    """From the shown rows, and the sums of the whole pools. If the labels look like clicks, it
    warns, and returns what it has said."""
    inside, queries = (probs.sum(), labels.sum()), np.repeat(np.arange(len(lengths)), lengths)
    outside = expected - inside[0], relevant - inside[1]
    if many_outside(*outside):
        return ""
    sign = none_outside(inside, outside, "candidates that were not shown")
    sign = sign or fall_with_position(probs, labels, codes, queries, spans(0, lengths))
    if not sign:
        return ""
    warn(note := looks_like_clicks(sign, ON_PROBABILITIES))
    return note


class MeasuredTraffic(ABC):
    """Rows, each in a cell, and the measures of an order of them.

    Query j shows `lengths[j]` rows. An order holds that many of each query, one after another.
    """

    are_clicks = False  # whether the relevance is clicks, each over its place's attention

    def __init__(self, relevance: Floats, groups: Groups, lengths: Indices, cells: Cells) -> None:
        self.relevance, (self.codes, self.labels) = relevance, groups
        self.lengths, self.queries = lengths, len(lengths)
        self.longest = int(lengths.max(initial=0))
        self.starts = np.append(0, lengths.cumsum())  # of each query in an order
        self.place = places(self.starts) - 1
        self.cells, self.cell_query, self.cell_group, self.cell_totals = cells
        self.cell_offsets = np.searchsorted(cells.query, np.arange(self.queries + 1))
        self.totals = self._by_group(cells.totals)
        #: How many groups with relevance each query has.
        self.present = np.bincount(cells.query[cells.totals > 0], minlength=self.queries)
        self.compared = (self.present >= 2) & (self.lengths > 0)

    @abstractmethod
    def candidates(self) -> Indices:
        """Of each query."""

    @abstractmethod
    def sizes(self) -> Indices:
        """Of each group."""

    @abstractmethod
    def miscalibrated(self) -> list[int]:
        """The codes of the groups whose relevance, which is labels, contradicts their p."""

    @abstractmethod
    def counts(self, order: Indices, k: int) -> Counts:
        """What each group was expected to have and had, in the pools and in the top k."""

    @abstractmethod
    def as_they_lie(self) -> Indices:
        """The order that was shown."""

    @abstractmethod
    def ranked(self, method: str, seed: int = 0) -> Indices:
        """For the stochastic method, the one draw that `seed` gives."""

    @abstractmethod
    def expected_if_drawn(self, k: int) -> Floats:
        """Each group's pooled share under the stochastic method, if the probabilities are right."""

    @abstractmethod
    def _relevance_drawn(self, cutoffs: Indices) -> Floats:
        """What the stochastic method finds in expectation, by cut-off and group."""

    def attention_share(self, attention: Floats, k: int, ranking: Indices | str) -> Floats:
        """Of an order, or under a method."""
        if isinstance(ranking, str):
            shares = self.pooled_under(ranking, np.arange(1, k + 1, dtype=np.int64))
            return np.asarray(-np.diff(attention[:k], append=0) @ shares)
        looked_at = self.relevance[ranking] * np.append(attention[:k], 0)[self.place.clip(0, k)]
        return ratio(self.reached(ranking, looked_at, np.array([k]))[0], self.totals)

    def pooled_under(self, method: str, cutoffs: Indices) -> Floats:
        """For the stochastic method, the exact expectation."""
        if method != "stochastic":
            return self.pooled(self.ranked(method), cutoffs)
        return ratio(self._relevance_drawn(cutoffs), self.totals)

    def gaps(self, order: Indices) -> tuple[Floats, Floats]:
        """After each row of an order: its query's gap, and the first group's lead."""
        pool, signs = (self.relevance, self.cells, self.cell_totals), 1.0 - 2.0 * self.cell_group
        highest, lowest, signed, _ = _core.trace_ragged(
            pool, signs, order, self.starts, self.cell_offsets
        )
        return highest - lowest, signed

    def mean_shares(self, order: Indices) -> tuple[Indices, Floats]:
        """For each group: its compared queries, and its mean share over their positions."""
        # A candidate adds to its group's share at its own position, and at every later one.
        remaining = 1 - self.place / np.repeat(self.lengths, self.lengths)
        reached = self._by_cell(order, self.relevance[order] * remaining)
        counted = self.compared[self.cell_query] & (self.cell_totals > 0)
        queries = self._by_group(counted).astype(np.int64)
        return queries, ratio(
            self._by_group(np.where(counted, ratio(reached, self.cell_totals), 0)), queries
        )

    def usual_cutoff(self) -> int:
        """All that was shown; if that is everything, the relevant candidates of a mean query. If
        those are only one or two, as with bookings, people still read a first page."""
        if len(self.place) < self.candidates().sum() or not self.queries:
            return self.longest
        relevant = round(self.totals.sum() / self.queries)
        page = min(FIRST_PAGE, len(self.place) // self.queries // 2) * (relevant < 3 < self.queries)
        return min(self.longest, max(1, relevant, page))

    def pooled(self, order: Indices, cutoffs: Indices) -> Floats:
        """Each group's pooled share, with a row for each of the rising cut-offs."""
        return ratio(self.reached(order, self.relevance[order], cutoffs), self.totals)

    def pooled_stderr(self, order: Indices, cutoffs: Indices) -> Floats:
        """Of `pooled`, a ratio of sums over independent queries. NaN for a group in only one."""
        gain, cells = self.relevance[order], self.cells[order]
        by_cell, starts = _core.rows_by_number(cells, len(self.cell_totals))
        running = np.append(0, gain[by_cell].cumsum())
        before = np.empty(len(order))  # what the row's cell has reached by then
        before[by_cell] = running[:-1] - np.repeat(running[starts[:-1]], np.diff(starts))
        share = self.pooled(order, cutoffs)
        squares = (  # of each query's reached - share * total, multiplied out
            self.reached(order, gain * (2 * before + gain), cutoffs)
            - 2 * share * self.reached(order, gain * self.cell_totals[cells], cutoffs)
            + share**2 * self._by_group(self.cell_totals**2)
        )
        error = ratio(np.sqrt(np.maximum(squares, 0) * self._correction), self.totals)
        return np.where(self._queries_with_relevance > 1, error, np.nan)

    def lead(self, order: Indices, k: int, ahead: int, behind: int) -> tuple[float, float]:
        """Of the difference between two groups' pooled shares, which move together: its standard
        error, and the sum of the queries' squared parts in it if the two shares were equal."""
        reached = self._by_cell(order, self.relevance[order] * (self.place < k))
        pair, weights = [ahead, behind], np.zeros(len(self.labels))
        weights[pair] = 1 / self.totals[ahead], -1 / self.totals[behind]
        found = self._by_group(reached)

        def squares(shares: Floats | float) -> float:
            residuals = (reached - shares * self.cell_totals) * weights[self.cell_group]
            return float((np.bincount(self.cell_query, residuals) ** 2).sum())

        own = squares(np.nan_to_num(ratio(found, self.totals))[self.cell_group])
        known = self._queries_with_relevance[pair].min() > 1
        return (
            (own * self._correction) ** 0.5 if known else np.nan,
            max(own, squares(found[pair].sum() / self.totals[pair].sum())),
        )

    def selection_rates(self, order: Indices, k: int) -> Floats:
        """The part of each group's rows that lies in the top k of its query."""
        shown = np.bincount(self.codes[order], self.place < k, len(self.labels))
        return ratio(shown, self.sizes())

    @property
    def _correction(self) -> float:
        return self.queries / max(1, self.queries - 1)

    @cached_property
    def _queries_with_relevance(self) -> Floats:
        return self._by_group(self.cell_totals > 0)

    def _by_group(self, of_cells: Array) -> Floats:
        return np.bincount(self.cell_group, of_cells, len(self.labels)).astype(np.float64)

    def _by_cell(self, order: Indices, values: Floats) -> Floats:
        return np.bincount(self.cells[order], values, len(self.cell_totals)).astype(np.float64)

    def reached(self, order: Indices, values: Floats, cutoffs: Indices) -> Floats:
        """The sums of an order's values, by cut-off and group."""
        count, stretch = len(self.labels), np.searchsorted(cutoffs, self.place + 1)
        sums = np.bincount(
            stretch * count + self.codes[order].astype(np.int64), values, (len(cutoffs) + 1) * count
        )
        return sums.reshape(len(cutoffs) + 1, count)[:-1].cumsum(axis=0, dtype=np.float64)


class Traffic(MeasuredTraffic):
    """Every candidate has a row. They lie query by query, and each query's shown ones first."""

    _pool_totals: Floats | None = None
    _first_query = 0
    _attention: Floats | float = 1.0  # of each row, if its label is a click
    boosts: Matched | None = None  # for `ranked`

    def __init__(
        self,
        probs: Floats,
        relevance: Floats,
        groups: Groups,
        offsets: Indices,
        lengths: Indices,
        weights: Floats | None = None,
    ) -> None:
        """A row counts by its weight in its group's total, if there are weights."""
        self.probs, self.offsets = probs, offsets
        numbers = np.repeat(np.arange(len(lengths)), np.diff(offsets))
        of_rows, first_row = number_together(
            [(numbers, len(lengths)), (groups.codes, len(groups.labels))]
        )
        totals = _core.group_sums(
            relevance if weights is None else relevance * weights, of_rows, len(first_row)
        )[0]
        cells = Cells(of_rows, numbers[first_row], groups.codes[first_row].astype(np.int64), totals)
        super().__init__(relevance, groups, lengths, cells)

    def of_larger_pools(self, totals: Floats, first_query: int) -> "Traffic":
        """For rows that are only the best of pools with these sums of p, by query and group. It can
        then rank, and find what the draws do, but measure nothing else."""
        self._pool_totals, self._first_query = totals, first_query
        return self

    def with_clicks(self, attention: Floats) -> "Traffic":
        """For a relevance of clicks, each over this attention of its row."""
        self._attention, self.are_clicks = attention, True
        return self

    def note_of_clicks(self, lengths: Indices) -> str:
        """`lengths` are those of the lists as they were logged."""
        rows, sums = spans(self.offsets[:-1], lengths), (self.probs.sum(), self.totals.sum())
        return note_of_clicks(
            self.probs[rows], self.relevance[rows], self.codes[rows], lengths, *sums
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"boosts": self.boosts and (self.boosts.boosts, self.boosts.labels)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        boosts = state.get("boosts")
        vars(self).update(state, boosts=boosts and boosts[0]._for_checked(boosts[1]))

    def candidates(self) -> Indices:
        return np.diff(self.offsets)

    def sizes(self) -> Indices:
        return np.bincount(self.codes, minlength=len(self.labels))

    def miscalibrated(self) -> list[int]:
        tally = LogTally(len(self.labels))
        probs, labels = self.probs * self._attention, np.round(self.relevance * self._attention)
        tally.add(probs, labels, self.codes, self.offsets)
        return tally.miscalibrated()

    def counts(self, order: Indices, k: int) -> Counts:
        expected, found = (
            self.reached(order, own[order], np.array([k]))[0]
            for own in (self.probs, self.relevance)
        )
        return Counts(
            np.bincount(self.codes, self.probs, len(self.labels)).astype(np.float64),
            self.totals,
            expected,
            found,
        )

    def as_they_lie(self) -> Indices:
        return np.repeat(self.offsets[:-1], self.lengths) + self.place

    def ranked(self, method: str, seed: int = 0) -> Indices:
        """Ties go as the rows lie."""
        plain, boosted = method == PLAIN_SORT, method == "boosts"
        draws = boosted or method == "stochastic"
        settings = as_settings(
            self.longest, "greedy" if plain or boosted else method, seed if draws else None
        )
        if boosted and self.boosts:
            settings = settings._replace(method=self.boosts._replace(k=None))
        order, starts = _core.rank(
            self.probs,
            codes=np.zeros(len(self.probs), np.uint8) if plain else self.codes,
            offsets=self.offsets,
            settings=settings,
            total_table=None if boosted else self._pool_totals,
            first_query=self._first_query,
        )
        return order.take(np.repeat(starts[:-1], self.lengths) + self.place)

    def expected_if_drawn(self, k: int) -> Floats:
        return ratio(
            self.found_by_draws(self.probs, np.array([k], np.int64))[0],
            np.bincount(self.codes, self.probs, len(self.labels)),
        )

    def found_by_draws(self, relevance: Floats, cutoffs: Indices) -> Floats:
        """What the stochastic method finds in expectation, by cut-off and group."""
        totals = _core.group_sums(self.probs, self.cells, len(self.cell_totals))[0]
        if self._pool_totals is not None:
            totals = self._pool_totals[self.cell_query, self.cell_group]
        in_label_order = np.lexsort((self.cell_group, self.cell_query))
        cell = np.argsort(in_label_order).astype(np.uint32)[self.cells]
        best_first = _core.rank(self.probs, offsets=self.offsets)[0]
        rows, cell_starts = _core.rows_by_number(cell[best_first], len(in_label_order))
        gains = _core.expected_found(
            self.probs[best_first[rows]],
            relevance[best_first[rows]],
            totals[in_label_order],
            cell_starts,
            self.cell_group[in_label_order].astype(np.uint32),
            len(self.labels),
            self.cell_offsets,
            self.lengths,
            cutoffs,
        )
        return gains.cumsum(axis=0)

    def _relevance_drawn(self, cutoffs: Indices) -> Floats:
        return self.found_by_draws(self.relevance, cutoffs)
