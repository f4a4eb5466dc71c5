"""Audits of rankings and of policies, against their definitions."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pools import make_pool, pools

from eorank import PolicyAudit, audit, baselines, datasets, rank

PROBS, GROUPS = datasets.running_example()


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-12)


def shares_by_definition(relevance, groups, order):
    """A row for each prefix, and a column for each group; NaN without relevance."""
    member = np.array(groups)[:, None] == np.unique(groups)
    gains = np.array(relevance, float)[:, None] * member
    with np.errstate(invalid="ignore"):
        return gains[order].cumsum(axis=0) / gains.sum(axis=0)


def gap(shares):
    kept = shares[:, ~np.isnan(shares).any(axis=0)]
    return kept.max(axis=1, initial=0) - kept.min(axis=1, initial=1 if kept.size else 0)


@given(pools(size=(1, 30)), st.integers(0, 99), st.integers(1, 40), st.booleans())
def test_curves_match_their_definitions(pool, seed, k, on_labels):
    probs, groups = pool
    rng = np.random.default_rng(seed)
    order, labels = rng.permutation(len(probs))[:k], rng.integers(0, 2, len(probs))
    result = audit(probs, groups, order, labels=labels if on_labels else None)
    relevance = labels if on_labels else np.array(probs)
    shares = shares_by_definition(relevance, groups, order)

    assert result.groups == sorted(set(groups))
    close(result.group_cost, 1 - shares)
    close(result.delta, gap(shares))
    assert result.delta.min() >= 0
    close([result.unfairness, result.max_delta], [gap(shares).sum(), gap(shares).max()])
    if len(result.groups) == 2:
        close(result.signed_delta, np.nan_to_num(shares[:, 0] - shares[:, 1]))
    else:
        assert result.signed_delta is None
    cost = 1 - shares_by_definition(relevance, [0] * len(probs), order)[:, 0]
    places = np.arange(1, len(order) + 1)
    close(result.total_cost, cost)
    close(result.effectiveness, (1 - places / len(probs) - cost).sum())
    if relevance.sum() > 1e-280:
        ideal = np.sort(relevance)[::-1][:k]
        close(
            result.ndcg,
            np.cumsum(relevance[order] / np.log2(1 + places))
            / np.cumsum(ideal / np.log2(1 + places)),
        )
    assert json.loads(result.to_json())["ranked"] == len(order)
    assert str(result).startswith("Audit of")


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (rank, [0.15, 1.275, 5.5875, 1.75]),
        (baselines.demographic_parity, [0.5, 6.4, 4.3875, 3.0]),
        (baselines.prp, [0.825, 5.35, 6.325, 4.0]),
    ],
)
def test_running_example(policy, expected):
    order = policy(PROBS, GROUPS)
    result = audit(PROBS, GROUPS, order)
    on_labels = audit(
        PROBS, GROUPS, order, labels=np.isin(np.arange(25), [0, 1, 2, 3, 17, 18, 19, 20])
    )
    close(
        [result.delta[3], result.unfairness, result.effectiveness, on_labels.unfairness], expected
    )
    close([result.delta_bound, on_labels.delta_bound], [0.1875] * 2)


def test_a_million_candidates_in_many_groups():
    p, g = make_pool("uniform", 10**6, 1024)
    result = audit(p, g, order := rank(p, g))
    totals = np.bincount(g, p)
    for k in (1, 2000, 700_000, 10**6):
        close(result.delta[k - 1], np.ptp(np.bincount(g[order[:k]], p[order[:k]], 1024) / totals))
    assert 0 < result.max_delta <= result.delta_bound
    assert 0 <= result.cost_gap.min() < result.cost_gap.max() < 2 * result.delta_bound
    assert "(1,004 more)" in str(result)
    assert "group_cost" not in vars(result)


def test_later_changes_to_the_input_do_not_reach_the_audit():
    probs, order = PROBS.copy(), rank(PROBS, GROUPS)
    result, expected = audit(probs, GROUPS, order), audit(probs, GROUPS, order).to_json()
    probs[:], order[:] = 0, 10**9
    assert result.to_json() == expected


def test_empty():
    for result in (audit([], [], []), audit(PROBS, GROUPS, [])):
        assert (result.unfairness, result.effectiveness, result.max_delta) == (0, 0, 0)
        assert result.cost_gap.shape == result.ndcg.shape == (0,)
        assert result.group_cost.shape == (0, len(result.groups))
        assert "no gap to measure" in str(result)


def test_summary():
    text = " ".join(audit(PROBS, GROUPS, baselines.prp(PROBS, GROUPS)).summary(4).split())
    assert "A 17 4.0 4 82.5% B 8 4.0 0 0.0%" in text
    assert "a gap of 82.5 points" in text
    assert "more than the 18.8 points" in text
    assert "too loose" not in text
    assert "within the" in " ".join(str(audit(PROBS, GROUPS, rank(PROBS, GROUPS))).split())


def test_summary_says_when_a_tiny_group_makes_the_bound_useless():
    pool = [0.5] * 100 + [0.9], ["a", "b"] * 50 + ["tiny"]
    text = " ".join(str(audit(*pool, rank(*pool))).split())
    assert "too loose to be of use: group tiny expects so few relevant candidates (0.9)" in text


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_to_frame(backend):
    result = audit(PROBS, GROUPS, rank(PROBS, GROUPS))
    frame = result.to_frame(backend)
    assert type(frame).__module__.startswith(backend)
    for name in ("delta", "signed_delta", "total_cost", "ndcg", "cost_gap"):
        close(np.asarray(frame[name]), getattr(result, name))


def test_json_is_strict():
    text = audit([0.5, 0.9, 0], [b"a", b"a", b"\xff"], [0, 1, 2]).to_json(1)
    data = json.loads(text, parse_constant=pytest.fail)
    assert data["curves"]["cost_gap"] == [None] * 3
    assert data["groups"][1] == {
        "group": "\\xff",
        "size": 1,
        "relevant": 0,
        "shown": 0,
        "share": None,
        "selection_rate": 0,
        "impact_ratio": 0,
    }


@given(
    pools(size=(1, 15)),
    st.lists(st.integers(0, 4), min_size=1, max_size=5).filter(any),
    st.integers(1, 16),
)
def test_a_mixture_matches_its_definition(pool, weights, k):
    probs, groups = pool
    orders = baselines.uniform(*pool, k, samples=len(weights), seed=k)
    result, mix = audit(*pool, orders, weights=weights), np.array(weights) / sum(weights)
    shares = np.array([shares_by_definition(*pool, order) for order in orders])
    assert isinstance(result, PolicyAudit)
    close(result.delta, mix @ [gap(one) for one in shares])
    if sum(probs) > 1e-280 and min(p for p in probs if p) > 1e-280:
        close(result.delta_of_mean, gap(np.tensordot(mix, shares, 1)))
        close(result.group_cost, 1 - np.tensordot(mix, shares, 1))
        close(result.total_cost, mix @ [audit(*pool, order).total_cost for order in orders])
        close(result.ndcg, mix @ [audit(*pool, order).ndcg for order in orders])
    included = mix @ [np.isin(np.arange(len(groups)), order[:2]) for order in orders]
    close(result.inclusion(2), included)
    close(result.candidate_cost(2), probs * (1 - included))


def test_the_median_sample():
    orders = baselines.thompson(PROBS, GROUPS, samples=31, seed=0)
    result = audit(PROBS, GROUPS, orders)
    assert result.median.unfairness == np.median(
        [audit(PROBS, GROUPS, o).unfairness for o in orders]
    )
    assert audit(PROBS, GROUPS, result.median_order).unfairness == result.median.unfairness


@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        ([0, 1, 0], {}, r"order\[2\] is 0, repeated from position 0"),
        ([0, 25], {}, r"order\[1\] is 25, but must index the 25"),
        ([0, -1], {}, r"order\[1\] is -1"),
        ([0, 0.5], {}, r"order\[1\] is 0.5"),
        ([True, False], {}, r"order\[0\] is True"),
        ([[0, 1], [2, 2]], {}, r"order\[1, 1\] \(ranking 1\) is 2, repeated"),
        ([0], {"labels": [2] * 25}, r"labels\[0\] is 2.0"),
        ([0], {"labels": [1]}, "labels has shape"),
        ([0], {"weights": [1]}, "needs a 2-D order"),
        ([[0], [1]], {"weights": [2, -1]}, "none negative"),
    ],
)
def test_refusals(order, options, message):
    with pytest.raises(ValueError, match=message):
        audit(PROBS, GROUPS, order, **options)
