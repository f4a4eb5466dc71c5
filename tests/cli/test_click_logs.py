"""From a log of clicks to a report."""

import json
import re
import shlex

import numpy as np
import pytest
from clicks import ATTENTION, explored_log, random_order_log
from command_line import commands_in

from eorank import Boosts, audit_frame
from eorank.calibration import Curves, GroupCalibrator

LOG = ["log.csv", "--prob", "p", "--group", "g", "--query", "q", "--position", "at"]
LOOKS = ["--attention", ",".join(map(str, ATTENTION))]


@pytest.fixture
def run(run):
    return lambda command, name, *more, **options: run(
        command, None, *more, name=name, columns=[], **options
    )


def shares(out, name="logged"):
    result = json.loads(out)
    return np.array([row[name] for row in result.get("pooled", result)["groups"]])


def test_position_bias_is_named_and_attention_undoes_it(run, tmp_path):
    random_order_log(np.random.default_rng(0), 2500).to_csv("log.csv", index=False)
    for command, name in [("audit", "greedy"), ("compare", "eor"), ("boosts", "pooled_share")]:
        words = [command, *LOG, "-k", "5", "--json"]
        words += ["-o", "boosts.json"] if command == "boosts" else ["--report", "page.html"]
        truth = shares(run(*words, "--label", "relevant").out, name)
        assert command == "boosts" or "true labels" in (tmp_path / "page.html").read_text("utf-8")
        unaware = run(*words, "--label", "y")
        assert unaware.err.count("position bias") == 1
        assert "--attention" in unaware.err
        assert shares(unaware.out, name) == pytest.approx(shares(run(*words).out, name))
        aware = run(*words, "--label", "y", "--attention", "1/position")
        assert "like clicks" not in aware.err
        if command == "boosts":
            assert Boosts.load("boosts.json").attention == [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5]
            continue
        assert shares(aware.out, name) == pytest.approx(truth, abs=0.05)
        page = (tmp_path / "page.html").read_text("utf-8")
        assert "clicks in “y”" in page
        assert "true labels" not in page
        run(*words, "--label", "y")
        page = (tmp_path / "page.html").read_text("utf-8")
        assert "look like clicks" in page
        assert "true labels" not in page


def test_from_explored_clicks_to_a_report_and_new_curves(run, tmp_path):
    log = explored_log(np.random.default_rng(0), 20_000)
    log.to_csv("log.csv", index=False)
    words = ["audit", *LOG, "--label", "y", *LOOKS, "--weight", "w"]
    columns = {"prob": "p", "group": "g", "position": "at", "query": "q", "label": "y"}
    wanted = audit_frame(log, **columns, attention=ATTENTION, weight="w").pooled_share[-1]
    assert shares(run(*words, "--json", "--report", "page.html").out) == pytest.approx(wanted)
    assert "explored clicks" in run(*words).out
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "depends only on the place" in page
    assert "true labels" not in page

    (step,) = commands_in(page)
    rows = json.loads(run(*shlex.split(step)[1:], "--json").out)["groups"]
    assert [row["expected_over_observed"] for row in rows] == pytest.approx([1, 1], abs=0.1)
    fitted = GroupCalibrator().fit(log.p, log.y, log.g, log.w, attention=ATTENTION[log["at"] - 1])
    saved = Curves.load("calibrator.json").predict(log.p, log.g)
    assert saved == pytest.approx(fitted.predict(log.p, log.g))
    log.assign(at=log["at"] - 1).to_csv("log.csv", index=False)  # counted from 0
    run(*shlex.split(step)[1:])
    assert np.array_equal(Curves.load("calibrator.json").predict(log.p, log.g), saved)


def test_a_budget(run):
    random_order_log(np.random.default_rng(0), 400).to_csv("log.csv", index=False)
    words = ["boosts", *LOG[:-2], "-k", "5", "-o", "boosts.json"]
    assert "the lists lose" in run(*words).out
    result = json.loads(run(*words, "--max-loss", "2%", "--json").out)
    assert 0.019 < result["loss"] == Boosts.load("boosts.json").loss <= 0.02
    places = shares(run(*words, "--max-places", "1=0.2", "--json").out, "places")
    assert places == pytest.approx([0.8, 0.2], abs=0.003)


CALIBRATE = ["calibrate", "log.csv", "--score", "s", "--group", "g", "--label", "y", "-o", "c.json"]
BOOSTS = ["boosts", *LOG[:-2], "-k", "5", "-o", "b.json"]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["audit", *LOG, "--attention", "steep"], "neither 1/position"),
        (["audit", *LOG, "--attention", "1,0.5,0.7"], "number 3 is 0.7"),
        (["audit", *LOG, "--attention", "1,0.5"], "one for each of 5 places"),
        (["audit", *LOG[:5], *LOOKS], "needs --query"),
        (["audit", *LOG, "--weight", "w"], "needs --label and --attention"),
        (["audit", *LOG, "--label", "y", *LOOKS, "--weight", "p"], "column 'p'.* is under 1"),
        (["compare", *LOG[:5], *LOG[7:]], "needs --query"),
        ([*CALIBRATE, *LOOKS], "go together"),
        ([*CALIBRATE, *LOOKS, "--position", "p"], "is not a place"),
        ([*BOOSTS, "--max-loss", "0.1", "--strength", "1"], "not allowed with"),
        ([*BOOSTS, "--max-loss", "5"], "not a part from 0 to 1"),
        ([*BOOSTS, "--max-places", "0.1"], "GROUP=PART"),
        ([*BOOSTS, "--max-places", "new=0.1"], "'new', which is not a group"),
    ],
    ids=range(13),
)
def test_refusals(run, capfd, words, text):
    explored_log(np.random.default_rng(0), 50).to_csv("log.csv", index=False)
    try:
        said = run(*words, status=1).err
    except SystemExit:  # argparse's
        said = capfd.readouterr().err
    assert re.search(text, said)
