"""Tables of random types, from every format to every format: a value is kept or refused."""

import datetime as dt
import json
import math
import re
import uuid
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from command_line import as_bytes, ods, ods_row, rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

texts = st.text('a0 ,;"\n\t=é😀.-', min_size=1, max_size=5).filter(str.strip) | st.sampled_from(
    ["007", "1e5", "NaN", "TRUE", "2024-01-05", "<r>x</r>", "_x0041_", "a\rb\1", "_x0041_x0042_"]
)
whole, floats = st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False, allow_infinity=False)
times = st.datetimes(dt.datetime(1, 1, 3), dt.datetime(9999, 12, 29))
instants = times.map(lambda time: time.replace(tzinfo=dt.timezone.utc))
TYPES = {
    pa.string(): texts,
    pa.dictionary(pa.int32(), pa.string()): texts,
    pa.bool_(): st.booleans(),
    pa.int64(): whole,
    pa.uint64(): st.integers(0, 2**64 - 1),
    pa.float64(): st.floats(),
    pa.decimal128(30, 9): st.decimals(-(10**18), 10**18, places=9),
    pa.date32(): st.dates(),
    pa.time64("us"): st.times(),
    pa.timestamp("us"): times,
    pa.timestamp("us", "-03:30"): instants,
    pa.timestamp("us", "UTC"): instants,
    pa.duration("us"): st.timedeltas(dt.timedelta(-9999), dt.timedelta(9999)),
    pa.binary(): st.binary(max_size=3),
    pa.uuid(): st.uuids(),
    pa.list_(pa.int64()): st.lists(st.none() | whole, max_size=2),
    pa.struct({"a": pa.date32(), "b": pa.list_(pa.string())}): st.fixed_dictionaries(
        {"a": st.dates(), "b": st.lists(texts, max_size=2)}
    ),
}
JSON = [texts, st.booleans(), st.integers(), floats, st.lists(whole, max_size=2), texts | whole]
# XlsxWriter keeps 16 digits, and takes some text for markup.
CELLS = [
    texts.filter(lambda text: text[0] not in "<_"),
    st.booleans(),
    st.integers(-(10**14), 10**14),
]
CELLS.append(st.floats(-1e9, 1e9, allow_subnormal=False).map(lambda x: float(f"{x:.15g}")))
PROBS = [0.25, 0.75, 0.5]


def write_arrow(columns, types, kind):
    arrays = [
        pa.array([v.bytes if isinstance(v, uuid.UUID) else v for v in values], own)
        for values, own in zip(columns.values(), [None, None, *types], strict=True)
    ]
    table = pa.table(arrays, list(columns))
    if kind == "parquet":
        return as_bytes(lambda stream: pq.write_table(table, stream))
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table, 2)
    return sink.getvalue().to_pybytes()


def write_cells(columns, kind):
    body = list(zip(*columns.values(), strict=True))
    if kind in ("csv", "tsv"):
        separator = "," if kind == "csv" else "\t"
        return pd.DataFrame(columns).to_csv(index=False, sep=separator, lineterminator="\r\n")
    if kind in ("json", "jsonl"):
        records = [dict(zip(columns, row, strict=True)) for row in body]
        return json.dumps(records) if kind == "json" else "\n".join(map(json.dumps, records))
    if kind == "ods":
        return ods("".join(ods_row(*row) for row in [columns, *body]))

    def write(stream):
        options = {"strings_to_formulas": False, "in_memory": True}
        book = xlwt.Workbook("utf-8") if kind == "xls" else xlsxwriter.Workbook(stream, options)
        sheet = book.add_sheet("s") if kind == "xls" else book.add_worksheet()
        for r, row in enumerate([columns, *body]):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
        book.save(stream) if kind == "xls" else book.close()

    return as_bytes(write)


