from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Indices: TypeAlias = NDArray[np.int64]
_Numbered: TypeAlias = tuple[NDArray[np.uint32], _Indices]
_Settings: TypeAlias = tuple[int, bool, int | None, int]

__version__: str
instruction_set: str
max_candidates: int

class InvalidProbability(ValueError): ...  # args: position, value
class InvalidTotal(ValueError): ...  # args: query, label, total, own sum

def try_rank(
    probs: object, groups: object, k: object, method: object, seed: object, threads: object, /
) -> _Indices | None: ...
def rank(
    probs: NDArray[Any],
    groups: NDArray[Any],
    settings: _Settings,
    totals: NDArray[np.float64] | None,
    /,
) -> _Indices: ...
def rank_ragged(
    probs: NDArray[Any], groups: NDArray[Any], offsets: _Indices, settings: _Settings, /
) -> tuple[_Indices, _Indices]: ...
def rank_by_headcount(
    probs: NDArray[Any], groups: NDArray[Any], settings: _Settings, /
) -> _Indices: ...
def sort_descending(probs: NDArray[Any], settings: _Settings, /) -> _Indices: ...
def number_integers(values: NDArray[Any], /) -> _Numbered: ...
def number_bytes(values: NDArray[Any], /) -> _Numbered: ...
def number_objects(values: NDArray[Any], /) -> _Numbered: ...
def rows_by_number(numbers: NDArray[np.uint32], count: int, /) -> tuple[_Indices, _Indices]: ...
