"""The command line, on files as people save them."""

import csv
import datetime as dt
import io
import json
import os
import signal
import subprocess
import sys

import openpyxl
import pandas as pd
import polars as pl
import pytest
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
COLUMNS = ["--prob", "prob", "--group", "group"]
COMMAND = [sys.executable, "-m", "eorank"]


@pytest.fixture
def run(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(command, content, *more, name="in.csv", status=0):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        assert main([command, name, *COLUMNS, *more]) == status, capfd.readouterr().err
        return capfd.readouterr()

    return call


def rows(text, **options):
    return list(csv.reader(io.StringIO(text, newline=""), **options))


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


def test_a_workbook_keeps_its_types(run):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("data")
    for row in [
        ["A title"],
        [],
        [None, "id", "Group", "prob", "day"],
        [None, 123, "a", 0.25, dt.date(2024, 1, 5)],
        [],
        [None, "x", "a", 0.5],
    ]:
        sheet.append(row)
    sheet["B4"].number_format, sheet["D4"].number_format = "00000", "0%"
    book.save("in.xlsx")
    assert rows(run("rank", None, name="in.xlsx").out)[2] == [
        "00123",
        "a",
        "0.25",
        "2024-01-05",
        "2",
    ]
    run("rank", None, "-o", "out.xlsx", name="in.xlsx")
    written = openpyxl.load_workbook("out.xlsx").active[3]
    assert [cell.value for cell in written] == [123, "a", 0.25, dt.datetime(2024, 1, 5), 2]
    assert (written[0].number_format, written[2].number_format) == ("00000", "0%")

    book.copy_worksheet(sheet)["E6"] = "=1+1"
    book.save("in.xlsx")
    assert "choose one with --sheet" in run("rank", None, name="in.xlsx", status=1).err
    assert (
        "formula '=1+1' with no stored"
        in run("rank", None, "--sheet", "data Copy", name="in.xlsx", status=1).err
    )


def test_parquet_keeps_its_types(run):
    frame = pl.DataFrame(
        {
            "prob": [0.1, 0.9],
            "group": ["a", "a"],
            "^.*$": [[1], [2, 3]],
            "day": [dt.date(2024, 1, 5), None],
        }
    )
    frame = frame.with_columns(
        pl.col("prob").cast(pl.Float32), pl.col("group").cast(pl.Categorical)
    )
    frame.write_parquet("in.parquet")
    run("rank", None, "-o", "out.parquet", name="in.parquet")
    result = pl.read_parquet("out.parquet")
    assert result.rows() == [(*frame.row(1), 1), (*frame.row(0), 2)]
    assert result.dtypes == [*frame.dtypes, pl.Int64]
    assert "write Parquet" in run("rank", None, name="in.parquet", status=1).err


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


@pytest.mark.parametrize(
    "command",
    [
        ["audit"],
        ["audit", "--query", "q"],
        ["audit", "--query", "q", "--group", "won"],
        ["compare"],
    ],
)
def test_report(run, tmp_path, command):
    run(command[0], LOG, *command[1:], "--report", "out.html")
    page = (tmp_path / "out.html").read_text()
    assert "&lt;b&gt;$" in page
    assert "<b>" not in page
    assert "A person makes the decision" in page
    assert page.count("src=") == page.count('src="data:') > 0


def test_standard_input_and_a_closed_pipe():
    content = b"group,prob\n" + b"a,0.5\n" * 200_000
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "rank", "-", *COLUMNS], **pipes) as process:
        process.stdin.write(content)
        process.stdin.close()
        assert process.stdout.readline() == b"group,prob,rank\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_ctrl_c():
    pipes = dict.fromkeys(["stdin", "stderr"], subprocess.PIPE)
    default = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([*COMMAND, "rank", "-", *COLUMNS], **pipes, **default) as process:
        process.stdin.write(b"a,0.5\n" * 200_000)  # returns once the command is reading
        process.send_signal(signal.SIGINT)
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_help_imports_no_dataframe_library():
    command = [sys.executable, "-X", "importtime", "-m", "eorank", "rank", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--prob" in result.stdout
    assert not [
        name for name in ("polars", "pandas", "pyarrow", "narwhals") if name in result.stderr
    ]


def test_rounding_is_named(run):
    assert "by rounding alone; clip" in run("rank", "prob,group\n1.0000001,a\n", status=1).err


PAGES = "q,group,prob,at\n" + "".join(
    f"{q},{'aaabb'[i]},{0.9 - i / 10:.1f},{i + 1 if i < 2 else ' ' * (q % 2)}\n"
    for q in range(4)
    for i in range(5)
)


def test_the_stochastic_method(run):
    out = run("rank", PAGES, "--query", "q", "-k", "2", "--method", "stochastic", "--seed", "1").out
    expected = rank([[0.9, 0.8, 0.7, 0.6, 0.5]] * 4, list("aaabb"), 2, method="stochastic", seed=1)
    assert [row[2] for row in rows(out)[1:]] == [f"{0.9 - i / 10:.1f}" for i in expected.flat]


def test_a_log_with_rows_that_were_not_shown(run, tmp_path):
    options = ["--query", "q", "--position", "at"]
    for content in (PAGES, PAGES.replace(",1\n", ",0.5\n")):
        pooled = json.loads(run("audit", content, *options, "--json").out)["pooled"]
        assert [row["logged"] for row in pooled["groups"]] == pytest.approx([1.7 / 2.4, 0])
    assert json.loads(run("audit", PAGES, *options, "-k", "1", "--json").out)["pooled"]["k"] == 1
    out = run("audit", PAGES, *options, "--method", "stochastic", "--report", "page.html").out
    for text in (out, (tmp_path / "page.html").read_text("utf-8")):
        assert "in group b, which is left furthest behind" in " ".join(text.split())
    one_query = "".join(PAGES.splitlines(True)[:6])
    out = run("audit", one_query, "--position", "at", "--json", "--report", "page.html").out
    assert (json.loads(out)["candidates"], json.loads(out)["ranked"]) == (5, 2)
    assert "row 3" in run("audit", PAGES.replace(",2\n", ",x\n"), *options, status=1).err


def test_compare_over_queries(run, tmp_path):
    result = json.loads(run("compare", PAGES, "--query", "q", "-k", "2", "--json").out)
    a, b = result["groups"]
    assert (b["prp"], b["eor"]) == pytest.approx((0, 0.6 / 1.1))
    assert a["eor_stochastic"] == pytest.approx(b["eor_stochastic"])
    out = run("compare", PAGES, "--query", "q", "-k", "2", "--report", "page.html").out
    assert "Under prp, pooled over 4 queries" in out
    assert "<img" in (tmp_path / "page.html").read_text("utf-8")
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
    assert "plain sort 500 0" in out
    assert "EOR 177 323" in out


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


def test_parquet_values_are_kept_or_refused(run):
    columns = {
        "prob": [0.1, 0.9],
        "group": "a",
        "t": pd.to_datetime([1, 2], unit="ns"),
        "x": [1.0, float("inf")],
    }
    pd.DataFrame(columns, index=pd.RangeIndex(7, 9, name="id")).to_parquet("in.parquet")
    run("rank", None, "-o", "out.xlsx", name="in.parquet")
    written = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    assert written == [8, 0.9, "a", "1970-01-01 00:00:00.000000002", "inf", 1]
    assert (
        "'x' holds NaN or infinity"
        in run("rank", None, "--to", "jsonl", name="in.parquet", status=1).err
    )


def test_json_numbers_stay_numbers_in_parquet(run):
    run(
        "rank",
        '{"prob":1,"group":"a","m":2}\n{"prob":0.5,"group":"a","m":1e-05}',
        "-o",
        "out.parquet",
    )
    assert pl.read_parquet("out.parquet")["m"].to_list() == [2.0, 1e-05]


def test_a_report_never_replaces_data(run):
    assert "ends in .html" in run("audit", CLEAN, "--report", "book.xlsx", status=1).err


def test_a_signal_ends_a_blocked_write(tmp_path):
    (tmp_path / "in.csv").write_text("group,prob\n" + "a,0.5\n" * 200_000)
    with subprocess.Popen(
        [*COMMAND, "rank", tmp_path / "in.csv", *COLUMNS], stdout=subprocess.PIPE
    ) as process:
        process.stdout.read(100)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM
