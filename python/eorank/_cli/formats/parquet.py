"""Reads a Parquet file or a folder of parts, and writes Parquet. PyArrow keeps the most types."""

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

import numpy as np
import polars as pl

from ..._errors import show
from ..._extras import require
from ..._input.frames.arrow import take_column
from ..limits import check_columnar, too_deep
from ..messages import Refusal, cause, reading, tell
from ..table import Ranked, Table
from .ahead import one_ahead
from .arrow_table import ArrowTable, check_schema, compute, leaves, pa, with_index, without_ranges

parquet = require("pyarrow.parquet", "cli")

_ROW_GROUP = 2**18
_UNMEASURED = 2**20  # bytes of text in one column of a row group
_TABLE_FORMATS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata": "Iceberg"}
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
#: Schemas of their own that these readers trust, and that would hide the new column from them.
_STALE_METADATA = (
    b"org.apache.spark.sql.parquet.row.metadata",
    b"parquet.avro.schema",
    b"iceberg.schema",
)


def read_parquet(data: bytes) -> Table:
    return ArrowTable(_read({"the file": data}, [{}])[0])


def read_folder(folder: Path) -> Table:
    """Folders called `name=value` become columns."""
    for marker, name in _TABLE_FORMATS.items():
        if (folder / marker).is_dir():
            raise Refusal(
                f"the folder is a {name} table, whose files also hold deleted rows; export it as "
                "plain Parquet"
            )
    paths = [path.relative_to(folder) for path in _parts_in(folder)]
    if not paths:
        raise Refusal("the folder holds no Parquet files")
    files = {f"the part {show(path.as_posix())}": (folder / path).read_bytes() for path in paths}
    pairs = [[name.partition("=") for name in path.parts[:-1] if "=" in name] for path in paths]
    keys = [
        {unquote(key): None if value == _NO_PARTITION else unquote(value) for key, _, value in own}
        for own in pairs
    ]
    table, lengths = _read(files, keys)
    starts = [0, *accumulate(lengths)]

    def row_name(row: int) -> str:
        part = bisect_right(starts, row) - 1
        return f"{paths[part].as_posix()}, row {row - starts[part] + 1}"

    return ArrowTable(without_ranges(table), row_name)


def _parts_in(folder: Path) -> Iterator[Path]:
    def naturally(name: str) -> list[Any]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]

    for name in sorted(os.listdir(folder), key=naturally):
        if name[0] == "." or (name[0] == "_" and "=" not in name) or name.endswith("_$folder$"):
            continue
        yield from _parts_in(folder / name) if (folder / name).is_dir() else [folder / name]


def _read(files: dict[str, bytes], keys: list[dict[str, str | None]]) -> tuple[Any, list[int]]:
    """The files, each with its partition's keys, as one table; and the length of each."""
    size, packed, int96 = 0, sum(map(len, files.values())), set()
    for place, data in files.items():
        with reading(f"{place} is not readable Parquet"):
            file = _open(data, place, "ns")
            check_schema(file.schema_arrow, place)
            for more in _sizes(data, file.metadata):
                size += more
                check_columnar(size, packed, place)
            int96 |= {column.path for column in file.schema if column.physical_type == "INT96"}

    def read_all(unit: str) -> list[Any]:
        parts = []
        for place, data in files.items():
            with reading(f"{place} is not readable Parquet"):
                parts.append(with_index(_open(data, place, unit).read()))
        return parts

    parts = read_all("us")
    table = _joined(parts, list(files), keys)
    if int96:
        table = _with_nanoseconds(table, _joined(read_all("ns"), list(files), keys))
    return table, list(map(len, parts))


def _sizes(data: bytes, described: Any) -> Iterator[int]:
    """Parts of the size that a file takes once it is read. Those that cost nothing come first."""
    groups = list(map(described.row_group, range(described.num_row_groups)))
    cells = described.num_rows * described.num_columns
    yield max(sum(group.total_byte_size for group in groups), 8 * cells)
    # A dictionary stores a text once, however many rows repeat it.
    texts = [c for c, own in enumerate(described.schema) if own.physical_type == "BYTE_ARRAY"]
    reader = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).reader
    for g, group in enumerate(groups):
        for c in texts:
            chunk = group.column(c)
            could_be_large = chunk.total_uncompressed_size * chunk.num_values > _UNMEASURED
            if could_be_large and chunk.has_dictionary_page:
                arrays = reader.read_row_group(g, [c]).column(0).chunks
                for leaf in (leaf for array in arrays for leaf in leaves(array)):
                    if pa.types.is_dictionary(leaf.type):
                        lengths = compute.binary_length(leaf.dictionary).take(leaf.indices)
                        yield compute.sum(lengths).as_py() or 0


