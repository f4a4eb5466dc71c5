"""Ranking of Spark DataFrames. Needs the extra `spark`, on the driver and on every executor."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._extras import require
from .._floats import standard_floats
from .._input.frames import check_column, name_list
from .._input.settings import as_settings, serving_settings
from .._ranking.frames import check_new_columns
from .._types import Method

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["rank"]


@standard_floats
def rank(
    df: DataFrame,
    *,
    prob: str,
    group: str | Sequence[str],
    query: str | Sequence[str] | None = None,
    k: int | None = None,
    id: str | None = None,
    rank_column: str = "rank",
    score_column: str | None = None,
    method: Method | Boosts = "greedy",
    seed: int | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> DataFrame:
    """Rank each query of a DataFrame, or all its rows as one pool.

    With `query`, the result is lazy, and each query must fit in an executor's memory. Without it,
    the work is done immediately, and `df` is read several times.

    Args:
        df: A row for each candidate.
        prob, group, query, k, rank_column, score_column: As for `eorank.rank_frame`.
        method: As for `eorank.rank`. "stochastic" needs `query`, and boosts need `query` or `k`.
            With neither, and more than two groups, it must be "pairwise".
        id: A column of unique values, which breaks ties between equal probabilities. The result is
            then what `rank_frame` gives on the rows sorted by id, however they are partitioned.
            Without it, ties within a group fall arbitrarily.
        seed: With `query`, it shuffles equal probabilities and fixes the random draws. A query's
            draws depend only on the seed and its key. By default each call chooses a new seed,
            which holds however often Spark computes the result. Without `query`, only boosts take a
            seed, which decides their draws and ties between groups.
        calibrator: As for `eorank.rank`. `prob` then names the raw scores. Executors get only the
            curves, so they do not need scikit-learn.
        strength: As for `eorank.rank`. Below 1, it needs `query` or `k`.

    Returns:
        The ranked rows, with their rank. As in any DataFrame, sort them if their order matters.

    Strings are compared by their bytes, whatever their collation. The random draws are not those
    that `rank_frame` makes from the same seed. With a `calibrator`, every column passes through
    Python.
    """
    sql = require("pyspark.sql", "spark")
    require("pyarrow", "spark")
    require("pandas", "spark")
    from ._columns import check_key_type
    from ._job import Job
    from ._queries import rank_queries
    from ._scores import calibrated
    from ._top_k import top_k
    from ._whole import rank_whole

    # Spark already runs a task on each core.
    settings = serving_settings(k, method, as_settings(seed=seed).seed, 1, strength)
    curves = None if calibrator is None else as_curves(calibrator)
    if query is None and k is None and (settings.has_boosts or settings.strength < 1):
        raise ValueError("boosts, and a strength below 1, need query or k")
    if query is None and not settings.has_boosts and (settings.is_random or seed is not None):
        raise ValueError(
            "seed and method='stochastic' need query; without it, id orders equal probabilities"
        )
    if settings.is_random and seed is None:
        settings = settings._replace(seed=secrets.randbits(64))
    if not hasattr(df, "mapInArrow"):
        raise TypeError(f"df is a {type(df).__name__}, but must be a Spark DataFrame")
    groups, queries = _listed(group, "group"), [] if query is None else _listed(query, "query")
    ids = [] if id is None else [id]
    for argument, names in {"prob": [prob], "group": groups, "query": queries, "id": ids}.items():
        for name in names:
            check_column(name, argument, df.columns)
    if not isinstance(df.schema[prob].dataType, sql.types.NumericType):
        raise TypeError(
            f"column {prob!r} holds {dict(df.dtypes)[prob]}, not numbers; cast it first"
        )
    for argument, names in {"group": groups, "query": queries}.items():
        for name in names:
            check_key_type(df, name, argument)
    check_new_columns(rank_column, score_column, df.columns, str.lower)  # Spark ignores case

    names = [*df.columns, rank_column]
    safe = _safe(names)
    own = dict(zip(names, safe, strict=True))
    keys = [own[name] for name in groups], [own[name] for name in queries]
    job = Job(own[prob], *keys, None if id is None else own[id], safe[-1], settings, curves, groups)
    run = rank_queries if queries else rank_whole if k is None else top_k
    rows = df.toDF(*safe[:-1])
    ranked = run(*calibrated(job, rows)).select(*safe) if curves and not queries else run(job, rows)
    if score_column is None:
        return ranked.toDF(*names)
    return ranked.select("*", -ranked[safe[-1]].cast("double")).toDF(*names, score_column)


def _listed(names: str | Sequence[str], argument: str) -> list[str]:
    return [str(name) for name in name_list(names, argument)]


def _safe(names: list[str]) -> list[str]:
    """Names that look the same in an error, but are distinct and have no dots, backticks or stars,
    which Spark would misread."""
    safe: dict[str, str] = {}
    for name in names:
        name = name.replace(".", "\u2024").replace("`", "\u02cb").replace("*", "\u2217")
        while not name or name.lower() in safe:
            name += " "
        safe[name.lower()] = name
    return list(safe.values())
