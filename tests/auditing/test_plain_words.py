"""What a reader who is no specialist needs of every summary: terms, prices and sound headlines."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from checks import words

from eorank import audit, audit_frame, baselines, compare, datasets, rank, tradeoff

POOL = datasets.admissions()
#: Two groups can be measured. A plain top 200 holds all of a third, and none of a fourth.
SIZES = [2, 1000, 100, 1]
UNEVEN = np.repeat([0.95, 0.9, 0.45, 0.4], SIZES), np.repeat(["few", "a", "b", "rare"], SIZES)


def logged(probs, groups, queries=1, **options):
    log = pd.DataFrame({"p": probs, "g": groups, "at": np.argsort(baselines.prp(probs, groups))})
    log = pd.concat([log.assign(q=q) for q in range(queries)], ignore_index=True)
    return audit_frame(log, prob="p", group="g", position="at", query="q", **options)


def findings(result):
    return json.loads(result.to_json())["findings"]


RESULTS = {
    "audit": lambda: audit(*POOL, rank(*POOL, 500)),
    "comparison": lambda: compare(*POOL, 500, policies=["eor", "prp"]),
    "log": lambda: logged(*POOL, k=500),
    "trade-off": lambda: tradeoff(*POOL, 500, strengths=[1]),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_terms_come_before_their_use(make):
    text = words(make())
    assert text.index("EOR") == text.index("Ranking (EOR)") + len("Ranking (")
    assert text.index("share") == text.index("share is the part")
    assert text.find("gap") == text.find("gap is the highest share minus the lowest")
    assert ("impact ratio" in text) == ("1 means equal rates" in text)


def test_an_audits_headline_leaves_out_what_is_too_small_to_measure():
    result = audit(*UNEVEN, np.arange(200))
    at_cutoff, widest, small, *_ = findings(result)
    assert result.max_delta == pytest.approx(1)
    assert "in group a and 0.0% of those in group b: a gap of 19.8 points" in at_cutoff
    assert "widest at the top 200, where it is 19.8 points" in widest
    assert small.endswith("If every group counted, the gap in the top 200 would be 100.0 points.")


def test_so_does_a_comparisons():
    result = compare(*UNEVEN, 200, policies=["prp"])
    assert "among the groups large enough to measure is 19.8 points" in findings(result)[0]
    assert "among the groups large enough to measure is 9.9 points" in findings(result)[-1]
    assert "among large groups" not in words(result)
    # Two groups of one or two members would make it 0.
    assert " is 0.9" in findings(compare(*UNEVEN, 200, policies=["eor"]))[1]


def test_so_does_a_logs():
    first, *rest = findings(logged(*UNEVEN, queries=3, k=200))
    assert "0.0% of the expected relevant candidates in group b" in first
    assert "19.8% of those in group a" in first
    assert any("Too small to measure" in own and "few and group rare" in own for own in rest)


def test_so_does_a_trade_offs():
    result = tradeoff(*UNEVEN, 200, strengths=[1])
    assert findings(result)[-1].endswith("shares from 0.0% to 19.8%.")
    assert result.to_frame().highest_share[0] == 1
    assert words(pickle.loads(pickle.dumps(result))) == words(result)


def test_the_fairest_policy_comes_with_its_price():
    said = findings(compare(*POOL, 3000, policies=["eor", "prp", "demographic_parity"]))
    table = compare(*POOL, 3000, policies=["eor", "prp"]).to_frame()
    eor, plain = (f"{1 - cost:.1%}" for cost in table.total_cost_at_k)
    assert said[1].startswith(
        f"The price: EOR finds {eor} of all relevant candidates, against {plain} under plain sort."
    )
    assert (
        f"is 0.129, against {table.impact_ratio_at_k[1]:.3f}. A higher ratio is better" in said[1]
    )
    assert "On the same average, EOR finds" in said[-1]


def test_a_logs_gains_come_with_their_price():
    said = " ".join(findings(logged(*POOL, k=500, method="pairwise")))
    assert "The price: EOR finds 16.1% of all relevant candidates, against 37.8% as logged" in said
    assert "pairwise EOR would give" in said
    assert "It would find 16.1% of all relevant candidates in the top 500, against 37.8%" in said


def test_luck_is_a_sentence():
    labels = np.random.default_rng(0).random(12_000) < POOL.probs
    text = words(compare(*POOL, 500, policies=["eor"], labels=labels))
    assert "Luck takes it further in only 5% of cases." in text
    assert "in 95% of cases" in words(audit(*POOL, rank(*POOL, 500), labels=labels))


def test_a_users_own_names_stay():
    order = np.arange(500)
    policies = {"uniform": order, "eor": "eor", "EOR": order, "prp": "prp"}
    table = repr(compare(*POOL, 500, policies=policies)).split("\n\n")[2].splitlines()[1:]
    assert [row.split("  ")[0] for row in table] == ["uniform", "eor", "EOR", "plain sort"]


def test_a_pickle_holds_no_second_pool():
    result = audit(*UNEVEN, np.arange(200))
    before = pickle.dumps(result)
    assert repr(result)
    assert len(pickle.dumps(result)) == len(before)
