"""The policies that the paper compares EOR with.

Each is ``f(probs, groups, k=None, *, ...)`` for one pool, with the containers and refusals of
`eorank.rank`. All but `exposure` return indices, best first.
"""

from .._errors import ShortfallWarning
from ._aggregation import rank_aggregation
from ._exposure import ExposurePolicy, exposure
from ._fair_star_table import fair_star_table
from ._quotas import fair_star, rooney
from ._random import thompson, uniform
from ._sorting import demographic_parity, prp

__all__ = [
    "ExposurePolicy",
    "ShortfallWarning",
    "demographic_parity",
    "exposure",
    "fair_star",
    "fair_star_table",
    "prp",
    "rank_aggregation",
    "rooney",
    "thompson",
    "uniform",
]
