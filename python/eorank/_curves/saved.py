"""The calibrator's JSON. A file has the lowest version that can hold it."""

import json
import zlib
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from .._errors import show
from .._input import known_labels, saved_values
from .._input.saved_values import a_number, an_object, numbers
from .scale import Seen

#: One group's map from scores to probabilities. It first takes (score - centre) / scale.
#: Platt's then has a `slope` and an `intercept`. An isotonic one has the knots `x` and `y`, and a
#: spline `x` and `log_odds`.
Curve: TypeAlias = dict[str, Any]

_FORMAT = "eorank.GroupCalibrator"
_VERSIONS = (1, 2, 3)


class Fit(NamedTuple):
    margins: list[float] | None
    curves: dict[Any, Curve | None]
    pooled: Curve | None
    columns: list[str] | None  # that the groups came from
    seen: Seen | None = None  # the training scores


def heights(curve: Curve) -> list[float]:
    """Of its knots."""
    return list(curve.get("y") or curve.get("log_odds") or [])


def checksum_of(fit: Fit) -> str:
    """Tells one calibrator's curves from another's, whatever their groups are called."""
    curves = sorted(
        json.dumps(curve, sort_keys=True) for curve in [*fit.curves.values(), fit.pooled]
    )
    return f"{zlib.crc32(json.dumps([fit.margins, curves]).encode()):08x}"


def dump(params: dict[str, Any], fit: Fit) -> str:
    saved = {
        "format": _FORMAT,
        "version": 1,
        "params": params,
        "margins": fit.margins,
        "groups": [
            {"label": known_labels.stored(label), "curve": c} for label, c in fit.curves.items()
        ],
        "pooled": fit.pooled,
    }
    if any(isinstance(label, tuple) for label in fit.curves):
        saved |= {"version": 2, "columns": fit.columns}
    if fit.seen:
        saved |= {"version": 3, "columns": fit.columns, "training_scores": fit.seen._asdict()}
    return json.dumps(saved, indent=1, allow_nan=False)


def reading() -> AbstractContextManager[None]:
    return saved_values.reading("a saved GroupCalibrator")


def parse(text: str | bytes) -> tuple[dict[str, Any], Fit]:
    saved = saved_values.document(text, _FORMAT, _VERSIONS)
    margins = None if saved["margins"] is None else numbers(saved["margins"], "margins", 2)
    if not all(0 < margin < 1 for margin in margins or []):
        raise ValueError("its margins are out of range: each must lie between 0 and 1")
    curves = {
        label: _curve(entry["curve"], f"the curve of {show(label)}")
        for label, entry in saved_values.groups_of(saved).items()
    }
    pooled = _curve(saved["pooled"], "the pooled curve")
    if not pooled and (lacking := [label for label, curve in curves.items() if not curve]):
        raise ValueError(f"the group {show(lacking[0])} has no curve, and there is no pooled one")
    if not pooled and not curves:
        raise ValueError("it has no curve")
    seen = Seen.checked(saved["training_scores"]) if saved["version"] >= 3 else None
    params = an_object(saved["params"], "params")
    return params, Fit(margins, curves, pooled, saved.get("columns"), seen)


def _curve(given: Any, name: str) -> Curve | None:
    """Refuses a stored curve that could give anything but probabilities."""
    if given is None:
        return None
    given = an_object(given, name)
    curve: Curve = {key: a_number(given[key], f"{key} in {name}") for key in ("centre", "scale")}
    if curve["scale"] <= 0:
        raise ValueError(f"the scale of {name} is out of range: it must be above 0")
    keys = [key for key in ("slope", "intercept", "x", "y", "log_odds") if key in given]
    if keys == ["slope", "intercept"]:
        return curve | {key: a_number(given[key], f"{key} in {name}") for key in keys}
    if keys not in (["x", "y"], ["x", "log_odds"]):
        raise ValueError(
            f"{name} has {keys}, but must have slope and intercept, x and y, or x and log_odds"
        )
    x = numbers(given["x"], f"in {name}, x")
    if not x or any(a >= b for a, b in pairwise(x)):
        raise ValueError(f"the knots of {name} are out of range: it needs some, whose x rise")
    return curve | {"x": x, keys[1]: numbers(given[keys[1]], f"in {name}, {keys[1]}", len(x))}
