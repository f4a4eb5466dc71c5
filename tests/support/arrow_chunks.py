"""Columns of 300 rows, whose chunks' int8 dictionaries together have too many values."""

import numpy as np
import pyarrow as pa


def _chunks(values, ordered=False, mask=None):
    indices = pa.array(np.arange(100)[::-1], pa.int8(), mask=mask)
    return [
        pa.DictionaryArray.from_arrays(indices, values[first : first + 100], ordered=ordered)
        for first in (0, 100, 150)
    ]


_TEXT = pa.array([f"v{i}" for i in range(250)])
UNJOINABLE = {
    name: pa.chunked_array(chunks)
    for name, chunks in {
        "text": _chunks(_TEXT),
        "ordered, with nulls": _chunks(_TEXT, True, np.arange(100) % 9 == 0),
        "numbers": _chunks(pa.array(range(250))),
        "a null value": _chunks(pa.concat_arrays([pa.nulls(1, pa.string()), _TEXT])),
        "in lists": [pa.ListArray.from_arrays(range(101), own) for own in _chunks(_TEXT)],
        "in structs": [pa.StructArray.from_arrays([own], ["a"]) for own in _chunks(_TEXT)],
    }.items()
}


def with_column(column):
    rows = np.arange(len(column))
    return pa.table({"p": np.random.default_rng(0).random(len(rows)), "g": rows % 3, "c": column})
