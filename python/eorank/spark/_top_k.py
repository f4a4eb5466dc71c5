"""The top k of one pool, in two passes that stay in the JVM.

The first finds each group's total, and a floor that its best k reach. The second keeps those best
k. The driver ranks their probabilities alone, so the other columns may be of any type.
"""

import math

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as sql

from .. import _core
from .._boosts.boosts import Boosts
from .._ranking.arrays import rank
from .._types import Array, Indices
from ._columns import by_bytes, prob
from ._groups import CHANGED, CODE, Groups, find_groups
from ._job import Job
from ._scores import tie_order

_FLOOR, _PLACE = "__eorank_floor", "__eorank_place"


def top_k(job: Job, df: DataFrame) -> DataFrame:
    k = job.settings.k
    groups = find_groups(job, df, k)
    wanted = np.minimum(groups.sizes, k)
    reaches_zeros = groups.sizes[:-1].sum() < k
    wanted[-1] *= reaches_zeros
    if not wanted.any():
        return df.limit(0).withColumn(job.rank_column, sql.lit(0).cast("long"))

    floors = np.maximum(groups.floors, 0 if reaches_zeros else math.ulp(0))
    groups.df, ties = tie_order(job, df, reaches_zeros)
    within = Window.partitionBy(CODE).orderBy(prob(job).desc(), *ties)
    best = (
        groups.join(**{_FLOOR: floors})
        .where(
            prob(job) >= (0 if reaches_zeros else float(floors.min()))
        )  # a file can skip by this
        .where(prob(job) >= sql.coalesce(_FLOOR, sql.lit(0.0)))
        .withColumn(_PLACE, sql.row_number().over(within))
        .where(sql.col(_PLACE) <= k)
        .localCheckpoint(eager=False)
    )
    # The dial takes equal probabilities of different groups in order of id.
    by_id = by_bytes(best, job.id) if job.settings.strength < 1 else []
    turn = (
        sql.row_number().over(Window.partitionBy(sql.lit(0)).orderBy(*by_id))
        if by_id
        else sql.lit(0)
    )
    heads = best.select(CODE, _PLACE, prob(job).alias("p"), turn.alias("turn")).toArrow()
    heads = heads.sort_by([(CODE, "ascending"), (_PLACE, "ascending")])
    codes = heads[CODE].to_numpy()
    if not np.array_equal(codes, np.repeat(np.arange(len(wanted)), wanted)):
        raise ValueError(CHANGED)

    order = _rank_heads(job, groups, codes, heads["p"].to_numpy(), heads["turn"].to_numpy())
    ranks = pa.array(np.arange(1, len(order) + 1, dtype=np.int64))
    chosen = heads.select([CODE, _PLACE]).take(order).append_column(job.rank_column, ranks)
    return (
        best.join(sql.broadcast(df.sparkSession.createDataFrame(chosen)), [CODE, _PLACE])
        .select(*df.columns, job.rank_column)
        .coalesce(1)
        .sortWithinPartitions(job.rank_column)
    )


def _rank_heads(job: Job, groups: Groups, codes: Array, p: Array, turns: Array) -> Indices:
    """Of each list's best, in its own order."""
    k, method, _, _, strength = job.settings
    if isinstance(method, Boosts):
        boosts = job.settings.for_labels(
            [*groups.names, groups.names[0]] if groups.names else [], job.group_names
        )
        order = (
            _core.rank(p, codes=codes, settings=boosts, name=job.prob)
            if groups.names
            else np.arange(min(k, len(p)))
        )
        # The seed has shuffled equal probabilities, but each list keeps its own order.
        by_list = np.argsort(codes[order], kind="stable")
        picked = codes[order][by_list]
        order[by_list] = (
            np.searchsorted(codes, picked) + np.arange(len(order)) - np.searchsorted(picked, picked)
        )
        return order
    # Laid out as the plain sort takes them: none before another that is ahead of it in its list.
    runs = np.cumsum(np.append(0, (np.diff(codes) != 0) | (np.diff(p) != 0))) * (len(p) + 1)
    rows = np.argsort(np.maximum.accumulate(runs + turns) - runs, kind="stable")
    totals = dict(enumerate([*groups.totals.tolist(), 0.0]))
    return rows[
        rank(p[rows], codes[rows], k, method=method, totals=totals, threads=1, strength=strength)
    ]
