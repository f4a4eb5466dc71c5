"""Ten million rows of Parquet in local mode, beside Spark's own unfair rankings. Needs Java."""

import shutil
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import Race
from pools import make_pool
from pyspark.sql import Window
from pyspark.sql import functions as sql
from spark_session import local_session

import eorank

N = 10**7
pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java")


@pytest.fixture(scope="module")
def data(tmp_path_factory: pytest.TempPathFactory) -> Iterator[tuple[Any, pa.Table]]:
    p, g = make_pool("uniform", N, 4)
    query = np.random.default_rng(0).integers(0, N // 100, N)
    table = pa.table(
        {
            "id": np.arange(N),
            "query": query,
            "group": pa.array(["east", "north", "south", "west"]).take(g),
            "prob": p,
        }
    )
    folder = tmp_path_factory.mktemp("parquet")
    for part in range(8):
        pq.write_table(table.slice(part * N // 8, N // 8), folder / f"{part}.parquet")
    spark = local_session({"spark.driver.memory": "6g", "spark.sql.shuffle.partitions": "8"})
    yield spark.read.parquet(str(folder)), table
    spark.stop()
    shutil.rmtree(folder)


def test_queries(race: Race, data: tuple[Any, pa.Table]) -> None:
    df, table = data
    window = Window.partitionBy("query").orderBy(sql.desc("prob"), "id")
    options = {"prob": "prob", "group": "group", "query": "query"}

    def drain(result: Any) -> Any:
        result.write.format("noop").mode("overwrite").save()
        return result

    result = race(
        lambda: drain(eorank.spark.rank(df, id="id", **options)),
        {"row_number": lambda: drain(df.withColumn("rank", sql.row_number().over(window)))},
        rounds=3,
    )
    race.within("row_number", 2)
    expected = eorank.rank_frame(table, k=1, **options)["id"].to_numpy()
    assert np.array_equal(np.sort(result.where("rank = 1").toArrow()["id"]), np.sort(expected))


def test_top_100(race: Race, data: tuple[Any, pa.Table]) -> None:
    df, table = data
    rivals = {
        "orderBy.limit": lambda: df.orderBy(sql.desc("prob"), "id").limit(100).collect(),
    }
    rows = race(
        lambda: eorank.spark.rank(df, prob="prob", group="group", k=100, id="id").collect(),
        rivals,
        rounds=5,
    )
    race.within("orderBy.limit", 2)
    assert [row.id for row in rows] == eorank.rank(table["prob"], table["group"], 100).tolist()
