"""Equal-Opportunity Ranking: a relevant candidate has the same chance of being seen in any group.

A group's *total* is the sum of its probabilities, which is how many relevant candidates it is
expected to have. Its *share* is the part of that total in the top k. eorank keeps the groups'
shares nearly equal for every k. The price is a top k with less relevance than a plain sort's.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _old_pickles
from ._boosts.boosts import Boosts
from ._core import __version__ as __version__
from ._core import instruction_set
from ._paths import get_cmake_dir, get_include, get_library
from ._ranking.arrays import RaggedRanking, rank, rank_ragged
from ._ranking.frames import rank_frame
from ._ranking.ranker import Ranker
from ._ranking.served import Served

if _TYPE_CHECKING:
    from . import baselines as baselines
    from . import calibration as calibration
    from . import datasets as datasets
    from . import optimal as optimal
    from . import plot as plot
    from . import reference as reference
    from . import spark as spark
    from ._auditing.audit import Audit, PolicyAudit, audit
    from ._auditing.batch import audit_batch
    from ._auditing.compare import compare
    from ._auditing.comparison import Comparison
    from ._auditing.logged import LoggedAudit, audit_frame
    from ._auditing.tradeoff import Tradeoff, tradeoff

__all__ = [
    "Audit",
    "Boosts",
    "Comparison",
    "LoggedAudit",
    "PolicyAudit",
    "RaggedRanking",
    "Ranker",
    "Served",
    "Tradeoff",
    "audit",
    "audit_batch",
    "audit_frame",
    "compare",
    "get_cmake_dir",
    "get_include",
    "get_library",
    "instruction_set",
    "rank",
    "rank_frame",
    "rank_ragged",
    "tradeoff",
]

_old_pickles.register()

# A service that only ranks never loads these.
_SUBMODULES = ("baselines", "calibration", "datasets", "optimal", "plot", "reference", "spark")
_AUDITING = {
    "Audit": "audit",
    "PolicyAudit": "audit",
    "audit": "audit",
    "Comparison": "comparison",
    "compare": "compare",
    "LoggedAudit": "logged",
    "audit_frame": "logged",
    "audit_batch": "batch",
    "Tradeoff": "tradeoff",
    "tradeoff": "tradeoff",
}


def __getattr__(name: str) -> object:
    if name in _SUBMODULES:
        return _import_module(f"{__name__}.{name}")
    if name in _AUDITING:
        globals()[name] = getattr(_import_module(f"{__name__}._auditing.{_AUDITING[name]}"), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_SUBMODULES, *_AUDITING})
