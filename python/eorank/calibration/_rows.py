"""Training rows, sorted by score."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._input.layout import CHUNK
from .._types import Array, Floats


class Rows(NamedTuple):
    scores: Floats
    labels: Array  # booleans
    weights: Floats | None  # above 0
    attention: Floats | None = None  # for clicks; the weights of the other rows include it

    @property
    def size(self) -> int:
        return len(self.scores)

    def part(self, which: Any) -> "Rows":
        others = (None if own is None else own[which] for own in (self.weights, self.attention))
        return Rows(self.scores[which], self.labels[which], *others)

    def pieces(self) -> Iterator["Rows"]:
        """Few enough at a time that what is made of them stays small."""
        return (
            self.part(slice(first, first + CHUNK // 4)) for first in range(0, self.size, CHUNK // 4)
        )

    def each_weight(self) -> Floats:
        return np.ones(self.size) if self.weights is None else self.weights

    def counts(self) -> tuple[float, float]:
        """The weights of the relevant rows and of the others."""
        if self.weights is None:
            return (relevant := int(np.count_nonzero(self.labels))), self.size - relevant
        return self.weights.sum(where=self.labels), self.weights.sum(where=~self.labels)

    def sort(self) -> None:
        """In place."""
        order = np.argsort(self.scores)
        if self.size < 2**32:
            order = order.astype(np.uint32)
        for column in self:
            if column is not None:
                column[:] = _gathered(column, order)

    def ties(self) -> Iterator["Ties"]:
        """The runs of equal scores, some at a time. Needs the rows sorted."""
        first = 0
        while first < self.size:
            last = self.scores[min(first + CHUNK // 4, self.size) - 1]
            end = int(np.searchsorted(self.scores, last, "right"))
            own = self.part(slice(first, end))
            starts = np.flatnonzero(np.append(True, own.scores[1:] != own.scores[:-1]))
            yield Ties(own, starts, first)
            first = end


class Ties(NamedTuple):
    rows: Rows
    starts: Array  # of each run among them
    first: int  # the place of the first among all rows

    def sums(self, power: int = 1) -> tuple[Floats, Floats]:
        """For each run, of the weights to this power: over all its rows, and over the relevant."""
        labels, weights = self.rows[1:3]
        if weights is None:
            sizes = np.append(self.starts[1:], len(labels)) - self.starts
            return sizes.astype(np.float64), np.add.reduceat(labels, self.starts, dtype=np.float64)
        weights = weights**power
        return np.add.reduceat(weights, self.starts), np.add.reduceat(weights * labels, self.starts)


def _gathered(column: Array, order: Array) -> Array:
    """As column[order], which would first widen all of `order`."""
    result = np.empty_like(column)
    for first in range(0, len(order), CHUNK):
        result[first : first + CHUNK] = column[order[first : first + CHUNK]]
    return result
