"""Numbers with decimal commas and thousands marks, in every column that holds numbers."""

import json
from decimal import Decimal

import openpyxl
import polars as pl
import pyarrow as pa
import pytest
from command_line import as_bytes, rows
from hypothesis import given
from hypothesis import strategies as st

from eorank._cli.formats.arrow_table import ArrowTable
from eorank._cli.formats.delimited import TextTable, read_delimited
from eorank._cli.formats.json_records import read_json
from eorank._cli.formats.sheets import read_sheet
from eorank._cli.formats.xlsx_reading import open_book
from eorank._cli.values import Column

USES = pytest.mark.parametrize("use", ["scores", "weights", "positions"])


def column(cells, *mark):
    return Column(TextTable(["x"], [pl.Series(cells)], 2), "x", *mark)


@USES
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,250", "980.5", "400"], [1250, 980.5, 400]),
        (["1.250", "980,5", "400"], [1250, 980.5, 400]),
        (["1,250", "980,5"], [1.25, 980.5]),
        (["1.250", "0.125", "3"], [1.25, 0.125, 3]),
        (["1,537.7", "2,000", "3.000"], [1537.7, 2000, 3]),
        (["1.537,7", "2,000", "3.000"], [1537.7, 2, 3000]),
        (["1,250,000", "1,250"], [1250000, 1250]),
        (["1.250.000", "1.250"], [1250000, 1250]),
        (["1 250", "2\u00a0250,5", "3\u202f000\u202f000"], [1250, 2250.5, 3e6]),
        (["1 250.5", "1'250", "+2\u2019250.25"], [1250.5, 1250, 2250.25]),
        (["12,34,567", "1,250"], [1234567, 1250]),
        (["1,250%", "2.5 %"], [12.5, 0.025]),
        (["1.250", "12.345"], [1.25, 12.345]),
        (["0.5", "0,25", "1e3"], [0.5, 0.25, 1000]),
        (["1.250", *["7"] * 2000, "0.5"], [1.25, *[7] * 2000, 0.5]),
    ],
    ids=lambda own: str(own[:3]),
)
def test_the_column_shows_its_decimal_mark(use, cells, values):
    assert list(getattr(column(cells), use)()) == values


@USES
@pytest.mark.parametrize(
    "cells",
    [
        ["1,250", "980"],
        ["1.250", "980"],
        ["1,250", "2,500"],
        ["1,250", "2.500"],
        ["1,250", "1 000"],
        ["1,250", "0.5", "0,5"],
    ],
    ids=str,
)
def test_two_meanings_are_for_the_user_to_settle(use, cells):
    with pytest.raises(ValueError, match=r"row 2, .* may be thousands .* --decimal-mark"):
        getattr(column(cells), use)()
    marks = ["comma", "point"] if "," in cells[0] else ["point", "comma"]
    assert [getattr(column(cells, mark), use)()[0] for mark in marks] == [1.25, 1250]


@pytest.mark.parametrize("cell", ["1,25,0", "12 50", "1,250 000", "1.2.3", "0,250.5", "1,2345.6"])
def test_marks_in_the_wrong_places(cell):
    with pytest.raises(ValueError, match=r"row 3, .* is not a number"):
        column(["1,250", cell]).scores()


