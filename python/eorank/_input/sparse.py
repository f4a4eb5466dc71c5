"""The sparse arrays of SciPy, PyTorch and JAX."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from .index_lists import IndexLists
from .kinds import is_instance
from .tensors import from_tensor


class SparseRows(NamedTuple):
    """The entries that are not 0, each once, row by row. A 1-D array is one row."""

    columns: IndexLists  # in the integer types of their owner
    values: Array
    shape: tuple[int, int]


class SparseMatrix:
    """As much of SciPy's interface as `Layout` uses, for the matrices of other libraries."""

    ndim = 2

    def __init__(self, rows: SparseRows) -> None:
        self._rows, self.shape = rows, rows.shape

    def __getitem__(self, rows: slice) -> Array:
        columns, values, (_, n) = self._rows
        own, first = columns.part(rows), columns.offsets[rows.start]
        dense = np.zeros((own.queries, n), values.dtype)
        dense[own.owners(), own.indices] = values[first : first + len(own.indices)]
        return dense

    def toarray(self) -> Array:
        return self[0 : self.shape[0]]


def is_sparse(given: Any) -> bool:
    if hasattr(given, "tocsr") or type(given).__module__.startswith("jax.experimental.sparse"):
        return True
    return is_instance(given, "torch", "Tensor") and "sparse" in str(given.layout)


def as_sparse_rows(given: Any, name: str) -> SparseRows:
    if len(given.shape) not in (1, 2):
        raise ValueError(f"{name} has shape {tuple(given.shape)}, but must be (n,) or (queries, n)")
    if hasattr(given, "tocsr"):
        return _from_scipy(given)
    if is_instance(given, "torch", "Tensor"):
        entries = given.detach().to_sparse_coo().coalesce()
        if entries.dense_dim():
            entries = entries.to_dense().to_sparse_coo()
        places = from_tensor(entries.indices(), name)
        values = from_tensor(entries.values(), name)
    else:
        dense = from_tensor(given.todense(), name)
        places, values = np.array(np.nonzero(dense)), dense[dense != 0]
    queries, n = (1, *given.shape)[-2:]
    places, values = places[:, values != 0], values[values != 0]
    lengths = np.bincount(places[0], minlength=queries) if len(places) == 2 else [len(values)]
    return SparseRows(IndexLists.of_lengths(places[-1], lengths), values, (queries, n))


def _from_scipy(matrix: Any) -> SparseRows:
    rows = matrix.reshape((1, -1)).tocsr() if len(matrix.shape) == 1 else matrix.tocsr()
    if not (rows.has_canonical_format and rows.data.all()):
        rows = rows.copy()
        rows.sum_duplicates()
        rows.eliminate_zeros()
    return SparseRows(IndexLists(rows.indices[: rows.nnz], rows.indptr), rows.data, rows.shape)
