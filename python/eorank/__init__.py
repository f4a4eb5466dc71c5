"""Equal-Opportunity Ranking: at every cut-off, each group has had the same share of its expected
relevant candidates shown."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from ._core import __version__ as __version__
from ._core import instruction_set
from ._rank import RaggedRanking, rank, rank_ragged

__all__ = ["RaggedRanking", "instruction_set", "rank", "rank_ragged"]

_SUBMODULES = ("datasets", "reference")


def __getattr__(name: str) -> _ModuleType:
    if name in _SUBMODULES:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
