"""Which sheet is read, where each cell belongs, and what it holds."""

import io
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from command_line import as_bytes, ods, ods_row, rows, zipped
from workbooks import text_cells, xlsx

HEADER = f"<row>{text_cells('group', 'prob', 'x')}</row>"
START = f"{text_cells('a')}<c><v>0.5</v></c>"
ODS_HEADER = ods_row("group", "prob", "x")


def with_cell(cell, **more):
    return xlsx(f"{HEADER}<row>{START}{cell}</row>", **more)


def ods_with_cell(inside, attributes='office:value-type="string"'):
    cell = f"<table:table-cell {attributes}>{inside}</table:table-cell>"
    return ods(
        ODS_HEADER + ods_row("a", 0.5).replace("</table:table-row>", cell + "</table:table-row>")
    )


def new_book(sheets, state="hidden"):
    book = openpyxl.Workbook()
    book.active.title = "empty"
    for name, cells in sheets.items():
        sheet = book.create_sheet(name, 0)
        sheet.sheet_state = state if name == "old" else "visible"
        for row in cells:
            sheet.append(row)
    book.active = book["empty"]
    return as_bytes(book.save)


def old_book(sheets, state=1):
    book = xlwt.Workbook()
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = state * (name == "old")
        for r, row in enumerate(cells):
            for c, value in enumerate(row):
                sheet.write(r, c, *(value if isinstance(value, tuple) else [value]))
    return as_bytes(book.save)


def open_book(sheets):
    archive = zipfile.ZipFile(io.BytesIO(ods("")))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">'
        f"{''.join(ods_row(*row) for row in cells)}</table:table>"
        for name, cells in sheets.items()
    )
    hiding = (
        '<office:automatic-styles xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0">'
        '<style:style style:name="old"><style:table-properties table:display="false"/>'
        "</style:style></office:automatic-styles><office:body>"
    )
    content = parts["content.xml"].replace('<table:table table:name="s"></table:table>', tables)
    return zipped(parts | {"content.xml": content.replace("<office:body>", hiding)})


@pytest.mark.parametrize(
    "save",
    [new_book, old_book, open_book, lambda s: new_book(s, "veryHidden"), lambda s: old_book(s, 2)],
)
def test_a_hidden_sheet_is_read_only_by_name(run, save):
    old, new = ([["group", "prob"], [name, 0.5]] for name in ("then", "now"))
    assert rows(run("rank", save({"old": old, "new": new})).out)[1][0] == "now"
    assert "'old' (hidden)" in run("rank", None, "--sheet", "x", status=1).err
    for sheets in ({"old": old, "new": [["team", "prob"]]}, {"old": old}):
        assert "The hidden sheet 'old' does" in run("rank", save(sheets), status=1).err
        assert rows(run("rank", None, "--sheet", "old").out)[1][0] == "then"


def with_results(probs, others):
    def write(stream):
        with xlsxwriter.Workbook(stream) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["group", "prob", "x"])
            for r, results in enumerate(zip(probs, others, strict=True), 1):
                sheet.write(r, 0, "a")
                for c, result in enumerate(results, 1):
                    sheet.write_formula(r, c, f"=D{r}/{c}", None, result)

    return as_bytes(write)


def test_zeros_that_stand_in_for_results(run):
    said = run("rank", with_results([0, 0], [2, 3]), status=1).err
    assert "row 2, column 2 holds the formula '=D1/1' with no stored result" in said
    assert "warning: row 3, column 2 holds" in run("rank", with_results([0.5, 0], [2, 3])).err
    assert "warning: row 2, column 3 holds" in run("rank", with_results([0.5, 1], [0, 0])).err
    assert run("rank", with_results([0.5, 1], [2, 3])).err == ""


def test_zeros_in_a_file_that_does_not_ask_to_be_computed(run):
    zero = "<c><f>D1</f><v>0.0</v></c>"
    assert run("rank", with_cell(zero)).err == ""
    assert "warning: row 2" in run("rank", xlsx(f"{HEADER}<row>{text_cells('a')}{zero}</row>")).err
    asking = with_cell(zero, after='<sheetCalcPr fullCalcOnLoad="1"/>')
    assert "no stored result" in run("rank", asking, status=1).err


@pytest.mark.parametrize(
    "content",
    [
        with_cell('<c t="str"><f>A1</f></c>'),
        with_cell("<c><f>A1</f><v/></c>"),
        ods_with_cell("", 'table:formula="of:=[.A1]"'),
        ods_with_cell("", 'table:formula="of:=[.A1]" office:value-type="float"'),
        old_book({"s": [["group", "prob", "x"], ["a", 0.5, xlwt.Formula("B2*2")]]}),
    ],
    ids=["xlsx text", "xlsx", "ods", "ods number", "xls"],
)
def test_a_formula_with_no_result(run, content):
    said = run("rank", content, status=1).err
    assert "row 2, column 3 holds" in said
    assert "no stored result; open the workbook" in said


def test_empty_text_can_be_a_result(run):
    for content in (
        with_cell('<c t="str"><f>""</f><v></v></c>'),
        ods_with_cell("<text:p/>", 'table:formula="of:=[.D1]"'),
    ):
        assert run("rank", content) == ("group,prob,x,rank\na,0.5,,1\n", "")


def test_results_in_the_older_format(run):
    def book(formula, result=None, flags=0):
        cells = [["group", "prob", "x"], ["a", 0.5, xlwt.Formula(formula)]]
        content, empty = old_book({"first": [[xlwt.Formula("1")]], "s": cells}), 0xFFFF << 48 | 3
        if result is None:
            return content
        return content.replace(struct.pack("<QH", empty, 0), struct.pack("<dH", result, flags))

    assert run("rank", book("B2*4", 2)) == ("group,prob,x,rank\na,0.5,2,1\n", "")
    assert run("rank", book("B2*0", 0, flags=2)).err == ""
    assert "only a 0 in its place" in run("rank", book("B2*4", 0, flags=3), status=1).err
    assert "warning: row 2, column 3 holds a formula" in run("rank", book('IF(B2,"",1)')).err


