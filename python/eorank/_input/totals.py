"""The totals that a caller gives for each group."""

from typing import Any, NoReturn

import numpy as np

from .._errors import show
from .._types import Array, Floats
from .alignment import check_totals
from .containers import to_array
from .precision import narrow_bits
from .tensors import as_item


class LowTotal(ValueError):
    """A total is below the sum of its group's probabilities."""


def convert_totals(totals: Any, labels: list[Any], probs: Array) -> Floats:
    """A column for each label, and one row, or a row for each query."""
    if not hasattr(totals, "items"):
        raise TypeError(f"totals is {show(totals)}, but must map each label to its total")
    given = by_label(totals)
    queries = probs.shape[:-1]
    columns = []
    for label in labels:
        # The core refuses NaN, unless every candidate of that group is excluded.
        column = to_array(given.get(label, np.nan), f"totals[{show(label)}]", "give a number")
        if column.dtype.kind == "O" and all(hasattr(v, "__float__") for v in column.flat):
            column = column.astype(np.float64)  # such as Fraction and Decimal
        if column.dtype.kind not in "iuf" or column.shape not in ((), queries):
            each = f", or one for each of the {queries[0]} queries" if queries else ""
            raise (ValueError if column.dtype.kind in "iuf" else TypeError)(
                f"totals[{show(label)}] is {show(given[label])}, but must be one number{each}"
            )
        columns.append(column)
    if by_query := any(column.ndim for column in columns):
        check_totals(given)
    table = np.empty((queries[0] if by_query else 1, len(labels)))
    for code, column in enumerate(columns):
        table[:, code] = column
    return table


def by_label(totals: Any) -> dict[Any, Any]:
    return {as_item(label, "totals"): total for label, total in totals.items()}


def refuse_total(
    totals: Any, label: Any, total: float, own_sum: float, query: int | None
) -> NoReturn:
    if label not in by_label(totals):
        raise ValueError(
            f"totals has no entry for group {show(label)}; every group in the input needs its sum "
            "of probabilities over the whole pool"
        )
    where = "" if query is None else f" in query {query}"
    narrow = (narrow_bits(by_label(totals)[label]) or 24) < 24
    raise (LowTotal if 0 < total < own_sum else ValueError)(
        f"totals[{show(label)}] is {total}{where}, but must be finite and no lower than "
        f"the sum of that group's probs, {own_sum:.12g}; give its sum over the whole pool"
        + ", added up in float32 or wider"
        * narrow
    )
