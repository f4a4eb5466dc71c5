"""What every kind of frame offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

from ..._errors import show
from ..._types import Array, Column, Indices
from ..label_values import ONE_GROUP
from ..labels import Groups, as_groups, intersect, number_values
from ..queries import Queries

#: A column's name, or a list of names.
Names: TypeAlias = Hashable | Sequence[Hashable]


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
    if (count := columns.count(name)) > 1:
        raise ValueError(
            f"{argument} is {show(name)}, but {count} columns have that name; rename all but one"
        )


class Frame(ABC):
    """A user's frame. Errors call a column `frame['name']`, with rows counted from 0."""

    backend: Any  # what `make_frame` takes to make another of its kind

    def __init__(self, native: Any) -> None:
        self.native = native
        self.names = self._names()

    def column(self, name: Hashable, argument: str) -> tuple[Column, str]:
        """A column, and what to call it in errors."""
        check_column(name, argument, self.names)
        column = self._column(name)
        if nested := self._nested_type(column):
            raise TypeError(
                f"column {name!r} holds {nested}, not single values; unnest it, and list its parts"
                + f". If it lists several groups: {ONE_GROUP}" * (argument == "group")
            )
        return column, f"frame[{name!r}]"

    def groups(self, names: Names) -> Groups:
        return intersect([as_groups(*self.column(n, "group")) for n in name_list(names, "group")])

    def queries(self, names: Names | None) -> Queries:
        listed = [] if names is None else name_list(names, "query")
        return Queries.of(
            [number_values(*self.column(n, "query")) for n in listed], len(self.native)
        )

    def describe_query(self, names: Names | None, row: int) -> str:
        if names is None:
            return ""
        values = [self._cell(self._column(n), row) for n in name_list(names, "query")]
        return "query " + ", ".join(map(show, values))

    @abstractmethod
    def take(self, rows: Indices, added: Mapping[str, Array]) -> Any:
        """These rows, with more columns after their own."""

    def keyed_table(self, keys: list[Hashable], rows: Indices, added: Mapping[str, Array]) -> Any:
        """A new table: the columns `keys` at these rows, with no index, and more columns."""
        return type(self)(self._select(keys)).take(rows, added)

    def _names(self) -> list[Hashable]:
        return list(self.native.columns)

    @abstractmethod
    def _select(self, names: list[Hashable]) -> Any: ...

    @abstractmethod
    def _column(self, name: Any) -> Column: ...

    @abstractmethod
    def _cell(self, column: Column, row: int) -> Any: ...

    @abstractmethod
    def _nested_type(self, column: Column) -> str:
        """The column's type if its values have parts, and else nothing."""
