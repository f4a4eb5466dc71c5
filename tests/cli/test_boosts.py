"""--strength, `eorank boosts` and --boosts."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from checks import words
from command_line import rows

from eorank import Boosts, rank_frame

RNG = np.random.default_rng(0)
GROUPS = RNG.choice(["North", "South"], 6000)
P = RNG.random(6000) ** np.where(GROUPS == "North", 6, 1) * np.where(GROUPS == "North", 1, 0.3)
LOG = pl.DataFrame(
    {"prob": P, "group": GROUPS, "q": np.arange(6000) % 150, "won": RNG.random(6000) < P}
)
TOP = ["--query", "q", "-k", "5"]


def served(text):
    return [float(row[0]) for row in rows(text)[1:]]


def test_strength(run):
    wanted = rank_frame(LOG, prob="prob", group="group", query="q", k=5, strength=0.6)
    assert (
        served(run("rank", LOG.write_csv(), *TOP, "--strength", "0.6").out)
        == wanted["prob"].to_list()
    )
    for bad in ("80", "nan", "high"):
        with pytest.raises(SystemExit, match="2"):
            run("rank", None, "--strength", bad)


@pytest.mark.parametrize("label", [None, "won"])
def test_fit_and_serve(run, label):
    flags = [*TOP, "--strength", "0.9", *["--label", "won"] * bool(label), "-o", "b.json"]
    out = run("boosts", LOG.write_csv(), *flags).out
    by_query = LOG.sort("q", maintain_order=True)
    boosts = Boosts.fit(
        by_query["prob"],
        by_query["group"],
        5,
        offsets=np.arange(151) * 40,
        strength=0.9,
        labels=label and by_query[label],
    )
    assert Path("b.json").read_text() == boosts.to_json()
    assert f"{100 * boosts.pooled_share['South']:.1f}%" in out
    assert "promise nothing for one list" in words(out)
    found = json.loads(run("boosts", None, *flags, "--json").out)["found"]
    assert 0 < found["boosts"] < found["plain_sort"]

    shouted = LOG.with_columns(pl.col("group").str.to_uppercase()).write_csv()
    wanted = rank_frame(LOG, prob="prob", group="group", query="q", k=5, method=boosts, seed=1)
    assert (
        served(run("rank", shouted, *TOP, "--boosts", "b.json", "--seed", "1").out)
        == wanted["prob"].to_list()
    )
    assert "fitted for -k 5" in run("rank", None, "-k", "9", "--boosts", "b.json").err


def test_refusals_and_warnings(run):
    run("boosts", LOG.write_csv(), *TOP, "-o", "b.json")
    assert "ends in .json" in run("boosts", None, *TOP, "-o", "b.csv", status=1).err
    assert (
        "is the boosts' file"
        in run("rank", None, "--boosts", "b.json", "-o", "b.json", "--to", "csv", status=1).err
    )
    for command, flags in [
        ("boosts", ["-k", "5", "-o", "b.json"]),
        ("boosts", ["--query", "q", "-k", "0", "-o", "b.json"]),
        ("rank", ["--boosts", "b.json", "--strength", "0.5"]),
        ("rank", ["--boosts", "b.json", "--method", "pairwise"]),
    ]:
        with pytest.raises(SystemExit, match="2"):
            run(command, None, *flags)
    new = "prob,group\n0.1,North\n0.2,East\n"
    assert (
        "row 3: the boosts' file has not seen the group 'East'"
        in run("rank", new, "--boosts", "b.json", status=1).err
    )
    Boosts({"North": 1}, default=0.1).save("b.json")
    assert served(run("rank", new, "--boosts", "b.json").out) == [0.1, 0.2]
    Path("b.json").write_text("{}")
    assert (
        "b.json: cannot read this as saved Boosts"
        in run("rank", new, "--boosts", "b.json", status=1).err
    )
    assert (
        "warning: the probabilities stand in"
        in run("boosts", LOG[:100].write_csv(), *TOP, "--label", "won", "-o", "b.json").err
    )


@pytest.mark.parametrize(
    ("flags", "method"), [(TOP, "boosts"), (["-k", "500", "--policy", "eor"], "EOR")]
)
@pytest.mark.usefixtures("unrendered")
def test_the_trade_off_leads_a_comparison(run, flags, method):
    run("compare", LOG.write_csv(), *flags, "--report", "r.html")
    first = Path("r.html").read_text("utf-8").split('<div class="finding"><p>')[1]
    assert first.startswith(f"With {method}, a strength of 0.8 lifts the lowest share from")
    assert (
        first.index("% less")
        < first.index("<figure>")
        < first.index("The policies at full strength")
    )
