"""Scores and their groups, in the shapes that models and tables give them."""

from typing import Any

import numpy as np

from .._errors import show
from .._input.containers import columns_of, is_frame_type, unwrapper
from .._input.exclusion import Exclusion
from .._input.labels import Groups, as_groups, intersect, label_matrix
from .._input.numbers import as_numbers
from .._input.tensors import from_tensor, from_torch
from .._types import Array, Column


def column_names(groups: Column) -> list[str] | None:
    """Of a frame of several columns."""
    kind: Any = type(groups)
    several = is_frame_type(kind) and groups.shape[1] > 1
    return [str(name) for name, _ in columns_of(groups)] if several else None


def source_names(groups: Column) -> list[str] | None:
    """Of the columns that groups come from, even if there is only one."""
    kind: Any = type(groups)
    if is_frame_type(kind):
        return (
            column_names(groups)
            or [name for name, _ in columns_of(groups) if isinstance(name, str)]
            or None
        )
    name = getattr(groups, "name", None)
    return [name] if name and isinstance(name, str) else None


def read_column(values: Column, name: str, exclude: Exclusion | None = None) -> Array:
    numbers = as_numbers(values, name, exclude)
    return numbers[:, 0] if numbers.shape[1:] == (1,) else numbers


def read_groups(
    groups: Column,
    dimensions: int,
    shape: tuple[int, ...] = (),
    has_parts: bool = True,
    exclude: Exclusion | None = None,
) -> Groups:
    """For scores of this shape.

    A last axis holds the parts of a label if there is one too many, or if labels have parts.
    """
    if column_names(groups):
        if not has_parts and groups.shape == shape:
            return as_groups(label_matrix(groups, "groups"), exclude=exclude)
        named = columns_of(groups)
        return intersect([as_groups(part, f"groups[{show(n)}]", exclude) for n, part in named])
    if isinstance(groups, list) and groups and isinstance(groups[0], list):
        groups = np.array(groups, object)
    kind: Any = type(groups)
    if unwrapper(kind) in (from_torch, from_tensor):
        groups = from_tensor(groups, "groups")
    is_table = isinstance(groups, np.ndarray) and groups.ndim >= 2
    if is_table and (groups.ndim > dimensions or (has_parts and groups.shape != shape)):
        parts = [as_groups(part, exclude=exclude) for part in np.moveaxis(groups, -1, 0)]
        found = intersect([Groups(codes.ravel(), labels) for codes, labels in parts])
        return found._replace(codes=found.codes.reshape(groups.shape[:-1]))
    return as_groups(groups, exclude=exclude)
