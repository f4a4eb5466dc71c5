"""Keeps pickles loading after the private modules that they name have moved."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

#: A module of some release, where its classes are now, and their names.
_MOVED = {
    "_audit": ("_auditing.audit", ("Audit", "PolicyAudit")),
    "_audit_frame": ("_auditing.logged", ("LoggedAudit", "MeanCurve")),
    "_compare": ("_auditing.comparison", ("Comparison",)),
    "_evidence": ("_auditing.evidence", ("Evidence",)),
    "_rank": ("_ranking.arrays", ("RaggedRanking",)),
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        home, names = _MOVED[self.__name__.removeprefix("eorank.")]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"eorank.{home}"), name)


def register() -> None:
    """Unpickling imports `eorank` first, and then finds these already in place."""
    for old in _MOVED:
        sys.modules[f"eorank.{old}"] = _Moved(f"eorank.{old}")
