"""From raw scores to a ranking."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from checks import words
from command_line import rows
from scipy.special import expit

from eorank import rank
from eorank._cli import main
from eorank.calibration import GroupCalibrator

RNG = np.random.default_rng(0)
Z, GROUPS = RNG.normal(size=2000), RNG.choice(["North", "South"], 2000)
LABELS = RNG.random(2000) < expit(Z * np.where(GROUPS == "North", 3, 0.7))
PAST = pl.DataFrame(
    {"s": 500 - 100 * Z, "group": GROUPS, "won": LABELS, "age": np.arange(2000) % 2}
)
SCORED = ["--score", "s", "--calibrator", "c.json", "--group", "group"]


@pytest.fixture
def calibrate(run):
    def call(past, *more, status=0):
        columns = ["--score", "s", "--group", "group", "--label", "won", "-o", "c.json"]
        return run("calibrate", past.write_csv(), *more, columns=columns, status=status)

    return call


def test_the_file_is_the_librarys_and_serves_every_command(run, calibrate):
    assert "No group's error is clearly beyond chance" in words(calibrate(PAST).out)
    fitted = GroupCalibrator().fit(PAST["s"], LABELS, PAST["group"])
    assert GroupCalibrator.load("c.json").to_json() == fitted.to_json()
    probs = fitted.predict(PAST["s"], GROUPS)
    ranked = rows(run("rank", None, "-k", "20", columns=SCORED).out)
    assert [float(row[0]) for row in ranked[1:]] == PAST["s"][rank(probs, GROUPS, 20)].to_list()
    with_probs = PAST.with_columns(prob=probs).write_csv()
    for command in (["audit"], ["audit", "--query", "age"], ["compare", "--policy", "prp"]):
        expected = run(command[0], with_probs, *command[1:]).out
        assert run(command[0], None, *command[1:], columns=SCORED).out == expected


def test_a_group_keeps_the_order_of_its_scores_where_steps_tie(run, calibrate):
    calibrate(PAST, "--method", "isotonic")
    for more in ([], ["-k", "300"], ["--seed", "1"]):
        ranked = rows(run("rank", None, *more, columns=SCORED).out)[1:]
        north = [float(row[0]) for row in ranked if row[1] == "North"]
        assert north == sorted(PAST["s"].filter(GROUPS == "North"))[: len(north)] != []


def test_the_check_is_on_rows_that_the_fit_did_not_see(calibrate):
    """Each isotonic step fits its own rows exactly."""
    groups = json.loads(calibrate(PAST[:120], "--method", "isotonic", "--json").out)["groups"]
    assert all(row["calibration_error"] > 0.01 for row in groups)
    assert all(abs(row["predicted"] - row["observed"]) > 1e-4 for row in groups)


def test_a_curve_that_does_not_fit_is_pointed_out(calibrate):
    stepped = PAST.with_columns(won=RNG.random(2000) < np.where(Z > 0, 0.7, 0.05))
    assert "try --method spline or isotonic" in words(calibrate(stepped).out)


def test_groups_are_matched_as_people_write_them(run, calibrate):
    calibrate(PAST, "--group", "age")
    swapped = ["--group", "age", *SCORED]
    out = run("audit", "s,group,age\n400, north,1\n400,SOUTH,0.0\n", "--json", columns=swapped).out
    expected = GroupCalibrator.load("c.json").predict([400] * 2, [("South", 0), ("North", 1)])
    assert [row["relevant"] for row in json.loads(out)["groups"]] == pytest.approx(expected)
    assert "2 columns ('group', 'age'), but" in run("rank", None, columns=SCORED, status=1).err


def test_small_blank_and_unseen_groups(run, calibrate):
    blanks = PAST.with_columns(group=pl.when(pl.int_range(2000) >= 5).then("group"))
    assert "--missing-group" in calibrate(blanks, status=1).err
    assert "--fallback pooled" in calibrate(blanks, "--missing-group", "?", status=1).err
    calibrate(PAST)
    new = "s,group\n1,North\n2,East\n"
    assert "row 3: the calibrator has not seen" in run("rank", new, columns=SCORED, status=1).err
    out = calibrate(blanks, "--missing-group", "?", "--fallback", "pooled").out
    assert "Too few rows for a curve of its own: group ?" in words(out)
    assert "it gets the pooled curve" in run("rank", new, columns=SCORED).err


def test_weights(calibrate):
    calibrate(PAST, "--weight", "age")
    fitted = GroupCalibrator().fit(PAST["s"], LABELS, PAST["group"], PAST["age"])
    assert GroupCalibrator.load("c.json").to_json() == fitted.to_json()


def test_refusals(run, calibrate):
    graded = PAST.with_columns(won=pl.col("won") * 3)
    assert "a count above 0, or from the lowest grade" in calibrate(graded, status=1).err
    assert "eorank calibrate" in run("rank", "prob,group\n7,a\n", status=1).err
    assert "c.json: No such file" in run("rank", "s,group\n1,a\n", columns=SCORED, status=1).err
    with pytest.raises(SystemExit, match="2"):
        run("rank", None, columns=["--score", "s", "--group", "group"])


def test_counts_are_judged_as_their_rows_would_be(calibrate):
    scores, won = np.arange(38) // 2, np.arange(38) % 2
    counts = np.where((scores % 4 < 2) == (won == 1), 900, 100) + 10 * scores * won
    rows = pl.DataFrame({"s": scores, "group": "all", "won": won, "n": counts})
    by_count = json.loads(calibrate(rows, "--weight", "n", "--json").out)["groups"][0]
    by_row = json.loads(calibrate(rows[np.arange(38).repeat(counts)], "--json").out)["groups"][0]
    assert by_row["calibration_error"] > 0.15
    for name in ("calibration_error", "error_by_chance"):
        assert by_count[name] == pytest.approx(by_row[name], rel=0.1)


def test_the_ratio_shows_what_a_small_error_hides(calibrate):
    z = RNG.normal(size=100_000)
    won = RNG.logistic(size=len(z)) < np.minimum(3 * z, 0) - 4
    rare = pl.DataFrame({"s": z, "group": "all", "won": won})
    for method, is_off in [("platt", True), ("spline", False)]:
        row = json.loads(calibrate(rare, "--method", method, "--json").out)["groups"][0]
        assert row["calibration_error"] < 0.03
        assert row["expected_over_observed"] == pytest.approx(1, abs=0.02)
        assert (row["expected_over_observed_at_top"] > 1.3) == is_off
    assert (
        f"{row['expected_over_observed_at_top']:.2f}" in calibrate(rare, "--method", "spline").out
    )


@pytest.mark.parametrize("flags", [[], ["--exact-labels"], ["--group", "age"]])
@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize(
    "labels",
    [("1", "2"), ("10", "9"), ("01", "02"), (True, False), ("True", "False"), (1, 2), (1.0, 2.0)],
    ids=str,
)
def test_a_saved_file_works_from_both_sides(run, labels, kind, flags):
    name, own = f"past.{kind}", "ndjson" if kind == "jsonl" else kind
    getattr(
        PAST.with_columns(group=pl.Series(labels).gather((GROUPS == "North") * 1)), f"write_{own}"
    )(name)
    columns = [name, "--score", "s", "--group", "group", *flags]
    assert main(["calibrate", *columns, "--label", "won", "-o", "c.json"]) == 0
    past = getattr(pl, f"read_{own}")(name)
    groups = past.select("group", *flags[1:])
    in_python = GroupCalibrator().fit(past["s"], past["won"], groups)
    assert json.loads(Path("c.json").read_text()) == json.loads(in_python.to_json())
    in_python.save("c.json")
    assert main(["rank", *columns, "--calibrator", "c.json", "-k", "9", "-o", "top.csv"]) == 0
    assert (
        pl.read_csv("top.csv")["s"].to_list()
        == past["s"][rank(past["s"], groups, 9, calibrator=in_python)].to_list()
    )


def test_other_scores_or_columns_get_a_warning(run, calibrate):
    calibrate(PAST)
    assert "warning" not in run("rank", None, columns=SCORED).err
    for command in ("rank", "audit"):
        assert (
            "warning: the scores seem to be on another scale"
            in run(command, PAST.with_columns(pl.col("s") / 10).write_csv(), columns=SCORED).err
        )
    other = PAST.rename({"group": "office"}).write_csv()
    assert (
        "warning: the groups come from 'office'"
        in run("rank", other, columns=[*SCORED[:-1], "office"]).err
    )


def test_the_prob_column_holds_the_calibrated_probability(run, calibrate):
    calibrate(PAST)
    ranked = pl.read_csv(run("rank", None, "--prob-column", "p", columns=SCORED).out.encode())
    wanted = GroupCalibrator.load("c.json").predict(ranked["s"], ranked["group"])
    assert ranked["p"].to_list() == wanted.tolist()
    assert ranked.drop("p").write_csv() == run("rank", None, columns=SCORED).out
    rescaled = PAST.with_columns(pl.col("s") / 10).write_csv()
    assert run("rank", rescaled, "--prob-column", "p", columns=SCORED).err.count("warning") == 1
