"""Other ways to rank, for comparison with Equal-Opportunity Ranking (EOR).

Each ranks one pool, is called as ``f(probs, groups, k=None, *, ...)``, and accepts the same input
as `eorank.rank`. All but `exposure` return indices, best first. A prefix is the top j of a ranking,
for any j.

The random ones take an integer or a NumPy Generator as `seed`, and never touch NumPy's global
state.
"""

from .._errors import ShortfallWarning
from ._aggregation import rank_aggregation
from ._exposure import ExposurePolicy, exposure
from ._fair_star_table import fair_star_table
from ._quotas import fair_star, rooney
from ._random import thompson, uniform
from ._sorting import demographic_parity, prp
from ._targets import det_const_sort, det_greedy

__all__ = [
    "ExposurePolicy",
    "ShortfallWarning",
    "demographic_parity",
    "det_const_sort",
    "det_greedy",
    "exposure",
    "fair_star",
    "fair_star_table",
    "prp",
    "rank_aggregation",
    "rooney",
    "thompson",
    "uniform",
]
