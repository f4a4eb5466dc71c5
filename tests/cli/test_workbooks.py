"""Workbooks: xlsx, .xls and .ods."""

import datetime as dt
import io
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from command_line import SMALL, SMALL_RANKED, as_bytes, ods, ods_row, rows, zipped
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill

from eorank._cli.formats import xlsx_book, xlsx_reading

CELLS = [list(SMALL), *zip(*SMALL.values(), strict=True)]


def workbook(cells=CELLS):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    return book, book.active


def old_workbook(cells=CELLS):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for r, row in enumerate(cells):
        for c, value in enumerate(row):
            if value is not None:
                sheet.write(r, c, value)
    return book, sheet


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


def test_formatting_makes_no_cells(run):
    book, sheet = workbook()
    for c in range(1, 1025):
        sheet.cell(1, c).fill = PatternFill("solid", fgColor="FFFF00")
    sheet["XFD1048576"].font = Font(bold=True)
    assert run("rank", as_bytes(book.save)).out == SMALL_RANKED


def test_a_far_value_costs_one_cell(run):
    book, sheet = workbook()
    sheet["XFD1048576"] = "stray"
    assert "row 1048576, column" in run("rank", as_bytes(book.save), status=1).err


def test_strict_open_xml(run):
    renamed = {
        b"schemas.openxmlformats.org/spreadsheetml/2006": b"purl.oclc.org/ooxml/spreadsheetml",
        b"schemas.openxmlformats.org/officeDocument/2006": b"purl.oclc.org/ooxml/officeDocument",
    }
    archive = zipfile.ZipFile(io.BytesIO(as_bytes(workbook()[0].save)))
    parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in renamed.items():
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    assert run("rank", zipped(parts)).out == SMALL_RANKED


def test_the_older_and_the_open_format(run):
    assert run("rank", as_bytes(old_workbook()[0].save)).out == SMALL_RANKED
    padding = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    )
    assert run("rank", ods("".join(ods_row(*row) for row in CELLS) + padding)).out == SMALL_RANKED


def test_dates_and_padded_numbers_in_the_older_format(run):
    book, sheet = old_workbook([["group", "prob", "day", "id", "ok"], ["a", 1, None, None, True]])
    sheet.write(1, 2, dt.date(2024, 1, 5), xlwt.easyxf(num_format_str="d/m/yy"))
    sheet.write(1, 3, 12, xlwt.easyxf(num_format_str="0000"))
    out = run("rank", as_bytes(book.save)).out
    assert rows(out)[1] == ["a", "1", "2024-01-05", "0012", "TRUE", "1"]


def test_merged_cells_fill_their_range(run):
    cells = [["group", "prob"], ["a", 0.9], [None, 0.1], ["b", 0.5]]
    (new, new_sheet), (old, old_sheet) = workbook(cells), old_workbook(cells)
    new_sheet.merge_cells("A2:A3")
    old_sheet.merged_ranges.append((1, 2, 0, 0))
    spans = ["", 'table:number-rows-spanned="2"', "", ""]
    table = "".join(ods_row(*row, more=span) for row, span in zip(cells, spans, strict=True))
    for content in (as_bytes(new.save), as_bytes(old.save), ods(table)):
        assert run("rank", content).out == "group,prob,rank\na,0.9,1\nb,0.5,2\na,0.1,3\n"


def test_links_follow_their_rows_and_hidden_columns_stay_hidden(run):
    book, sheet = workbook([CELLS[0], *CELLS[:0:-1]])
    sheet["A2"].hyperlink, sheet["A4"].hyperlink = "https://example.org/y?a=1#b", "mailto:w@x.org"
    sheet["C2"].number_format = "0%"
    sheet["A3"].comment = Comment("call back", "")
    sheet.column_dimensions["B"].hidden = True
    assert "but not: comments\n" in run("rank", as_bytes(book.save), "-o", "out.xlsx").err
    written = openpyxl.load_workbook("out.xlsx").active
    links = [cell.hyperlink for cell in written["A"]]
    assert [cell.value for cell in written["A"]] == ["name", "w", "x", "y"]
    assert [link and (link.target, link.location) for link in links] == [
        None,
        ("mailto:w@x.org", None),
        None,
        ("https://example.org/y?a=1", "b"),
    ]
    assert [cell.number_format for cell in written[4]] == ["@", "@", "0%", "General"]
    hidden = [(own.min, own.max) for own in written.column_dimensions.values() if own.hidden]
    assert hidden == [(2, 2)]
    notes = run("rank", None).err
    assert "comments and links" in notes
    assert "these now show: 'group'" in notes


def test_a_plain_workbook_gets_no_note_but_shows_progress(run, monkeypatch):
    assert run("rank", as_bytes(workbook()[0].save), "-o", "out.xlsx").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for module in (xlsx_reading, xlsx_book):
        monkeypatch.setattr(module, "_ROWS_A_REPORT", 2)
    said = run("rank", None, "-o", "out.xlsx").err
    assert "read 2 rows" in said
    assert "wrote 2 rows" in said


@pytest.mark.parametrize(
    "target", ["file:///srv/cv.pdf", "file://host/share/a.pdf", "../cv.pdf", "tel:+1555", "x:a&b"]
)
def test_a_link_is_kept_exactly(run, target):
    book, sheet = workbook()
    sheet["A2"].hyperlink = target
    assert run("rank", as_bytes(book.save), "-o", "out.xlsx").err == ""
    assert openpyxl.load_workbook("out.xlsx").active["A2"].hyperlink.target == target


def test_merges_make_no_columns_and_a_tall_record_is_pointed_out(run):
    book, sheet = workbook([[None, "A title"], ["group", None, "prob", "x"], ["a", None, 0.5, 1]])
    sheet["D4"] = 2
    for area in ("A2:B2", "A3:B4", "C3:C4"):
        sheet.merge_cells(area)
    out, err = run("rank", as_bytes(book.save))
    assert out == "group,prob,x,rank\na,0.5,1,1\na,0.5,2,2\n"
    assert "row 4 is merged with the row above in 'group' and 'prob'" in err


def test_a_zero_that_stands_in_for_a_formulas_result(run):
    def write(stream, result):
        with xlsxwriter.Workbook(stream) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["group", "prob", "x"])
            sheet.write_row(1, 0, ["a", 0.5])
            sheet.write_formula(1, 2, '=HYPERLINK(A2&".pdf")', None, result)

    said = run("rank", as_bytes(lambda stream: write(stream, 0)), status=1).err
    assert "row 2, column 3 holds the formula" in said
    out, err = run("rank", as_bytes(lambda stream: write(stream, "a.pdf")))
    assert rows(out)[1] == ["a", "0.5", "a.pdf", "1"]
    assert "but not: links that formulas make" in err
