"""What audits and comparisons say of pools, ties, tiny groups and selection rates."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from checks import words

from eorank import audit, audit_frame, baselines, compare, datasets, rank
from eorank._auditing import audit_wording
from eorank._auditing.audit import analysis_of
from eorank._auditing.policies import POLICIES, plain_name

PROBS, GROUPS = datasets.admissions()


def test_a_shortlist_is_judged_only_on_condition():
    top = rank(PROBS, GROUPS, 500)
    top = top[baselines.prp(PROBS[top], GROUPS[top])]
    alone = words(audit(PROBS[top], GROUPS[top], range(500)))
    assert "If this is the whole pool, that is more than" in alone
    assert "taken to be the 500 candidates given, all of them ranked" in alone
    whole = words(audit(PROBS, GROUPS, rank(PROBS, GROUPS, 500)))
    assert "That is within" in whole
    assert "taken to be the 12,000 candidates given, including those not shown" in whole


def test_a_shortlist_that_shuts_a_group_out():
    top = baselines.prp(PROBS, GROUPS, 20)
    for result in (audit(PROBS[top], GROUPS[top], range(20)), compare(PROBS[top], GROUPS[top])):
        assert "a group that it shut out does not appear" in words(result)
    assert "0.0% of those in group B" in words(audit(PROBS, GROUPS, top))


@pytest.mark.parametrize("query", [None, "q"])
def test_a_page_with_and_without_its_pool(query):
    pool = pd.DataFrame({"p": 0.5, "g": list("ABAAAAAAAA" + "AB" * 45), "at": np.nan})
    pool.loc[:9, "at"] = range(10)
    log = pd.concat([pool.assign(q=q) for q in range(30 if query else 1)], ignore_index=True)
    columns = {"prob": "p", "group": "g", "position": "at", "query": query}
    pages, whole = (words(audit_frame(rows, **columns)) for rows in (log.dropna(), log))
    assert "If they are only the pages that were served" in pages
    assert pages.count("is ahead") == pages.count("beyond chance, if these rows are the whole")
    assert "that were not shown." in whole
    assert ("group A is ahead" in whole) == bool(query)
    assert "group B is ahead" not in whole


@pytest.mark.parametrize("policy", POLICIES)
def test_rows_sorted_by_outcome_flatter_no_policy(policy):
    pool = [0.5] * 200, [0, 1] * 100
    options = {"labels": [1] * 100 + [0] * 100, "policies": [policy], "protected": 1, "samples": 5}
    found = [1 - compare(*pool, 20, seed=s, **options)[policy].total_cost[-1] for s in range(12)]
    assert np.mean(found) == pytest.approx(0.1, abs=0.025)


def test_without_a_seed_ties_stay_in_order():
    result = compare([0.5] * 4, [0, 1] * 2, 2, labels=[1, 1, 0, 0], policies=["eor"], seed=None)
    assert result["eor"].total_cost[-1] == 0


def test_one_relevant_group_is_not_perfect_fairness():
    result = compare([0.5, 0.4, 0], [0, 0, 1], policies=["eor", "prp"])
    assert result.to_frame().unfairness.isna().all()
    assert json.loads(result.to_json())["policies"][0]["unfairness"] is None
    assert "no gap to measure" in words(result)
    assert "1 group with no relevant candidates" in words(result)


def test_a_tiny_group_hides_nothing():
    pool = [0.9] * 1000 + [0.45] * 100 + [0.4], np.repeat(list("abc"), [1000, 100, 1])
    result = compare(*pool, 200, policies=["eor", "prp"])
    assert result.to_frame().delta_at_k.round(3).tolist() == [0.182, 0.2]
    assert result.to_frame().large_delta_at_k.round(3).tolist() == [0.002, 0.2]
    for text in (words(result), words(result["eor"])):
        assert "Too small to measure" in text
        assert "too loose to be of use: group c" in text
    assert "among the groups large enough to measure is 0.2 points, under EOR." in words(result)


@pytest.mark.parametrize("seed", range(3))
def test_the_headline_names_the_tables_best(seed):
    result = compare(*datasets.synthetic(seed=seed), 10)
    table, findings = (
        result.to_frame().set_index("policy"),
        json.loads(result.to_json())["findings"],
    )
    for column, sentence in (table.delta_at_k, findings[0]), (table.unfairness, findings[-1]):
        named = re.split(", | and ", re.search(r"under (.*?)\.", sentence)[1])
        assert plain_name(column.idxmin()) in named


def test_selection_rates_and_impact_ratios():
    order = rank(PROBS, GROUPS, 3000)
    result = audit(PROBS, GROUPS, order)
    a, b = result.by_group()
    assert (a["selection_rate"], b["selection_rate"]) == (a["shown"] / 10_000, b["shown"] / 2000)
    assert (round(a["impact_ratio"], 3), b["impact_ratio"]) == (0.129, 1)
    assert "0.129" in words(result)
    table = compare(PROBS, GROUPS, 3000, policies=["eor", "demographic_parity"]).to_frame()
    assert table.impact_ratio_at_k.round(3).tolist() == [0.129, 1]
    log = pd.DataFrame({"p": PROBS, "g": GROUPS, "at": np.argsort(rank(PROBS, GROUPS))})
    rows = audit_frame(log, prob="p", group="g", position="at", k=3000).pooled_by_group()
    assert round(rows[0]["impact_ratio"], 3) == 0.129


def rare_pool(truth):
    rng = np.random.default_rng(0)
    p, g = rng.random(60_000) ** 4 / 2, np.arange(60_000) % 2
    return p, g, rng.random(60_000) < np.where(g, truth(p), p)


def test_miscalibration_has_a_size_a_direction_and_a_next_step():
    p, g, labels = rare_pool(lambda p: p / 5)
    top = rank(p, g, 2000)
    shown = top[g[top] == 1]
    sizes = p[g == 1].sum() / labels[g == 1].sum(), p[shown].sum() / labels[shown].sum()
    log = pd.DataFrame({"p": p, "g": g, "y": labels, "at": np.nan})
    log.loc[top, "at"] = np.arange(2000)
    for result in (
        audit(p, g, top, labels=labels),
        compare(p, g, 2000, policies=["eor"], labels=labels),
        audit_frame(log, prob="p", group="g", position="at", label="y"),
    ):
        text = words(repr(result))
        overall, where_shown = (rf"{size:.2f} \(.*too high\)" for size in sizes)
        assert re.search(f"is {overall} over all rows, and {where_shown} over those shown", text)
        assert "a weight of 1 / rate" in text
    p, g, labels = rare_pool(lambda p: 0.05 + p / 2)
    text = words(repr(audit(p, g, rank(p, g, 2000), labels=labels)))
    assert re.search(
        r"about right\) over all rows, and .*too high\) over those shown.*spline", text
    )


@pytest.mark.parametrize("k", [30, 300, 3000, None])
def test_rejected_probabilities_say_nothing_of_chance(k):
    p, g, labels = rare_pool(lambda p: p / 2)
    for result in (
        audit(p, g, rank(p, g, k), labels=labels),
        compare(p, g, k, policies=["eor"], labels=labels),
    ):
        text = words(repr(result))
        assert "miscalibrated" in text
        assert "within chance" not in text
        assert "that alone can take" not in text


def test_a_gap_is_not_beyond_a_limit_that_reads_the_same():
    p, g, labels = rare_pool(lambda p: p)
    facts = analysis_of(audit(p, g, rank(p, g, 300), labels=labels)).facts(None)
    for widest, said in [
        (0.1681, "at the edge of chance"),
        (0.1689, "beyond chance"),
        (0.1675, "within chance"),
    ]:
        assert (
            said in audit_wording.findings(facts, audit_wording.Chance(widest, 0, 0.01, 0.1679))[1]
        )
    facts = facts._replace(delta=np.array([0.1681]), bound=0.1679)
    assert "16.8 points. That is level with the 16.8" in audit_wording.findings(facts, None)[1]


def test_a_policy_that_found_nothing_is_not_the_fairest():
    p, g, labels = rare_pool(lambda p: p)
    policies = {"eor": "eor", "blind": np.flatnonzero(~labels)[:300]}
    text = words(repr(compare(p, g, 300, policies=policies, labels=labels)))
    assert text.count("points, under EOR.") == 2
    assert "Under blind, the top 300 hold no relevant candidate" in text
    del policies["eor"]
    assert "points, under" not in words(repr(compare(p, g, 300, policies=policies, labels=labels)))
