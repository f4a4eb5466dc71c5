from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Indices: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.uint32]
_Numbered: TypeAlias = tuple[_Codes, _Indices]
_Pool: TypeAlias = tuple[_Floats, _Codes, _Floats]  # relevance, group, totals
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
def number_arrow_strings(stream: object, n: int, /) -> tuple[_Codes, list[Any]]: ...
def rows_by_number(numbers: _Codes, count: int, /) -> tuple[_Indices, _Indices]: ...
def group_sums(relevance: _Floats, group: _Codes, groups: int, /) -> tuple[_Floats, _Floats]: ...
def trace_curves(
    pool: _Pool, signs: _Floats, orders: _Indices, weights: _Floats, /
) -> _Floats: ...  # rows: highest share, lowest share, signed gap, relevance found
def trace_ragged(
    pool: _Pool, signs: _Floats, order: _Indices, offsets: _Indices, group_offsets: _Indices, /
) -> _Floats: ...
def cost_gap(
    pool: _Pool, best: _Floats, order: _Indices, gap: _Floats, total_cost: _Floats, /
) -> _Floats: ...
