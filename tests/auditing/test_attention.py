"""NDKL and exposure against their formulas."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import pools, sixteenths

from eorank import audit, compare, datasets


def plain_ndkl(ranked, target):
    def divergence(top):
        return sum(
            top.count(g) / len(top) * math.log(top.count(g) / len(top) / target[g])
            for g in set(top)
        )

    weights = [1 / math.log2(i + 2) for i in range(len(ranked))]
    return sum(w * divergence(ranked[: i + 1]) for i, w in enumerate(weights)) / sum(weights)


@given(pools(sixteenths, size=(1, 30)), st.randoms(), st.integers(1, 30), st.booleans())
def test_one_ranking(pool, random, k, on_labels):
    p, g = pool
    order = random.sample(range(len(p)), len(p))[:k]
    labels = [random.randrange(2) for _ in p] if on_labels else None
    result, ranked = audit(p, g, order, labels=labels), [g[i] for i in order]
    assert not {"ndkl", "exposure"} & set(vars(result))
    assert result.ndkl == pytest.approx(plain_ndkl(ranked, {h: g.count(h) / len(g) for h in g}))
    even = dict.fromkeys(range(8), 1 / 8)
    assert result.ndkl_to(even) == pytest.approx(plain_ndkl(ranked, even))
    for h, mean, rate in zip(
        result.groups, result.exposure, result.exposure_per_relevance, strict=True
    ):
        seen = sum(1 / math.log2(j + 2) for j, own in enumerate(ranked) if own == h)
        relevance = sum(r for r, own in zip(labels or p, g, strict=True) if own == h)
        assert mean == pytest.approx(seen / g.count(h))
        assert rate == pytest.approx(seen / relevance if relevance else np.nan, nan_ok=True)


def test_a_policy_gives_expectations():
    pool, orders = datasets.running_example(), [[0, 1, 20], [20, 21, 3]]
    mixed = audit(*pool, orders, weights=[1, 3])
    for name in ("ndkl", "exposure", "exposure_per_relevance"):
        first, second = (getattr(audit(*pool, order), name) for order in orders)
        assert getattr(mixed, name) == pytest.approx(first / 4 + second * 3 / 4)


def test_edges():
    result = audit([0.5, 0.5], ["a", "b"], [0])
    assert (result.ndkl_to({"a": 1, "b": 0}), result.ndkl_to({"a": 0, "b": 1})) == (0, math.inf)
    with pytest.raises(ValueError, match="no entry for group 'b'"):
        result.ndkl_to({"a": 1})
    faint = audit([5e-324], ["a"], [0])
    assert faint.exposure_per_relevance.tolist() == [math.inf]
    assert json.loads(faint.to_json())["exposure_per_relevance"] == [None]
    for empty in audit([], [], []), audit([0.5], ["a"], []):
        assert math.isnan(empty.ndkl)
        assert not empty.exposure.any()


def test_in_tables():
    result = compare(*datasets.running_example(), policies=["prp", "det_greedy"])
    prp, table = result["prp"], result.to_frame()
    assert table["ndkl"][0] == prp.ndkl > table["ndkl"][1]
    assert table["exposure_ratio"][0] == prp.exposure.min() / prp.exposure.max()
    assert json.loads(prp.to_json())["exposure"] == prp.exposure.tolist()
