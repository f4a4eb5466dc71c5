"""The positions of a log, of which some may be missing."""

from typing import Any

import numpy as np

from .._errors import BadValue, warn
from .._types import Array, Column, Indices
from .columns import Missing
from .containers import to_array, unwrapper
from .label_values import is_missing
from .numbers import as_finite, as_numbers
from .sequences import from_numbers


def logged_order(
    positions: Column, name: str, query_numbers: Array, are_places: bool = False
) -> tuple[Indices, Array]:
    """The rows by query, then by position, and which of those have one.

    The others go last, in a fixed shuffle: a file's order, which may follow the outcome, must not
    decide their ties when they are ranked. `are_places` says that attention is to go by them.
    """
    values, hidden = _as_positions(positions, name)
    values[hidden] = np.random.default_rng(0).permutation(np.count_nonzero(hidden))
    rows = np.lexsort((values, hidden, query_numbers))
    shown = ~hidden[rows]
    steps, follows = np.diff(values[rows]), (np.diff(query_numbers[rows]) == 0) & shown[1:]
    repeated = (steps == 0) & follows
    if repeated.any():
        row = int(rows[1:][repeated].min())
        raise BadValue(
            name,
            (row,),
            f"is {str(values[row]).removesuffix('.0')}, a position already taken in its ranking; "
            "if the rows hold several rankings, name every column that tells them apart as the "
            "query, and leave the position empty in rows that were not shown",
        )
    if are_places and (follows & (steps > 1)).any() and not (values % 1).any():
        warn(
            f"{name} skips numbers within a query, but attention goes by the order of the rows: a "
            "query's second row gets the second place's. If other things filled the places "
            "between, give the attention of only the places that these rows had"
        )
    return rows, shown


def _as_positions(column: Column, name: str) -> tuple[Array, Array]:
    kind: Any = type(column)
    if own := unwrapper(kind):
        column = own(column, name)
    values = to_array(column.filled() if isinstance(column, Missing) else column, name, "")
    hidden = column.mask if isinstance(column, Missing) else np.zeros(len(values), bool)
    if values.dtype.kind == "O":
        hidden = hidden | np.array([is_missing(value) for value in values], bool)
        values = from_numbers(np.where(hidden, 0, values).tolist(), name)
    if values.dtype.kind not in "iu":  # integers may not fit a float
        values = as_numbers(values, name)
        hidden = hidden | np.isnan(values)
        values = as_finite(np.where(hidden, 0, values), name)
    return np.where(hidden, 0, values.astype(f"{values.dtype.kind}8")), hidden
