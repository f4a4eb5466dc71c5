"""The header search, the decoder and the reader of lines, on generated and on damaged input."""

import csv
import io

import polars as pl
import pytest
from command_line import SMALL, SMALL_CSV, as_bytes, ods, ods_row, rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from eorank._cli.formats.decode import as_utf8
from eorank._cli.formats.delimited import read_delimited

with_files = settings(
    max_examples=settings().max_examples // 2,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
cells = st.text('ab,;|\t"\n\r =é', max_size=4)


@given(
    st.lists(st.lists(cells | st.just("prob"), max_size=4), max_size=4),
    st.permutations([" PROB", "group", "x"]),
    st.lists(st.lists(cells.filter(str.strip), min_size=3, max_size=3), max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_the_header_is_found_under_any_title(title, header, body, delimiter, newline):
    def line(row):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerow(row)
        return text.getvalue().removesuffix("\r\n") + newline

    data = "".join(map(line, [*title, header, *body])).encode()
    table = read_delimited(data, ["prob", "group"], ",;\t|")
    assert table.names == [name.strip() for name in header]
    assert [list(row) for row in zip(*table.columns_for("csv"), strict=True)] == body


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=20),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
)
def test_unicode_is_decoded_as_written(cell, encoding):
    text = f"prob,group\n0.5,{cell}\n"
    assert as_utf8(text.encode(encoding), None)[0] == text.encode()


@given(st.binary(max_size=30), st.sampled_from([None, "utf-8", "utf-16", "cp1251", "cp932"]))
def test_any_bytes_give_utf8_or_a_remedy(data, encoding):
    try:
        decoded = as_utf8(data, encoding)[0]
    except ValueError as error:
        decoded = str(error).encode()
        assert b"--encoding" in decoded or b"is not text" in decoded
    assert decoded.decode().encode() == decoded


@with_files
@given(st.text('a,"\n\r ', max_size=14), st.sampled_from(["\n", "\r\n"]))
def test_copying_lines_agrees_with_reading_cells(run, tail, newline):
    content = f"prob,group,x{newline}.1,b,y{newline}.5,a,{tail}"
    quick = run("rank", content, status=None).out
    assert rows(quick) == rows(run("rank", f"A title{newline}{content}", status=run.status).out)


FRAME = pl.DataFrame(SMALL)
FILES = [
    SMALL_CSV,
    SMALL_CSV.decode().encode("utf-16"),
    FRAME.write_ndjson().encode(),
    FRAME.write_json().encode(),
    as_bytes(FRAME.write_parquet),
    as_bytes(FRAME.write_ipc),
    as_bytes(FRAME.write_excel),
    ods("".join(ods_row(*row) for row in [FRAME.columns, *FRAME.rows()])),
]


@pytest.mark.parametrize("whole", FILES, ids=range(len(FILES)))
@settings(with_files, max_examples=settings().max_examples // 6)
@given(st.floats(0, 1), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_file_is_ranked_or_gets_one_line(run, whole, where, inserted, dropped):
    at = int(where * len(whole))
    out, err = run("rank", whole[:at] + inserted + whole[at + dropped :], status=None)
    assert all(line.startswith("eorank: ") for line in err.splitlines())
    assert err.count("eorank: error:") == run.status == (out == "")
