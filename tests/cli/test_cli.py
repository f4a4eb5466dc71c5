"""The command line, on files as people save them."""

import csv
import io
import json
import os

import openpyxl
import pandas as pd
import polars as pl
import pytest
from checks import words
from command_line import as_bytes, pages, rows
from hypothesis import given
from hypothesis import strategies as st

from eorank import audit, rank
from eorank._cli import main
from eorank._cli.formats.delimited import read_delimited

CLEAN = """id,name,group,prob
00123,Zoë,NA,0.85
12345678901234567890,=1+1,None,0.4
7,2024-01-05,NA,0.75
8,<r>x</r>,None,0.453
9,Ann,NA,0.1
"""
ORDER = rank([0.85, 0.4, 0.75, 0.453, 0.1], ["NA", "None", "NA", "None", "NA"])
RANKED_IDS = [CLEAN.splitlines()[1 + i].split(",")[0] for i in ORDER]


def test_every_cell_passes_through(run):
    out, err = run("rank", CLEAN)
    header, *body = rows(CLEAN)
    assert rows(out) == [[*header, "rank"]] + [[*body[i], str(r + 1)] for r, i in enumerate(ORDER)]
    assert "some cells start with '='" in err


FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace("0.", "0,"),
    "percent": CLEAN.replace("0.85", "85%")
    .replace("0.453", "45.3 %")
    .replace("0.4", "40%")
    .replace("0.75", "75%")
    .replace("0.1", "10%"),
    "blank rows": "\n" + CLEAN.replace("\n7", "\n\n , ,,\n7") + ",,,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing commas in the body": CLEAN.replace("5\n", "5,,\n"),
    "a title": 'Applicants; "2024"\nby group, and prob\n\n' + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "header spelling": CLEAN.replace("group,prob", " GROUP , Prob "),
    "label spelling": CLEAN.replace("Ann,NA", "Ann, na\u00a0"),
    "all quoted": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows(CLEAN)),
    "stray quotes": CLEAN.replace("Ann", '5" nail').replace("=1+1", '6" nail'),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_saved_forms_give_the_clean_result(run, content):
    header, *body = rows(run("rank", content).out)
    assert [name.lower() for name in header] == ["id", "name", "group", "prob", "rank"]
    assert [row[0] for row in body] == RANKED_IDS
    assert "Zoë" in [row[1] for row in body]
    assert run("audit", content, "--json").out == run("audit", CLEAN, "--json").out


