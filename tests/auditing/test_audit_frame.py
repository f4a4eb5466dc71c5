"""The audit of logged rankings, against one audit a query."""

import json

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pools import make_pool

from eorank import audit, audit_frame, rank

COLUMNS = {"prob": "p", "group": "g", "position": "at"}
kinds = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])


@kinds
@pytest.mark.parametrize("label", [None, "y"])
@pytest.mark.parametrize("groups", [2, 4])
def test_matches_one_audit_a_query(make, label, groups):
    p, g = make_pool("eleven values", 300, groups)
    rng = np.random.default_rng(2)
    q, at, y = rng.geometric(0.06, 300), rng.permutation(300) * 3, rng.random(300) < p
    result = audit_frame(
        make({"p": p, "g": g, "q": q, "at": at, "y": y}), query="q", label=label, **COLUMNS
    )

    logged, fair = {}, {}
    for query in np.unique(q):
        rows = np.flatnonzero(q == query)[np.argsort(at[q == query])]
        pool, labels = (p[rows], g[rows]), y[rows] if label else None
        if len(set(g[rows][(y if label else p)[rows] > 0])) > 1:
            logged[query] = audit(*pool, np.arange(len(rows)), labels=labels)
            fair[query] = audit(*pool, rank(*pool), labels=labels)
    assert result.queries == len(set(q))
    assert 0 < result.one_group_queries == len(set(q)) - len(logged)
    assert (result.signed_delta is None) == (groups != 2)

    for prefix, audits in {"": logged, "eor_": fair}.items():
        for name in ["delta", "signed_delta"][: 1 + (groups == 2)]:
            table = pd.DataFrame([pd.Series(getattr(one, name)) for one in audits.values()])
            assert_allclose(getattr(result, prefix + name).mean, table.mean(), atol=1e-12)
            assert_allclose(getattr(result, prefix + name).stderr, table.sem(), atol=1e-9)
            assert result.queries_at.tolist() == table.count().tolist()

    rows = nw.from_native(result.by_query).rows(named=True)
    measured = rows[: len(logged)]
    assert [row["compared"] for row in rows] == [row["q"] in logged for row in rows]
    assert all(row["compared"] for row in measured)
    assert measured == sorted(measured, key=lambda row: -row["mean_delta"])
    for row in measured:
        assert row["mean_delta"] == pytest.approx(logged[row["q"]].delta.mean())
        assert row["eor_max_delta"] == pytest.approx(fair[row["q"]].max_delta)
    shares = [1 - one.group_cost[:, 0].mean() for one in logged.values() if one.groups[0] == 0]
    assert result.by_group[0]["mean_share"] == pytest.approx(np.nanmean(shares))
    assert f"{result.one_group_queries} of {result.queries} queries" in " ".join(
        str(result).split()
    )
    assert len(json.loads(result.to_json(), parse_constant=pytest.fail)["by_query"]) == len(rows)
    assert type(result.to_frame()) is type(result.by_query) is type(make({"a": [1]}))


@kinds
@pytest.mark.parametrize("rows", [0, 2])
def test_nothing_to_measure_does_not_pass_as_fair(make, rows):
    frame = make({"p": [0.5, 0.5], "g": ["a", "b"], "q": [1, 2], "at": [1, 1]})[:rows]
    result = audit_frame(frame, query="q", **COLUMNS)
    assert result.one_group_queries == rows
    assert len(result.delta.mean) == 0
    assert "neither fair nor unfair" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ([1, 1, 1], r"\[2\] \(query 'x'\) is 1, a position already taken"),
        ([1, np.inf, 2], r"\[1\] \(query 'y'\) is inf"),
    ],
)
def test_bad_positions(at, message):
    frame = pd.DataFrame({"p": 0.5, "g": "a", "q": ["x", "y", "x"], "at": at})
    with pytest.raises(ValueError, match=message):
        audit_frame(frame, query="q", **COLUMNS)


def test_numbered_columns_and_positions_beyond_floats():
    frame = pd.DataFrame({1: [0.9, 0.5], 2: ["a", "b"], 3: [2**60 + 1, 2**60], 0: 7}, index=[5, 6])
    result = audit_frame(frame, prob=1, group=2, position=3, query=0)
    assert result.by_query[0].to_dict() == {0: 7}
    assert result.signed_delta.mean.tolist() == [-1, 0]
