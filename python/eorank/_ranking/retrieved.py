"""Ranking of what a search retrieved, in the ids of the whole catalogue."""

import numpy as np

from .. import _core
from .._curves.scoring import Scoring
from .._floats import standard_floats
from .._input.alignment import check_indexes
from .._input.exclusion import Exclusion
from .._input.index_lists import IndexLists
from .._input.numbers import as_integers, as_numbers
from .._input.settings import Settings
from .._input.subsets import as_exclusion, as_shown
from .._types import Array, Column, Indices


@standard_floats
def rank_retrieved(
    scores: Column,
    items: Column,
    codes: Array,
    scoring: Scoring | None,
    settings: Settings,
    exclude: Column | None,
    shown: Column | None,
) -> Indices:
    check_indexes(scores, items, ("scores", "items"))
    ids, n = as_integers(items, "items"), len(codes)
    if ids.ndim > 2:
        raise ValueError(f"items has shape {ids.shape}, but must be (m,) or (queries, m)")
    # Only for its shape. np.broadcast_to would take a quarter of a short request.
    whole = np.ndarray((*ids.shape[:-1], n), np.float32, bytes(4), strides=(0,) * ids.ndim)
    left_out = None if exclude is None else as_exclusion(exclude, whole)
    shown = None if shown is None else as_shown(shown, whole.shape)
    own_codes, mask, places = _core.locate_items(ids, codes, whole, left_out, shown)
    if tuple(shape := getattr(scores, "shape", ids.shape)) == ids.shape:
        scores = as_numbers(scores, "scores", Exclusion(None, None, mask, mask.shape))
        shape = scores.shape
    if tuple(shape) != ids.shape:
        raise ValueError(
            f"scores has shape {tuple(shape)} and items {ids.shape}, but they must be the same"
        )
    if ids.ndim == 1:
        places = places[places < len(ids)]
    if ids.shape[1:] == (1,):  # `rank` would warn of a single column, so add one of padding
        scores, own_codes, ids = scores.repeat(2, 1), own_codes.repeat(2, 1), ids.repeat(2, 1)
        mask, places = mask | [False, True], places * 2
        settings = settings._replace(k=min(settings.k, 1))
    on_screen = shown._replace(indices=places) if isinstance(shown, IndexLists) else places
    order = _core.rank(
        scores, own_codes, *settings, None, mask if np.count_nonzero(mask) else None,
        None if shown is None else on_screen, scoring, None, None,
    )  # fmt: skip
    if ids.ndim == 1:
        return ids.take(order)
    m = ids.shape[1]
    return np.where(order < m, np.take_along_axis(ids, np.minimum(order, m - 1), 1), n)
