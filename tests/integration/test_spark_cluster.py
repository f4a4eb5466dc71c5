"""Spark with executors in processes of their own, and with adaptive execution, as clusters have."""

import numpy as np
import pyarrow as pa
import pytest
from catalogues import CURVES, catalogue
from nightly_spark import recommend_for_users
from pools import make_pool
from pyspark.sql import functions as sql
from spark_session import local_session

import eorank

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore:::pyspark"
)


@pytest.fixture(scope="module")
def spark():
    quick = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {"spark.sql.adaptive.enabled": "true", "spark.sql.shuffle.partitions": "4"}
    settings |= {f"spark.{part}.extraJavaOptions": quick for part in ("driver", "executor")}
    session = local_session(settings, master="local-cluster[2,1,1024]")
    yield session
    session.stop()


def test_each_way_to_rank(spark):
    p, g = make_pool("beta", 3000, 2)
    table = pa.table({"id": np.arange(3000), "p": p, "g": g, "q": np.arange(3000) % 40})
    df = spark.createDataFrame(table).repartition(4)
    for options in ({"query": "q", "k": 5}, {"k": 20}, {}):
        ranked = eorank.spark.rank(df, prob="p", group="g", id="id", **options).toArrow()
        wanted = eorank.rank_frame(table, prob="p", group="g", **options)
        assert ranked.sort_by("id")["rank"].equals(wanted.sort_by("id")["rank"])


@pytest.mark.parametrize("text", [False, True])
def test_the_nightly_recipe(spark, tmp_path, text):

    g, items, users = catalogue(30, 200)
    ids = (np.arange(30) * 7).astype(str if text else int)
    ranker = eorank.Ranker(g, calibrator=CURVES, item_factors=items, ids=ids, method="stochastic")
    ranker.save(path := tmp_path / f"ranker-{text}")
    seen = [ids[: user % 31].tolist() for user in range(200)]  # so that some lists run out
    table = pa.table(
        {"id": np.arange(200), "features": list(users), "seen": [own or None for own in seen]}
    )
    df = spark.createDataFrame(table).repartition(3)
    rows = (
        recommend_for_users(df, str(path), 4, seed=9)
        .toArrow()
        .sort_by([("id", "ascending"), ("rank", "ascending")])
    )
    seeds = df.select("id", sql.xxhash64("id", sql.lit(9))).toArrow().sort_by("id").column(1)
    served = ranker.recommend(users, 4, exclude=seen, seed=seeds, details=True)
    assert rows["item"].to_pylist() == served.items[served.probs > 0].tolist()
    assert rows["score"].to_pylist() == served.scores[served.probs > 0].tolist()
    assert rows["rank"].to_pylist() == (np.nonzero(served.probs)[1] + 1).tolist()
