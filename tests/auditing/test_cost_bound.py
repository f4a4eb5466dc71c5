"""The cost bound, against its formula, brute force and the solver."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pools import make_pool, pools, sixteenths

from eorank import audit, baselines, optimal, rank

twentieths = st.integers(0, 20).map(lambda i: i / 20)
small = pools(twentieths, groups=(2, 5), size=(2, 9)).filter(lambda pool: any(pool[0]))
positive = st.floats(0, 1, exclude_min=True) | sixteenths.filter(bool)


def sorted_within_groups(probs, groups, seed):
    """A random ranking that keeps each group in descending p."""
    queues = {
        g: sorted((i for i, h in enumerate(groups) if h == g), key=probs.__getitem__)
        for g in groups
    }
    return [queues[g].pop() for g in np.random.default_rng(seed).permutation(groups)]


def least_cost(probs, groups, k, delta):
    p, g = np.array(probs), np.array(groups)
    totals = np.bincount(g, p)
    choices = ([*chosen] for chosen in combinations(range(len(p)), k))
    return min(
        1 - p[c].sum() / p.sum()
        for c in choices
        if np.ptp(np.bincount(g[c], p[c], len(totals))[totals > 0] / totals[totals > 0])
        <= delta + 1e-12
    )


@pytest.mark.slow
@given(pools(positive | st.just(0.0), groups=(1, 9), size=(1, 30)), st.integers(0, 99))
def test_cost_gap_is_the_formula(pool, seed):
    # A first candidate with p > 0 for every group; a q of 0 is taken as far below any other.
    probs, groups = pool[0] + [0.5] * len(set(pool[1])), pool[1] + sorted(set(pool[1]))
    order = sorted_within_groups(probs, groups, seed)
    p = list(map(Fraction, probs))
    own = {g: [p[i] for i in order if groups[i] == g] for g in groups}
    total = {g: sum(values) for g, values in own.items()}
    step, share = {g: own[g][0] / total[g] for g in own}, dict.fromkeys(own, 0)
    for i, bound in zip(order, audit(probs, groups, order).cost_gap, strict=True):
        g = groups[i]
        step[g] = p[i] / total[g] or Fraction(1, 2**1200)
        share[g] += p[i] / total[g]
        weight = sum(1 / q for q in step.values())
        mu = {h: total[h] / sum(p) - 1 / step[h] / weight for h in own}
        delta = max(share.values()) - min(share.values())
        expected = delta / 2 * sum(map(abs, mu.values())) - sum(mu[h] * share[h] for h in own)
        assert bound == pytest.approx(float(expected), abs=1e-12)
        assert bound <= delta * sum(map(abs, mu.values())) + 1e-12


@given(small, st.none() | st.integers(0, 99))
def test_brute_force_never_beats_the_bound(pool, seed):
    result = audit(*pool, rank(*pool) if seed is None else sorted_within_groups(*pool, seed))
    for j, bound in enumerate(result.cost_gap):
        assert result.total_cost[j] - least_cost(*pool, j + 1, result.delta[j]) <= bound + 1e-9


@settings(max_examples=settings().max_examples // 2)
@given(small, st.data())
def test_the_solver_matches_brute_force_and_never_beats_the_bound(pool, data):
    result = audit(*pool, rank(*pool))
    k = data.draw(st.integers(1, len(pool[0])))
    delta = result.delta[k - 1]
    whole, relaxed = (
        solve(*pool, k, delta) for solve in (optimal.integer_program, optimal.linear_program)
    )
    assert whole.selected.sum() == k
    assert whole.delta <= delta + 1e-8
    assert whole.total_cost == pytest.approx(least_cost(*pool, k, delta), abs=1e-8)
    assert relaxed.total_cost <= whole.total_cost + 1e-8
    assert result.total_cost[k - 1] - relaxed.total_cost <= result.cost_gap[k - 1] + 1e-8


@given(st.lists(st.floats(0.01, 1), min_size=1), st.lists(st.floats(0.01, 1), min_size=1))
def test_two_groups_reduce_to_the_papers_phi(a, b):
    probs, groups = a + b, [0] * len(a) + [1] * len(b)
    result, last = audit(probs, groups, order := rank(probs, groups)), [max(a), max(b)]
    for j, i in enumerate(order):
        last[groups[i]] = probs[i]
        signed_phi = 2 / sum(probs) * (last[0] - last[1]) / (last[0] / sum(a) + last[1] / sum(b))
        # The paper's phi * delta where the group with the better last candidate is behind; else 0.
        expected = max(0, -signed_phi * result.signed_delta[j])
        assert result.cost_gap[j] == pytest.approx(expected, abs=1e-12)


def test_the_papers_phi_fails_for_three_groups():
    probs, groups = [0.6, 0.2, 0.1, 0.1, 0.6, 0.5, 0.4, 0.4], list("AAAABBCC")
    order = rank(probs, groups, 5)
    result, best = audit(probs, groups, order), optimal.integer_program(probs, groups, 5, 0.4)
    assert order.tolist() == [6, 4, 0, 1, 2]
    assert result.delta[4] == pytest.approx(0.4)
    assert best.selected.tolist() == [1, 0, 0, 0, 1, 1, 1, 1]

    last, totals = np.array([0.1, 0.6, 0.4]), np.array([1.0, 1.1, 0.8])
    pairs = combinations(zip(last, last / totals, strict=True), 2)
    phi = 2 / (2 * totals.sum()) * sum(abs((p - r) / (q + s)) for (p, q), (r, s) in pairs)
    saving = result.total_cost[4] - best.total_cost
    assert (round(phi * 0.4, 5), round(saving, 5)) == (0.2022, 0.2069)
    assert saving <= result.cost_gap[4] + 1e-12


@given(
    st.lists(sixteenths.filter(bool), min_size=1, max_size=6),
    st.lists(st.integers(1, 3), min_size=2, max_size=5),
    small,
)
def test_without_a_gap_eor_costs_no_more_than_a_lottery(values, copies, other):
    balanced = values * sum(copies), np.repeat(range(len(copies)), np.multiply(copies, len(values)))
    for pool in (other, balanced):
        result, n = audit(*pool, rank(*pool)), len(pool[0])
        fair = np.flatnonzero(result.delta < 1e-12)
        assert len(fair)
        for j in fair:
            assert (
                np.nanmax([*result.group_cost[j], result.total_cost[j]]) <= 1 - (j + 1) / n + 1e-9
            )


def test_no_bound_unless_each_group_gives_its_best_first():
    p, g = make_pool("uniform", 50, 3)
    order = baselines.prp(p, g)
    assert np.isfinite(audit(p, g, order[:9]).cost_gap).all()
    assert np.isnan(audit(p, g, order[::-1]).cost_gap).all()
    assert np.isnan(audit(p, g, order[1:9]).cost_gap).all()


def test_an_impossible_gap():
    with pytest.raises(ValueError, match="no 1 candidates have a gap of at most 0"):
        optimal.integer_program([0.5, 0.5], [0, 1], 1, 0)
    assert optimal.linear_program([0.5, 0.5], [0, 1], 1, 0).selected == pytest.approx([0.5, 0.5])
