"""--score-column, from each kind of table into each format."""

import pandas as pd
import pytest
from command_line import SMALL, SMALL_CSV

FORMATS = {
    "csv": (lambda frame, to: frame.to_csv(to, index=False), pd.read_csv),
    "jsonl": (
        lambda frame, to: frame.to_json(to, orient="records", lines=True),
        lambda path: pd.read_json(path, lines=True),
    ),
    "parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
    "xlsx": (
        lambda frame, to: frame.to_excel(to, index=False),
        lambda path: pd.read_excel(path, engine="openpyxl"),
    ),
}


@pytest.mark.parametrize("target", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_every_format(run, source, target):
    FORMATS[source][0](pd.DataFrame(SMALL), f"in.{source}")
    flags = ["--score-column", "s", "-k", "2", "--keep-all", "-o", f"out.{target}"]
    run("rank", None, *flags, name=f"in.{source}")
    written = FORMATS[target][1](f"out.{target}").fillna(0).to_dict("list")
    assert [*written.pop("prob")] == pytest.approx(SMALL["prob"])
    assert written == {"name": [*"wxy"], "group": [*"aba"], "rank": [1, 2, 0], "s": [-1, -2, 0]}


@pytest.mark.parametrize("name", ["Prob", "RANK"])
def test_a_taken_name(run, name):
    assert "--score-column" in run("rank", SMALL_CSV, "--score-column", name, status=1).err
