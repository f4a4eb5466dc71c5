"""The top k of one pool, in two passes that stay in the JVM.

The first finds each group's exact total, and a floor that its best k reach. The second takes those
best k. Sending every row to Python instead takes several times as long.
"""

from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as sql

from .. import _core
from .._input.numbers import check_probs
from ._arrow import Job

_FLOOR, _PARTS, _PLACE = "__eorank_floor", "__eorank_parts", "__eorank_place"


def top_k(job: Job, df: DataFrame) -> pa.Table:
    k = max(1, job.settings.k)
    summary = _summarise(job, df, k)
    _refuse_bad_rows(job, df, summary)

    floors = df.sparkSession.createDataFrame(summary.select([*job.groups, _FLOOR]))
    within = Window.partitionBy(*job.groups).orderBy(sql.desc(job.prob), *filter(None, [job.id]))
    best = (
        df.where(_prob(job) >= (pc.min(summary[_FLOOR]).as_py() or 0.0))  # a file can skip by this
        .join(sql.broadcast(floors), job.groups)
        .where(_prob(job) >= sql.col(_FLOOR))
        .withColumn(_PLACE, sql.row_number().over(within))
        .where(sql.col(_PLACE) <= k)
        .select(*df.columns)
        .toArrow()
    )
    if job.id:
        best = best.take(pc.sort_indices(best[job.id]))

    parts = summary[_PARTS].to_pylist()
    if len(best) != sum(min(k, sum(part["rows"] for part in own)) for own in parts):
        raise ValueError("df gave other rows when it was read again; cache or checkpoint it first")
    codes, labels = job.read_groups(summary)
    totals = {labels[code]: _total(own) for code, own in zip(codes, parts, strict=True)}
    order = _core.rank(
        job.read_probs(best), job.read_groups(best), *job.settings, totals, None, None
    )
    ranks = np.arange(1, len(order) + 1, dtype=np.int64)
    return best.take(order).append_column(job.rank_column, [ranks])


def _prob(job: Job) -> Any:
    return sql.col(job.prob).cast("double")


def _is_valid(job: Job) -> Any:
    return sql.coalesce(_prob(job).between(0, 1), sql.lit(False))  # Spark puts NaN above all


def _summarise(job: Job, df: DataFrame, k: int) -> pa.Table:
    """A row for each group, with its floor and the parts of its total."""
    # p is a whole number of units of 4^(scale - 28). Sums of those do not depend on their order.
    p = sql.when(_is_valid(job), _prob(job)).otherwise(-1.0)
    keys = [sql.col(name).alias(f"g{i}") for i, name in enumerate(job.groups)]
    groups = [f"g{i}" for i in range(len(keys))]
    root = sql.pow(2.0, 28 - sql.col("scale"))
    cells = (
        df.select(*keys, p.alias("p"))
        .withColumn("scale", sql.floor(sql.log(4.0, "p")))  # null unless p > 0
        .withColumn("root", root)
        .withColumn("units", (sql.col("p") * sql.col("root") * sql.col("root")).cast("long"))
        .groupBy(*groups, "scale", sql.shiftright("units", 51))
        .agg(
            sql.count("*").alias("rows"),
            sql.min("p").alias("least"),
            *(sql.sum(term).alias(name) for name, term in _thirds(sql.col("units")).items()),
        )
    )
    from_top = Window.partitionBy(*groups).orderBy(sql.desc("least"))
    enough = sql.when(sql.sum("rows").over(from_top) >= k, sql.col("least"))
    sums = ["rows", *_thirds(sql.col("units"))]
    return (
        cells.withColumn("floor", enough)
        .groupBy(*groups, "scale")
        .agg(
            sql.max("floor").alias("floor"),
            sql.min("least").alias("least"),
            *(sql.sum(name).alias(name) for name in sums),
        )
        .groupBy(*groups)
        .agg(
            sql.coalesce(sql.max("floor"), sql.lit(0.0)),
            sql.collect_list(sql.struct("scale", "least", *sums)),
        )
        .toDF(*job.groups, _FLOOR, _PARTS)
        .toArrow()
    )


def _thirds(units: Any) -> dict[str, Any]:
    """Pieces of 20 bits, whose sums fit in a long for 10^12 rows."""
    return {
        f"at{shift}": sql.shiftright(units, shift).bitwiseAND(2**20 - 1) for shift in (0, 20, 40)
    }


def _total(parts: list[dict[str, Any]]) -> float:
    return float(
        sum(
            (part["at0"] + (part["at20"] << 20) + (part["at40"] << 40))
            * Fraction(4) ** (part["scale"] - 28)
            for part in parts
            if part["scale"] is not None
        )
    )


def _refuse_bad_rows(job: Job, df: DataFrame, summary: pa.Table) -> None:
    job._replace(id=None).read_groups(summary)
    if any(part["least"] < 0 for own in summary[_PARTS].to_pylist() for part in own):
        # The furthest out, which shows whether rounding is all that is wrong.
        furthest = sql.abs(_prob(job) - 0.5).desc_nulls_first()
        bad = df.where(~_is_valid(job)).orderBy(furthest).limit(1).toArrow()
        p = job.read_probs(bad)
        with job.naming_rows(bad):
            check_probs(p, job.prob)
