"""A catalogue that is prepared once, and ranked for many requests."""

from __future__ import annotations

import json
import os
import re
from functools import cached_property
from typing import Any, Literal, NoReturn, overload

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.reading import source_names
from .._errors import show, warn
from .._floats import standard_floats
from .._input import saved_values
from .._input.alignment import (
    Axis,
    are_labelled,
    check_orders,
    check_same_order,
    column_labels,
    index_of,
    is_labelled_mask,
)
from .._input.candidates import check_length
from .._input.factors import add_item_factors, as_item_biases
from .._input.ids import as_ids, is_by_position, to_positions
from .._input.items import check_item_count
from .._input.labels import as_groups
from .._input.settings import as_count, as_fraction, serving_settings
from .._input.shapes import shape_of
from .._types import Array, Column, Method
from .described import Described, has_other_numbers, read_axis, stored_axis
from .served import Served

_SAMPLE_SIZE, _MOST_EXPLORED = 2048, 0.5
_NAMING_ITEMS = ("items", "retrieved", "exclude", "shown")


class Ranker:
    """Ranks one catalogue of items for many requests, preparing it only once.

    A ranker copies its inputs and cannot be changed, so any number of threads can use it at once.
    It can be saved or pickled, and needs only NumPy.

    Args:
        groups: The group label of each of the n items.
        calibrator: A fitted `~eorank.calibration.GroupCalibrator`, or its
            `~eorank.calibration.Curves`. Without it, scores must be calibrated probabilities.
        item_factors: The items' embeddings, of shape (n, d). Only `recommend` needs them. They are
            kept as float32 if their type has 16 bits or fewer.
        item_biases: A number for each item, which `recommend` adds to its score.
        ids: A unique integer or string for each item. Every argument and result that names items
            then uses these, but masks, sparse matrices and `np.where` stay by position. An unknown
            id is ignored in `exclude` and `shown`, and refused elsewhere. A row that runs out is
            filled with -1, or with None for strings. Without `ids`, an item's id is its position,
            and rows are filled with n.
        sample_size: About how many items to keep in `sample`. Each group gives an equal part, of at
            least 64, or all that it has. With many groups, allow about 500 for each.
        explore: The part of all lists, up to 0.5, in which one place goes to an item drawn at
            random. With the `Served.weights` of such lists, clicks can measure fairness.
        method, strength, threads: As for `eorank.rank`.

    >>> ranker = Ranker(["a", "a", "a", "b", "b", "b"], ids=[11, 12, 13, 21, 22, 23])
    >>> ranker.rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], k=3)
    array([21, 11, 22])
    >>> ranker.rank([0.9, 0.5, 0.4, 0.0], items=[11, 21, 23, -1], exclude=[21])
    array([11, 23])
    """

    _compiled: _core.Ranker
    _described: Described
    _size: int
    _has_factors: bool
    _ids: _core.Ids | None
    _groups: Array  # the labels, for a Served
    _reads_names: bool  # whether arguments that name items need a look

    @standard_floats
    def __init__(
        self,
        groups: Column,
        *,
        calibrator: Calibrator | Curves | None = None,
        item_factors: Column | None = None,
        item_biases: Column | None = None,
        ids: Column | None = None,
        method: Method | Boosts = "greedy",
        strength: float = 1.0,
        threads: int | None = None,
        sample_size: int = _SAMPLE_SIZE,
        explore: float = 0.0,
    ) -> None:
        codes, labels = as_groups(groups)
        if codes.ndim != 1:
            raise ValueError(f"groups has shape {codes.shape}, but must be (n,): one for each item")
        check_length(codes)
        indexes = [
            *index_of("the Ranker's groups", groups),
            *index_of("item_factors", item_factors),
            *index_of("item_biases", item_biases),
            *index_of("ids", ids),
        ]
        check_same_order(indexes)
        self._prepare(
            codes=codes,
            labels=labels,
            names=source_names(groups),
            curves=None if calibrator is None else as_curves(calibrator),
            factors=item_factors,
            method=method,
            strength=strength,
            threads=threads,
            items=indexes[0] if indexes else None,
            dimensions=next(column_labels("item_factors", item_factors), None),
            biases=item_biases,
            ids=ids,
            sample_size=sample_size,
            explore=explore,
        )

    def _prepare(
        self,
        *,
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
        biases: Column | None = None,
        ids: Column | None = None,
        sample_size: int = _SAMPLE_SIZE,
        explore: float = 0.0,
    ) -> None:
        """Its arguments are the keys of a pickle's state."""
        settings = serving_settings(None, method, None, threads, strength).for_labels(labels, names)
        if (explore := as_fraction(explore, "explore")) > _MOST_EXPLORED:
            raise ValueError(f"explore is {explore:g}, but can be at most {_MOST_EXPLORED}")
        sample_size = min(as_count(sample_size, "sample_size", least=1), _core.max_candidates)
        scoring = curves._for_labels(labels, names) if curves else None
        if scoring and any(lacking := list(map(scoring.lacks_curve, scoring.labels or []))):
            scoring.refuse_label(codes, int(np.argmax(np.take(lacking, codes))))
        if settings.has_boosts:
            settings.method.check(codes)
            settings.method.check_curves(scoring)
        n, draft = len(codes), _core.RankerDraft(codes.astype(np.uint32))
        named = None if ids is None else as_ids(ids, n)
        kind = None if factors is None else add_item_factors(draft, factors, n)
        added = None if biases is None else as_item_biases(biases, n, kind)
        index = items and Axis(*items)
        described = Described(
            labels,
            names,
            curves,
            settings.method.boosts if settings.has_boosts else None,
            dimensions and Axis(*dimensions),
            ids is None and has_other_numbers(index),
        )
        self._hold(draft.build(scoring, settings, added, named, sample_size, explore), described)
        vars(self)["_index"] = index

    def _hold(self, compiled: _core.Ranker, described: Described) -> None:
        facts, curves, ids = compiled.facts(), described.curves, compiled.ids()
        if (facts["groups"], facts["has_curves"], facts["method"] == "boosts") != (
            len(described.labels),
            curves is not None,
            described.boosts is not None,
        ):
            raise ValueError("its labels, curves or boosts do not fit its items")
        labels, names, boosts = described.labels, described.names, described.boosts
        scoring = curves._for_checked(labels, names)._replace(seen=curves._seen) if curves else None
        compiled.set_wording(scoring, boosts and boosts._for_checked([]))
        vars(self).update(
            _compiled=compiled,
            _described=described,
            _size=facts["size"],
            _has_factors=facts["dimensions"] > 0,
            _ids=ids,
            _groups=described.label_array(),
            _reads_names=ids is not None or described.is_renumbered,
        )

    @cached_property
    def _index(self) -> Axis | None:
        """The one that the catalogue came with. A file's is read only if a call has labels."""
        with saved_values.reading("a saved Ranker"):
            return read_axis(json.loads(self._compiled.notes(1)))

    @property
    def sample(self) -> Array:
        """The ids of a fixed sample of the items, for `rank` with `sample_scores`."""
        positions = self._compiled.sample().astype(np.int64)
        return positions if self._ids is None else self._ids.at(positions)

    @overload
    def rank(
        self,
        scores: Column,
        k: int | None = None,
        *,
        items: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        sample_scores: Column | None = None,
        details: Literal[False] = False,
    ) -> Array: ...
    @overload
    def rank(
        self,
        scores: Column,
        k: int | None = None,
        *,
        items: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        sample_scores: Column | None = None,
        details: Literal[True],
    ) -> Served: ...
    def rank(
        self,
        scores: Column,
        k: int | None = None,
        *,
        items: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        sample_scores: Column | None = None,
        details: bool = False,
    ) -> Array | Served:
        """Rank the catalogue by the scores of one request, or of a batch of requests.

        Args:
            scores: One for each item, of shape (n,) or (queries, n).
            items: If only some items have scores, their ids, in the shape of `scores`. A batch may
                have lists of uneven lengths, or one list for all its rows. -1 and n are padding, as
                are None among strings, and among uint64 keys, the largest and any whose score is
                NaN. Without `sample_scores`, these items are the whole pool: shares are equal only
                among them, and a `shown` item that is not listed does not count.
            sample_scores: Each query's scores of the items in `sample`. The pool is then the whole
                catalogue, whose totals are estimated from them, and `items` are what a search has
                retrieved. Repeats are ignored there, and a sampled item may be served too.
            details: Return a `Served`, with scores, probabilities and each group's sums.
            k, exclude, shown, seed: As for `eorank.rank`. `exclude` and `shown` refer to the
                catalogue, even with `items`.

        Returns:
            Items' ids, best first.
        """
        if items is not None:
            if are_labelled(scores, items, exclude, shown, seed, sample_scores):
                self._check_listed(scores, items, exclude, shown, seed, sample_scores)
        elif are_labelled(scores, exclude):
            check_item_count(scores, self._size)
            if type(scores) in (list, tuple) or hasattr(scores, "shape"):
                self._check_orders(shape_of(scores), {"scores": scores}, exclude, {})
        if self._reads_names:
            named = {"items": items, "exclude": exclude, "shown": shown}
            return self._by_name(
                _core.rank, scores, details, named, k=k, seed=seed, sample_scores=sample_scores
            )
        served = _core.rank(
            scores,
            k=k,
            seed=seed,
            exclude=exclude,
            shown=shown,
            ranker=self._compiled,
            items=items,
            sample_scores=sample_scores,
            details=self._groups if details else None,
        )
        return tuple.__new__(Served, served) if details else served

    @overload
    def recommend(
        self,
        user_factors: Column,
        k: int,
        *,
        items: Column | None = None,
        retrieved: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        details: Literal[False] = False,
    ) -> Array: ...
    @overload
    def recommend(
        self,
        user_factors: Column,
        k: int,
        *,
        items: Column | None = None,
        retrieved: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        details: Literal[True],
    ) -> Served: ...
    def recommend(
        self,
        user_factors: Column,
        k: int,
        *,
        items: Column | None = None,
        retrieved: Column | None = None,
        exclude: Column | None = None,
        shown: Column | None = None,
        seed: int | Column | None = None,
        details: bool = False,
    ) -> Array | Served:
        """Rank the catalogue for each user, by ``user_factors @ item_factors.T + item_biases``.

        The scores are never all in memory. They are taken in the items' float type, and their last
        bits depend on the processor and on the shape of the call. So two items that nearly tie may
        change places from one machine to another. The number of threads changes nothing.

        Args:
            user_factors: One user's embedding, of shape (d,), or a batch of shape (users, d).
            items: The pool, if it is only some items, such as one category. Give one list of ids
                for all users, or one for each, padded or of uneven lengths. Only those are scored.
            retrieved: In the same forms, the ids that a search has found. The pool is still the
                whole catalogue, but only these and the `sample` are scored. Repeats are ignored.
            k, exclude, shown, seed, details: As for `Ranker.rank`.

        Returns:
            Items' ids, best first.
        """
        if not self._has_factors:
            raise ValueError("recommend needs the items' factors; pass item_factors= to Ranker")
        if are_labelled(user_factors, items, retrieved, exclude, shown, seed):
            shape = shape_of(user_factors, "user_factors")
            by_query = {"user_factors": user_factors, "shown": shown, "seed": seed}
            by_query |= {"items": items, "retrieved": retrieved}
            self._check_orders((*shape[:-1], self._size), {}, exclude, by_query)
            check_orders(
                shape, {"user_factors": user_factors}, None, {}, self._described.dimensions
            )
        if self._reads_names:
            named = {"items": items, "retrieved": retrieved, "exclude": exclude, "shown": shown}
            return self._by_name(_core.recommend, user_factors, details, named, k=k, seed=seed)
        served = _core.recommend(
            user_factors,
            k=k,
            seed=seed,
            exclude=exclude,
            shown=shown,
            ranker=self._compiled,
            items=items,
            retrieved=retrieved,
            details=self._groups if details else None,
        )
        return tuple.__new__(Served, served) if details else served

    def _by_name(
        self, call: Any, values: Column, details: bool, named: dict[str, Any], **options: Any
    ) -> Array | Served:
        """Makes a call whose arguments in `named` may hold the caller's own ids."""
        ids, scores = self._ids, values if call is _core.rank else None
        for name, given in named.items():
            if given is None or (name in ("exclude", "shown") and is_by_position(given)):
                continue
            if ids is None:
                warn(
                    f"{name} is read as positions from 0, but the Ranker's items came with an "
                    "index of other numbers. To name items by that index, pass ids=groups.index "
                    "to Ranker; to use positions, pass groups.to_numpy()"
                )
            else:
                named[name] = to_positions(
                    ids, given, name, self._size, scores if name == "items" else None
                )
        try:
            served: Array = call(
                values,
                ranker=self._compiled,
                details=self._groups if details else None,
                **named,
                **options,
            )
        except ValueError as error:
            said = re.fullmatch(
                rf"((?:{'|'.join(_NAMING_ITEMS)})\[.*?\] is )(\d+)(, which is .*)", str(error)
            )
            if ids is None or not said:
                raise
            raise ValueError(
                said[1] + show(ids.at(np.array([int(said[2])]))[0]) + said[3]
            ) from None
        return tuple.__new__(Served, served) if details else served

    def _check_orders(
        self,
        shape: tuple[int, ...],
        by_item: dict[str, Any],
        exclude: Any,
        by_query: dict[str, Any],
    ) -> None:
        """What has a value for each item lines up with the catalogue's index, and with its ids."""
        has_item_labels = are_labelled(*by_item.values()) or is_labelled_mask(exclude)
        check_orders(shape, by_item, exclude, by_query, self._index if has_item_labels else None)
        if has_item_labels and self._ids is not None:
            ids = self._ids.at(np.arange(self._size)).tolist()
            check_orders(shape, by_item, exclude, by_query, Axis("the Ranker", "ids", ids))

    def _check_listed(
        self, scores: Any, items: Any, exclude: Any, shown: Any, seed: Any, sample_scores: Any
    ) -> None:
        """The listed candidates line up with each other, and a mask with the catalogue."""
        shape = shape_of(items, "items")
        check_orders(shape, {"scores": scores, "items": items}, None, {})
        by_query = {"scores": scores, "items": items, "shown": shown, "seed": seed}
        self._check_orders(
            (*shape[:-1], self._size), {}, exclude, by_query | {"sample_scores": sample_scores}
        )
        if are_labelled(sample_scores):
            sample = Axis("ranker.sample", "ids", self.sample.tolist())
            check_orders(
                shape_of(sample_scores), {"sample_scores": sample_scores}, None, {}, sample
            )

    @standard_floats
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that serving needs to one file, which every later release will read.

        The file is written under another name and then renamed. So a reader gets either the old
        file or the new one, and a process that has loaded the old one can go on using it.
        """
        from .._files import replacing

        notes = self._described.to_json(), json.dumps(stored_axis(self._index))
        with replacing(path) as stream:
            self._compiled.save(stream.write, notes)

    @classmethod
    @standard_floats
    def load(cls, path: str | os.PathLike[str]) -> Ranker:
        """Open a file that `save` wrote, after checking all of it.

        The file is mapped into memory, so processes that load it share its factors. Replace it
        only by renaming, as `save` and ``mv`` do: writing into it, as ``cp`` does, can crash them.
        """
        if b"\0" in (name := os.fsencode(path)):
            raise ValueError("the path holds a null byte")
        compiled, ranker = _core.Ranker.open(name), cls.__new__(cls)
        with saved_values.reading("a saved Ranker"):
            ranker._hold(compiled, Described.from_json(compiled.notes(0)))
        return ranker

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Ranker cannot be changed; make another")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Ranker cannot be changed; make another")

    def __getstate__(self) -> dict[str, Any]:
        described, facts = self._described, self._compiled.facts()
        items, dimensions = (own and own.portable() for own in (self._index, described.dimensions))
        return {
            "codes": self._compiled.codes(),
            "labels": described.labels,
            "names": described.names,
            "curves": described.curves,
            "factors": self._compiled.factors(),
            "method": described.boosts or facts["method"],
            "strength": facts["strength"],
            "threads": facts["threads"] or None,
            "items": items and tuple(items),
            "dimensions": dimensions and tuple(dimensions),
            "biases": self._compiled.biases(),
            "ids": self._ids and self._ids.at(np.arange(self._size)),
            "sample_size": facts["sample_size"],
            "explore": facts["explore"],
        }

    @standard_floats
    def __setstate__(self, state: dict[str, Any]) -> None:
        with saved_values.reading("a pickled Ranker"):
            codes, groups = state["codes"], len(state["labels"])
            if (
                codes.ndim != 1
                or codes.dtype.kind not in "iu"
                or np.unique(codes).tolist() != list(range(groups))
            ):
                raise ValueError(f"its items' groups do not fit its {groups} labels")
            self._prepare(**state)

    def __repr__(self) -> str:
        facts = self._compiled.facts()
        method, strength, explore = facts["method"], facts["strength"], facts["explore"]
        how = (
            "with boosts"
            if self._described.boosts
            else method + f" at a strength of {strength:g}" * (strength < 1)
        )
        how += f", exploring in {explore:g} of its lists" * (explore > 0)
        return f"<Ranker of {self._size:,} items in {facts['groups']:,} groups, {how}>"


# Pickles name the public module, so they outlive any change to this file's name.
Ranker.__module__ = "eorank"
