"""Our xlsx and .ods readers agree with openpyxl and calamine, on generated workbooks."""

import datetime as dt
import io
import re
from html import escape

import openpyxl
import pytest
import xlsxwriter
from command_line import as_bytes, ods
from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import xlsx

from eorank._cli.formats import ods as ods_reading
from eorank._cli.formats import xlsx_reading
from eorank._cli.formats.sheets import cell_text

calamine = pytest.importorskip("python_calamine")

FEWER = settings(max_examples=settings().max_examples // 2)
TEXT = st.text("a1 \n<>&\"'=é山😀", min_size=1, max_size=5).filter(lambda own: own[0] != "=")
NUMBERS = st.integers(-(10**14), 10**14) | st.integers(-(10**9), 10**9).map(lambda n: n / 1000)
DATES = st.dates(dt.date(1905, 1, 1), dt.date(2200, 1, 1))
TIMES = st.times().map(lambda own: own.replace(microsecond=0, fold=0))
MOMENTS = DATES | TIMES | st.builds(dt.datetime.combine, DATES, TIMES)
PLAIN = TEXT | NUMBERS | st.booleans()


def grids(cells):
    return st.lists(st.lists(cells, max_size=4), max_size=4)


def as_text(rows):
    """Each filled cell, by its place."""
    return {
        (r, c): cell_text((value, None), False)
        for r, row in enumerate(rows)
        for c, value in enumerate(row)
        if value is not None and value != ""
    }


def ours(reader, content):
    (read,) = reader.open_book(content).sheets.values()
    sheet = read(None)
    return {
        (r, c): cell_text(cell, sheet.from_1904)
        for r, row in sheet.rows.items()
        for c, cell in row.items()
    }


def by_openpyxl(content):
    return as_text(openpyxl.load_workbook(io.BytesIO(content), data_only=True).active.values)


def by_calamine(content):
    sheet = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    return as_text(sheet.to_python(skip_empty_area=False))


def with_openpyxl(grid, from_1904, _):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    for r, row in enumerate(grid, 1):
        for c, value in enumerate(row, 1):
            book.active.cell(r, c, value)
    return as_bytes(book.save)


def with_xlsxwriter(grid, from_1904, inline):
    options = {
        "date_1904": from_1904,
        "constant_memory": inline,
        "default_date_format": "d/m/y h:m",
    }
    with xlsxwriter.Workbook(stream := io.BytesIO(), options) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for r, row in enumerate(grid):
            for c, value in enumerate(row):
                sheet.write(r, c, value, bold if value is None else None)
    return stream.getvalue()


@FEWER
@given(
    grids(st.none() | PLAIN.filter(lambda own: str(own).strip()) | MOMENTS),
    st.sampled_from([with_openpyxl, with_xlsxwriter]),
    st.booleans(),
    st.booleans(),
)
def test_xlsx_as_libraries_write_it(grid, write, from_1904, inline):
    content = write(grid, from_1904, inline)
    assert ours(xlsx_reading, content) == as_text(grid)
    assert by_openpyxl(content) == by_calamine(content) == as_text(grid)


def _string(text, in_runs):
    parts = [f'<t xml:space="preserve">{escape(own)}</t>' for own in (text if in_runs else [text])]
    runs = "".join(f"<r>{part}</r>" if in_runs else part for part in parts)
    return runs + '<rPh sb="0" eb="1"><t>aid</t></rPh>' * in_runs


@FEWER
@given(
    st.lists(
        st.tuples(
            st.lists(st.tuples(st.none() | PLAIN, st.booleans(), st.integers(0, 3)), max_size=4),
            st.booleans(),
        ),
        max_size=4,
    )
)
def test_xlsx_in_each_form_that_the_standard_allows(rows):
    """With and without addresses, and with text shared, in place, in runs or from a formula."""
    xml, strings = "", []
    for r, (row, numbered) in enumerate(rows, 1):
        xml += f'<row r="{r}">' if numbered else "<row>"
        for letter, (value, addressed, form) in zip("ABCD", row, strict=False):
            xml += f'<c r="{letter}{r}"' if addressed else "<c"
            if value is None:
                xml += ' s="0"/>'
            elif not isinstance(value, str):
                kind = "b" if isinstance(value, bool) else "n"
                xml += f' t="{kind}">{"<f>Z9</f>" * (form % 2)}<v>{value + 0}</v></c>'
            elif form == 0:
                xml += f' t="str"><f>Z9</f><v>{escape(value)}</v></c>'
            elif form == 1:
                xml += f' t="inlineStr"><is>{_string(value, numbered)}</is></c>'
            else:
                xml += f' t="s"><v>{len(strings)}</v></c>'
                strings.append(_string(value, form == 3))
        xml += "</row>"
    content = xlsx(xml, strings=strings)
    expected = as_text([[cell[0] for cell in row] for row, _ in rows])
    assert ours(xlsx_reading, content) == expected
    assert by_openpyxl(content) == by_calamine(content) == expected


def ods_cell(value, repeats, spanned):
    kind, shown = "", "shown"
    if isinstance(value, str):
        kind, shown = 'string"', escape(value)
        shown = re.sub(" +", lambda run: f'<text:s text:c="{len(run[0])}"/>', shown)
    elif isinstance(value, bool):
        kind = f'boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, dt.date):
        kind = f'date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, dt.time):
        kind = f'time" office:time-value="{value:PT%HH%MM%SS}"'
    elif value is not None:
        kind = f'{"percentage" if spanned else "float"}" office:value="{value}"'
    start = f'<table:table-cell table:number-columns-repeated="{repeats}"'
    if not kind:
        return f"{start}/>"
    lines = (f"<text:span>{own}</text:span>" if spanned else own for own in shown.split("\n"))
    text = "".join(f"<text:p>{line}</text:p>" for line in lines)
    return f'{start} office:value-type="{kind}>{text}</table:table-cell>'


REPEATS = st.integers(1, 3)
ODS_ROWS = st.lists(st.tuples(st.none() | PLAIN | MOMENTS, REPEATS, st.booleans()), max_size=4)


@FEWER
@given(st.lists(st.tuples(ODS_ROWS, REPEATS), max_size=4))
def test_ods(rows):
    content = ods(
        "".join(
            f'<table:table-row table:number-rows-repeated="{repeats}">'
            f"{''.join(ods_cell(*cell) for cell in row)}</table:table-row>"
            for row, repeats in rows
        )
    )
    expected = as_text(
        [value for value, wide, _ in row for _ in range(wide)]
        for row, high in rows
        for _ in range(high)
    )
    assert ours(ods_reading, content) == expected
    assert by_calamine(content) == expected
