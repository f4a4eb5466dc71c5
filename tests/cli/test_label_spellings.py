"""A group or a query means the same, whichever format holds it."""

import datetime as dt
import json
import re
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
from command_line import as_bytes, rows
from pages import ROOT, run_examples

from eorank._cli import main


def saved(frame):
    """In each format, as its usual writer spells it."""
    book = openpyxl.Workbook()
    for row in [frame.columns, *frame.rows()]:
        book.active.append(row)
    writers = frame.write_csv, frame.write_ndjson, frame.write_parquet, frame.write_ipc, book.save
    return [as_bytes(write) for write in writers]


def sizes(out):
    return [(row["group"], row["size"]) for row in json.loads(out)["groups"]]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([1.5, 2.0, 1.5], [("1.5", 2), ("2", 1)]),
        ([10.0, 2.0, 2.0], [(2, 2), (10, 1)]),
        ([1.0, None, 1.0], [("1", 2), ("unknown", 1)]),
        ([0.5, None, 100.0], [("0.5", 1), ("100", 1), ("unknown", 1)]),
        ([Decimal("10.00"), Decimal("2.00"), Decimal("2.00")], [(2, 2), (10, 1)]),
        (["1", "1.0", None], [("1", 2), ("unknown", 1)]),
        (["1", "1.00", "x"], [("1", 2), ("x", 1)]),
    ],
    ids=str,
)
def test_numbers_as_groups(run, labels, expected):
    for content in saved(pl.DataFrame({"prob": [0.9, 0.8, 0.6], "group": labels})):
        assert sizes(run("audit", content, "--missing-group", "unknown", "--json").out) == expected


def test_what_is_merged_and_what_is_not(run):
    content = "prob,group\n.9,1\n.8,1.0\n.6,a\n"
    assert "read '1', '1.0' as '1'" in run("audit", content).err
    assert len(sizes(run("audit", content, "--exact-labels", "--json").out)) == 3
    out, err = run("audit", "prob,group\n.9,1.1\n.8,1.10\n", "--json")
    assert sizes(out) == [("1.1", 1), ("1.10", 1)]
    assert "'1.1' and '1.10' are two groups" in err


@pytest.mark.parametrize("queries", [["1", "1.0", "2"], [1.5, 1.5, 2.0]], ids=str)
def test_numbers_as_queries(run, queries):
    for content in saved(pl.DataFrame({"prob": [0.9, 0.8, 0.6], "group": "a", "q": queries})):
        assert [row[-1] for row in rows(run("rank", content, "--query", "q").out)[1:]] == [*"121"]


@pytest.mark.parametrize(
    "labels",
    [
        [0.5, 1e-7],
        [Decimal("1.50"), Decimal("2.00")],
        [True, False],
        [dt.datetime(2024, 1, 5), dt.datetime(2024, 1, 5, 9, 30)],
        [dt.time(9), dt.time(10, 30)],
    ],
    ids=lambda labels: type(labels[0]).__name__,
)
def test_saved_boosts_know_their_groups_in_every_format(run, labels):
    files = saved(pl.DataFrame({"prob": [0.9, 0.8, 0.6, 0.5], "group": labels * 2, "q": "x"}))
    for fitted_on in (files[0], files[2]):
        run("boosts", fitted_on, "--query", "q", "-k", "2", "-o", "b.json")
        for content in files:
            assert "has not seen" not in run("rank", content, "--boosts", "b.json", "-k", "2").err


@pytest.mark.parametrize("blank_in_past", [3, 0])
def test_the_walkthrough_with_a_few_blank_groups(tmp_path, monkeypatch, blank_in_past):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "walkthrough.md"
    run_examples(page)
    for name, count in ("past.csv", blank_in_past), ("applicants.csv", 2):
        region = pl.when(pl.int_range(pl.len()) >= count).then("region")
        pl.read_csv(name).with_columns(region).write_csv(name)
    text = page.read_text("utf-8")
    for command in re.findall("(?m)^eorank (.*)", text):
        advice = "missing-group|fallback" if command.startswith("calibrate") else "missing-group"
        flags = " ".join(re.findall(rf"--(?:{advice}) \w+", text)).split()
        assert main([*re.sub(r"--report \S+", "", command).split(), *flags]) == 0


def test_the_example_of_the_page_on_files(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "files.md"
    run_examples(page)
    assert main(re.search("(?m)^eorank (rank .*)", page.read_text("utf-8"))[1].split()) == 0
    assert "read 'North', 'north' as" in capfd.readouterr().err
    ids = [cell.value for cell in openpyxl.load_workbook("ranked.xlsx").active["A"]]
    assert ids == ["id", "00125", "00124", "00123"]
