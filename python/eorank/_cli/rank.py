"""`eorank rank`."""

from argparse import Namespace

import numpy as np
import polars as pl

from .._input.settings import as_settings
from .._ranking.frames import places, rank_queries
from .given import Given
from .messages import progress
from .table import Ranked
from .write import output_format, write_ranked


def rank(options: Namespace) -> None:
    kind = output_format(options)
    given = Given(options)
    if given.has_column(options.rank_column):
        raise ValueError(
            f"there is already a column {options.rank_column!r}; name the new one with "
            "--rank-column"
        )
    settings = as_settings(None if options.keep_all else options.k, options.method, options.seed)
    order, starts = rank_queries(given.p, given.groups.codes, given.queries, settings, "probs")
    ranks = pl.Series(places(starts))
    if options.keep_all and options.k is not None:
        ranks = ranks.scatter(np.flatnonzero(ranks.to_numpy() > min(options.k, len(order))), None)
    numbers = {}
    if kind not in ("csv", "tsv"):
        column = given.column(options.prob or options.score)
        if column.series.dtype == pl.String:
            numbers[column.index] = column.scores() if options.score else given.p
    progress(f"writing {len(order):,} rows")
    write_ranked(Ranked(given.table, order, ranks, options.rank_column, numbers), kind, options)