@given(
    st.lists(st.decimals(-(10**8), 10**8, places=2), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", " .", "\u00a0,", "'."]),
    st.booleans(),
)
def test_any_number_in_any_style(values, marks, trimmed):
    cells = [f"{own:,}".removesuffix(".00" * trimmed) for own in [*values, Decimal("0.25")]]
    cells = [cell.translate(str.maketrans(",.", marks)) for cell in cells]
    assert column(cells).scores().tolist() == [*map(float, values), 0.25]


@pytest.mark.parametrize(
    ("lines", "first"),
    [
        # Nothing hints at thousands.
        ("x,y 3.333,5 1,7", 3.333),
        ("x\ty 3.333\t5 1\t7", 3.333),
        ("x;y 3.333;0.5 1;7", 3.333),
        ("x;y 1.250;5 2.500;7", 1.25),
        # The rest of the file has this decimal mark, and no other.
        ("x,y 1.250,0.5 980,7", 1.25),
        ("Title x,y 1.250,50.5% 980,7", 1.25),
        ("x;y 1,250;5 2,500;7", 1.25),
        ('x,y "1,250","0,5" "2,500",7', 1.25),
        # The rest of the file has the other mark.
        ("x;y 3.333;5 1;7", None),
        ("Title x;y 3.333;5 1;7", None),
        ("x\ty 3.333\t0,5 1\t7", None),
        ('x,y "1,250",0.5 "2,500",7', None),
        # The column hints at thousands, and the file does not speak against that.
        ("x,y 1.253,5 980,7", None),
        ("x,y 1.250,5 12,7", None),
        ("x,y 1.250,2.500 980,24.12.2024", None),
        ("x;y 1.250;0.5 980;7", None),
        ("x;y 1,250;0,5 980;7", None),
    ],
)
def test_the_file_may_show_that_they_are_fractions(capsys, lines, first):
    table = read_delimited(lines.replace(" ", "\n").encode(), ["x"], ",;\t")
    if first is None:
        with pytest.raises(ValueError, match="may be thousands"):
            Column(table, "x").weights()
    else:
        assert Column(table, "x").weights()[0] == first
        assert "as a fraction" in capsys.readouterr().err


def test_a_position_among_whole_ones_is_never_taken_for_a_fraction():
    table = read_delimited(b"x,y\n1.001,0.5\n2,0.5", ["x"], ",")
    with pytest.raises(ValueError, match="may be thousands"):
        Column(table, "x").positions()


def test_three_places_in_every_cell_get_a_note(capsys):
    column(["1.250", "12.345"]).scores()
    assert "read '1.250' as a fraction" in capsys.readouterr().err
    assert column(["1.250", "12.345"], "comma").scores().tolist() == [1250, 12345]
    column(["1.250", "0.345"]).scores()
    assert capsys.readouterr().err == ""


def test_a_probability_or_an_outcome_cannot_be_a_thousand():
    for one in ("1,000", "1.000"):
        assert column([one, "0"]).probabilities().tolist() == [1, 0]
        assert column([one, "no"]).outcomes().tolist() == [1, 0]
    assert column(["12,345%", "50%"]).probabilities().tolist() == [0.12345, 0.5]
    with pytest.raises(ValueError, match="'1,000' is not a probability"):
        column(["1,000", "0.5"]).probabilities()


def in_a_sheet(values):
    book = openpyxl.Workbook()
    for value in ["x", *values]:
        book.active.append([value])
    return read_sheet(open_book(as_bytes(book.save)), ["x"], None)


def in_json(values):
    return read_json(json.dumps([{"x": value} for value in values]).encode(), ["x"])


@USES
@pytest.mark.parametrize("table", [in_a_sheet, in_json])
def test_a_number_that_the_file_stores_as_one_has_one_meaning(use, table):
    def read(*values):
        return list(getattr(Column(table(values), "x"), use)())

    assert read(1.125, 2) == [1.125, 2]
    assert read(1.125, "0,5", "1.250") == [1.125, 0.5, 1250]
    for text in ("1,250", "1.250"):
        with pytest.raises(ValueError, match="may be thousands"):
            read(980.5, text)


def test_wide_decimals_have_one_meaning():
    wide = pa.array([Decimal("1.125"), Decimal(2000)], pa.decimal256(50, 3))
    assert Column(ArrowTable(pa.table({"x": wide})), "x", "comma").scores()[0] == 1.125


def test_from_the_command_line(run):
    past = "g,s,y\n" + "".join(f"a,{s},{int(s % 70 < s / 25)}\n" for s in range(300, 1600, 10))
    columns = ["--score", "s", "--group", "g"]
    run("calibrate", past, "--label", "y", "-o", "c.json", columns=columns)
    columns += ["--calibrator", "c.json"]
    out = run("rank", 'g,s\na,980.5\na,"1,250"\n', columns=columns).out
    assert rows(out)[1] == ["a", "1,250", "1"]
    unsettled = 'g,s\na,980\na,"1,250"\n'
    assert "row 3, column 's'" in run("rank", unsettled, columns=columns, status=1).err
    run("rank", None, "--decimal-mark", "point", "-o", "out.parquet", columns=columns)
    assert pl.read_parquet("out.parquet")["s"].to_list() == [1250, 980]


def test_blank_positions_beside_thousands():
    table = TextTable(["k", "x"], [pl.Series(["k"] * 3), pl.Series(["1 000", " ", "2"])], 2)
    assert Column(table, "x").positions().to_list() == [1000, None, 2]
