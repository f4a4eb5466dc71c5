from typing import Any, TypeAlias, TypedDict, overload

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Unpack

from ._curves.curves import Curves as _PublicCurves
from ._curves.scoring import Scoring
from ._input.columns import Coded
from ._input.exclusion import Exclusion
from ._input.settings import Settings

_Indices: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.uint32]
_Array: TypeAlias = NDArray[Any]
_Pool: TypeAlias = tuple[_Floats, _Codes, _Floats]  # relevance, group, totals
_Curve: TypeAlias = tuple[int, float, float, float, float, list[float], list[float]]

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
    def judge(
        self, scores: _Floats, ratio: float, one_query: bool, may_be_narrow: bool, /
    ) -> int: ...

class Ids:
    are_text: bool
    def __init__(self, ids: _Indices | tuple[str, ...], /) -> None: ...
    def positions(self, ids: _Indices | tuple[object, ...], /) -> tuple[_Indices, int]: ...
    def at(self, positions: _Indices, /) -> _Array: ...

class Hits:
    def __init__(
        self, members: _Indices, starts: _Indices, users: _Array, k: int, exclude: object, /
    ) -> None: ...
    def take(self, hits: _Indices, users: _Indices, first_group: int, /) -> _Array | None: ...
    def found(self) -> _Indices: ...

class RankerDraft:
    def __init__(self, codes: _Codes, /) -> None: ...
    def add_factors(self, next_rows: _Array, /) -> None: ...
    def build(
        self,
        curves: Scoring | None,
        settings: Settings,
        biases: _Floats | None,
        ids: Ids | None,
        sample_size: int,
        explore: float,
        /,
    ) -> Ranker: ...

class Ranker:
    @staticmethod
    def open(path: bytes, /) -> Ranker: ...
    def save(self, write: object, notes: tuple[str, str], /) -> None: ...
    def set_wording(self, curves: Scoring | None, boosts: object, /) -> None: ...
    def notes(self, which: int, /) -> bytes: ...
    def facts(self) -> dict[str, Any]: ...
    def factors(self) -> _Array | None: ...
    def biases(self) -> _Floats | None: ...
    def ids(self) -> Ids | None: ...
    def sample(self) -> _Codes: ...
    def codes(self) -> _Codes: ...

class _Request(TypedDict, total=False):
    """The arguments of `bindings/arguments.hpp`, but for `offsets`."""

    # As the user has given them.
    groups: object
    k: object
    method: object
    seed: object
    threads: object
    strength: object
    totals: object
    exclude: object
    shown: object
    items: object
    retrieved: object
    sample_scores: object
    details: _Array | None  # the labels, for the fields of a Served in place of the order
    curves: _PublicCurves | Scoring | None  # the second is matched with the codes already
    ranker: Ranker  # in place of the groups, the curves and the method
    # For input that has been read. With no groups and no codes, all are in one group.
    settings: Settings  # in place of the arguments that it has as fields
    codes: _Array  # in place of the groups
    total_table: _Floats | None  # a row for each query, and a column for each code
    name: str  # what an error calls the probabilities
    first_query: int  # of a part of a larger batch, for its draws and its errors

@overload
def rank(probs: object, /, **request: Unpack[_Request]) -> _Indices: ...
@overload
def rank(
    probs: object, /, *, offsets: _Indices, **request: Unpack[_Request]
) -> tuple[_Indices, _Indices]: ...
def recommend(user_factors: object, /, **request: Unpack[_Request]) -> Any: ...
def rank_by_headcount(probs: _Array, /, **request: Unpack[_Request]) -> _Indices: ...

# Refuses what `rank` would. Returns the probabilities, the codes, their labels and the exclusion.
def read_sample(
    probs: object, /, *, offsets: _Indices | None, **request: Unpack[_Request]
) -> tuple[_Array, _Array, list[Any] | None, Exclusion | None]: ...

# The second also refuses the padding of a search, as a ranking does.
def predict(scores: _Array, /, **request: Unpack[_Request]) -> _Floats: ...
def predict_for_ranking(scores: _Array, /, **request: Unpack[_Request]) -> _Floats: ...
def boosted_found(
    cells: tuple[_Indices, _Array, _Indices, _Floats, _Floats],
    factors: _Floats,
    spread: float,
    k: int,
    attention: _Floats | None,
    repeats: _Indices,
    steps: _Array,
    salt: int,
    by_cell: bool,
    /,
) -> tuple[_Floats, _Floats]: ...
def add_logistic_sums(
    z: _Floats, targets: _Floats, weights: _Floats, knots: _Floats, lines: _Floats, sums: _Floats, /
) -> None: ...
def log_odds(scores: _Floats, low: float, high: float, /) -> _Floats: ...
def is_padding(score: float, /) -> bool: ...
def enter_floats() -> int | None: ...
def restore_floats(mode: int, /) -> None: ...
def rank_to_targets(
    probs: _Array,
    groups: _Array,
    settings: Settings,
    greedy: bool,
    labels: _Indices,
    parts: _Floats,
    /,
) -> tuple[_Indices, _Indices]: ...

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
def connect(**helpers: object) -> None: ...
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
paths: list[str]

def start_probe(always: list[str], never: list[str], shrink: int, untried: bool, /) -> None: ...
def end_probe() -> dict[str, int]: ...
def plan(
    n: int, k: int, groups: int, method: object, in_batch: bool, has_runs: bool, /
) -> dict[str, Any]: ...
def constants() -> dict[str, int]: ...
def longest_segment(groups: int, /) -> int: ...
def ranked_lines(
    text: NDArray[np.uint8], bounds: _Indices, rows: _Indices, added: _Indices, delimiter: str, /
) -> NDArray[np.uint8]: ...
