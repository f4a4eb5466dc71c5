"""rank_frame, on pandas, Polars and PyArrow."""

import datetime as dt
from decimal import Decimal

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import make_pool, methods, pools

from eorank import rank, rank_frame

kinds = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
SMALL = {"p": [0.9, 0.1, 0.5, 0.5], "g": ["a", "a", "b", "b"], "q": ["y", "x", "y", "x"]}


def columns(frame):
    return nw.from_native(frame).to_dict(as_series=False)


@kinds
@given(pools(size=(1, 30)), st.integers(0, 99), st.none() | st.integers(0, 4), methods)
def test_each_query_is_ranked_alone(make, pool, seed, k, method):
    p, g = map(np.array, pool)
    q = np.random.default_rng(seed).choice(["z", "y", "x"], len(p))
    frame = make({"row": np.arange(len(p)), "p": p, "g": g.astype(str), "q": q})
    result = rank_frame(frame, prob="p", group="g", query="q", k=k, method=method, seed=seed)
    queries = [np.flatnonzero(q == name) for name in dict.fromkeys(q)]
    orders = [rows[rank(p[rows], g[rows], k, method=method, seed=seed)] for rows in queries]
    assert type(result) is type(frame)
    assert columns(result)["row"] == np.concatenate(orders).tolist()
    assert columns(result)["rank"] == [i + 1 for order in orders for i in range(len(order))]


@kinds
def test_lists_of_columns(make):
    p, g = make_pool("eleven values", 500, 6)
    q = np.random.default_rng(1).integers(0, 6, 500)
    days = [dt.date(2024, 1, 1 + int(i) % 3) for i in q]
    frame = make(
        {
            "p": p,
            "g": g,
            "q": q,
            "g1": g // 2,
            "g2": np.array(["f", "m"])[g % 2],
            "q1": q // 3 / 7,
            "q2": days,
        }
    )
    expected = rank_frame(frame, prob="p", group="g", query="q")
    assert columns(rank_frame(frame, prob="p", group=["g1", "g2"], query=["q1", "q2"])) == columns(
        expected
    )


def test_pandas_keeps_types_index_and_input():
    frame = pd.DataFrame(
        {
            "p": pd.array(SMALL["p"], "Float32"),
            "g": pd.Categorical(SMALL["g"], ["unused", "b", "a"]),
            7: pd.array([1, None, 3, 4], "Int8"),
            "when": pd.date_range("2024", periods=4, tz="UTC"),
            "things": [[1], {}, None, Decimal(1)],
        },
        index=pd.MultiIndex.from_tuples([(1, "r")] * 2 + [(0, "s")] * 2, names=["i", "j"]),
    ).rename_axis(columns="fields")
    frame.attrs["source"] = "test"
    before = frame.copy(deep=True)
    result = rank_frame(frame, prob="p", group="g", rank_column="place")
    pd.testing.assert_frame_equal(result, frame.iloc[[2, 0, 3, 1]].assign(place=[1, 2, 3, 4]))
    pd.testing.assert_frame_equal(frame, before)
    assert result.attrs == {"source": "test"}


def test_pandas_columns_named_by_numbers():
    result = rank_frame(pd.DataFrame({1: SMALL["p"], 0: SMALL["g"]}), prob=1, group=0)
    assert result.index.tolist() == [2, 0, 3, 1]


def test_polars_keeps_types():
    frame = pl.DataFrame(SMALL | {"list": [[1], None, [], [2]]}).cast(
        {"p": pl.Float32, "g": pl.Categorical, "q": pl.Enum(["x", "y"])}
    )
    result = rank_frame(
        pl.concat([frame[:1], frame[1:]], rechunk=False), prob="p", group="g", query="q"
    )
    assert result.drop("rank").equals(frame[[0, 2, 3, 1]])
    assert result.schema == {**frame.schema, "rank": pl.Int64}


def test_arrow_keeps_its_schema():
    schema = pa.schema(
        [
            pa.field("p", pa.float64(), False),
            ("g", pa.dictionary(pa.int8(), pa.string())),
            ("q", pa.large_string()),
        ],
        metadata={"source": "test"},
    )
    table = pa.concat_tables(
        pa.table({n: v[i : i + 2] for n, v in SMALL.items()}, schema) for i in (0, 2)
    )
    result = rank_frame(table, prob="p", group="g", query="q")
    assert result.drop_columns("rank").schema.equals(schema, check_metadata=True)
    assert result["g"].to_pylist() == ["a", "b", "b", "a"]


def test_arrow_string_views():
    table = pa.table(SMALL | {"g": pa.array(SMALL["g"], pa.string_view())})
    result = rank_frame(table, prob="p", group="g")
    assert result["g"].type == pa.string_view()
    assert result["g"].to_pylist() == ["b", "a", "b", "a"]


@kinds
@pytest.mark.parametrize("query", [None, "q", ["q", "g"]])
def test_no_rows(make, query):
    result = rank_frame(make(SMALL)[:0], prob="p", group=["g", "q"], query=query)
    assert columns(result) == {"p": [], "g": [], "q": [], "rank": []}


@kinds
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"prob": "P"}, "prob is 'P'.*the columns are 'p', 'g', 'q'"),
        ({}, {"group": ["g", "h"]}, "group is 'h'"),
        ({}, {"group": []}, "group is empty"),
        ({"rank": [1] * 4}, {}, "already a column 'rank'"),
        ({"p": [0.5, 2.0, 3.0, 0.5]}, {}, r"frame\['p'\]\[1\] \(query 'x'\) is 2.0"),
        ({"g": ["a", "a", None, "b"]}, {}, r"frame\['g'\]\[2\] \(query 'y'\) is (null|missing)"),
        ({"q": ["x", None, "x", "x"]}, {}, r"frame\['q'\]\[1\] is (null|missing)"),
    ],
)
def test_refusals(make, change, options, message):
    with pytest.raises(ValueError, match=message):
        rank_frame(make(SMALL | change), **{"prob": "p", "group": "g", "query": "q"} | options)


@pytest.mark.parametrize("frame", [SMALL, pl.LazyFrame(SMALL)])
def test_not_an_eager_frame(frame):
    with pytest.raises(TypeError, match="must be a pandas or Polars DataFrame"):
        rank_frame(frame, prob="p", group="g")


@pytest.mark.parametrize("name", ["id", None])
def test_ids_stored_as_a_range_follow_their_rows(name):
    frame = pd.DataFrame(SMALL, index=pd.RangeIndex(101, 105, name=name))
    result = rank_frame(pa.table(frame), prob="p", group="g").to_pandas()
    assert (result.index.name, result.index.tolist()) == (name, [103, 101, 104, 102])


def test_arrow_columns_that_take_cannot_move():
    lists = pa.array([["w"], None, [], ["z"]], pa.list_(pa.string_view()))
    result = rank_frame(pa.table(SMALL | {"lists": lists}), prob="p", group="g")
    assert result["lists"].to_pylist() == [[], ["w"], ["z"], None]


def test_columns_that_are_not_single_values_or_names():
    frame = pl.DataFrame(SMALL).with_columns(both=pl.struct("g", "q"))
    with pytest.raises(TypeError, match="column 'both' holds Struct"):
        rank_frame(frame, prob="p", group="g", query="both")
    with pytest.raises(TypeError, match="prob is a Series, but must be a column's name"):
        rank_frame(frame, prob=frame["p"], group="g")
