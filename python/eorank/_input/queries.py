"""Which query each row of a table is in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._types import Array, Indices
from .labels import Numbered, number_together


class Queries(NamedTuple):
    """A frame's queries, numbered in order of first appearance."""

    numbers: Array  # of each row
    first: Indices  # row of each query

    @classmethod
    def of(cls, columns: Sequence[Numbered], rows: int) -> "Queries":
        """One query for each combination of the columns' values; with none, one in all."""
        if not columns:
            return cls(np.zeros(rows, np.uint32), np.zeros(min(rows, 1), np.int64))
        if len(columns) == 1:
            return cls(columns[0].numbers, columns[0].first)
        return cls(*number_together([(column.numbers, len(column.first)) for column in columns]))

    def layout(self) -> tuple[Indices | None, Indices]:
        """The rows query by query (None if they lie so already), and where each query starts."""
        if len(self.first) == 1:
            return None, np.array([0, len(self.numbers)], np.int64)
        if np.all(self.numbers[1:] >= self.numbers[:-1]):
            return None, np.append(self.first, len(self.numbers))
        return _core.rows_by_number(self.numbers, len(self.first))
