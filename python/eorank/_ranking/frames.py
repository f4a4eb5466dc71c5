"""Ranking of dataframes."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar, cast

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.scoring import Scoring
from .._errors import BadValue, in_context
from .._floats import standard_floats
from .._input.candidates import check_shapes
from .._input.frames import Names, as_frame, name_list
from .._input.numbers import as_numbers
from .._input.queries import Queries
from .._input.settings import Settings, serving_settings
from .._types import Array, Column, Indices, Method

FrameT = TypeVar("FrameT")


@standard_floats
def rank_frame(
    frame: FrameT,
    *,
    prob: Hashable,
    group: Names,
    query: Names | None = None,
    k: int | None = None,
    rank_column: str = "rank",
    score_column: str | None = None,
    method: Method | Boosts = "greedy",
    seed: int | Column | None = None,
    threads: int | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> FrameT:
    """Rank the rows of a pandas, Polars or PyArrow frame.

    Args:
        frame: A row for each candidate. It is left unchanged.
        prob: The column of probabilities, or of raw scores if there is a `calibrator`.
        group: The column of group labels. With a list of columns, each combination is a group.
        query: The column, or columns, that say which ranking a row belongs to. A query's rows need
            not be adjacent. Queries come out in order of first appearance.
        k: Keep only the first k rows of each query's ranking.
        rank_column: The name of the new column of ranks, which count from 1 in each query.
        score_column: If given, the name of a second new column, for tools that sort by a score. It
            holds minus the rank, as a float.
        method, seed, threads, calibrator, strength: As for `rank`. If you give a seed for each
            query, list them in the order in which the queries first appear.

    Returns:
        The same kind of frame, in ranked order, with every column and any pandas index.

    An existing column is never overwritten. A query's key may be any hashable value. A RecordBatch
    gives a RecordBatch. If a PyArrow table came from a pandas frame whose ids were a RangeIndex,
    those ids become a column, since a range cannot be reordered.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"p": [0.9, 0.1, 0.5, 0.5], "g": ["a", "a", "b", "b"]})
    >>> rank_frame(people, prob="p", group="g", k=2)
         p  g  rank
    2  0.5  b     1
    0  0.9  a     2
    """
    settings = serving_settings(k, method, seed, threads, strength)
    curves = None if calibrator is None else as_curves(calibrator)
    source = as_frame(frame)
    check_new_columns(rank_column, score_column, source.names)
    probs, name = source.column(prob, "prob")
    queries = source.queries(query)
    with in_context(lambda row: source.describe_query(query, row)):
        p, (codes, labels) = as_numbers(probs, name), source.groups(group)
        check_shapes(p, codes, name=name)
        parts = list(map(str, name_list(group, "group")))
        scoring = curves._for_labels(labels, parts) if curves else None
        settings = settings.for_labels(labels, parts)
        order, starts = rank_queries(p, codes, queries, settings, name, scoring)
    added: dict[str, Array] = {rank_column: places(starts)}
    if score_column is not None:
        added[score_column] = np.negative(added[rank_column], dtype=np.float64)
    return cast(FrameT, source.take(order, added))


def rank_queries(
    p: Array,
    codes: Array,
    queries: Queries,
    settings: Settings,
    name: str,
    scoring: Scoring | None = None,
) -> tuple[Indices, Indices]:
    """The rows in ranked order, and where each query starts among them."""
    rows, offsets = queries.layout()

    def rank(values: Array, groups: Array, asked: Settings) -> tuple[Indices, Indices]:
        return _core.rank(
            values, codes=groups, offsets=offsets, settings=asked, curves=scoring, name=name
        )

    if rows is None:
        return rank(p, codes, settings)
    try:
        order, starts = rank(p.take(rows), codes.take(rows), settings)
    except BadValue:  # find the first in the frame's own order
        rank(p, codes, settings._replace(k=0))
        raise
    return rows.take(order), starts


def check_new_columns(
    rank: str,
    score: str | None,
    columns: Sequence[Hashable],
    fold: Callable[[str], str] | None = None,
) -> None:
    """Two names are the same if `fold` makes them so."""
    taken = [fold(str(name)) for name in columns] if fold else list(columns)
    for argument, name in ("rank_column", rank), ("score_column", score):
        if name is None and argument == "score_column":
            continue
        if not isinstance(name, str):
            raise TypeError(f"{argument} is {name!r}, but must be a string")
        folded = fold(name) if fold else name
        if folded in taken[len(columns) :]:
            raise ValueError(f"rank_column and score_column are both {name!r}, but must differ")
        if folded in taken:
            raise ValueError(
                f"there is already a column {name!r}; drop or rename it, or choose another "
                + argument
            )
        taken.append(folded)


def places(offsets: Indices) -> Indices:
    """1, 2, ... within each query."""
    counted = np.arange(1, offsets[-1] + 1, dtype=np.int64)
    if len(offsets) > 2:
        counted -= np.repeat(offsets[:-1], np.diff(offsets))
    return counted