def read_back(path, kind):
    if kind == "parquet":
        return pq.read_table(path).to_pylist()
    if kind == "jsonl":
        return [json.loads(line, parse_float=Decimal) for line in path.read_bytes().splitlines()]
    if kind == "xlsx":
        cells = openpyxl.load_workbook(path).active.values
        header, *body = ([unescape(v) if type(v) is str else v for v in row] for row in cells)
    else:
        lines = rows(path.read_bytes().decode(), delimiter="," if kind == "csv" else "\t")
        header, *body = ([cell or None for cell in row] for row in lines)
    return [dict(zip(header, row, strict=True)) for row in body]


def is_kept(value, found):
    """As itself, or as text that reads back to it."""
    if value is None or found is None:
        return value is found
    if isinstance(value, list | dict) and isinstance(found, str):
        found = json.loads(found)
    if isinstance(value, dict):
        return value.keys() == found.keys() and all(is_kept(value[k], found[k]) for k in value)
    if isinstance(value, list):
        return len(value) == len(found) and all(map(is_kept, value, found))
    if isinstance(value, float):
        return float(found) == value or (math.isnan(value) and math.isnan(float(found)))
    if isinstance(value, bool | uuid.UUID):
        return str(found).lower() == str(value).lower()
    if isinstance(value, int | Decimal):
        return Decimal(str(found)) == value
    if isinstance(value, dt.date | dt.time):
        spelled = str(found).removesuffix(" 00:00:00" * (type(value) is dt.date))
        spelled = spelled.replace("-0330", "-03:30").replace("+0000", "+00:00")
        spelled = re.sub(
            r"\.(\d+)", lambda part: f".{int(part[1].ljust(9, '0')) // 1000:06}", spelled
        )
        return value.fromisoformat(spelled) == value
    if isinstance(value, dt.timedelta) and isinstance(found, str):
        sign = -1 if found[0] == "-" else 1
        return sign * duration(found.lstrip("-")) == value
    return found == value


def duration(iso):
    units = {"D": 86_400, "H": 3600, "M": 60, "S": 1}
    seconds = sum(Decimal(n) * units[unit] for n, unit in re.findall(r"([\d.]+)([DHMS])", iso))
    return dt.timedelta(microseconds=int(seconds * 10**6))


@pytest.mark.parametrize(
    "source", ["parquet", "arrow", "jsonl", "json", "csv", "tsv", "xlsx", "xls", "ods"]
)
@settings(
    max_examples=settings().max_examples // 10,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(data=st.data())
def test_each_value_is_kept_or_its_column_is_named(run, source, data):
    typed = source in ("parquet", "arrow")
    choices = {"jsonl": JSON, "json": JSON, "xlsx": CELLS, "xls": CELLS, "csv": [texts]}
    choices |= {"tsv": [texts], "ods": [st.text("a0é.", min_size=1), *CELLS[2:]]}
    some_types = st.lists(st.sampled_from([*TYPES]), min_size=1, max_size=4)
    kinds = data.draw(some_types if typed else st.permutations(choices[source]))
    columns = {"group": ["a"] * 3, "prob": PROBS} | {
        f"c{c}": data.draw(
            st.lists(TYPES[own] if typed else own, min_size=2, max_size=2).flatmap(
                lambda values: st.permutations([*values, None])
            )
        )
        for c, own in enumerate(kinds)
    }
    content = write_arrow(columns, kinds, source) if typed else write_cells(columns, source)
    for target in ("csv", "tsv", "parquet", "jsonl", "xlsx"):
        path = Path(f"out.{target}")
        said = run("rank", content, "-o", str(path), name=f"in.{source}", status=None).err
        if run.status:
            assert typed
            assert target != "parquet"
            assert any(f"column {name!r} holds" in said for name in columns), said
            continue
        found = read_back(path, target)
        assert [list(row) for row in found] == [[*columns, "rank"]] * 3
        for name, values in columns.items():
            for row, own in zip([1, 2, 0], found, strict=True):
                assert is_kept(values[row], own[name]), (target, values[row], own[name])
        if typed and target == "parquet":
            assert pq.read_schema(path).types[2:-1] == kinds
