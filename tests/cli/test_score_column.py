"""--prob-column and --score-column, from each kind of table into each format."""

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
    assert written == {"name": [*"wxy"], "group": [*"aba"], "rank": [1, 2, 0], "s": [-1, -2, -3]}


@pytest.mark.parametrize("target", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_probabilities_in_every_format(run, source, target):
    FORMATS[source][0](pd.DataFrame(SMALL | {"prob": [0, 0.5, 0.125]}), f"in.{source}")
    flags = ["--prob-column", "p", "--score-column", "s", "-k", "1", "--keep-all"]
    run("rank", None, *flags, "-o", f"out.{target}", name=f"in.{source}")
    written = FORMATS[target][1](f"out.{target}")
    assert list(written)[-3:] == ["rank", "p", "s"]
    assert written["p"].tolist() == written["prob"].tolist()
    assert sorted(written["p"]) == [0, 0.125, 0.5]
    assert written["rank"].count() == 1


@pytest.mark.parametrize("flag", ["--prob-column", "--score-column"])
@pytest.mark.parametrize("name", ["Prob", "RANK"])
def test_a_taken_name(run, flag, name):
    assert flag in run("rank", SMALL_CSV, flag, name, status=1).err


@pytest.mark.parametrize("target", ["csv", "jsonl", "parquet"])
def test_names_that_polars_would_misread(run, target):
    run("rank", SMALL_CSV, "--rank-column", "", "--score-column", "^a$", "-o", f"out.{target}")
    rank, score = FORMATS[target][1](f"out.{target}").iloc[:, -2:].to_dict("list").items()
    assert rank == ("Unnamed: 3" if target == "csv" else "", [1, 2, 3])
    assert score == ("^a$", [-1, -2, -3])


@pytest.mark.parametrize("name", ["rank", "Rank"])
def test_an_audit_finds_blank_ranks_by_their_name(run, name):
    more = ["--rank-column", name, "--prob-column", "p", "--score-column", "s"]
    run("rank", SMALL_CSV, *more, "-k", "2", "--keep-all", "-o", "out.csv")
    assert "give --position rank" in run("audit", None, name="out.csv").err


@pytest.mark.parametrize(("kind", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_probabilities_beside_copied_lines(run, monkeypatch, kind, delimiter):
    """The needless quotes show that no cell was written anew."""
    monkeypatch.setattr("eorank._cli.formats.lines._ROWS_AT_ONCE", 2)
    content = 'group,prob\r\n"é",.125\r\né,1\r\n"é",.5\r\n'.replace(",", delimiter)
    flags = ["--prob-column", "p", "--score-column", "s", "-k", "2", "--keep-all", "--to", kind]
    ranked = 'group,prob,rank,p,s\né,1,1,1.0,-1\n"é",.5,2,0.5,-2\n"é",.125,,0.125,-3\n'
    assert run("rank", content, *flags).out == ranked.replace(",", delimiter)
