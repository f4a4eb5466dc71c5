"""Reads Arrow IPC: the file format, which is also Feather's, and the stream format."""

import polars as pl

from ..._extras import require
from ..limits import check_columnar
from ..messages import reading
from ..table import Table
from .arrow_table import ArrowTable, check_schema, pa, with_index
from .wide_integers import by_polars


def read_arrow(data: bytes) -> Table:
    try:
        return _read(data)
    except ValueError as error:
        read = pl.read_ipc if data.startswith(b"ARROW1") else pl.read_ipc_stream
        return by_polars(read, data, error)


def _read(data: bytes) -> Table:
    with reading("the file is not readable Arrow IPC"):
        source = pa.BufferReader(data)
        if data.startswith(b"FEA1"):
            return ArrowTable(require("pyarrow.feather", "cli").read_table(source))
        is_file = data.startswith(b"ARROW1")
        reader = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(source)
        check_schema(reader.schema, "the file")
        batches, size = [], 0
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            batches.append(batch)
            size += max(batch.get_total_buffer_size(), batch.num_rows * batch.num_columns)
            check_columnar(size, len(data), "the file")
            batch.validate(full=True)
        return ArrowTable(with_index(pa.Table.from_batches(batches, reader.schema)))
