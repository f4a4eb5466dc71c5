"""Equal-Opportunity Ranking: at every cut-off, each group has had the same share of its expected
relevant candidates shown."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import _old_pickles
from ._auditing.audit import Audit, PolicyAudit, audit
from ._auditing.compare import Comparison, compare
from ._auditing.logged import LoggedAudit, audit_frame
from ._core import __version__ as __version__
from ._core import instruction_set
from ._paths import get_cmake_dir, get_include, get_library
from ._ranking.arrays import RaggedRanking, rank, rank_ragged
from ._ranking.frames import rank_frame

__all__ = [
    "Audit",
    "Comparison",
    "LoggedAudit",
    "PolicyAudit",
    "RaggedRanking",
    "audit",
    "audit_frame",
    "compare",
    "get_cmake_dir",
    "get_include",
    "get_library",
    "instruction_set",
    "rank",
    "rank_frame",
    "rank_ragged",
]

_old_pickles.register()

_SUBMODULES = ("calibration", "datasets", "optimal", "plot", "reference", "spark")


def __getattr__(name: str) -> _ModuleType:
    if name in _SUBMODULES:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
