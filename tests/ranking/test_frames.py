"""rank_frame, on pandas, Polars and PyArrow."""

import datetime as dt
import json
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from unittest import mock

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import make_pool, methods, pools

from eorank import audit_frame, rank, rank_frame
from eorank._input.frames.other import OtherFrame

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


@pytest.mark.parametrize("text", [pa.string_view(), pa.binary_view()])
def test_pandas_with_arrow_views(text):
    def views(values):
        return pd.arrays.ArrowExtensionArray(pa.array(values, text))

    frame = pd.DataFrame(
        {"p": SMALL["p"], "g": views(SMALL["g"]), "q": views(SMALL["q"]), "at": range(4)},
        pd.Index(views(list("wxyz")), name="id"),
    ).assign(note=views([None, "over twelve bytes long", "", "d"]))
    frame.attrs["source"] = "test"
    result = rank_frame(frame, prob="p", group="g", query="q")
    assert result["at"].tolist() == [0, 2, 3, 1]
    assert result.dtypes.tolist()[:-1] == frame.dtypes.tolist()
    assert (result.index.name, result.attrs) == ("id", frame.attrs)
    for ours, theirs in [(result["note"], frame["note"]), (result.index, frame.index)]:
        values = pa.array(theirs.array).to_pylist()
        assert pa.array(ours.array).to_pylist() == [values[i] for i in [0, 2, 3, 1]]
    logged = audit_frame(frame, prob="p", group="g", query="q", position="at")
    assert len(json.loads(logged.to_json())["by_query"]) == 2
    assert "Worst queries" in str(logged)
    with pytest.raises(ValueError, match=r"frame\['note'\]\[0\] \(query b?'y'\) is missing"):
        rank_frame(frame, prob="p", group="note", query="q")


@pytest.mark.parametrize("library", ["pandas", "pyarrow"])
def test_a_repeated_name_matters_only_if_it_is_used(library):
    names, values = ["x", "p", "g", "x", "q"], [[1, 2, 3, 4], *SMALL.values()]
    values.insert(3, [5, 6, 7, 8])
    frame = pa.table(values, names)
    if library == "pandas":
        frame = pd.DataFrame(dict(enumerate(values))).set_axis(names, axis=1)
    result = rank_frame(frame, prob="p", group="g")
    kept = [c for _, c in result.items()] if library == "pandas" else result.columns
    assert [np.asarray(kept[i]).tolist() for i in (0, 3, 5)] == [
        [3, 1, 4, 2],
        [7, 5, 8, 6],
        [1, 2, 3, 4],
    ]
    assert audit_frame(frame, prob="p", group="g", position="p", query="q").queries == 2
    with pytest.raises(ValueError, match="group is 'x', but 2 columns have that name"):
        rank_frame(frame, prob="p", group="x")


def test_a_wide_pandas_frame():
    parts = [pd.Series(values, name=name) for name, values in SMALL.items()]
    frame = pd.concat(parts + [pd.Series(range(4), name=i) for i in range(150)], axis=1)
    frame = frame.set_axis([7, 7, 8, 9]).rename_axis(columns="fields")
    frame.attrs["source"] = "test"
    result = rank_frame(frame, prob="p", group="g")
    expected = frame.iloc[[2, 0, 3, 1]].copy().assign(rank=[1, 2, 3, 4])
    pd.testing.assert_frame_equal(result, expected)
    assert result.attrs == frame.attrs


@dataclass(frozen=True)
class Search:
    words: list


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        (lambda: ("a", [1]), TypeError, "not one label"),
        (lambda: ("a", ("b", {})), TypeError, "not one label"),
        (lambda: ("a", np.arange(2)), TypeError, "not one label"),
        (lambda: Search(["tea"]), TypeError, "not one label"),
        (lambda: ("a", float("nan")), ValueError, "has a missing part"),
    ],
)
@pytest.mark.parametrize("call", [rank_frame, partial(audit_frame, position="at")])
def test_query_keys_that_never_equal_themselves(call, key, error, message):
    keys = np.fromiter((key() for _ in range(4)), object)
    with pytest.raises(error, match=r"frame\['q'\]\[0\] .*" + message):
        call(pd.DataFrame(SMALL | {"q": keys, "at": range(4)}), prob="p", group="g", query="q")


def test_query_keys_that_are_equal_in_another_form():
    for keys in ([0.0, -0.0, 1.0, 1.0], [("a", None), ("a", None), ("a", 1), ("a", 1.0)]):
        result = rank_frame(pd.DataFrame(SMALL | {"q": keys}), prob="p", group="g", query="q")
        assert result["rank"].tolist() == [1, 2, 1, 2]


@kinds
def test_frames_through_narwhals(make):
    options = {"prob": "p", "group": "g", "query": "q"}
    expected = columns(rank_frame(make(SMALL), **options))
    assert columns(rank_frame(nw.from_native(make(SMALL)), **options)) == expected
    other = OtherFrame(nw.from_native(make(SMALL)))
    with mock.patch("eorank._ranking.frames.as_frame", return_value=other):
        assert columns(rank_frame(None, **options)) == expected
    assert columns(other.keyed_table(["q"], np.array([1]), {"n": np.array([5])})) == {
        "q": ["x"],
        "n": [5],
    }


@kinds
def test_a_score_falls_with_the_rank(make):
    options = {"prob": "p", "group": "g", "query": "q"}
    result = rank_frame(make(SMALL), score_column="s", **options)
    assert columns(result) == columns(rank_frame(make(SMALL), **options)) | {"s": [-1, -2] * 2}
    assert nw.from_native(result)["s"].dtype == nw.Float64
    with pytest.raises(ValueError, match=r"already a column 'p'.*another score_column"):
        rank_frame(make(SMALL), score_column="p", **options)
    with pytest.raises(ValueError, match="are both 'rank'"):
        rank_frame(make(SMALL), score_column="rank", **options)
    with pytest.raises(TypeError, match="score_column is True"):
        rank_frame(make(SMALL), score_column=True, **options)
