"""Users' and items' factors, and the words for those that the core refuses."""

from typing import Any, NoReturn

import numpy as np

from .. import _core
from .._errors import BadValue
from .._types import Array, Column
from .containers import native, to_array
from .numbers import as_numbers, check_finite, refuse_probability

_BLOCK = 1 << 18  # of factors that are converted at a time


def as_item_factors(given: Column, codes: Array, groups: int) -> _core.Factors:
    """A copy in the core. Numbers of up to 16 bits become float32."""
    name, n = "item_factors", len(codes)
    values = np.empty(0) if type(given) is list else to_array(given, name, "fill it in")
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        values = as_numbers(given, name)
    if values.ndim != 2 or len(values) != n or not values.shape[1]:
        raise ValueError(
            f"item_factors has shape {values.shape}, but must be ({n}, d): a row for each item"
        )
    is_float = values.itemsize <= (4 if values.dtype.kind == "f" else 2)
    factors, step = (
        _core.Factors(codes, groups, values.shape[1], is_float),
        1 + _BLOCK // values.shape[1],
    )
    for first in range(0, n, step):
        block = native(values[first : first + step], np.float32 if is_float else np.float64)
        try:
            factors.set(first, block)
        except ValueError:
            _refuse_item(block, first)
            raise
    return factors


def _refuse_item(block: Array, first: int) -> None:
    try:
        check_finite(block, "item_factors")
    except BadValue as error:
        item = first + error.at[0]
        raise BadValue(error.name, (item, error.at[1]), error.problem, f"item {item}") from None


def refuse_users(users: Array, d: int) -> NoReturn:
    raise ValueError(
        f"user_factors has shape {users.shape}, but must be ({d},) or (users, {d}), as the items' "
        "factors are"
    )


def refuse_user(users: Array) -> None:
    check_finite(users, "user_factors")


def refuse_product(scoring: Any, row: Array, codes: Array, item: int, user: int | None) -> None:
    """`row` holds the products of one user, who is None unless there is a batch."""
    try:
        if scoring is None:
            refuse_probability(row, item, "probs")
        scoring.refuse(row, codes, item, "scores")
    except BadValue as error:
        at = (item,) if user is None else (user, item)
        raise BadValue("(user_factors @ item_factors.T)", at, error.problem) from None
