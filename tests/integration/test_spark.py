"""Spark in local mode gives the local result, for any partitioning."""

import operator
import os
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from plain_curves import curves_of, isotonic, platt
from pools import make_pool
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.functions import vector_to_array
from pyspark.sql import functions as sql
from spark_session import local_session

import eorank
from eorank.spark import _arrow, _groups, _job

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
            # On inputs this small, the JVM would spend most of its time optimising its code.
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        },
        connect=bool(os.environ.get("EORANK_TEST_CONNECT")),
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


@pytest.mark.parametrize(
    ("pattern", "partitions", "group"),
    [
        ("eleven values", 7, ["g", "h.i"]),
        ("constant", 1, "h.i"),
        ("every magnitude", 3, "g"),
        ("one group faint", 2, ["h.i", "g"]),
        ("mostly zero", 4, "h.i"),
    ],
)
def test_a_whole_pool(spark, pattern, partitions, group):
    table, method = make_table(pattern), "greedy" if group == "h.i" else "pairwise"
    options = {"prob": "p", "group": group, "method": method}
    result = eorank.spark.rank(scattered(spark, table, partitions), id="id", **options)
    assert by_id(result.toArrow()) == by_id(eorank.rank_frame(table, **options))


def test_no_group_passes_through_one_task(spark):
    """Even where all its probabilities are equal, and there is no id."""
    df = spark.range(9000).select((sql.col("id") % 10 == 0).alias("g"), sql.lit(0.5).alias("p"))
    result = eorank.spark.rank(df, prob="p", group="g")
    rows = result.withColumn("task", sql.spark_partition_id()).toArrow().sort_by("rank")
    assert rows["rank"].to_pylist() == list(range(1, 9001))
    g = np.arange(9000) % 10 == 0
    assert rows["g"].to_pylist() == g[eorank.rank(np.full(9000, 0.5), g)].tolist()
    assert np.bincount(rows["task"]).max() < 4500


@pytest.mark.parametrize("scale", [1e-3, 1e-7])
def test_totals_are_the_cores_to_the_last_bit(spark, scale):
    p, g = make_pool("uniform", 3000, 8)
    df = spark.createDataFrame(pa.table({"p": p * scale, "g": g}))
    job = _job.Job("p", ["g"], [], None, "rank", eorank._input.settings.as_settings(), None, [])
    for label, total in enumerate(_groups.find_groups(job, df).totals):
        with pytest.raises(ValueError, match="totals") as refusal:  # its cause has every digit
            eorank.rank(p[g == label] * scale, g[g == label], totals={label: 0})
        assert refusal.traceback[-1].locals["own_sum"] == total


@pytest.mark.parametrize("k", [None, 5000])
def test_rows_that_change_are_refused(spark, k):
    def draw(_):
        return np.random.default_rng().random() < 0.5

    table = make_table("uniform", 4000)
    df = spark.createDataFrame(table).where(sql.udf(draw, "boolean").asNondeterministic()("id"))
    with pytest.raises(ValueError, match="other rows when it was read again"):
        eorank.spark.rank(df, prob="p", group="g", k=k, method="pairwise")


#: Many queries, the top k of one pool, and a whole pool.
ways = pytest.mark.parametrize(
    "way", [{"query": "q", "k": 40}, {"k": 900}, {}], ids=["queries", "top", "whole"]
)