def test_cells_and_rows_without_an_address(run):
    header = f"<row>{text_cells('group', 'prob', 'x', 'y')}</row>"
    content = xlsx(f'{header}<row r="2">{START}<c r="C2" s="0"/>{text_cells("Y")}</row>')
    assert rows(run("rank", content).out)[1] == ["a", "0.5", "", "Y", "1"]
    for body in (f'<row r="6"/><row>{text_cells("a")}</row>', '<row><c r="A7"><v>1</v></c></row>'):
        assert "row 7, column 'prob'" in run("rank", xlsx(HEADER + body), status=1).err


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("<t>a_xD83D__xDE00_b</t>", "a😀b"),
        ("<r><t>_xd83d_</t></r><r><t>_xde00_</t></r>", "😀"),
        ("<t>_xD83D_ _x0041_</t>", "_xD83D_ A"),
        ("<t>_x005F_x0041_</t>", "_x0041_"),
        ("<r><t>_x00</t></r><r><rPr><b/></rPr><t>41_</t></r>", "_x0041_"),
        ('<t>山田</t><rPh sb="0" eb="2"><t>ヤマダ</t></rPh>', "山田"),
        ("<t><![CDATA[" + '<c r="A1"/>' * 14_000 + "]]></t>", '<c r="A1"/>' * 14_000),
    ],
    ids=lambda own: ascii(own[:30]),
)
def test_escapes_and_markup_in_xlsx(run, stored, text):
    shared = with_cell('<c t="s"><v>0</v></c>', strings=[stored])
    for content in (shared, with_cell(f'<c t="inlineStr"><is>{stored}</is></c>')):
        assert rows(run("rank", content).out)[1][2] == text


def test_escapes_in_a_result_and_in_a_sheets_name(run):
    content = with_cell('<c t="str"><f>A1</f><v>_xD83D__xDE00_</v></c>', name="a_x0020_b")
    assert rows(run("rank", content, "--sheet", "a b").out)[1][2] == "😀"


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        (
            "<text:ruby><text:ruby-base>山田</text:ruby-base><text:ruby-text>ヤマダ"
            "</text:ruby-text></text:ruby>様",
            "山田様",
        ),
        ('a<text:tab/>b<text:line-break/>c<text:s text:c="2"/>d', "a\tb\nc  d"),
        ("a<text:note><text:note-body><text:p>see</text:p></text:note-body></text:note>b", "ab"),
        ("a<office:annotation><text:p>call</text:p></office:annotation>b", "ab"),
        ("<text:span>a<text:s/></text:span><![CDATA[<b>]]>&amp;", "a <b>&"),
        ("a</text:p><text:h>b</text:h><text:p>c", "a\nb\nc"),
        ("_x0041_", "_x0041_"),
    ],
    ids=lambda own: ascii(own[:30]),
)
def test_markup_in_ods(run, stored, text):
    for attributes in ('office:value-type="string"', ""):
        content = ods_with_cell(f"\n  <text:p>{stored}</text:p>\n", attributes)
        assert rows(run("rank", content).out)[1][2] == text


def test_a_long_duration_in_ods(run):
    content = ods_with_cell("", 'office:value-type="time" office:time-value="PT36H00M00S"')
    assert rows(run("rank", content).out)[1][2] == "1 day, 12:00:00"


@pytest.mark.parametrize(
    ("number", "value", "text", "written"),
    [
        (14, 45296, "2024-01-05", "mm-dd-yy"),
        (31, 45296, "2024-01-05", "yyyy-mm-dd"),
        (32, 0.5, "12:00:00", "h:mm"),
        (33, 0.5, "12:00:00", "h:mm:ss"),
        (47, 0.5, "12:00:00", "mm:ss.0"),
        (55, 0.5, "12:00:00", "h:mm:ss"),
        (55, 45296, "2024-01-05", "yyyy-mm-dd"),
        (67, 0.5, "0.5", "0%"),
        (72, 45296, "2024-01-05", "d-mmm-yy"),
        (79, 1.5, "1 day, 12:00:00", "[h]:mm:ss"),
    ],
)
def test_built_in_formats(run, number, value, text, written):
    old = old_book(
        {"s": [["group", "prob", "x"], ["a", 0.5, (value, xlwt.easyxf("", "0.00E+00"))]]}
    )
    style = b"\xe0\x00\x14\x00"  # the last such record is that cell's: a font, and then a format
    at = old.rindex(style) + 6
    old = old[:at] + struct.pack("<H", number) + old[at + 2 :]
    for content in (with_cell(f'<c s="1"><v>{value}</v></c>', formats=[0, number]), old):
        assert rows(run("rank", content).out)[1][2] == text
        run("rank", None, "-o", "out.xlsx")
        assert openpyxl.load_workbook("out.xlsx").active["C2"].number_format == written


def test_the_local_date_format_stays_local(run):
    run("rank", with_cell('<c s="1"><v>45296</v></c>', formats=[0, 14]), "-o", "out.xlsx")
    assert b"mm-dd-yy" not in zipfile.ZipFile("out.xlsx").read("xl/styles.xml")


def test_a_cell_with_no_style_has_the_first(run):
    start = START.replace("<c>", '<c s="1">')
    content = xlsx(f"{HEADER}<row>{start}<c><v>45296</v></c></row>", formats=[14, 0])
    assert rows(run("rank", content).out)[1][2] == "2024-01-05"
