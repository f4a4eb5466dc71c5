"""A catalogue that is prepared once, and ranked for many requests."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.reading import source_names
from .._floats import standard_floats
from .._input.alignment import (
    Axis,
    are_labelled,
    check_orders,
    check_same_order,
    column_labels,
    index_of,
)
from .._input.candidates import check_length
from .._input.factors import as_item_factors
from .._input.items import check_item_count
from .._input.labels import as_groups
from .._input.settings import Settings, serving_settings
from .._input.shapes import shape_of
from .._types import Array, Column, Indices, Method


class Ranker:
    """Ranks one catalogue of items for many requests, preparing it only once.

    An item's id is its position in `groups`. A ranker copies its inputs and cannot be changed, so
    any number of threads can use it at once. It can be pickled, and needs only NumPy.

    Args:
        groups: The group label of each of the n items.
        calibrator: A fitted `~eorank.calibration.GroupCalibrator`, or its
            `~eorank.calibration.Curves`. Without it, scores must be calibrated probabilities.
        item_factors: The items' embeddings, of shape (n, d). Only `recommend` needs them.
        method, strength, threads: As for `eorank.rank`.

    >>> ranker = Ranker(["a", "a", "a", "b", "b", "b"])
    >>> ranker.rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], k=3)
    array([3, 0, 4])
    >>> ranker.rank([0.9, 0.5, 0.4, 0.0], items=[0, 3, 5, -1], exclude=[3])
    array([0, 5])
    """

    _labels: list[Any]
    _size: int
    _items: Axis | None  # the index that the catalogue came with
    _dimensions: Axis | None  # the columns of the items' factors
    _names: list[str] | None  # of a label's parts
    _curves: Curves | None
    _compiled: _core.Ranker
    _has_factors: bool
    _settings: Settings

    @standard_floats
    def __init__(
        self,
        groups: Column,
        *,
        calibrator: Calibrator | Curves | None = None,
        item_factors: Column | None = None,
        method: Method | Boosts = "greedy",
        strength: float = 1.0,
        threads: int | None = None,
    ) -> None:
        settings = serving_settings(None, method, None, threads, strength)
        codes, labels = as_groups(groups)
        if codes.ndim != 1:
            raise ValueError(f"groups has shape {codes.shape}, but must be (n,): one for each item")
        check_length(codes)
        curves = None if calibrator is None else as_curves(calibrator)
        names = source_names(groups)
        indexes = [
            *index_of("the Ranker's groups", groups),
            *index_of("item_factors", item_factors),
        ]
        check_same_order(indexes)
        self._prepare(
            codes,
            labels,
            names,
            curves,
            item_factors,
            settings.method,
            settings.strength,
            settings.threads,
            indexes[0] if indexes else None,
            next(column_labels("item_factors", item_factors), None),
        )

    def _prepare(
        self,
        codes: Array,
        labels: list[Any],
        names: list[str] | None,
        curves: Curves | None,
        factors: Column | None,
        method: Method | Boosts,
        strength: float,
        threads: int | None,
        items: tuple[str, str, Any] | None = None,
        dimensions: tuple[str, str, Any] | None = None,
    ) -> None:
        scoring = curves._for_labels(labels, names) if curves else None
        if scoring and any(lacking := list(map(scoring.lacks_curve, scoring.labels or []))):
            scoring.refuse_label(codes, int(np.argmax(np.take(lacking, codes))))
        settings = serving_settings(None, method, None, threads, strength).for_labels(labels, names)
        if settings.has_boosts:
            settings.method.check(codes)
        codes = codes.astype(np.uint32, copy=False)
        held = None if factors is None else as_item_factors(factors, codes, len(labels))
        keep = super().__setattr__
        keep("_labels", labels)
        keep("_size", len(codes))
        keep("_curves", curves)
        keep("_compiled", _core.Ranker(codes, scoring, settings, held))
        keep("_has_factors", held is not None)
        keep("_items", items and Axis(*items))
        keep("_dimensions", dimensions and Axis(*dimensions))
        keep("_names", names)
        keep("_settings", settings)

    def rank(
        self,
        scores: Column,
        k: int | None = None,
        *,
        items: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
    ) -> Indices:
        """Rank the catalogue by the scores of one request, or of a batch of requests.

        Args:
            scores: One for each item, of shape (n,) or (queries, n).
            items: If only some items were retrieved, their ids, in the shape of `scores`. An id of
                -1 is padding. Shares are then equal among the retrieved items only, and a `shown`
                item that was not retrieved does not count.
            k, exclude, shown, seed: As for `eorank.rank`. `exclude` and `shown` refer to the
                catalogue's ids, even with `items`.

        Returns:
            Items' ids, best first. In a batch, a row that runs out of items is filled with n.
        """
        if items is not None:
            if are_labelled(scores, items, exclude, shown, seed):
                self._check_retrieved(scores, items, exclude, {"shown": shown, "seed": seed})
        elif self._items and are_labelled(scores, exclude):
            check_item_count(scores, self._size)
            if type(scores) in (list, tuple) or hasattr(scores, "shape"):
                check_orders(shape_of(scores), {"scores": scores}, exclude, {}, self._items)
        return _core.rank(
            scores, ranker=self._compiled, k=k, items=items, exclude=exclude, shown=shown, seed=seed
        )

    def _check_retrieved(
        self, scores: Column, items: Column, exclude: Column | None, by_query: dict[str, Any]
    ) -> None:
        """The retrieved candidates line up with each other, and a mask with the catalogue."""
        shape = shape_of(items, "items")
        check_orders(shape, {"scores": scores, "items": items}, None, {})
        by_query = {"scores": scores, "items": items, **by_query}
        check_orders((*shape[:-1], self._size), {}, exclude, by_query, self._items)

    def recommend(
        self,
        user_factors: Column,
        k: int,
        *,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
    ) -> Indices:
        """Rank the catalogue for each user, by the scores ``user_factors @ item_factors.T``.

        The scores are never all in memory. They are taken in the items' float type, and their last
        bits depend on the processor and on the number of users. So two items that nearly tie may
        change places from one machine to another.

        Args:
            user_factors: One user's embedding, of shape (d,), or a batch of shape (users, d).
            k, exclude, shown, seed: As for `Ranker.rank`.

        Returns:
            Items' ids, best first, as from `Ranker.rank`.
        """
        if not self._has_factors:
            raise ValueError("recommend needs the items' factors; pass item_factors= to Ranker")
        if are_labelled(user_factors, exclude, shown, seed):
            shape = shape_of(user_factors, "user_factors")
            by_query = {"user_factors": user_factors, "shown": shown, "seed": seed}
            check_orders((*shape[:-1], self._size), {}, exclude, by_query, self._items)
            check_orders(shape, {"user_factors": user_factors}, None, {}, self._dimensions)
        return _core.recommend(
            user_factors, ranker=self._compiled, k=k, exclude=exclude, shown=shown, seed=seed
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Ranker cannot be changed; make another")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Ranker cannot be changed; make another")

    def __getstate__(self) -> dict[str, Any]:
        items, dimensions = (own and own.portable() for own in (self._items, self._dimensions))
        return {
            "codes": self._compiled.codes(),
            "labels": self._labels,
            "names": self._names,
            "curves": self._curves,
            "factors": self._compiled.factors(),
            "method": getattr(self._settings.method, "boosts", self._settings.method),
            "strength": self._settings.strength,
            "threads": self._settings.threads,
            "items": items and tuple(items),
            "dimensions": dimensions and tuple(dimensions),
        }

    @standard_floats
    def __setstate__(self, state: dict[str, Any]) -> None:
        self._prepare(**state)

    def __repr__(self) -> str:

        _, method, _, _, strength = self._settings
        how = (
            "with boosts"
            if self._settings.has_boosts
            else method + f" at a strength of {strength:g}" * (strength < 1)
        )
        return f"<Ranker of {self._size:,} items in {len(self._labels):,} groups, {how}>"


# Pickles name the public module, so they outlive any change to this file's name.
Ranker.__module__ = "eorank"
