"""Raw scores of one pool: their probabilities, and the order of those that are equal."""

from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window, types
from pyspark.sql import functions as sql

from .. import _core
from ._columns import by_bytes, prob
from ._job import Job

_P, _MERIT, _TURN, _PLACE = (f"__eorank_{name}" for name in ("p", "merit", "turn", "zero_place"))


def calibrated(job: Job, df: DataFrame) -> tuple[Job, DataFrame]:
    """Adds each row's p, and its score with the sign that makes the higher one the better."""
    added = [types.StructField(name, types.DoubleType()) for name in (_P, _MERIT)]
    scored = df.mapInArrow(partial(_calibrate, job), types.StructType([*df.schema, *added]))
    return job._replace(prob=_P), scored


def _calibrate(job: Job, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        table = pa.Table.from_batches([batch])
        scores, (codes, labels) = job.read_probs(table), job.read_groups(table)
        scoring = job.scoring(labels)
        assert scoring is not None
        with job.naming_rows(table):
            p = _core.predict_for_ranking(scores, codes=codes, curves=scoring, name=job.prob)
        merit = scores * scoring.directions().take(codes) + 0.0  # which turns -0.0 into 0.0
        yield from table.append_column(_P, [p]).append_column(_MERIT, [merit]).to_batches()


def tie_order(job: Job, df: DataFrame, with_zeros: bool) -> tuple[DataFrame, list[Column]]:
    """What orders the equal probabilities of a list, and `df` with any columns that this needs."""
    ids = by_bytes(df, job.id)
    if job.curves is None:
        return df, ids
    best_first = sql.desc(_MERIT)
    if not (with_zeros and ids):
        return df, [best_first, *ids]
    # The zeros of all groups are one list, in order of id. Each group fills its places there in
    # the order of its scores, so its j-th best takes the place of its j-th id.
    zeros, keys = df.where(prob(job) == 0), by_bytes(df, *job.groups)
    by_id, by_score = (
        sql.struct(*(key.alias(f"key{i}") for i, key in enumerate(keys)), turn.alias("turn"))
        for turn in (
            sql.row_number().over(Window.partitionBy(*keys).orderBy(*order))
            for order in (ids, [best_first, *ids])
        )
    )
    places = zeros.select(by_id.alias(_TURN), ids[0].alias(_PLACE))
    placed = zeros.withColumn(_TURN, by_score).join(places, _TURN).drop(_TURN)
    others = df.where(prob(job) > 0).withColumn(_PLACE, ids[0])
    return others.unionByName(placed), [
        sql.when(prob(job) > 0, sql.col(_MERIT)).desc(),
        sql.col(_PLACE),
    ]
