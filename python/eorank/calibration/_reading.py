"""The calibrator's training data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._curves.reading import read_column, read_groups
from .._curves.scale import BLOCK
from .._errors import BadValue
from .._input.alignment import check_all_indexes
from .._input.attention import check_chances
from .._input.candidates import check_shapes
from .._input.exclusion import Exclusion
from .._input.layout import Layout, Piece, as_alongside
from .._input.numbers import check_finite, check_outcomes, check_weights
from .._input.subsets import as_exclusion
from .._types import Array, Column, Indices
from ._rows import Rows

BLOCKS = 200  # of neighbouring rows, that are kept to describe the scores


class Training(NamedTuple):
    """Without the rows that are excluded or weigh nothing."""

    rows: Rows  # group by group
    starts: Indices  # of each group
    labels: list[Any]
    blocks: list[Rows]  # some neighbours, as they were given
    layout: Layout
    given: Array  # the scores
    outcomes: Any  # and their labels


def read_training(
    scores: Column,
    labels: Column,
    groups: Column,
    weights: Column | None,
    exclude: Column | None,
    attention: Column | None = None,
) -> Training:
    check_all_indexes(
        exclude,
        scores=scores,
        labels=labels,
        groups=groups,
        sample_weight=weights,
        attention=attention,
    )
    left_out = None if exclude is None else as_exclusion(exclude, scores, column=True)
    x = read_column(scores, "scores", left_out)
    left_out = left_out and left_out.for_column(x)
    y = _alongside(labels, "labels", left_out)
    if x.ndim == 2 and y.shape == x.shape[:1]:
        hint = "; for predict_proba, pass column 1" if x.shape[1] == 2 else ""
        raise ValueError(f"scores has shape {x.shape}, but must be 1-D, as labels is{hint}")
    codes, names = read_groups(
        groups,
        x.ndim,
        x.shape,
        x.ndim == 1 or getattr(groups, "shape", x.shape) != x.shape,
        left_out,
    )
    check_shapes(x, codes, rows=x.ndim == 2, name="scores")
    if y.shape != x.shape:
        raise ValueError(f"labels has shape {y.shape}, but there are {_size(x)} candidates")
    w = None if weights is None else _alongside(weights, "sample_weight", left_out)
    if w is not None and w.shape != x.shape:
        found = f"length {len(w)}" if w.ndim == 1 else f"shape {w.shape}"
        raise ValueError(f"sample_weight has {found}, but there are {_size(x)} scores")

    a = None if attention is None else _alongside(attention, "attention", left_out)
    if a is not None and a.shape not in (x.shape, x.shape[1:]):
        raise ValueError(
            f"attention has shape {a.shape}, but there are {_size(x)} scores, and each needs that "
            "of its own place, as in attention[place]"
        )

    def read(piece: Piece, checks: bool) -> tuple[Rows, Array]:
        def own(whole: Any, check: Callable[[Array], None]) -> Array:
            return piece.checked(whole, check) if checks else piece.of(whole)

        rows = Rows(
            own(x, _check_scores),
            own(y, check_outcomes) != 0,  # which also makes every True a 1
            None if w is None else own(w, check_weights),
        )
        if a is not None:
            looks = own(a, check_chances)
            seen = rows.each_weight() * np.where(rows.labels, 1, looks)
            rows = rows._replace(weights=seen, attention=looks)
        own_codes = piece.of(codes)
        if rows.weights is None:
            return rows, own_codes
        return rows.part(rows.weights > 0), own_codes[rows.weights > 0]

    # One pass checks and counts, and the next puts each row straight into its group's place.
    layout, sizes, listed = (
        Layout(x, left_out),
        np.zeros(len(names), np.int64),
        np.zeros(len(names), bool),
    )
    for piece in layout:
        sizes += np.bincount(read(piece, True)[1], minlength=len(names))
        listed[piece.of(codes)] = True
    starts = np.append(0, sizes.cumsum())
    total, ends, blocks = int(starts[-1]), starts[:-1].copy(), list[Rows]()
    rows = Rows(
        np.empty(total),
        np.empty(total, bool),
        None if w is None and a is None else np.empty(total),
        None if a is None else np.empty(total),
    )
    spacing, done = max(BLOCK, total // BLOCKS), 0
    for piece in layout:
        own, own_codes = read(piece, False)
        blocks += [
            own.part(np.arange(i, min(i + BLOCK, own.size)))
            for i in range(-done % spacing, own.size, spacing)
        ]
        order, counts = (
            np.argsort(own_codes, kind="stable"),
            np.bincount(own_codes, minlength=len(names)),
        )
        places = np.arange(own.size) + np.repeat(ends - (counts.cumsum() - counts), counts)
        for column, values in zip(rows, own, strict=True):
            if column is not None and values is not None:
                column[places] = values[order]
        ends, done = ends + counts, done + own.size
    if rows.weights is not None and w is not None and total:
        # A row counts as at least one on average, and sums of squares stay finite.
        heaviest = rows.weights.max()
        rows.weights[:] /= heaviest
        unlooked = 1 if rows.attention is None else np.where(rows.labels, 1, rows.attention)
        rows.weights[:] *= np.clip(heaviest, 1 / np.mean(rows.weights / unlooked), 1e12)
    kept = np.flatnonzero(listed)
    return Training(
        rows, np.append(starts[kept], total), [names[g] for g in kept], blocks, layout, x, y
    )


def _alongside(column: Column, name: str, left_out: Exclusion | None) -> Any:
    values = as_alongside(column, name, left_out)
    return (
        np.ravel(values.toarray() if hasattr(values, "toarray") else values)
        if values.shape[1:] == (1,)
        else values
    )


def _size(scores: Array) -> str:
    return " by ".join(map(str, scores.shape))


def _check_scores(scores: Array) -> None:
    try:
        check_finite(scores, "scores")
    except BadValue as error:
        remedy = "; if it marks an empty place, leave it out with exclude="
        raise BadValue(error.name, error.at, error.problem + remedy) from None