@ways
def test_strings_compare_by_bytes(spark, way):
    n, rng = 1000, np.random.default_rng(0)
    ids = np.sort([f"{case}{i}" for case in "xX" for i in range(n // 2)])
    words = rng.choice(["tea", "Tea", "TEA"], (2, n))
    table = pa.table({"id": ids, "p": rng.integers(0, 4, n) / 4, "g": words[0], "q": words[1]})
    df = scattered(spark, table, 3)
    df = df.withColumns({name: sql.collate(name, "UTF8_LCASE") for name in ("id", "g", "q")})
    options = {"prob": "p", "group": "g", "method": "pairwise", "score_column": "s"} | way
    expected = by_id(eorank.rank_frame(table, **options))
    result = eorank.spark.rank(df, id="id", **options)
    assert result.schema.fields[:4] == df.schema.fields
    assert by_id(result.toArrow()) == expected
    nested = eorank.spark.rank(
        df.withColumn("key", sql.struct(sql.array("id"))), id="key", **options
    )
    assert by_id(nested.drop("key").toArrow()) == expected


@ways
def test_from_a_classifier_with_columns_of_any_type(spark, way):
    rng = np.random.default_rng(0)
    x, n = rng.integers(0, 9, 1000), np.arange(1000)
    table = pa.table({"n": n, "x": x, "label": rng.random(1000) < x / 9, "g": n % 2, "q": n % 7})
    df = VectorAssembler(inputCols=["x"], outputCol="features").transform(
        scattered(spark, table, 2).withColumn("label", sql.col("label").cast("double"))
    )
    scored = LogisticRegression(maxIter=3).fit(df).transform(df)
    wide = Decimal("1234567890123456789012345678.0123456789")
    scored = scored.select(
        "*",
        vector_to_array("probability")[1].alias("p"),
        sql.struct(sql.floor(sql.col("n") / 10), sql.col("n").cast("decimal(38, 0)")).alias("id"),
        sql.lit(wide).alias("wide"),
        sql.lit(1).alias("twice"),
        sql.lit(2).alias("twice"),
    )
    options = {"prob": "p", "group": "g"} | way
    result = eorank.spark.rank(scored, id="id", **options)
    assert result.dtypes == [*scored.dtypes, ("rank", "bigint")]
    rows = sorted(result.collect(), key=lambda row: row.n)
    local = eorank.rank_frame(scored.select("n", "p", "g", "q").toArrow().sort_by("n"), **options)
    assert [(row.n, row.rank) for row in rows] == sorted(
        zip(local["n"].to_pylist(), local["rank"].to_pylist(), strict=True)
    )
    assert all((row.probability[1], row.wide, *row[-3:-1]) == (row.p, wide, 1, 2) for row in rows)


@ways
def test_wide_decimals_as_probabilities_and_ids(spark, way):
    table = make_table("eleven values", 300).select(["id", "p", "h.i", "q"])
    wide = {"p": sql.col("p").cast("decimal(38, 30)"), "key": sql.col("id").cast("decimal(38, 9)")}
    options = {"prob": "p", "group": "h.i"} | way
    result = eorank.spark.rank(scattered(spark, table, 2).withColumns(wide), id="key", **options)
    expected = eorank.rank_frame(table, **options).select(["id", "rank"])
    assert by_id(result.select("id", "rank").toArrow()) == by_id(expected)


@ways
def test_no_id_no_rows_and_no_relevance(spark, way):
    table, options = make_table("uniform"), {"prob": "p", "group": "h.i"} | way
    df = scattered(spark, table, 3)
    assert by_id(eorank.spark.rank(df, **options).toArrow()) == by_id(
        eorank.rank_frame(table, **options)
    )
    empty = eorank.spark.rank(df.limit(0), score_column="s", **options)
    assert (empty.count(), empty.dtypes[-2:]) == (0, [("rank", "bigint"), ("s", "double")])
    zeros = table[:50].set_column(1, "p", [np.zeros(50)])
    result = eorank.spark.rank(spark.createDataFrame(zeros), id="id", **options)
    assert by_id(result.toArrow()) == by_id(eorank.rank_frame(zeros, **options))


@ways
def test_raw_scores(spark, way):
    """Steps tie many scores, one curve falls, and most probabilities are 0."""
    table = make_table("eleven values", 1200)
    table = table.set_column(1, "p", pc.multiply(table["p"], -30))
    steps = {"é": isotonic([-8, -7], [0, 0.5]), "B": isotonic([-20, -19], [0.3, 0])}
    curves = curves_of(steps, pooled=platt(0.1))
    options = {"prob": "p", "group": "g", "method": "pairwise", "calibrator": curves} | way
    result = eorank.spark.rank(scattered(spark, table, 3), id="id", **options)
    assert by_id(result.toArrow()) == by_id(eorank.rank_frame(table, **options))
    padded = spark.createDataFrame([(7, -np.inf, "B", 1)], "id long, p double, g string, q long")
    with pytest.raises(Exception, match=r"column 'p', in a row with .*id = 7, is -inf"):
        eorank.spark.rank(padded, id="id", **options).count()


@pytest.mark.parametrize("way", [{"query": "q", "k": 40}, {"k": 900}], ids=["queries", "top"])
def test_strength_and_boosts(spark, way):
    table, options = make_table("eleven values", 1500), {"prob": "p", "group": "g"} | way
    df, steps = scattered(spark, table, 3), curves_of({}, pooled=isotonic([0.3, 0.6], [0, 0.5]))
    for more in ({"strength": 0.5}, {"strength": 0.2, "calibrator": steps}):
        result = eorank.spark.rank(df, id="id", **options, **more)
        assert by_id(result.toArrow()) == by_id(eorank.rank_frame(table, **options, **more))

    # No two groups come within the draws of each other, so only the order of equal p is left open.
    options["method"] = eorank.Boosts({"é": 1, "B": 11}, default=121)
    ours = eorank.spark.rank(df, id="id", seed=1, **options).toArrow()
    keys = [(name, "ascending") for name in ["q", "rank"][-1 - ("query" in way) :]]
    wanted = eorank.rank_frame(table, **options)
    assert ours.sort_by(keys)["p"].to_pylist() == wanted.sort_by(keys)["p"].to_pylist()
    assert by_id(
        eorank.spark.rank(scattered(spark, table, 2), id="id", seed=1, **options).toArrow()
    ) == by_id(ours)
    with pytest.raises(Exception, match=r"column 'g'.* is 'a', which has no boost"):
        eorank.spark.rank(df, **options | {"method": eorank.Boosts({"é": 1, "B": 11})}).count()
    with pytest.raises(ValueError, match="need query or k"):
        eorank.spark.rank(df, prob="p", group="g", strength=0.5)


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
    job = _job.Job(
        "p", ["g"], ["q"], "id", "rank", eorank._input.settings.as_settings(20), None, []
    )
    ranked = pa.Table.from_batches(_arrow.rank_partition(job, table.to_batches(70)))
    assert (
        ranked.to_pydict()
        == eorank.rank_frame(table, prob="p", group="g", query="q", k=20).to_pydict()
    )


def test_large_rows_are_ranked_and_returned_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(_arrow, "BYTES_PER_CALL", 200_000)
    monkeypatch.setattr(_arrow, "BYTES_PER_BATCH", 50_000)
    table = make_table("eleven values", 1000).sort_by("q")
    table = table.append_column("text", [[f"{i:1000}" for i in range(1000)]])
    job = _job.Job("p", ["g"], ["q"], "id", "rank", eorank._input.settings.as_settings(), None, [])
    # Each has buffers of its own, as those from Spark do.
    waiting = iter([batch.take(np.arange(len(batch))) for batch in table.to_batches(50)])
    results = _arrow.rank_partition(job, waiting)
    batches = [next(results)]
    assert operator.length_hint(waiting) > 10
    batches += results
    assert max(batch.nbytes for batch in batches) < 60_000
    assert pa.Table.from_batches(batches) == eorank.rank_frame(
        table, prob="p", group="g", query="q"
    )


@ways
def test_columns_named_with_stars(spark, way):
    table = make_table("uniform", 40).select(["id", "p", "h.i", "q"])
    table = table.rename_columns(["id.*", "*", "**", "q"])
    df = spark.createDataFrame(table.rename_columns(list("abcd"))).toDF(*table.column_names)
    options = {"prob": "*", "group": "**", "score_column": "s*"} | way
    result = eorank.spark.rank(df, id="id.*", **options)
    expected = eorank.rank_frame(table, **options)
    assert result.columns == expected.column_names
    assert sorted(map(tuple, result.collect())) == sorted(
        zip(*expected.to_pydict().values(), strict=True)
    )


def test_refusals(spark):
    df = spark.createDataFrame([(1, 0.5, "a"), (2, 7.0, "a")], "id long, p double, g string")
    with pytest.raises(ValueError, match=r"greedy ranking of 3 groups.*method='pairwise'"):
        eorank.spark.rank(spark.createDataFrame(make_table("uniform", 20)), prob="p", group="g")
    with pytest.raises(ValueError, match=r"already a column 'P'.*score_column"):
        eorank.spark.rank(df, prob="p", group="g", k=1, score_column="P")
    with pytest.raises(ValueError, match=r"column 'p', in a row with id = 2, is 7.0"):
        eorank.spark.rank(df, prob="p", group="g", id="id")
    with pytest.raises(ValueError, match="the columns are 'id', 'p', 'g'"):
        eorank.spark.rank(df, prob="x", group="g", k=1)
    with pytest.raises(ValueError, match="already a column 'ID'"):
        eorank.spark.rank(df, prob="p", group="g", k=1, rank_column="ID")
    with pytest.raises(TypeError, match="column 'g' holds string"):
        eorank.spark.rank(df, prob="g", group="g", k=1)
    with pytest.raises(ValueError, match="column 'g', in a row with g = None, is null"):
        eorank.spark.rank(df.replace("a", None), prob="p", group="g", k=1, id="id")
    for kind, roles in [
        ("struct(id)", "group query"),
        ("array(id)", "group query"),
        ("map(id, id)", "group query"),
        ("cast(id as decimal(9, 0))", "group"),
        ("current_date()", "group"),
    ]:
        keyed = df.withColumn("key", sql.expr(kind))
        for role in roles.split():
            with pytest.raises(TypeError, match=f"column 'key' holds .* cannot be a {role}"):
                eorank.spark.rank(keyed, prob="p", k=1, **{"group": "g", role: "key"})
    for query in (None, "g"):
        with pytest.raises(Exception, match=r"column 'p', in a row with .*id = 2, is 7.0"):
            eorank.spark.rank(df, prob="p", group="g", query=query, k=1, id="id").count()