@given(
    st.lists(st.lists(st.text('a,"\n\r é', max_size=4), min_size=2, max_size=2), max_size=4),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_quoted_text_is_read_as_written(body, newline):
    text = io.StringIO()
    csv.writer(text, lineterminator=newline, quoting=csv.QUOTE_ALL).writerows(
        [["k", "a", "b"], *(["1", *row] for row in body)]
    )
    table = read_delimited(text.getvalue().encode(), ["k"], ",")
    assert [[cell or "" for cell in row[1:]] for row in table.frame.rows()] == body


def test_guesses_are_announced_and_can_be_overruled(run):
    assert "read as Windows-1252" in run("audit", FORMS["windows-1252"]).err
    assert "header is in row 4" in run("audit", FORMS["a title"]).err
    assert "' na\\xa0' as 'NA'" in run("audit", FORMS["label spelling"]).err
    assert "3 groups" in run("audit", FORMS["label spelling"], "--exact-labels").out
    assert "'NA' and 'NA.' are two groups" in run("audit", CLEAN.replace("Ann,NA", "Ann,NA.")).err
    russian = CLEAN.replace("Zoë", "Татьяна").encode("cp1251")
    assert "line 2 does not look like Windows-1252" in run("rank", russian, status=1).err
    assert "Татьяна" in run("rank", russian, "--encoding", "cp1251").out


def test_whole_number_labels_sort_by_value(run):
    assert rows(run("rank", "group,prob\n10,0.5\n2,0.5\n").out)[1][0] == "2"


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        (CLEAN.replace("0.75", "high"), [], "row 4, column 'prob': 'high' is not a number"),
        (CLEAN.replace("0.75", "75"), [], "row 4, column 'prob': '75' is not a probability"),
        (FORMS["blank rows"].replace("0.75", ""), [], "row 7, column 'prob': the cell is empty"),
        (CLEAN.replace("\n7", "\n\n7").replace("0.75", "x"), [], "row 5, column 'prob'"),
        (CLEAN.replace("0.75", "75%"), [], "row 2, column 'prob': '0.85' has no % sign"),
        (CLEAN.replace("Ann,NA", "Ann, "), [], "row 6, column 'group': the cell is empty"),
        (CLEAN.replace("0.75", "0,75"), [], "row 4 has 5 cells but the header has 4"),
        (CLEAN.replace("Zoë", '"Zoë'), [], "row 2 has a quote that does not close"),
        (CLEAN.replace("prob", "score"), [], "the columns are 'id', 'name', 'group', 'score'"),
        (CLEAN.replace("name", "prob"), [], "2 columns are called 'prob'"),
        (CLEAN.replace("name", "Rank"), [], "--rank-column"),
        (CLEAN.replace("Ann", "ZOË"), ["--query", "name"], "row 6, column 'name': 'ZOË' differs"),
        (CLEAN, ["-o", "out.pdf"], "cannot tell the format"),
        (CLEAN, ["-o", "in.csv"], "is the input file"),
        (CLEAN, ["-o", "nowhere/out.csv"], "nowhere/out.csv: No such file"),
        (CLEAN, ["--encoding", "nonsense"], "not a known text encoding"),
        ("", [], "the file is empty"),
        (None, [], "in.csv: No such file"),
        (b"PAR1 broken", [], "not readable Parquet"),
        (b"PK\x03\x04 broken", [], "not a readable xlsx"),
        ('{"prob": 0.5, "group": "a"}\n\n{"prob": 2, "group": "a"}', [], "line 3, column 'prob'"),
        ('{"prob": 0.5, "group": "a"}\n{"prob"', [], "line 2 is not valid JSON"),
    ],
)
def test_a_fault_gives_one_line(run, content, more, message):
    out, err = run("rank", content, *more, status=1)
    assert out == ""
    assert message in err
    assert err.count("\n") == 1


@pytest.mark.parametrize("extension", ["csv", "tsv", "parquet", "jsonl", "xlsx"])
def test_every_format_round_trips(run, extension):
    run("rank", CLEAN, "-o", f"out.{extension}")
    again = run("rank", None, "--rank-column", "again", name=f"out.{extension}").out
    assert [row[:-1] for row in rows(again)] == rows(run("rank", CLEAN).out)
    assert sorted(os.listdir()) == ["in.csv", f"out.{extension}"]


