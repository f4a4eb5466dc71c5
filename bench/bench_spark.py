"""Ten million rows of Parquet in local mode, beside Spark's own unfair rankings. Needs Java."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import Race
from pools import make_pool
from pyspark.ml.recommendation import ALS
from pyspark.sql import Window
from pyspark.sql import functions as sql
from spark_session import local_session
from workloads import fitted, labels

import eorank

N = 10**7
pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java")


def write_parts(table: pa.Table, folder: Path) -> None:
    for part in range(8):
        rows = table.slice(part * N // 8, N // 8)
        # Spark's Snappy fails to load where musl is installed, as it is by .ci/release.
        pq.write_table(rows, folder / f"{part}.parquet", row_group_size=100_000, compression="zstd")


def drain(result: Any) -> Any:
    result.write.format("noop").mode("overwrite").save()
    return result


@pytest.fixture(scope="module")
def data(tmp_path_factory: pytest.TempPathFactory) -> Iterator[tuple[Any, pa.Table]]:
    p, g = make_pool("uniform", N, 4)
    query = np.random.default_rng(0).integers(0, N // 100, N)
    table = pa.table(
        {
            "id": np.arange(N),
            "query": query,
            "group": pa.array(["east", "north", "south", "west"]).take(g),
            "skewed": pa.array(["most", "few"]).take(np.random.default_rng(1).binomial(1, 0.1, N)),
            "prob": p,
        }
    )
    folder = tmp_path_factory.mktemp("parquet")
    write_parts(table, folder)
    spark = local_session({"spark.driver.memory": "6g", "spark.sql.shuffle.partitions": "8"})
    yield spark.read.parquet(str(folder)), table
    spark.stop()
    shutil.rmtree(folder)


def test_queries(race: Race, data: tuple[Any, pa.Table]) -> None:
    df, table = data[0].drop("skewed"), data[1]
    window = Window.partitionBy("query").orderBy(sql.desc("prob"), "id")
    options = {"prob": "prob", "group": "group", "query": "query"}
    result = race(
        lambda: drain(eorank.spark.rank(df, id="id", **options)),
        {"row_number": lambda: drain(df.withColumn("rank", sql.row_number().over(window)))},
        rounds=3,
    )
    race.within("row_number", 2)
    expected = eorank.rank_frame(table, k=1, **options)["id"].to_numpy()
    assert np.array_equal(np.sort(result.where("rank = 1").toArrow()["id"]), np.sort(expected))


def test_top_100(race: Race, data: tuple[Any, pa.Table]) -> None:
    df, table = data[0].drop("skewed"), data[1]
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


def numbered_by_range(df: Any) -> Any:
    """Row numbers for a sorted frame, without bringing it to one task as a window does."""
    rows = df.withColumn("row", sql.monotonically_increasing_id()).localCheckpoint(eager=False)
    part = sql.shiftright("row", 33).cast("int")
    sizes = dict(rows.groupBy(part).count().collect())
    starts = np.cumsum([1] + [sizes.get(i, 0) for i in range(max(sizes))]).tolist()
    return rows.withColumn("rank", sql.lit(starts)[part] + sql.col("row").bitwiseAND(2**33 - 1))


def is_ranked(ranks: pa.Table, table: pa.Table) -> bool:
    order = eorank.rank(table["prob"], table["skewed"])
    in_order = ranks.sort_by("rank")
    return np.array_equal(in_order["id"], order) and np.array_equal(
        in_order["rank"], np.arange(1, N + 1)
    )


def test_whole_pool(race: Race, data: tuple[Any, pa.Table]) -> None:
    df, keys = data[0].drop("group"), [sql.desc("prob"), "id"]
    rivals = {
        "row_number": lambda: drain(df.select("*", sql.row_number().over(Window.orderBy(*keys)))),
        "range sort": lambda: drain(numbered_by_range(df.orderBy(*keys))),
    }
    result = race(
        lambda: drain(eorank.spark.rank(df, prob="prob", group="skewed", id="id")), rivals, rounds=3
    )
    race.within(race.quickest(rivals), 3)
    assert is_ranked(result.select("id", "rank").toArrow(), data[1])


def rank_in_little_memory(folder: Path) -> int:
    """Returns the size of the heap, which the driver and the executor share."""
    spark = local_session({"spark.driver.memory": "512m", "spark.sql.shuffle.partitions": "32"})
    df = spark.read.parquet(str(folder / "in"))
    ranked = eorank.spark.rank(df, prob="prob", group="skewed", id="id")
    ranked.select("id", "rank", sql.length("text")).write.parquet(
        str(folder / "out"), compression="zstd"
    )
    heap = spark._jvm.Runtime.getRuntime().maxMemory()
    spark.stop()
    return heap


def test_whole_pool_beyond_memory(race: Race, data: tuple[Any, pa.Table], tmp_path: Path) -> None:
    noise = pa.py_buffer(np.random.default_rng(2).bytes(N * 100))
    table = data[1].append_column("text", pa.Array.from_buffers(pa.binary(100), N, [None, noise]))
    (tmp_path / "in").mkdir()
    write_parts(table, tmp_path / "in")
    size = sum(part.stat().st_size for part in (tmp_path / "in").iterdir())
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # a JVM's heap is set once
        heap = race(lambda: fresh.submit(rank_in_little_memory, tmp_path).result(), {}, rounds=1)
    race.note(f"{size >> 20} MiB of Parquet in a heap of {heap >> 20} MiB")
    assert heap < size / 2
    assert is_ranked(pq.read_table(tmp_path / "out"), table)
    shutil.rmtree(tmp_path)


def test_nightly_lists(race: Race, data: tuple[Any, pa.Table], tmp_path: Path) -> None:
    """20,000 users and 20,000 items of 32 factors, from Spark's own ALS."""
    from nightly_spark import recommend_for_users

    spark, rng, n = data[0].sparkSession, np.random.default_rng(0), 20_000
    pairs = {"user": np.arange(n).repeat(10), "item": rng.permutation(10 * n) % n}
    ratings = spark.createDataFrame(pa.table(pairs | {"rating": rng.normal(size=10 * n)}))
    model = ALS(rank=32, maxIter=1, numUserBlocks=4, numItemBlocks=4).fit(ratings)
    users, items = model.userFactors.cache(), model.itemFactors.cache().toArrow()
    eorank.Ranker(
        labels(n, 4),
        calibrator=fitted(4, "spline"),
        item_factors=items["features"],
        ids=items["id"],
        threads=1,
    ).save(tmp_path / "ranker")
    lists = recommend_for_users(users, str(tmp_path / "ranker"), 10)
    rivals = {"recommendForAllUsers": lambda: drain(model.recommendForAllUsers(10))}
    race(lambda: drain(lists), rivals, rounds=3)
    race.faster("recommendForAllUsers", 1)
    assert lists.count() == 10 * n
