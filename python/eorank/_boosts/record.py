"""What a fit adds to the factors, and how the boosts' JSON keeps it."""

import math
from typing import Any, NamedTuple

from .._errors import show
from .._input import saved_values
from .._input.attention import as_attention
from .._input.settings import as_count, as_strength

#: These have a number for each group, in the order of the labels.
BY_GROUP = ("pooled_share", "pooled_stderr", "places")


class Fitted(NamedTuple):
    k: int | None = None
    strength: float | None = None
    pooled_share: list[float] | None = None
    columns: list[str] | None = None  # that the groups came from
    # From version 2 of the file.
    pooled_stderr: list[float] | None = None
    places: list[float] | None = None
    loss: float | None = None
    attention: list[float] | None = None
    curves: str | None = None  # a checksum of the calibrator's, if there was one

    @property
    def version(self) -> int:
        """The lowest that can hold it."""
        return 1 if self.places is None else 2

    def stored(self) -> dict[str, Any]:
        later = ("loss", "attention", "curves") * (self.version > 1)
        return {name: getattr(self, name) for name in ("k", "strength", "columns", *later)}

    def stored_for(self, code: int) -> dict[str, float | None]:
        columns = {
            name: getattr(self, name) for name in BY_GROUP[: 1 if self.version == 1 else None]
        }
        return {
            name: None if not own or math.isnan(own[code]) else own[code]
            for name, own in columns.items()
        }

    @classmethod
    def read(cls, saved: dict[str, Any], groups: dict[Any, dict[str, Any]]) -> "Fitted":
        """`groups` are the saved entries, in the order of their labels."""
        if saved["k"] is None:
            return cls(columns=saved["columns"])

        def column(name: str, most: float) -> list[float]:
            return [
                _part(entry[name], f"the {name.replace('_', ' ')} of {show(label)}", most)
                for label, entry in groups.items()
            ]

        k = as_count(saved["k"], "its k", least=1)
        fitted = cls(k, as_strength(saved["strength"]), column("pooled_share", 1), saved["columns"])
        if saved["version"] == 1:
            return fitted
        attention, curves = saved["attention"], saved["curves"]
        if attention is not None:
            attention = as_attention(
                saved_values.numbers(attention, "its attention", k), k, "of k"
            ).tolist()
        if curves is not None and not isinstance(curves, str):
            raise ValueError(f"its curves are {show(curves)}, but must be a string or null")
        loss = saved_values.a_number(saved["loss"], "its loss")
        return fitted._replace(
            pooled_stderr=column("pooled_stderr", math.inf),
            places=column("places", 1),
            loss=loss,
            attention=attention,
            curves=curves,
        )


def _part(saved: Any, name: str, most: float) -> float:
    part = math.nan if saved is None else saved_values.a_number(saved, name)
    if part < 0 or part > most + 1e-6:  # sums may round above 1
        raise ValueError(f"{name} is {part}, but must be from 0 to {most:g}")
    return part
