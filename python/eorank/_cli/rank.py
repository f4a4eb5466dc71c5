"""`eorank rank`."""

from argparse import Namespace

import numpy as np
import polars as pl

from .. import _core
from .._input.settings import as_settings
from .._ranking.frames import places, rank_queries
from .._types import Floats
from .given import Given
from .messages import progress
from .scored import in_our_words, read_boosts
from .table import Ranked, by_position, folded
from .write import output_format, write_ranked


def rank(options: Namespace) -> None:
    kind = output_format(options)
    given = Given(options)
    names = _new_names(given, options)
    settings = as_settings(None if options.keep_all else options.k, options.method, options.seed)
    settings = settings._replace(strength=options.strength)
    if options.boosts:
        boosts = read_boosts(options, given.column(options.group[0]), given.groups)
        settings = settings._replace(method=boosts)
        scoring = given.scoring
        with in_our_words():
            boosts.check_curves(scoring)
    scoring, pool = given.scoring, (given.values, given.groups.codes, given.queries)
    with given.locating():
        order, starts = rank_queries(*pool, settings, "score", scoring)
    ranks = pl.Series(places(starts))
    more = []
    if options.prob_column is not None:
        more.append(pl.Series(_probabilities(given)[order], dtype=pl.Float64))
    if options.score_column is not None:  # never blank, since some tools sort blanks first
        more.append(-ranks.cast(pl.Float64 if kind == "parquet" else pl.Int64))
    if options.keep_all and options.k is not None:
        ranks = ranks.scatter(np.flatnonzero(ranks.to_numpy() > min(options.k, len(order))), None)
    numbers = {}
    if kind not in ("csv", "tsv"):
        column = given.column(options.prob or options.score)
        if column.series.dtype == pl.String:
            numbers[column.index] = given.values
    progress(f"writing {len(order):,} rows")
    added = by_position([ranks, *more])
    write_ranked(Ranked(given.table, order, added, names, numbers), kind, options)


def _probabilities(given: Given) -> Floats:
    if given.scoring is None:
        return given.values
    quiet = given.scoring._replace(seen=None)  # ranking has already warned of a wrong scale
    return _core.predict(given.values, codes=given.groups.codes, curves=quiet, name="score")


def _new_names(given: Given, options: Namespace) -> list[str]:
    """Of the columns that are added, from left to right."""
    asked = {
        "--rank-column": options.rank_column,
        "--prob-column": options.prob_column,
        "--score-column": options.score_column,
    }
    names: list[str] = []
    for flag, name in asked.items():
        if name is None:
            continue
        if given.has_column(name):
            raise ValueError(f"there is already a column {name!r}; name the new one with {flag}")
        if folded(name) in map(folded, names):
            raise ValueError(f"another new column is already called {name!r}; change {flag}")
        names.append(name)
    return names
