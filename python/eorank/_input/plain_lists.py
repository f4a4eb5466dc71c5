"""The arguments of the reference as lists of Python objects, so that Fractions stay exact."""

from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .containers import columns_of, is_frame_type
from .nested import as_coordinates, without_row
from .sequences import masked_places
from .sparse import as_sparse_rows, is_sparse
from .subsets import warn_of_counts
from .tensors import as_item, from_tensor, is_tensor_type


def as_lists(
    probs: Iterable[Any], groups: Iterable[Any], exclude: Iterable[Any] | None
) -> tuple[list[int], list[Any], list[Any]]:
    """The indices, probabilities and labels of the candidates that are not excluded."""
    p, labels = _plain(probs, "probs"), _plain(groups, "groups")
    if len(p) != len(labels):
        raise ValueError(f"probs has length {len(p)} but groups has length {len(labels)}")
    left_out = [] if exclude is None else _marked(exclude, "exclude")
    if len(left_out) == len(p) and all(type(value) is bool for value in left_out):
        left_out = [i for i, value in enumerate(left_out) if value]
    if not all(type(i) is int and 0 <= i < len(p) for i in left_out):
        raise ValueError(f"exclude must be a mask of the {len(p)} candidates, or indices of them")
    if len(set(left_out)) < len(left_out) == len(p):
        warn_of_counts()
    kept = sorted(set(range(len(p))) - set(left_out))
    for i in kept:
        value, label = p[i], labels[i]
        if not isinstance(value, Real | Decimal) or not 0 <= float(value) <= 1:
            raise ValueError(
                f"probs[{i}] is {value}, but must be a probability in [0, 1]; to leave a candidate "
                "out, use exclude="
            )
        if isinstance(label, np.timedelta64 | np.datetime64):
            label = label.item()  # None for NaT
        if label is None or (label == label) is not True:  # NaN, and pandas's NA
            raise ValueError(f"groups[{i}] is missing ({label}); every candidate needs a label")
    return kept, [p[i] for i in kept], [labels[i] for i in kept]


def places_among(shown: Iterable[int] | None, kept: list[int]) -> set[int]:
    place = {index: i for i, index in enumerate(kept)}
    indices = [] if shown is None else _marked(shown, "shown")
    if len({*indices} & {*place}) < len(indices):
        raise ValueError("shown holds an index that is repeated, excluded or out of range")
    return {place[index] for index in indices}


def _marked(given: Any, name: str) -> list[Any]:
    """A mask or indices as they are. A sparse row, or the result of `np.where`, gives indices."""
    if is_sparse(given) and (rows := as_sparse_rows(given, name)).shape[0] == 1:
        return list(rows.columns.indices.tolist())
    parts = as_coordinates(given, name)
    return _plain(parts[-1] if parts and len(without_row(parts)) == 1 else given, name)


def _plain(values: Any, name: str) -> list[Any]:
    """Python objects, from any container. A frame's rows are tuples, unless it has one column."""
    if is_frame_type(type(values)):  # type: ignore[arg-type]
        parts = [_plain(column, name) for _, column in columns_of(values)]
        return parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    if hasattr(values, "to_pylist"):
        return list(values.to_pylist())
    if isinstance(values, np.ndarray) and hasattr(values, "mask") and values.ndim == 1:
        pairs = zip(_plain(np.asarray(values), name), masked_places(values), strict=True)
        return [None if is_masked else value for value, is_masked in pairs]
    if is_tensor_type(type(values)) or not isinstance(values, Iterable):
        values = from_tensor(values, name)
    return [as_item(value, name) for value in values]
