"""Each query's best k of each group that it holds, which are all that a top k can show."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._clicks import BELOW_THE_BEST, BELOW_THE_MEAN, none_outside
from .._input.settings import as_settings
from .._ranking.chunks import Cells, Chunk, cell_sums, spans
from .._ranking.sample import AnySample
from .._types import Array, Floats, Indices

_LOOKED_AT = 0.7  # of the best rows, at most, if the labels are clicks
_FEWEST_ROWS = 50  # that a draw counts as, for its own cost
_FEWEST_REPEATS = 8  # of a query, in a measurement


class Best(NamedTuple):
    """A cell is one group of one query. They lie query by query, and their rows best first."""

    queries: int
    cell_query: Indices
    cell_group: Array
    cell_rows: Indices  # how many
    expected: Floats  # this and the next: of each cell's whole pool
    relevant: Floats | None
    probs: Floats  # this and the next: of each row
    outcomes: Floats | None
    low: tuple[float, float] = (0, 0)  # expected and relevant, of the rows below their cell's mean

    def of_queries(self, chosen: Array) -> "Best":
        """By a mask."""
        cells = chosen[self.cell_query]
        rows = np.repeat(cells, self.cell_rows)
        numbers = (chosen.cumsum() - 1)[self.cell_query[cells]]
        of_cells = (None if own is None else own[cells] for own in self[2:6])
        of_rows = (None if own is None else own[rows] for own in self[6:8])
        return Best(int(chosen.sum()), numbers, *of_cells, *of_rows)  # type: ignore[arg-type]

    def sign_of_clicks(self) -> str:
        """No top k by these scores shows any other rows than these. A longer list, or an older
        model's, does, but still hardly any that are below the mean."""
        if self.relevant is None or self.outcomes is None:
            return ""
        inside = self.probs.sum(), self.outcomes.sum()
        outside = self.expected.sum() - inside[0], self.relevant.sum() - inside[1]
        sign = none_outside(inside, outside, BELOW_THE_BEST)
        if sign or inside[1] > _LOOKED_AT * inside[0]:
            return sign
        return none_outside(inside, self.low, BELOW_THE_MEAN)

    def without_outcomes(self) -> "Best":
        return self._replace(relevant=None, outcomes=None)


def best_of_groups(sample: AnySample, k: int) -> Best:
    parts = [_of_chunk(chunk, len(sample.labels), k) for chunk in sample.chunks(k)]
    *columns, low = (
        None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True)
    )
    return Best(sample.queries, *columns, (0, 0) if low is None else tuple(low.sum(0)))  # type: ignore


def _of_chunk(chunk: Chunk, groups: int, k: int) -> tuple[Array | None, ...]:
    cells = chunk.cells(groups)
    by_cell = chunk._replace(
        values=chunk.values[cells.rows],
        codes=chunk.codes[cells.rows],
        offsets=cells.starts,
        pools=None,
    )
    order, ends = by_cell.rank(as_settings(k, "stochastic", chunk.first))  # which shuffles ties
    by_query = np.argsort(cells.query, kind="stable")
    sizes = np.diff(ends)[by_query]
    picks = cells.rows[order[spans(ends[by_query], sizes)]]
    return (
        chunk.first + cells.query[by_query],
        cells.group[by_query].astype(np.uint32),
        sizes,
        cells.expected[by_query],
        None if cells.relevant is None else cells.relevant[by_query],
        chunk.probs[picks] + 0.0,  # which turns -0.0 into 0.0
        None if chunk.outcomes is None else chunk.outcomes[picks],
        _below_the_mean(chunk, cells),
    )


def _below_the_mean(chunk: Chunk, cells: Cells) -> Floats | None:
    if chunk.outcomes is None or chunk.pools:
        return None
    probs = chunk.probs[cells.rows]
    is_low = probs < np.repeat(0.999 * cells.expected / cells.size, cells.size)
    return np.array([[probs.sum(where=is_low), chunk.outcomes[cells.rows].sum(where=is_low)]])


class Trials:
    """What each group finds under any factors, and how many places it takes."""

    def __init__(
        self, best: Best, gains: Floats, groups: int, k: int, attention: Floats | None
    ) -> None:
        """`gains` are what each row finds."""
        query_starts = np.searchsorted(best.cell_query, np.arange(best.queries + 1))
        cell_starts = np.append(0, best.cell_rows.cumsum())
        self._cells = query_starts, best.cell_group, cell_starts, best.probs, gains
        rows = np.diff(cell_starts[query_starts])
        self._k, self._attention = max(1, min(k, int(rows.max(initial=0)))), attention
        self._steps = (np.sqrt(_primes(groups)) * 2.0**40).astype(np.uint64) << np.uint64(24)

        # A query on which some group's share rests is averaged over more draws.
        within_reach = cell_sums(gains, cell_starts)
        of_group = np.bincount(best.cell_group, within_reach, groups)[best.cell_group]
        parts = np.zeros(best.queries)
        np.maximum.at(parts, best.cell_query, within_reach / of_group.clip(np.finfo(float).tiny))
        self._parts, self._rows_in_a_draw = parts, float(parts @ rows)

    def search(self, factors: Floats, spread: float, looks: float) -> tuple[Floats, Floats]:
        """By group. It looks at about so many rows, or at each once."""
        return self._run(factors, spread, looks, 1, False)

    def measure(self, factors: Floats, spread: float, looks: float) -> tuple[Floats, Floats]:
        """By cell, and on other draws than any search has seen."""
        return self._run(factors, spread, looks, 2**40 + 1, True)

    def _run(
        self, factors: Floats, spread: float, looks: float, salt: int, by_cell: bool
    ) -> tuple[Floats, Floats]:
        draws = looks / max(self._rows_in_a_draw, _FEWEST_ROWS)
        repeats = (
            np.ceil(self._parts * draws).clip(_FEWEST_REPEATS if by_cell else 1).astype(np.int64)
        )
        return _core.boosted_found(
            self._cells,
            factors,
            spread,
            self._k,
            self._attention,
            repeats,
            self._steps,
            salt,
            by_cell,
        )


def _primes(count: int) -> Indices:
    """Whose square roots are as far from fractions of each other as numbers can be."""
    is_prime = np.ones(30 + int(2 * count * np.log(count + 2)), bool)
    for number in range(2, int(len(is_prime) ** 0.5) + 1):
        is_prime[number * number :: number] = False
    return np.flatnonzero(is_prime)[2 : 2 + count]
