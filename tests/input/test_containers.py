"""Every container gives the order of plain arrays, and is left as it was."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pools import make_pool

from eorank import Ranker, rank

# Equal groups tie at every step, so the order also shows how the labels were sorted.
CODES = np.random.default_rng(0).permutation(np.arange(600) % 3)
PROBS = np.empty(600)
for code in range(3):
    PROBS[code == CODES] = np.arange(200) % 17 / 16
EXPECTED = rank(PROBS, CODES)
WORDS = np.array(["B", "a", "é"])[CODES]


def unaligned(values):
    raw = np.empty(values.nbytes + 1, np.uint8)[1:].view(values.dtype)
    raw[:] = values
    return raw


def read_only(values):
    return np.frombuffer(values.tobytes(), values.dtype)


def chunked(values, encode=lambda chunk: chunk):
    return pa.chunked_array([encode(pa.array(part)) for part in np.split(values, [1, 1, 250])])


CONTAINERS = {
    "list": np.ndarray.tolist,
    "tuple of scalars": tuple,
    "strided": lambda v: np.repeat(v, 2)[::2],
    "backwards": lambda v: v[::-1].copy()[::-1],
    "byte-swapped": lambda v: v.astype(v.dtype.newbyteorder()),
    "twice swapped": lambda v: v.view(v.dtype.newbyteorder().newbyteorder()),
    "read-only": read_only,
    "unaligned": unaligned,
    "object": lambda v: v.astype(object),
    "masked, with nothing masked": lambda v: np.ma.array(v, mask=False),
    "pandas": lambda v: pd.Series(v, index=np.arange(len(v))[::-1]),
    "pandas index": pd.Index,
    "pandas nullable": lambda v: pd.Series(pd.array(v.tolist())),
    "pandas arrow": lambda v: pd.Series(pd.arrays.ArrowExtensionArray(chunked(v))),
    "pandas categorical": lambda v: pd.Series(pd.Categorical(v, np.unique(v)[::-1], ordered=True)),
    "polars": pl.Series,
    "polars chunks": lambda v: pl.concat([pl.Series(v[:9]), pl.Series(v[9:])], rechunk=False),
    "polars slice": lambda v: pl.Series(np.r_[v[:5], v])[5:],
    "arrow": pa.array,
    "arrow slice": lambda v: pa.array(np.r_[v[:5], v])[5:],
    "arrow chunks": chunked,
    "arrow dictionaries": lambda v: chunked(v, lambda chunk: chunk.dictionary_encode()),
}


@pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=CONTAINERS)
def test_containers(wrap):
    for probs in (PROBS, PROBS.astype(np.float32)):
        assert np.array_equal(rank(wrap(probs), CODES), EXPECTED)
    for labels in (CODES, WORDS, CODES * 1.0):
        assert np.array_equal(rank(PROBS, wrap(labels)), EXPECTED)


def labelled(*labels):
    return [labels[code] for code in CODES]


LABELS = {
    **{
        name: np.array(labelled(np.iinfo(name).min, 1, np.iinfo(name).max), name)
        for name in ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
    },
    "beyond 64 bits": labelled(-(2**80), 2**63, 2**63 + 1),
    "either side of int64": labelled(-1, 2**63, 2**63 + 1),
    "huge floats": np.array(labelled(-1e300, 0, 1e300)),
    "half floats": CODES.astype(np.float16),
    "both zeros": np.where(CODES == 0, np.resize([0.0, -0.0], 600), CODES),
    "ints beside floats": [float(c) if i % 2 else int(c) for i, c in enumerate(CODES)],
    "bytes": np.array(labelled(b"", b"a", b"\xff")),
    "bytes objects": labelled(b"a", b"a\0", b"a\0\0"),
    "nul characters": pd.Series(labelled("a\0", "a\0b", "a\0c"), dtype=object),
    "words for missing": labelled("NA", "None", "nan"),
    "python strings": pd.Series(WORDS, dtype="string[python]"),
    "unused categories": pd.Categorical(WORDS, ["z", "é", "a", "B"]),
    "intervals": pd.cut(CODES, [-1, 0, 1, 2]),
    "polars categorical": pl.Series(WORDS, dtype=pl.Categorical),
    "polars enum": pl.Series(WORDS, dtype=pl.Enum(["z", "é", "a", "B"])),
    "polars binary": pl.Series(labelled(b"a", b"a\0", b"b")),
    "polars int128": pl.Series(labelled(-(2**100), 0, 2**100), dtype=pl.Int128),
    "arrow large strings": pa.array(WORDS.tolist(), pa.large_string()),
    "arrow string views": pa.array(WORDS.tolist(), pa.string_view()),
    "arrow dictionary beyond its use": pa.DictionaryArray.from_arrays(
        np.int16(CODES), ["B", "a", "é", *map(str, range(20_000))]
    ),
    "arrow dictionary of numbers": pa.DictionaryArray.from_arrays(
        CODES + 3 * (np.arange(600) % 2), [1, 2, 3] * 2
    ),
    "arrow repeats in a dictionary": pa.DictionaryArray.from_arrays(
        CODES + 3 * (np.arange(600) % 2), ["B", "a", "é"] * 2 + [None]
    ),
}
if hasattr(np, "strings"):
    LABELS["variable-width strings"] = WORDS.astype("T")


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_sort_by_value(labels):
    assert np.array_equal(rank(PROBS, labels), EXPECTED)


@pytest.mark.parametrize("wrap", [np.array, list, pd.array, pl.Series, pa.array])
def test_booleans(wrap):
    assert rank([0.5, 0.5], wrap([True, False])).tolist() == [1, 0]
    assert rank(wrap([False, True]), [0, 0]).tolist() == [1, 0]


def test_many_distinct_strings():
    p, g = make_pool("eleven values", 30_000, 5000)
    words = np.char.zfill(g.astype(str), 4)
    for labels in (words, words.astype(object), pl.Series(words), pa.array(words)):
        assert np.array_equal(rank(p, labels), rank(p, g))


@pytest.mark.parametrize("labels", [np.int8, np.uint16, np.int32, np.int64])
@pytest.mark.parametrize("floats", [np.float32, np.float64])
@pytest.mark.parametrize("wrap", [np.asarray, read_only, pd.Series])
def test_plain_arrays_are_neither_copied_nor_changed(wrap, floats, labels):
    p, g = make_pool("uniform", 200_000, 4)
    probs, groups = wrap(p.astype(floats)), wrap(g.astype(labels))
    tracemalloc.start()
    rank(probs, groups, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000
    rank(probs, groups, seed=1)
    assert np.array_equal(probs, p.astype(floats))
    assert np.array_equal(groups, g)


VECTORS = np.arange(12, dtype=np.float32).reshape(4, 3) / 16
COLUMNS_OF_VECTORS = {
    "a Series of arrays": lambda rows: pd.Series(list(map(np.array, rows))),
    "a Series of lists": pd.Series,
    "a Series of Arrow's lists": lambda rows: pd.Series(
        pd.arrays.ArrowExtensionArray(pa.array(rows))
    ),
    "Polars' List": pl.Series,
    "Polars' Array": lambda rows: pl.Series(np.array(rows)),
    "Arrow's list": lambda rows: pa.array([[9.0], *rows])[1:],
    "Arrow's chunks": lambda rows: pa.chunked_array(
        [rows[:1], rows[1:]], pa.large_list(pa.float32())
    ),
    "Arrow's fixed list": lambda rows: pa.array(rows, pa.list_(pa.float32(), 3)),
    "Arrow's tensor": lambda rows: pa.FixedShapeTensorArray.from_numpy_ndarray(np.array(rows)),
}


@pytest.mark.parametrize("column", COLUMNS_OF_VECTORS.values(), ids=COLUMNS_OF_VECTORS)
def test_a_column_of_vectors_is_a_matrix(column):
    given, wanted = column(VECTORS.tolist()), rank(VECTORS @ VECTORS.T / 2, [0, 0, 1, 1], 3)
    ranker = Ranker([0, 0, 1, 1], item_factors=given)
    assert np.array_equal(ranker.recommend(column((VECTORS / 2).tolist()), 3), wanted)
    assert np.array_equal(rank(given, [0, 1, 1]), rank(VECTORS, [0, 1, 1]))


@pytest.mark.parametrize("column", [pd.Series, pl.Series, pa.array])
def test_a_column_of_vectors_must_be_whole(column):
    for last, message in [
        ([0.5], r"\[1\] has 1 values"),
        (None, r"\[1\] is "),
        ([0.5, None], r"\[1, 1\]"),
    ]:
        with pytest.raises(ValueError, match="item_factors" + message):
            Ranker([0, 1], item_factors=column([[0.5, 0.5], last]))
