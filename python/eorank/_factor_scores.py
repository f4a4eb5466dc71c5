"""The scores of a factor model, without their matrix."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from ._floats import standard_floats
from ._input.alignment import Axis, check_same_order, column_labels, index_of
from ._input.factors import as_item_biases, as_matrix, kept_type
from ._input.numbers import check_finite
from ._types import Array, Column

_BLOCK = 1 << 12  # rows that are checked at a time


class FactorScores:
    """Stands for ``user_factors @ item_factors.T + item_biases``, without holding that matrix.

    `GroupCalibrator.fit`, `Boosts.fit`, `tradeoff` and `audit_batch` take it in place of a batch of
    scores, with one group label for each item. Give their `labels` and `exclude` as sparse
    matrices. It keeps the arrays that it is given, and does not copy them.

    Args:
        user_factors: Of shape (users, d).
        item_factors, item_biases: As for `Ranker`.

    >>> FactorScores([[1, 0], [0, 2]], [[3, 1], [0, 1], [1, 1]])
    <FactorScores of 2 users and 3 items, with 2 factors>
    """

    ndim = 2

    @standard_floats
    def __init__(
        self, user_factors: Column, item_factors: Column, *, item_biases: Column | None = None
    ) -> None:
        users, items = (
            as_matrix(user_factors, "user_factors"),
            as_matrix(item_factors, "item_factors"),
        )
        if users.ndim != 2 or items.ndim != 2 or not 0 < users.shape[1] == items.shape[1]:
            raise ValueError(
                f"user_factors has shape {users.shape} and item_factors {items.shape}, but they "
                "must be (users, d) and (items, d)"
            )
        for name, values in (("user_factors", users), ("item_factors", items)):
            if not all(
                np.isfinite(values[i : i + _BLOCK]).all() for i in range(0, len(values), _BLOCK)
            ):
                check_finite(values, name)
        check_same_order(
            [
                *column_labels("user_factors", user_factors),
                *column_labels("item_factors", item_factors),
            ]
        )
        self._user_axes: list[Axis] = list(index_of("user_factors", user_factors))
        self._item_axes: list[Axis] = [
            *index_of("item_factors", item_factors),
            *index_of("item_biases", item_biases),
        ]
        check_same_order(self._item_axes)
        self._users, self._items, self._kind = users, items, kept_type(items)
        self._biases = (
            None if item_biases is None else as_item_biases(item_biases, len(items), self._kind)
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of users and of items."""
        return len(self._users), len(self._items)

    def _block(self, users: Any, items: Any = slice(None)) -> Array:
        """Of each of these users for each of these items."""
        with np.errstate(all="ignore"):  # the readers refuse what has overflowed
            rows, columns = (
                own.astype(self._kind, copy=False)
                for own in (self._users[users], self._items[items])
            )
            scores: Array = rows @ columns.T
            if self._biases is not None:
                scores += self._biases[items].astype(self._kind)
        return scores

    def _pairs(self, users: Array, items: Array) -> Array:
        """Of each user for the item in the same place."""
        scores, step = np.empty(len(users), self._kind), 1 + 2**20 // self._items.shape[1]
        with np.errstate(all="ignore"):
            for part in (slice(i, i + step) for i in range(0, len(users), step)):
                rows, columns = self._users[users[part]], self._items[items[part]]
                scores[part] = np.einsum(
                    "ij,ij->i", rows.astype(self._kind), columns.astype(self._kind)
                )
            return (
                scores if self._biases is None else scores + self._biases[items].astype(self._kind)
            )

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "a FactorScores is taken only by GroupCalibrator.fit, Boosts.fit, tradeoff and "
            "audit_batch; to rank by factors, use Ranker.recommend"
        )

    def __repr__(self) -> str:
        users, items = self.shape
        return (
            f"<FactorScores of {users:,} users and {items:,} items, with {self._items.shape[1]:,} "
            "factors>"
        )


# Pickles name the public module, so they outlive any change to this file's name.
FactorScores.__module__ = "eorank"
