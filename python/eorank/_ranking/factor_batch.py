"""A FactorScores with its groups, its outcomes and its exclusions, checked once."""

from typing import Any

import numpy as np

from .._errors import BadValue
from .._factor_scores import FactorScores
from .._input.alignment import check_orders, check_same_order, index_of
from .._input.index_lists import IndexLists
from .._input.labels import as_groups
from .._input.layout import as_alongside
from .._input.numbers import check_outcomes
from .._input.sparse import as_sparse_rows, is_sparse
from .._input.subsets import exclusion_by_rows
from .._types import Array, Column, Indices


class FactorBatch:
    """A pair of a user and an item is named by its flat place among some neighbouring users."""

    def __init__(
        self, scores: FactorScores, groups: Column, outcomes: Column | None, exclude: Column | None
    ) -> None:
        self.scores, (self.users, self.n) = scores, scores.shape
        self.codes, self.labels = as_groups(groups)
        if self.codes.shape != (self.n,):
            raise ValueError(
                f"groups has shape {self.codes.shape}, but must be ({self.n},): a label for each "
                "item of the FactorScores"
            )
        by_item = {"groups": groups, "labels": outcomes}
        check_orders(scores.shape, by_item, exclude, {}, next(iter(scores._item_axes), None))
        for name, given in (("labels", outcomes), ("exclude", exclude)):
            if len(getattr(given, "shape", ())) == 2 or name == "labels":
                check_same_order([*scores._user_axes, *index_of(name, given)])
        self.exclusion_of = exclusion_by_rows(exclude, np.broadcast_to(0.0, scores.shape))
        self._relevant = None if outcomes is None else self._read_outcomes(outcomes)

    def _read_outcomes(self, given: Any) -> IndexLists:
        if not is_sparse(given):
            given = as_alongside(given, "labels", None)
        if tuple(given.shape) != self.scores.shape:
            raise ValueError(
                f"labels has shape {tuple(given.shape)}, but must have that of the scores: "
                f"{self.scores.shape}"
            )
        if is_sparse(given):
            lists, values, _ = as_sparse_rows(given, "labels")
        else:
            users, items = np.nonzero(given)
            lists, values = IndexLists.of_cells(users, items, self.users), given[users, items]
        try:
            check_outcomes(values[: len(lists.indices)])
        except BadValue as error:
            at = lists.position(error.at[0])[0], int(lists.indices[error.at[0]])
            raise BadValue("labels", at, error.problem) from None
        return lists

    def excluded(self, users: slice) -> Indices:
        """Their pairs, sorted. It is empty for a mask that all users share."""
        own = self.exclusion_of(users)
        if own is None or (own.mask is not None and own.mask.ndim == 1):
            return np.empty(0, np.int64)
        if own.mask is not None or own.offsets is None:
            return np.flatnonzero([] if own.mask is None else own.mask)
        assert own.indices is not None
        lists = IndexLists(own.indices, own.offsets)
        lists.check_range("exclude", self.n)
        return np.unique(lists.owners() * self.n + lists.indices)

    def in_every_pool(self) -> Array:
        """A mask of the items that no shared mask excludes."""
        own = self.exclusion_of(slice(0, 1))
        is_shared = own is not None and own.mask is not None and own.mask.ndim == 1
        return ~own.mask if own and own.mask is not None and is_shared else np.ones(self.n, bool)

    def relevant(self, users: slice, in_pool: Array, excluded: Indices) -> Indices:
        """Their pairs, sorted, without what the two above leave out."""
        assert self._relevant is not None
        lists = self._relevant.part(users)
        pairs = (lists.owners() * self.n + lists.indices)[in_pool[lists.indices]]
        return np.asarray(pairs[~are_among(pairs, excluded)])


def are_among(values: Indices, in_order: Indices) -> Array:
    return np.asarray(np.append(in_order, -1)[np.searchsorted(in_order, values)] == values)
