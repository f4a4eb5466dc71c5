from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._curves.scoring import Scoring
from ._input.columns import Coded
from ._input.exclusion import Exclusion

_Indices: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.uint32]
_Array: TypeAlias = NDArray[Any]
_Pool: TypeAlias = tuple[_Floats, _Codes, _Floats]  # relevance, group, totals
_Curve: TypeAlias = tuple[int, float, float, float, float, list[float], list[float]]
_Settings: TypeAlias = tuple[int, Any, int | _Array | None, int | None, float]  # see Settings

__version__: str
instruction_set: str
max_candidates: int
boost_spread: float
tally_shape: tuple[int, int]

class Curves:
    def __init__(self, curves: list[_Curve], margins: list[float], /) -> None: ...

class GroupCurves:
    def __init__(
        self, curves: Curves, numbers: list[tuple[int, int]], fallback: int, /
    ) -> None: ...

class GroupBoosts:
    def __init__(
        self, factors: list[float], numbers: list[tuple[int, int]], fallback: int, /
    ) -> None: ...

class TrainingScores:
    def __init__(
        self, quantiles: list[float], widths: list[float], padding: list[float], /
    ) -> None: ...
    def judge(self, scores: _Floats, ratio: float, one_query: bool, /) -> int: ...

class Catalogue:
    def __init__(self, codes: _Array, curves: GroupCurves | None, /) -> None: ...

def predict(
    scores: _Array,
    codes: _Array,
    curves: Scoring,
    exclude: Exclusion | None,
    name: str,
    refuses_padding: bool,
    /,
) -> _Floats: ...
def boosted_found(
    probs: _Floats, gains: _Floats, repeats: _Indices, factors: _Floats, spread: float, /
) -> _Floats: ...
def add_logistic_sums(
    z: _Floats, targets: _Floats, weights: _Floats, knots: _Floats, lines: _Floats, sums: _Floats, /
) -> None: ...
def log_odds(scores: _Floats, low: float, high: float, /) -> _Floats: ...
def is_padding(score: float, /) -> bool: ...
def threads_for(n: int, limit: int, /) -> int: ...
def locate_items(
    items: _Indices, codes: _Array, beside: _Array, exclude: Exclusion | None, shown: object, /
) -> tuple[_Codes, _Array, _Indices]: ...
def rank(
    probs: object,
    groups: object,
    k: object,
    method: object,
    seed: object,
    threads: object,
    strength: object,
    totals: object,
    exclude: object,
    shown: object,
    curves: Scoring | Callable[[Any, _Array, list[Any] | None], Scoring] | None,
    catalogue: Catalogue | None,
    first_query: int | None,
    /,
) -> _Indices: ...
def serve(
    prepared: tuple[object, ...],
    scores: object,
    k: object,
    seed: object,
    exclude: object,
    shown: object,
    /,
) -> _Indices | None: ...
def enter_floats() -> int | None: ...
def restore_floats(mode: int, /) -> None: ...
def rank_ragged(
    probs: _Array,
    groups: _Array,
    offsets: _Indices,
    settings: _Settings,
    name: str,
    /,
    exclude: Exclusion | None = None,
    shown: object = None,
    curves: Scoring | None = None,
    totals: _Floats | None = None,
    first_query: int = 0,
) -> tuple[_Indices, _Indices]: ...
def rank_by_headcount(probs: _Array, groups: _Array, settings: _Settings, /) -> _Indices: ...
def rank_to_targets(
    probs: _Array,
    groups: _Array,
    settings: _Settings,
    greedy: bool,
    labels: _Indices,
    parts: _Floats,
    /,
) -> tuple[_Indices, _Indices]: ...
def sort_descending(probs: _Array, settings: _Settings, /) -> _Indices: ...

# Unless `named`, some codes may go unused, and labels that are their own codes are None.
def read_groups(
    column: object, name: str, named: bool, exclude: Exclusion | None, /
) -> tuple[_Array, list[Any]]: ...
def read_candidates(
    probs: object,
    groups: object,
    named: bool,
    /,
    rows: bool = False,
    exclude: Exclusion | None = None,
) -> tuple[_Array, _Array, list[Any]]: ...
def read_numbers(column: object, name: str, /, exclude: Exclusion | None = None) -> _Array: ...
def exit_on_abort(descriptor: int, message: str, /) -> None: ...
def connect(**helpers: Callable[..., Any]) -> None: ...
def from_arrow(column: object, /) -> _Array | Coded | None: ...
def from_dlpack(tensor: object, /) -> _Array: ...
def number(plain: _Array | list[Any] | Coded, /) -> tuple[_Codes, _Indices, list[Any]]: ...
def number_integers(values: _Array, /) -> tuple[_Codes, _Indices]: ...
def mask_of_rows(indices: _Array, offsets: _Indices, n: int, /) -> _Array | None: ...
def rows_by_number(numbers: _Codes, count: int, /) -> tuple[_Indices, _Indices]: ...
def group_sums(relevance: _Floats, group: _Codes, groups: int, /) -> tuple[_Floats, _Floats]: ...
def trace_curves(
    pool: _Pool, signs: _Floats, orders: _Indices, weights: _Floats, /
) -> _Floats: ...  # rows: highest share, lowest share, signed gap, relevance found
def chance_gaps(pool: _Pool, orders: _Indices, weights: _Floats, draws: int, /) -> _Floats: ...
def trace_ragged(
    pool: _Pool, signs: _Floats, order: _Indices, offsets: _Indices, group_offsets: _Indices, /
) -> _Floats: ...
def expected_found(
    probs: _Floats,
    relevance: _Floats,
    totals: _Floats,
    cell_starts: _Indices,
    owners: _Codes,
    groups: int,
    query_starts: _Indices,
    lengths: _Indices,
    cutoffs: _Indices,
    /,
) -> _Floats: ...
def tally_calibration(
    probs: _Floats, labels: _Floats, codes: _Codes, offsets: _Indices, sums: _Floats, /
) -> None: ...
def cost_gap(
    pool: _Pool, best: _Floats, order: _Indices, gap: _Floats, total_cost: _Floats, /
) -> _Floats: ...
def trade_exposure(
    exposure: _Floats, plain: _Codes, groups: int, threshold: float, /
) -> tuple[_Codes, float]: ...
def even_exposure(
    exposure: _Floats, plain: _Codes, closest: _Codes, groups: int, threshold: float, /
) -> tuple[_Codes | None, bool]: ...

# For tests and benchmarks.
def start_probe(always: list[str], never: list[str], shrink: int, /) -> None: ...
def end_probe() -> dict[str, int]: ...
def plan(
    n: int, k: int, groups: int, method: object, in_batch: bool, has_runs: bool, /
) -> tuple[bool, str, str, str, bool]: ...
def constants() -> dict[str, int]: ...
def longest_segment(groups: int, /) -> int: ...
def ranked_lines(
    text: NDArray[np.uint8], bounds: _Indices, rows: _Indices, added: _Indices, delimiter: str, /
) -> NDArray[np.uint8]: ...
