"""Reads Parquet. PyArrow keeps the most types."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from ..._errors import show
from ..._extras import require
from ..limits import check_columnar, too_deep
from ..messages import Refusal, reading
from ..table import Table
from .arrow_table import ArrowTable, check_schema, compute, leaves, pa, with_index
from .wide_integers import by_polars

parquet = require("pyarrow.parquet", "cli")

_UNMEASURED = 2**20  # bytes of text in one column of a row group
_BATCH_ROWS = 4096


def read_parquet(data: bytes) -> Table:
    try:
        return ArrowTable(read_files({"the file": data}, lambda parts: parts[0])[0])
    except ValueError as error:
        return by_polars(pl.read_parquet, data, error)


def read_files(files: dict[str, bytes], join: Callable[[list[Any]], Any]) -> tuple[Any, list[int]]:
    """The files, by what an error calls them, as one table; and the length of each."""
    size, packed, has_int96 = 0, sum(map(len, files.values())), False
    for place, data in files.items():
        with reading(f"{place} is not readable Parquet"):
            file = _open(data, place, "ns")
            check_schema(file.schema_arrow, place)
            for more in _sizes(data, file.metadata):
                size += more
                check_columnar(size, packed, place)
            has_int96 |= any(column.physical_type == "INT96" for column in file.schema)

    def read_all(unit: str) -> list[Any]:
        parts = []
        for place, data in files.items():
            with reading(f"{place} is not readable Parquet"):
                parts.append(with_index(_read(_open(data, place, unit))))
        return parts

    parts = read_all("us")
    table = join(parts)
    if has_int96:
        table = _with_nanoseconds(table, join(read_all("ns")))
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
            raise too_deep(f"a column of {place}, where a list counts twice,") from None
        raise


def _read(file: Any) -> Any:
    """PyArrow reads a nested column as one array, which it cannot do if that has a dictionary for
    each row group, or over 2 GiB of text."""
    try:
        return file.read()
    except pa.ArrowNotImplementedError:
        pass
    except pa.ArrowInvalid as error:  # from PyArrow 27, which first tries to join the dictionaries
        if "dictionaries cannot be combined" not in str(error):
            raise
    batches = (
        batch
        for group in range(file.num_row_groups)
        for batch in file.iter_batches(_BATCH_ROWS, row_groups=[group])
    )
    return pa.Table.from_batches(batches, file.schema_arrow)


def _with_nanoseconds(coarse: Any, fine: Any) -> Any:
    """INT96 has nanoseconds and any year. Arrow has one or the other, so each column gets the one
    that it needs."""
    for c, field in enumerate(fine.schema):
        if field.type == coarse.field(c).type:
            continue
        too_far = too_fine = False
        arrays = (
            (leaf for chunk in table.column(c).chunks for leaf in leaves(chunk))
            for table in (coarse, fine)
        )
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
