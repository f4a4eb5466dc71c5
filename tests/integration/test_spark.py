"""Spark in local mode gives the local result, for any partitioning."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pools import make_pool
from spark_session import local_session

import eorank
from eorank.spark import _arrow

# PySpark leaves sockets to the collector, and has its own notices about pandas.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore:::pyspark"
)


@pytest.fixture(scope="module")
def spark():
    session = local_session(
        {
            "spark.sql.shuffle.partitions": "3",
            "spark.sql.adaptive.enabled": "false",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "700",
        }
    )
    yield session
    session.stop()


def make_table(pattern, n=6000):
    p, g = make_pool(pattern, n, 6)
    rng = np.random.default_rng(1)
    ids, words = np.arange(n), np.array(["é", "B", "a"])
    return pa.table(
        {
            "id": ids,
            "p": p,
            "g": words[g % 3],
            "h.i": g // 3,
            "q": rng.geometric(0.05, n),
            "extra": ids[:, None].tolist(),
        }
    )


def scattered(spark, table, partitions):
    rows = np.random.default_rng(partitions).permutation(len(table))
    return spark.createDataFrame(table.take(rows)).repartition(partitions)


def by_id(table):
    return table.sort_by("id").to_pydict()


@pytest.mark.parametrize(
    ("partitions", "k", "method"), [(1, None, "greedy"), (4, 5, "pairwise"), (7, None, "greedy")]
)
def test_queries(spark, partitions, k, method):
    table = make_table("eleven values")
    options = {"prob": "p", "group": ["g", "h.i"], "query": "q", "k": k, "method": method}
    options["seed"] = k  # with the one case that has a k
    result = eorank.spark.rank(scattered(spark, table, partitions), id="id", **options)
    assert by_id(result.toArrow()) == by_id(eorank.rank_frame(table, **options))


@pytest.mark.parametrize(
    ("pattern", "partitions", "k"),
    [
        ("eleven values", 1, 300),
        ("eleven values", 7, 300),
        ("constant", 4, 50),
        ("beta", 5, 10**6),
        ("mostly zero", 3, 200),
        ("one group faint", 4, 100),
        ("uniform", 2, 0),
        ("every magnitude", 3, 2000),
    ],
)
def test_top_k_of_one_pool(spark, pattern, partitions, k):
    table, options = make_table(pattern), {"prob": "p", "group": ["g", "h.i"], "k": k}
    result = eorank.spark.rank(scattered(spark, table, partitions), id="id", **options)
    assert (
        result.toArrow().sort_by("rank").to_pydict()
        == eorank.rank_frame(table, **options).to_pydict()
    )


@pytest.mark.parametrize("query", [None, "q"])
def test_no_id_and_no_rows(spark, query):
    table, options = make_table("uniform"), {"prob": "p", "group": "g", "query": query, "k": 4}
    df = scattered(spark, table, 3)
    assert by_id(eorank.spark.rank(df, **options).toArrow()) == by_id(
        eorank.rank_frame(table, **options)
    )
    assert eorank.spark.rank(df.limit(0), **options).count() == 0


def test_draws_follow_from_the_seed_and_the_querys_key(spark):
    table = make_table("eleven values")
    options = {"prob": "p", "group": "g", "query": ["q", "h.i"], "k": 3, "method": "stochastic"}

    def ranked(rows, partitions, seed):
        return eorank.spark.rank(scattered(spark, rows, partitions), id="id", seed=seed, **options)

    result = ranked(table, 1, 5).toArrow()
    assert by_id(ranked(table, 7, 5).toArrow()) == by_id(result)
    odd = pc.field("h.i") == 1
    assert by_id(ranked(table.filter(odd), 2, 5).toArrow()) == by_id(result.filter(odd))
    assert by_id(ranked(table, 1, 6).toArrow()) != by_id(result)
    fresh = ranked(table, 3, None)
    assert (
        by_id(fresh.toArrow()) == by_id(fresh.toArrow()) != by_id(ranked(table, 3, None).toArrow())
    )


def test_equal_queries_get_independent_draws(spark):
    rows = np.arange(4000)
    df = spark.createDataFrame(pa.table({"q": rows // 2, "g": rows % 2, "p": rows * 0 + 0.5}))
    top = eorank.spark.rank(df, prob="p", group="g", query="q", k=1, method="stochastic", seed=0)
    assert 900 < top.where("g = 1").count() < 1100
    with pytest.raises(ValueError, match="need query"):
        eorank.spark.rank(df, prob="p", group="g", k=1, method="stochastic")


def test_queries_that_span_calls(monkeypatch):
    monkeypatch.setattr(_arrow, "ROWS_PER_CALL", 100)
    table = make_table("eleven values").sort_by("q")
    job = _arrow.Job("p", ["g"], ["q"], "id", "rank", eorank._input.settings.as_settings(20))
    ranked = pa.Table.from_batches(_arrow.rank_partition(job, table.to_batches(70)))
    assert (
        ranked.to_pydict()
        == eorank.rank_frame(table, prob="p", group="g", query="q", k=20).to_pydict()
    )


def test_refusals(spark):
    df = spark.createDataFrame([(1, 0.5, "a"), (2, 7.0, "a")], "id long, p double, g string")
    with pytest.raises(ValueError, match="give k"):
        eorank.spark.rank(df, prob="p", group="g")
    with pytest.raises(ValueError, match="the columns are 'id', 'p', 'g'"):
        eorank.spark.rank(df, prob="x", group="g", k=1)
    with pytest.raises(ValueError, match="already a column 'ID'"):
        eorank.spark.rank(df, prob="p", group="g", k=1, rank_column="ID")
    with pytest.raises(TypeError, match="column 'g' holds string"):
        eorank.spark.rank(df, prob="g", group="g", k=1)
    with pytest.raises(ValueError, match="column 'g', in a row with g = None, is null"):
        eorank.spark.rank(df.replace("a", None), prob="p", group="g", k=1, id="id")
    for query in (None, "g"):
        with pytest.raises(Exception, match=r"column 'p', in a row with .*id = 2, is 7.0"):
            eorank.spark.rank(df, prob="p", group="g", query=query, k=1, id="id").count()
