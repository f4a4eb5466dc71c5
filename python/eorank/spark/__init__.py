"""Ranking of Spark DataFrames. Needs the extra `spark`, on the driver and on every executor."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from .._extras import require
from .._input.frames import check_column, name_list
from .._input.settings import as_settings
from .._ranking.frames import check_rank_column
from .._types import Method

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["rank"]


def rank(
    df: DataFrame,
    *,
    prob: str,
    group: str | Sequence[str],
    query: str | Sequence[str] | None = None,
    k: int | None = None,
    id: str | None = None,
    rank_column: str = "rank",
    method: Method = "greedy",
    seed: int | None = None,
) -> DataFrame:
    """Rank each query of a DataFrame, or find the exact top k of one pool of any size.

    Args:
        prob, group, query, k, rank_column, method: As for `eorank.rank_frame`. One query must fit
            in an executor's memory. Without `query`, k is required and `df` is read twice, at once.
        id: A column of unique values, which orders equal probabilities. With it, the result is
            that of `rank_frame` on the rows sorted by id, for any partitioning. Without it, the
            choice among equal probabilities of a group is arbitrary.
        seed: With `query`: shuffles equal probabilities, and decides the draws of "stochastic". A
            query's draws follow from the seed and its key alone. By default they are fresh for each
            call, and stay the same however often Spark computes the result.

    Returns:
        The ranked rows with their rank. As in any DataFrame, sort them if their order matters.
    """
    sql = require("pyspark.sql", "spark")
    require("pyarrow", "spark")
    from . import _arrow, _top_k

    settings = as_settings(k, method, seed, threads=1)  # Spark already runs a task on each core
    draws = settings.method == "stochastic"
    if query is None and (draws or seed is not None):
        raise ValueError(
            "seed and method='stochastic' need query; without it, id orders equal probabilities"
        )
    if draws and seed is None:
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
    # Spark matches names in any case.
    check_rank_column(
        rank_column,
        [rank_column if c.lower() == str(rank_column).lower() else c for c in df.columns],
    )
    columns = [*df.columns, rank_column]
    df = df.toDF(*map(_safe, df.columns))
    groups, queries, ids = ([*map(_safe, names)] for names in (groups, queries, ids))
    job = _arrow.Job(_safe(prob), groups, queries, id and _safe(id), _safe(rank_column), settings)

    rank_field = sql.types.StructField(job.rank_column, sql.types.LongType())
    ranked = sql.types.StructType([*df.schema.fields, rank_field])
    if queries:
        together = df.repartition(*queries).sortWithinPartitions(*queries, *ids)
        if draws:
            key_hash = require("pyspark.sql.functions", "spark").xxhash64(*queries)
            together = together.select("*", key_hash.alias(job.rank_column))
        return together.mapInArrow(partial(_arrow.rank_partition, job), ranked).toDF(*columns)
    if k is None:
        raise ValueError(
            "without query, give k: the full ranking of one pool cannot be distributed. If the "
            "pool fits in memory, use eorank.rank_frame(df.toArrow(), ...)"
        )
    return df.sparkSession.createDataFrame(_top_k.top_k(job, df), ranked).toDF(*columns)


def _listed(names: str | Sequence[str], argument: str) -> list[str]:
    return [str(name) for name in name_list(names, argument)]


def _safe(name: str) -> str:
    """mapInArrow misreads dots and backticks in any column's name, so swap in lookalikes."""
    return name.replace(".", "\u2024").replace("`", "\u02cb")
