"""Users' and items' factors, and the words for those that the core refuses."""

from typing import Any, NoReturn

import numpy as np

from .. import _core
from .._errors import BadValue
from .._types import Array, Column, Floats
from .containers import native
from .items import refuse_score
from .numbers import as_numbers, check_finite, to_numbers

_BLOCK = 1 << 18  # of factors that are converted at a time


def add_item_factors(draft: _core.RankerDraft, given: Column, n: int) -> type[np.floating[Any]]:
    """Returns the type that the core keeps them in."""
    values = as_matrix(given, "item_factors")
    if values.ndim != 2 or len(values) != n or not values.shape[1]:
        raise ValueError(
            f"item_factors has shape {values.shape}, but must be ({n}, d): a row for each item"
        )
    kind = kept_type(values)
    step = 1 + _BLOCK // values.shape[1]
    for first in range(0, max(n, 1), step):
        block = native(values[first : first + step], kind)
        try:
            draft.add_factors(block)
        except ValueError:
            _refuse_item(block, first)
            raise
    return kind


def as_matrix(given: Column, name: str) -> Array:
    """An array of numbers keeps its type and its layout."""
    values = np.empty(0) if type(given) is list else to_numbers(given, name)
    return values if values.ndim == 2 and values.dtype.kind in "biuf" else as_numbers(given, name)


def kept_type(factors: Array) -> type[np.floating[Any]]:
    return np.float32 if factors.itemsize <= (4 if factors.dtype.kind == "f" else 2) else np.float64


def as_item_biases(given: Column, n: int, kind: type[np.floating[Any]] | None) -> Floats:
    """`kind` is the type of the factors, which they must fit."""
    if kind is None:
        raise ValueError(
            "item_biases needs item_factors; to rank scores of your own, add the biases to those"
        )
    biases = as_numbers(given, "item_biases")
    if biases.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"item_biases has shape {biases.shape}, but must be ({n},): one for each item"
        )
    with np.errstate(over="ignore"):
        held = biases.reshape(n).astype(kind)
    check_finite(held, "item_biases")
    return held.astype(np.float64)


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


def refuse_product(scoring: Any, row: Array, item: int, user: int | None) -> None:
    """`row` holds the products of one user, who is None unless there is a batch."""
    try:
        refuse_score(scoring, row, item, None, None)
    except BadValue as error:
        at = (item,) if user is None else (user, item)
        raise BadValue("(user_factors @ item_factors.T)", at, error.problem) from None
