"""Reads and writes Parquet."""

import io
from typing import BinaryIO

import polars as pl

from ..._input.frames.arrow import stored_range
from ..messages import cause
from ..table import Table


def read_parquet(data: bytes) -> Table:
    try:
        frame = pl.read_parquet(io.BytesIO(data))
        index = stored_range(pl.read_parquet_metadata(io.BytesIO(data)).get("pandas"), len(frame))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise ValueError(f"the file is not readable Parquet: {cause(error)}") from None
    if index and index[0] not in frame.columns:
        frame.insert_column(0, pl.Series(*index))
    names = frame.columns
    frame.columns = [str(c) for c in range(frame.width)]
    return Table("parquet", names, frame)


def write_parquet(stream: BinaryIO, frame: pl.DataFrame, names: list[str]) -> None:
    frame.columns = names
    frame.write_parquet(stream)
