"""Keeps pickles of results free of what can be worked out again."""

from functools import cached_property
from typing import Any


class Stored:
    """A pickle must load in every later release, so it leaves out the private caches."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name[0] != "_" or not isinstance(getattr(type(self), name, None), cached_property)
        }