def test_text_stays_text_in_xlsx(run):
    run("rank", CLEAN.replace("0.1", "0.12345678901234568"), "-o", "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert {cell.data_type for cell in sheet["A"] + sheet["B"]} == {"s"}
    assert {"=1+1", "<r>x</r>"} < {cell.value for cell in sheet["B"]}
    assert sheet["D6"].value == 0.12345678901234568


def test_json_lines_stay_as_typed(run):
    line = '{"id":123456789012345678901,"x":[1.10,{"a":null}],"group":"a","prob":0.50'
    assert run("rank", line + "}", "--to", "jsonl").out == line + ', "rank": 1}\n'
    assert rows(run("rank", line + "}").out)[1] == [
        "123456789012345678901",
        '[1.10, {"a": null}]',
        "a",
        "0.50",
        "1",
    ]


def test_a_failure_while_writing_leaves_the_old_file(run, tmp_path):
    (tmp_path / "out.xlsx").write_text("old")
    assert (
        "too long"
        in run("rank", CLEAN.replace("Ann", "x" * 40_000), "-o", "out.xlsx", status=1).err
    )
    assert (tmp_path / "out.xlsx").read_text() == "old"
    assert sorted(os.listdir()) == ["in.csv", "out.xlsx"]


LOG = """q,group,prob,at,won
x,a,0.5,2,yes
 y,a,0.9,1,0
x,<b>$,0.4,1,TRUE
y,a,0.2,3,1
x,a,0.3,5,no
"""


def test_queries_and_options(run):
    out = run("rank", LOG, "--query", "q", "-k", "2", "--method", "pairwise", "--seed", "1").out
    assert [(row[2], row[-1]) for row in rows(out)[1:]] == [
        ("0.5", "1"),
        ("0.4", "2"),
        ("0.9", "1"),
        ("0.2", "2"),
    ]
    data = json.loads(
        run("audit", LOG, "--query", "q", "--position", "at", "--label", "won", "--json").out
    )
    assert (data["queries"], data["one_group_queries"]) == (2, 1)
    assert data["curves"]["delta"] == [1, 0, 0]
    assert "row 4, column 'at'" in run("audit", LOG, "--position", "at", status=1).err
    assert (
        "may be thousands"
        in run("audit", LOG.replace(",5,", ",1.000,"), "--position", "at", status=1).err
    )


def test_audit_takes_the_files_order(run):
    expected = audit([0.5, 0.9, 0.4, 0.2, 0.3], ["a", "a", "<b>$", "a", "a"], range(5))
    assert run("audit", LOG, "--json").out == expected.to_json() + "\n"
    assert run("audit", LOG, "-k", "2").out == expected.summary(2) + "\n"


def test_compare(run):
    data = json.loads(run("compare", LOG, "--protected", "A", "--json").out)
    assert {"eor", "prp", "fair_star", "exposure"} < {row["policy"] for row in data["policies"]}
    assert "is not a group" in run("compare", LOG, "--protected", "z", status=1).err


def test_rounding_is_named(run):
    assert "by rounding alone; clip" in run("rank", "prob,group\n1.0000001,a\n", status=1).err


PAGES = pages(4)


def test_the_stochastic_method(run):
    out = run("rank", PAGES, "--query", "q", "-k", "2", "--method", "stochastic", "--seed", "1").out
    expected = rank([[0.9, 0.8, 0.7, 0.6, 0.5]] * 4, list("aaabb"), 2, method="stochastic", seed=1)
    assert [row[2] for row in rows(out)[1:]] == [f"{0.9 - i / 10:.1f}" for i in expected.flat]


def test_a_log_with_rows_that_were_not_shown(run):
    options = ["--query", "q", "--position", "at"]
    for content in (PAGES, PAGES.replace(",1\n", ",0.5\n")):
        pooled = json.loads(run("audit", content, *options, "--json").out)["pooled"]
        assert [row["logged"] for row in pooled["groups"]] == pytest.approx([1.7 / 2.4, 0])
    assert json.loads(run("audit", PAGES, *options, "-k", "1", "--json").out)["pooled"]["k"] == 1
    assert "These queries cannot tell that gap" in words(run("audit", PAGES, *options).out)
    assert "in group b, which is left furthest behind" in words(
        run("audit", pages(40), *options, "--method", "stochastic").out
    )
    one_query = "".join(PAGES.splitlines(True)[:6])
    out = run("audit", one_query, "--position", "at", "--json").out
    assert (json.loads(out)["candidates"], json.loads(out)["ranked"]) == (5, 2)
    assert "row 3" in run("audit", PAGES.replace(",2\n", ",x\n"), *options, status=1).err


def test_compare_over_queries(run):
    result = json.loads(run("compare", PAGES, "--query", "q", "-k", "2", "--json").out)
    a, b = result["groups"]
    assert (b["prp"], b["eor"]) == pytest.approx((0, 0.6 / 1.1))
    assert a["eor_stochastic"] == pytest.approx(b["eor_stochastic"])
    out = run("compare", PAGES, "--query", "q", "-k", "2").out
    assert "Under plain sort, pooled over 4 queries" in out
    assert "no gap to measure" in run("compare", PAGES, "--query", "q", "-k", "0").out.replace(
        "\n", " "
    )
    assert (
        "need one pool"
        in run("compare", PAGES, "--query", "q", "--policy", "uniform", status=1).err
    )


def test_demo(capfd):
    assert main(["demo"]) == 0
    out = " ".join(capfd.readouterr().out.split())
    assert "plain sort 500 0 45.5% 0.0% 37.8%" in out
    assert "EOR 177 323 16.1% 16.2% 16.1%" in out, "the price stands beside the gain"


def test_suspect_rows_are_pointed_out(run):
    assert (
        "row 3, column 'x' is a quoted cell"
        in run("rank", 'prob,group,x\n.9,a,u\n.8,b,"\n.7,a,"\n').err
    )
    assert "row 3 has 2 cells" in run("rank", "prob,group,x\n.9,a,u\n.8,v\n").err
    assert run("rank", 'prob,group,x\n.9,a,"u,v"\n.8,b,\n').err == ""
    assert "row 2, column 'group': '#N/A'" in run("rank", "prob,group\n.9,#N/A\n", status=1).err


@pytest.mark.parametrize("title", ["", "A title\n"])
def test_spaces_are_text_unless_they_pad_quotes(run, title):
    out = run("rank", title + 'prob,group,x\n.9,a,"Li, ""Bo"""\n.5,a,  lead\n').out
    assert [row[2] for row in rows(out)[1:]] == ['Li, "Bo"', "  lead"]
    assert rows(run("rank", title + '"prob", "group"\n.9, "a, b"\n').out)[1] == [".9", "a, b", "1"]


def test_json_numbers_stay_numbers_in_parquet(run):
    run(
        "rank",
        '{"prob":1,"group":"a","m":2}\n{"prob":0.5,"group":"a","m":1e-05}',
        "-o",
        "out.parquet",
    )
    assert pl.read_parquet("out.parquet")["m"].to_list() == [2.0, 1e-05]


@pytest.mark.parametrize("query", [[], ["--query", "q"]])
@pytest.mark.parametrize("out", ["out.csv", "out.tsv", "out.parquet", "out.jsonl", "out.xlsx"])
def test_a_ranking_that_keeps_all_can_be_audited(run, query, out):
    top = rows(run("rank", PAGES, "-k", "2", *query).out)
    run("rank", PAGES, "-k", "2", "--keep-all", *query, "-o", out)
    kept = rows(run("rank", None, "--rank-column", "again", *query, name=out).out)
    assert len(kept) == 21
    assert [row[:-1] for row in kept if row[-2]] == top
    text = words(run("audit", None, "--position", "rank", *query, name=out).out)
    assert ("20 in all, including 12 that were not" if query else "top 2 of 20 candidates") in text
    assert "give --position rank" in run("audit", None, name=out).err


@pytest.mark.parametrize("query", [[], ["--query", "q"]])
def test_compare_shuffles_a_file_that_is_sorted_by_outcome(run, query):
    content = "q,group,prob,won\n" + "".join(f"x,{i % 2},0.5,{int(i < 500)}\n" for i in range(1000))
    more = ["-k", "200", "--label", "won", "--policy", "eor", "--json"]
    data = json.loads(run("compare", content, *query, *more).out)
    found = data["rankings"][0]["found"] if query else 1 - data["policies"][0]["total_cost_at_k"]
    assert found == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize(
    "content",
    [
        "prob,group\n.5,a\n.4,\n.3, \n",
        '{"prob":0.5,"group":"a"}\n{"prob":0.4,"group":NaN}\n{"prob":0.3}',
        '[{"prob":0.5,"group":1},{"prob":0.4,"group":null},{"prob":0.3,"group":""}]',
        pd.DataFrame({"prob": [0.5, 0.4, 0.3], "group": [1, None, None]}).to_parquet(),
        as_bytes(
            pl.DataFrame({"prob": [0.5, 0.4, 0.3], "group": [1.0, float("nan"), None]}).write_ipc
        ),
    ],
    ids=["csv", "jsonl", "json", "parquet", "arrow"],
)
def test_missing_is_missing(run, content):
    assert "the cell is empty; fill it in, or name" in run("audit", content, status=1).err
    out, err = run("audit", content, "--missing-group", "unknown", "--json")
    assert [row["size"] for row in json.loads(out)["groups"] if row["group"] == "unknown"] == [2]
    assert "read 2 blank cells as 'unknown'" in err
    as_query = ["--missing-group", "unknown", "--query", "group"]
    assert "the cell is empty" in run("rank", content, *as_query, status=1).err


@pytest.mark.parametrize("command", ["rank", "compare"])
def test_a_negative_seed_is_its_bits_without_a_sign(run, command):
    tied = "name,group,prob\n" + "".join(f"{i},{'ab'[i % 3 > 0]},0.5\n" for i in range(30))
    assert (
        run(command, tied, "--seed", "-5").out == run(command, tied, "--seed", str(2**64 - 5)).out
    )
