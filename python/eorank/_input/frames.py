"""Reads and makes pandas, Polars and PyArrow frames, through narwhals."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._errors import show
from .._extras import require
from .._types import Array, Column, Indices
from .arrow_rows import take_rows
from .labels import Groups, Numbered, as_groups, intersect, number_together, number_values

#: A column's name, or a list of names.
Names: TypeAlias = Hashable | Sequence[Hashable]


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
        if np.all(self.numbers[1:] >= self.numbers[:-1]):
            return None, np.append(self.first, len(self.numbers))
        return _core.rows_by_number(self.numbers, len(self.first))


def name_list(names: Names, argument: str) -> list[Hashable]:
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise ValueError(f"{argument} is empty, but must name at least one column")
    return listed


def check_column(name: Hashable, argument: str, columns: Sequence[Hashable]) -> None:
    if not isinstance(name, Hashable):
        raise TypeError(f"{argument} is a {type(name).__name__}, but must be a column's name")
    if name not in columns:
        raise ValueError(
            f"{argument} is {show(name)}, but there is no such column; the columns are "
            + ", ".join(map(show, columns))
        )


class Frame:
    """A user's frame. Errors call a column `frame['name']`, with rows counted from 0."""

    def __init__(self, native: Any) -> None:
        self.nw = require("narwhals", "frames")
        try:
            self.table = self.nw.from_native(native, eager_only=True)
        except TypeError:
            raise TypeError(
                f"frame is a {type(native).__name__}, but must be a pandas or Polars DataFrame or "
                "a PyArrow Table; collect a lazy frame first"
            ) from None

    def column(self, name: Hashable, argument: str) -> tuple[Column, str]:
        """A column, and what to call it in errors."""
        check_column(name, argument, self.table.columns)
        column = self.table.get_column(name)
        if column.dtype.is_nested():
            raise TypeError(
                f"column {name!r} holds {column.dtype}, not single values; unnest it, and list its "
                "parts"
            )
        return column.to_native(), f"frame[{name!r}]"

    def groups(self, names: Names) -> Groups:
        return intersect([as_groups(*self.column(n, "group")) for n in name_list(names, "group")])

    def queries(self, names: Names | None) -> Queries:
        listed = [] if names is None else name_list(names, "query")
        return Queries.of(
            [number_values(*self.column(n, "query")) for n in listed], len(self.table)
        )

    def describe_query(self, names: Names | None, row: int) -> str:
        if names is None:
            return ""
        values = [self.table.get_column(n)[row] for n in name_list(names, "query")]
        return "query " + ", ".join(show(self.nw.to_py_scalar(value)) for value in values)

    def take(
        self, rows: Indices, added: Mapping[str, Array], only: list[Hashable] | None = None
    ) -> Any:
        """These rows, of all columns or `only` some, with more columns after them."""
        table = (
            self.table if only is None else self.table[:, [*map(self.table.columns.index, only)]]
        )
        if table.implementation.is_pyarrow():
            table = self.nw.from_native(take_rows(table.to_native(), rows))
        else:
            table = table[rows]
        if only is not None:  # no longer the user's rows
            table = self.nw.maybe_reset_index(table)
        backend = table.implementation
        result = table.with_columns(
            self.nw.new_series(name, values, backend=backend) for name, values in added.items()
        ).to_native()
        if backend.is_pandas():
            result.attrs = copy.deepcopy(self.table.to_native().attrs)
        return result


def make_frame(columns: Mapping[str, Any], backend: Any) -> Any:
    if backend == "pandas":
        require("pandas", "pandas")
    return require("narwhals", "frames").from_dict(columns, backend=backend).to_native()
