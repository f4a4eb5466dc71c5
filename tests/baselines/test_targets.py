"""DetGreedy and DetConstSort against their plain statements."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import plain_targets
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import make_pool, pools

from eorank import audit, baselines, compare, datasets
from eorank.baselines import ShortfallWarning

RULES = ["det_greedy", "det_const_sort"]
each_rule = pytest.mark.parametrize("rule", RULES)
weights = st.none() | st.lists(st.integers(0, 9), min_size=6, max_size=6).filter(any)


def as_parts(own):
    return own and {g: Fraction(w, sum(own)) for g, w in enumerate(own)}


def assert_is_plain(rule, p, g, k, parts, seed=None):
    floats = parts and {label: float(part) for label, part in parts.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        order = getattr(baselines, rule)(p, g, k, proportions=floats, seed=seed)
    plain, p, g = (np.asarray(x).tolist() for x in (baselines.prp(p, g, seed=seed), p, g))
    assert order.tolist() == getattr(plain_targets, rule)(p, g, k, parts, plain)
    short = any(g.count(h) < len(order) * part // 1 for h, part in (parts or {}).items() if part)
    assert [w.category for w in caught] == [ShortfallWarning] * short


@each_rule
@given(pools(), st.integers(0, 45), weights, st.none() | st.integers(0, 9))
def test_short_lists(rule, pool, k, own, seed):
    assert_is_plain(rule, *pool, k, as_parts(own), seed)


@pytest.mark.slow
@each_rule
@pytest.mark.parametrize(
    ("pattern", "n", "groups", "k", "own"),
    [
        ("beta", 70_000, 2, 1000, None),  # one pass, on a forecast
        ("eleven values", 70_000, 5, 300, [5, 0, 1, 1, 3]),
        ("sorted", 70_000, 3, 500, [1, 1, 8]),
        ("mostly zero", 20_000, 4, 1200, None),
        ("uniform", 70_000, 400, 300, None),  # two passes
        ("uniform", 70_000, 400, 100, [1] * 400),
        ("one group 99%", 40_000, 3, 900, [1, 2, 2]),  # groups run out
        ("one group 99%", 40_000, 40, 2000, [1] * 40),
        ("constant", 17_000, 3, 17_000, None),  # the sort
        ("uniform", 2500, 4, 2500, [1, 1, 1, 40]),  # candidates rise past whole blocks
        ("beta", 2500, 4, 2500, [1, 0, 2, 9]),
    ],
)
def test_long_lists(rule, pattern, n, groups, k, own):
    p, g = make_pool(pattern, n, groups)
    assert_is_plain(
        rule, p.astype(np.float32) if k == 300 else p, g, k, as_parts(own), k % 3 or None
    )


def test_low_scores_drop_only_as_far_as_they_can_afford():
    """A group has run out, so whole blocks of them have room, which the high scores use up."""
    g = np.append(np.arange(4000) % 2, 2)
    p = (np.random.default_rng(0).random(len(g)) + g) / 3
    assert_is_plain("det_const_sort", p, g, len(g), as_parts([3, 3, 2]))


@each_rule
def test_a_rare_label_and_threads(rule):
    p, g = make_pool("uniform", 500_000, 2)
    g[123_456] = 9
    order = getattr(baselines, rule)(p, g, 200, threads=2)
    assert order.tolist() == getattr(plain_targets, rule)(p.tolist(), g.tolist(), 200)


@given(pools(size=(1, 60)))
def test_every_prefix_has_its_minimum(pool):
    g = np.unique(pool[1], return_inverse=True)[1]
    least = np.outer(np.arange(1, len(g) + 1), np.bincount(g)) // len(g)
    for rule in RULES if g.max() < 3 else ["det_const_sort"]:
        shown = np.eye(g.max() + 1)[g[getattr(baselines, rule)(*pool)]].cumsum(axis=0)
        assert np.all(shown >= least)


@each_rule
@pytest.mark.parametrize(
    "labels",
    [
        np.array([-5, 7, 10**12]),
        np.array([0, 2**63, 2**64 - 1], np.uint64),
        np.array(["x", "y", "z"]),
        np.array([1.0, 2.0, 3.0]),
        pd.Categorical(["z", "y", "x"], ["unused", "z", "y", "x"]),
    ],
)
def test_proportions_go_by_label(rule, labels):
    rank = getattr(baselines, rule)
    p, g = make_pool("uniform", 90, 3)
    parts = dict(zip(labels.tolist(), [0.1, 0.2, 0.7], strict=True))
    expected = rank(p, g, 20, proportions={0: 0.1, 1: 0.2, 2: 0.7}).tolist()
    assert rank(p, labels[g], 20, proportions=parts).tolist() == expected
    assert rank(p, labels[g], 20, proportions=pd.Series(parts)).tolist() == expected
    *kept, last = parts
    with pytest.raises(ValueError, match=f"no entry for group {last!r}"):
        rank(p, labels[g], proportions=dict.fromkeys(kept, 0.5))


@each_rule
def test_refusals_and_an_absent_group(rule):
    def rank(proportions):
        return getattr(baselines, rule)([0.1, 0.2, 0.3], [0, 0, 1], proportions=proportions)

    with pytest.raises(ValueError, match=r"add up to 0\.9,"):
        rank({0: 0.5, 1: 0.4})
    with pytest.raises(ValueError, match=r"proportions\[1\] is nan"):
        rank({0: 1, 1: np.nan})
    with pytest.raises(TypeError, match="must map each label"):
        rank([0.5, 0.5])
    with pytest.raises(ValueError, match="no entry for group 0, only for '0', '1';"):
        rank({"0": 0.5, "1": 0.5})
    with pytest.warns(ShortfallWarning, match=r"group 5 ran out: the pool has 0 .* places is 1$"):
        assert sorted(rank({0: 0.25, 1: 0.25, 5: 0.5})) == [0, 1, 2]


@each_rule
def test_in_compare(rule):
    pool, parts = datasets.running_example(), {"A": 0.2, "B": 0.8}
    order = getattr(baselines, rule)(*pool, 8, proportions=parts, seed=0)
    assert compare(*pool, 8, proportions=parts)[rule].unfairness == audit(*pool, order).unfairness
    assert compare(*pool, 8, policies=[rule])[rule].unfairness != audit(*pool, order).unfairness


def test_an_unused_category_needs_no_proportion():
    groups = pd.Categorical(list("abab"), ["a", "unused", "b"])
    order = baselines.det_greedy([0.4, 0.3, 0.2, 0.1], groups, proportions={"b": 0.5, "a": 0.5})
    assert order.tolist() == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="no entry for group 'b'"):
        baselines.det_greedy([0.5] * 4, groups, proportions={"a": 1})


def test_compare_checks_proportions_first():
    with pytest.raises(ValueError, match="no entry for group 'B'"):
        compare(*datasets.running_example(), proportions={"A": 1}, progress=pytest.fail)
