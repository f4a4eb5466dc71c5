"""Holds a call in the standard floating-point mode, and then gives the caller's mode back.

Any library can make a thread round another way, or treat subnormal numbers as zero, as
`torch.set_flush_denormal` does. That changes NumPy's results and Python's as well as the core's. So
every public function that computes is decorated here, but for `rank` and `Ranker.rank`, which go
straight to compiled code that does the same. A new thread starts in its creator's mode, or in the
standard one.
"""

from collections.abc import Callable
from functools import cached_property, wraps
from types import FunctionType
from typing import ParamSpec, TypeVar

from ._core import enter_floats, restore_floats

_P = ParamSpec("_P")
_Result = TypeVar("_Result")
_Class = TypeVar("_Class", bound=type)
_SPECIAL = ("__init__", "__setstate__", "__repr__", "__str__", "_repr_html_")


def standard_floats(function: Callable[_P, _Result]) -> Callable[_P, _Result]:
    @wraps(function)
    def held(*args: _P.args, **kwargs: _P.kwargs) -> _Result:
        if (mode := enter_floats()) is None:
            return function(*args, **kwargs)
        try:
            return function(*args, **kwargs)
        finally:
            restore_floats(mode)

    return held


def standard_floats_throughout(kind: _Class) -> _Class:
    """For all of a class that its users call, lazy attributes included."""
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and name not in _SPECIAL:
            continue
        if isinstance(member, FunctionType):
            setattr(kind, name, standard_floats(member))
        elif isinstance(member, classmethod):
            setattr(kind, name, classmethod(standard_floats(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(standard_floats(member.fget)))
        elif isinstance(member, cached_property):
            member.func = standard_floats(member.func)
    return kind
