"""Writes Parquet."""

import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

import polars as pl

from ..._errors import show
from ..._extras import require
from ..._input.arrow_rows import take_column
from ..messages import Refusal, cause, reading
from ..table import Ranked
from .ahead import one_ahead
from .arrow_table import (
    ArrowTable,
    compute,
    pa,
    with_wide_indices,
    without_pandas_types,
)

parquet = require("pyarrow.parquet", "cli")

_ROW_GROUP, _ROW_GROUP_BYTES = 2**18, 2**28  # whichever is reached first, on average
#: Schemas of their own that these readers trust, and that would hide the new column from them.
_STALE_METADATA = (
    b"org.apache.spark.sql.parquet.row.metadata",
    b"parquet.avro.schema",
    b"iceberg.schema",
)


def write_parquet(stream: BinaryIO, ranked: Ranked) -> None:
    if not isinstance(ranked.table, ArrowTable):
        frame = ranked.frame("parquet")
        frame.columns = ranked.names
        # Through memory, since Polars hides why a write to a file failed.
        frame.write_parquet(packed := io.BytesIO())
        stream.write(packed.getbuffer())
        return
    table = ranked.table.arrow
    for c, values in ranked.numbers.items():
        table = table.set_column(c, name := table.field(c).name, pl.Series(values).to_arrow())
        table = without_pandas_types(table, [name])
    for c, field in enumerate(table.schema):
        if "_view" in str(field.type):
            plain = _without_views(field)
            with reading(f"column {show(field.name)} holds {field.type}, which parquet cannot"):
                table = table.set_column(c, plain, table.column(c).cast(plain.type))
    table = _with_wider_indices(table)
    _check_writable(table)
    metadata = {k: v for k, v in (table.schema.metadata or {}).items() if k not in _STALE_METADATA}
    added = ranked.added.to_arrow().rename_columns(ranked.added_names)
    schema = pa.schema([*table.schema, *added.schema], metadata)
    takers = [_taker(column) for column in table.columns]
    fitting = _ROW_GROUP_BYTES * len(table) // max(1, table.get_total_buffer_size())
    size = min(_ROW_GROUP, max(1, fitting))

    def row_group(start: int) -> Any:
        rows = pl.Series(ranked.rows[start : start + size])
        columns = [*(take(rows) for take in takers), *added.slice(start, size).columns]
        return pa.Table.from_arrays(columns, schema=schema)

    # Giving up early on a dictionary halves the time, but categories must keep theirs.
    limit = None if any("dictionary<" in str(own) for own in schema.types) else 2**16
    options = {"compression": "zstd", "dictionary_pagesize_limit": limit}
    with parquet.ParquetWriter(stream, schema, **options) as writer:
        for group in one_ahead(row_group, range(0, max(1, len(ranked.rows)), size)):
            writer.write_table(group)


def _without_views(field: Any) -> Any:
    """Polars holds text as views, which PyArrow cannot always write. Parquet stores both alike."""
    own, types = field.type, pa.types
    inner = [_without_views(own.field(i)) for i in range(own.num_fields)]
    if types.is_dictionary(own):
        values = _without_views(field.with_type(own.value_type)).type
        own = pa.dictionary(own.index_type, values, own.ordered)
    elif types.is_struct(own):
        own = pa.struct(inner)
    elif types.is_fixed_size_list(own):
        own = pa.list_(inner[0], own.list_size)
    elif types.is_list(own) or types.is_large_list(own):
        own = pa.large_list(inner[0])
    plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return field.with_type(next((new for old, new in plain.items() if own == old), own))


def _with_wider_indices(table: Any) -> Any:
    """Where the chunks' dictionaries together have more values than their indices can count. A row
    group has one dictionary, and PyArrow could not read it back in the narrow type."""
    for c, field in enumerate(table.schema):
        if (wide := with_wide_indices(field)) != field and table.column(c).num_chunks > 1:
            try:
                table = table.set_column(c, field, pa.concat_arrays(table.column(c).chunks))
            except pa.ArrowInvalid:
                with reading(f"column {show(field.name)} holds {field.type}, which parquet cannot"):
                    table = table.set_column(c, wide, table.column(c).cast(wide.type))
    return table


def _taker(column: Any) -> Callable[[pl.Series], Any]:
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        # Polars holds short text in place, which makes it three times as quick to gather.
        text = pl.Series(column.cast(pa.large_binary())).rechunk()
        return lambda rows: pa.chunked_array(_as_text(text.gather(rows), column.type))
    if column.num_chunks > 1:  # joined once, and not for each row group
        with suppress(pa.ArrowInvalid, pa.ArrowCapacityError):
            column = pa.chunked_array([pa.concat_arrays(column.chunks)])
    return lambda rows: take_column(column, rows.to_arrow())


def _as_text(values: pl.Series, kind: Any) -> list[Any]:
    """In several arrays, if they are too much for one."""
    try:
        return [values.to_arrow().cast(options=compute.CastOptions(kind, allow_invalid_utf8=True))]
    except pa.ArrowInvalid:
        if (half := len(values) // 2) == 0:
            raise
    return _as_text(values[:half], kind) + _as_text(values[half:], kind)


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
