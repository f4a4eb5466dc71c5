"""The scores of a Ranker's items, and the ids of those that were retrieved."""

from .._types import Array, Column, Indices
from .alignment import check_indexes
from .exclusion import Exclusion
from .numbers import as_integers, as_numbers
from .shapes import shape_of


def check_item_count(scores: Column, n: int) -> None:
    shape = shape_of(scores) if type(scores) in (list, tuple) else getattr(scores, "shape", None)
    if shape and shape[-1] != n:
        raise ValueError(
            f"scores has shape {tuple(shape)}, but there are {n} items; for the scores of only "
            "some, pass their ids as items="
        )


def as_items(items: Column, scores: Column) -> Indices:
    """The core checks their values."""
    check_indexes(scores, items, ("scores", "items"))
    ids = as_integers(items, "items")
    if ids.ndim > 2:
        raise ValueError(f"items has shape {ids.shape}, but must be (m,) or (queries, m)")
    return ids


def as_item_scores(scores: Column, left_out: Array) -> Array:
    """`left_out` is a mask in the shape of the items. What it marks may be missing."""
    if tuple(shape := getattr(scores, "shape", left_out.shape)) == left_out.shape:
        values = as_numbers(scores, "scores", Exclusion(None, None, left_out, left_out.shape))
        if (shape := values.shape) == left_out.shape:
            return values
    raise ValueError(
        f"scores has shape {tuple(shape)} and items {left_out.shape}, but they must be the same"
    )
