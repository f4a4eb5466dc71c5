"""The examples run from a file of interactions to an audit."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pages import ROOT


def plays():
    rng, known = np.random.default_rng(0), np.arange(400) % 4 == 0
    taste = rng.normal(size=(6000, 4)) @ rng.normal(size=(4, 400)) * np.where(known, 1.5, 0.3)
    user, song = np.nonzero(taste + rng.logistic(size=taste.shape) > 3.5)
    rows = pd.DataFrame({"user": user, "song": song, "group": np.where(known[song], "old", "new")})
    return rows.assign(held_out=(rng.random(len(rows)) < 0.3).astype(int))


def run(rows, path, *flags, name="recommend.py"):
    rows.to_csv(path, index=False)
    script = ROOT / "examples" / name
    return subprocess.run([sys.executable, script, path, *flags], capture_output=True, text=True)


@pytest.mark.parametrize("method", ["stochastic", "boosts"])
def test_recommend(tmp_path, method):
    rows = plays()
    out = run(
        rows, tmp_path / "plays.csv", "--method", method, "--plot", tmp_path / "costs.png"
    ).stdout
    assert (tmp_path / "costs.png").stat().st_size

    served = re.search(r"User 0 is served (.*)", out)[1].split()
    assert len(set(served)) == 10
    assert not set(map(int, served)) & set(rows.query("user == 0 and held_out == 0")["song"])
    (all_plain, *plain, _), (*served_shares, all_served) = (
        [float(x) for x in re.findall(r"([\d.]+)%", re.search(f"(?m)^{name} .*", out)[0])]
        for name in ("plain sort", "as logged")
    )
    assert plain[1] > 3 * plain[0]
    assert served_shares[1] < 1.33 * served_shares[0]
    assert all_served < all_plain
    assert "lacks the columns ['held_out']" in run(rows.iloc[:9, :3], tmp_path / "x.csv").stderr


def test_the_click_loop_ends_with_equal_recalls(tmp_path):
    flags = "--days", "3", "--requests", "150000", "--plot", tmp_path / "recall.png"
    out = run(plays(), tmp_path / "plays.csv", *flags, name="click_loop.py").stdout
    days = np.array(re.findall(r"([\d.]+)% \(by clicks ([\d.]+)% ± ([\d.]+)%", out), float)
    true, estimated, stderr = days.reshape(3, 2, 3).transpose(2, 0, 1)
    assert true[0].max() > 3 * true[0].min()
    assert np.ptp(true[-1]) < 2 * np.hypot(*stderr[-1])
    assert (abs(estimated - true) < 3.5 * stderr + 0.1).all()
    assert (tmp_path / "recall.png").stat().st_size
