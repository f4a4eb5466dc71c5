"""Probabilities and their groups, read together."""

from typing import NoReturn

import numpy as np

from .. import _core
from .._errors import warn
from .._types import Array, Column, Floats
from .label_values import ONE_GROUP
from .labels import Groups
from .numbers import check_probs


def as_arrays(probs: Column, groups: Column) -> tuple[Array, Array]:
    """Probabilities and sortable codes for the core, which checks the values as it reads them."""
    return _core.read_candidates(probs, groups, False)[:2]


def as_pool(probs: Column, groups: Column) -> tuple[Floats, Groups]:
    """One checked pool of candidates, for the code that works in NumPy."""
    p, codes, labels = _core.read_candidates(probs, groups, True)
    check_probs(p)
    return p.astype(np.float64, copy=False), Groups(codes, labels)


def check_length(probs: Array) -> None:
    if probs.shape[-1] > _core.max_candidates:
        raise ValueError(
            f"probs has {probs.shape[-1]:,} candidates in one ranking, but the limit is "
            f"{_core.max_candidates:,}; rank each group's best and pass totals="
        )


def refuse_offsets(probs: Array) -> NoReturn:
    raise ValueError(
        f"probs has shape {probs.shape}, a row for each query, but offsets are for flat input"
    )


def check_shapes(probs: Array, groups: Array, rows: bool = False, name: str = "probs") -> None:
    """One label for each probability. With `rows`, a matrix of queries is allowed."""
    if rows and probs.ndim == 2 and groups.shape in (probs.shape, probs.shape[1:]):
        if groups.ndim == 2 and probs.shape[1] == 1 < len(probs):
            warn(
                f"probs and groups have shape {probs.shape}, which is {len(probs)} queries of one "
                "candidate each; to rank them as one list, pass probs[:, 0] and groups[:, 0]",
            )
        return
    if probs.ndim == 1 and groups.shape == probs.shape:
        return
    if probs.ndim == 2 and groups.shape == probs.shape[:1] and probs.shape[1] <= 2:
        column = probs.shape[1] - 1
        source = "like the result of predict_proba" if column else "a column"
        raise ValueError(
            f"{name} has shape {probs.shape}, {source}, beside {len(groups)} labels; "
            f"pass column {column}: {name}[:, {column}]"
        )
    if probs.ndim == 1 and groups.shape == (len(probs), 1):
        raise ValueError(f"groups has shape {groups.shape}, a column; pass groups[:, 0]")
    if probs.ndim == groups.ndim == 1:
        raise ValueError(
            f"{name} has length {len(probs)} but groups has length {len(groups)}; "
            "give one label for each candidate"
        )
    allowed = "both must be (n,)"
    if rows:
        allowed += f", or {name} (queries, n) with groups (n,) or (queries, n)"
    if probs.ndim == 1 and groups.shape[:-1] == probs.shape:
        allowed += f"; {ONE_GROUP}"
    raise ValueError(f"{name} has shape {probs.shape} and groups {groups.shape}, but {allowed}")
