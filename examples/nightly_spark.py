"""Nightly lists on Spark: recommends for a DataFrame of users from a saved Ranker.

Every executor needs eorank and PyArrow. Each Python worker maps the file, so those on one machine
share its factors.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyspark import SparkFiles
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

import eorank


def recommend_for_users(users: DataFrame, ranker_file: str, k: int, seed: int = 0) -> DataFrame:
    """Give a row of `id`, `rank`, `item` and `score` for each place of each user's list.

    `users` has the columns `id` and `features`, as `ALSModel.userFactors` does, and may have a list
    of `seen` items. Give each night's file a name of its own, since Spark adds a name only once,
    and save it with ``threads=1``, since Spark runs a task on each core. A user's draws depend only
    on the seed and the id.
    """
    users.sparkSession.sparkContext.addFile(ranker_file)
    name = Path(ranker_file).name
    has_text_ids = eorank.Ranker.load(ranker_file).sample.dtype == object

    def recommend(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        ranker = eorank.Ranker.load(SparkFiles.get(name))
        for batch in filter(len, batches):
            served = ranker.recommend(
                batch["features"],
                k,
                exclude=batch["seen"] if "seen" in batch.schema.names else None,
                seed=batch["seed"],
                details=True,
            )
            user, place = np.nonzero(~np.isnan(served.scores))
            items = pa.array(served.items[user, place], pa.string() if has_text_ids else None)
            columns = [batch["id"].take(user), place + 1, items, served.scores[user, place]]
            yield pa.record_batch(columns, ["id", "rank", "item", "score"])

    given = [sql.col("id"), sql.col("features"), sql.xxhash64("id", sql.lit(seed)).alias("seed")]
    if "seen" in users.columns:  # a join leaves null for a user who has seen nothing
        given.append(
            sql.coalesce("seen", sql.array().cast(users.schema["seen"].dataType)).alias("seen")
        )
    item = "string" if has_text_ids else "long"
    schema = f"id {dict(users.dtypes)['id']}, rank long, item {item}, score double"
    return users.select(*given).mapInArrow(recommend, schema)
