"""The calibrator's arguments, in the shapes that models and tables give them."""

from typing import Any

import numpy as np

from .._errors import BadValue, show
from .._input.candidates import check_all_indexes, check_shapes
from .._input.containers import columns_of, is_frame_type
from .._input.labels import Groups, as_groups, intersect
from .._input.numbers import as_finite, as_numbers, as_outcomes, check_finite
from .._types import Array, Column, Floats
from ._curves import Rows


def read_training(
    scores: Column, labels: Column, groups: Column, weights: Column | None
) -> tuple[Rows, Groups]:
    """Without the rows that weigh nothing."""
    check_all_indexes(scores=scores, labels=labels, groups=groups, sample_weight=weights)
    x = as_finite(_column(scores, "scores"), "scores")
    grouped = _groups(groups, 1, None)
    check_shapes(x, grouped.codes, name="scores")
    y = as_outcomes(_column(labels, "labels"), len(x))
    if weights is None:
        return Rows(x, y, np.ones(len(x))), grouped
    w = as_finite(_column(weights, "sample_weight"), "sample_weight")
    if len(w) != len(x):
        raise ValueError(f"sample_weight has length {len(w)}, but there are {len(x)} scores")
    if (w < 0).any():
        at = int(np.argmax(w < 0))
        raise BadValue("sample_weight", (at,), f"is {w[at]}, but must not be negative")
    kept = np.flatnonzero(w)
    if len(kept):  # a row counts as at least one on average, and sums of squares stay finite
        w = w / w.max() * np.clip(w.max(), 1 / np.mean(w[kept] / w.max()), 1e12)
    return Rows(x, y, w).take(kept), Groups(grouped.codes[kept], grouped.labels)


def read_scores(
    scores: Column, groups: Column, columns: list[str] | None, known: list[Any]
) -> tuple[Floats, Groups]:
    """One list or a batch. `columns` and `known` are the names and the labels of the training."""
    check_all_indexes(scores=scores, groups=groups)
    x = _column(scores, "scores").astype(np.float64)
    # A last axis holds the parts of a label if there is one too many, or if labels have parts.
    has_parts = any(isinstance(label, tuple) for label in known)
    grouped = _groups(groups, x.ndim, columns, x.shape, has_parts)
    check_shapes(x, grouped.codes, rows=True, name="scores")
    check_finite(x, "scores")
    return x, grouped


def column_names(groups: Column) -> list[str] | None:
    """Of a frame of several columns."""
    kind: Any = type(groups)
    several = is_frame_type(kind) and groups.shape[1] > 1
    return [str(name) for name, _ in columns_of(groups)] if several else None


def _column(values: Column, name: str) -> Array:
    numbers = as_numbers(values, name)
    return numbers[:, 0] if numbers.shape[1:] == (1,) else numbers


def _groups(
    groups: Column,
    dimensions: int,
    columns: list[str] | None,
    shape: tuple[int, ...] = (),
    has_parts: bool = True,
) -> Groups:
    if names := column_names(groups):
        if not has_parts and groups.shape == shape:
            return as_groups(np.asarray(groups))
        parts = [as_groups(part, f"groups[{show(name)}]") for name, part in columns_of(groups)]
        if columns and sorted(columns) == sorted(names) and names != columns:
            parts = [parts[names.index(name)] for name in columns]
        return intersect(parts)
    if isinstance(groups, list) and groups and isinstance(groups[0], list):
        groups = np.array(groups, object)
    if not isinstance(groups, np.ndarray) or groups.ndim < 2:
        return as_groups(groups)
    if groups.ndim > dimensions or (has_parts and groups.shape != shape):
        cells = groups.reshape(-1, groups.shape[-1])
        found = intersect([as_groups(part) for part in cells.T])
        return found._replace(codes=found.codes.reshape(groups.shape[:-1]))
    return as_groups(groups)