def _open(data: bytes, place: str, int96_unit: str) -> Any:
    try:
        return parquet.ParquetFile(
            pa.BufferReader(data),
            coerce_int96_timestamp_unit=int96_unit,
            arrow_extensions_enabled=True,
        )
    except (OSError, pa.ArrowInvalid) as error:
        if re.search("(?i)too deep|nesting|recursion|depth", str(error)):
            raise too_deep(f"a column of {place}") from None
        raise


def _joined(parts: list[Any], places: list[str], keys: list[dict[str, str | None]]) -> Any:
    schema = parts[0].schema
    for part, place in zip(parts[1:], places[1:], strict=True):
        if not part.schema.equals(schema):
            try:
                merged = pa.unify_schemas([schema, part.schema])
            except pa.ArrowException as error:
                raise Refusal(
                    f"{place} does not match the parts before it: {cause(error)}"
                ) from None
            if odd := set(schema.names) ^ set(part.column_names):
                tell(f"note: some parts lack the column {show(min(odd))}; it is blank there")
            schema = merged
    table = parts[0] if len(parts) == 1 else pa.concat_tables(parts, promote_options="default")
    for name in dict.fromkeys(name for own in keys for name in own):
        if name not in table.column_names:
            values = pl.Series([own.get(name) for own in keys], dtype=pl.String)
            whole = values.cast(pl.Int64, strict=False)  # so long as 007 stays 007
            values = whole if whole.cast(pl.String).equals(values) else values
            rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            table = table.append_column(name, values.gather(rows).to_arrow())
    return table


def _with_nanoseconds(coarse: Any, fine: Any) -> Any:
    """INT96 has nanoseconds and any year. Arrow has one or the other, so each column gets the one
    that it needs."""
    for c, field in enumerate(fine.schema):
        if field.type == coarse.field(c).type:
            continue
        too_far = too_fine = False
        arrays = (leaves(table.column(c).combine_chunks()) for table in (coarse, fine))
        for micros, nanos in zip(*arrays, strict=True):
            if micros.type != nanos.type:
                micros, nanos = (
                    pl.Series(a.view(pa.int64())).drop_nulls().to_numpy() for a in (micros, nanos)
                )
                too_far |= bool((np.abs(micros) >= 2**63 // 1000).any())
                too_fine |= bool((micros * 1000 != nanos).any())  # both wrap round alike
        if too_far and too_fine:
            raise Refusal(
                f"column {show(field.name)} holds nanoseconds, and dates outside 1678 to 2261; no "
                "type can keep both, so round it to microseconds"
            )
        if not too_far:
            coarse = coarse.set_column(c, field, fine.column(c))
    return coarse


def write_parquet(stream: BinaryIO, ranked: Ranked) -> None:
    if not isinstance(ranked.table, ArrowTable):
        frame = ranked.frame("parquet")
        frame.columns = ranked.names
        return frame.write_parquet(stream)
    table = ranked.table.arrow
    for c, values in ranked.numbers.items():
        table = table.set_column(c, table.field(c).name, pl.Series(values).to_arrow())
    _check_writable(table)
    metadata = {k: v for k, v in (table.schema.metadata or {}).items() if k not in _STALE_METADATA}
    schema = table.schema.append(pa.field(ranked.rank_name, pa.int64())).with_metadata(metadata)
    takers = [_taker(column) for column in table.combine_chunks().columns]

    def row_group(start: int) -> Any:
        rows, ranks = (
            pl.Series(c[start : start + _ROW_GROUP]) for c in (ranked.rows, ranked.ranks)
        )
        columns = [*(take(rows) for take in takers), ranks.to_arrow()]
        return pa.Table.from_arrays(columns, schema=schema)

    # Giving up early on a dictionary halves the time, but categories must keep theirs.
    limit = None if any("dictionary<" in str(own) for own in schema.types) else 2**16
    options = {"compression": "zstd", "dictionary_pagesize_limit": limit}
    with parquet.ParquetWriter(stream, schema, **options) as writer:
        for group in one_ahead(row_group, range(0, max(1, len(ranked.rows)), _ROW_GROUP)):
            writer.write_table(group)


def _taker(column: Any) -> Callable[[pl.Series], Any]:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return lambda rows: take_column(column, rows.to_arrow())
    # Polars holds short text in place, which makes it three times as quick to gather.
    text = pl.Series(column.cast(pa.large_binary())).rechunk()
    unchecked = compute.CastOptions(column.type, allow_invalid_utf8=True)
    return lambda rows: text.gather(rows).to_arrow().cast(options=unchecked)


def _check_writable(table: Any) -> None:
    """Arrow has types that Parquet lacks."""

    def attempt(part: Any) -> None:
        parquet.write_table(part.slice(0, 1), pa.BufferOutputStream())

    try:
        attempt(table)
    except (pa.ArrowException, OSError):
        for c, field in enumerate(table.schema):
            try:
                attempt(table.select([c]))
            except (pa.ArrowException, OSError) as error:
                raise Refusal(
                    f"column {show(field.name)} holds {field.type}, which parquet cannot: "
                    f"{cause(error)}"
                ) from None
