"""The calibrator's JSON. A file has the lowest version that can hold it."""

import json
from typing import Any, NamedTuple

from .._errors import show
from ._curves import Curve, check_curve

_FORMAT = "eorank.GroupCalibrator"
_VERSIONS = (1, 2)


class Fit(NamedTuple):
    margins: list[float] | None
    curves: dict[Any, Curve | None]
    pooled: Curve | None
    columns: list[str] | None  # the names of a label's parts


def dump(params: dict[str, Any], fit: Fit) -> str:
    saved = {
        "format": _FORMAT,
        "version": 1,
        "params": params,
        "margins": fit.margins,
        "groups": [{"label": _stored(label), "curve": c} for label, c in fit.curves.items()],
        "pooled": fit.pooled,
    }
    if any(isinstance(label, tuple) for label in fit.curves):
        saved |= {"version": 2, "columns": fit.columns}
    return json.dumps(saved, indent=1, allow_nan=False)


def parse(text: str | bytes) -> tuple[dict[str, Any], Fit]:
    saved = json.loads(text)
    if saved["format"] != _FORMAT:
        raise ValueError(f"its format is {show(saved['format'])}")
    if saved["version"] not in _VERSIONS:
        raise ValueError(
            f"it has version {show(saved['version'])} and this release reads up to version "
            f"{_VERSIONS[-1]}; upgrade eorank"
        )
    margins, columns = saved["margins"], saved.get("columns")
    if margins is not None and (len(margins) != 2 or not all(0 < m < 1 for m in margins)):
        raise ValueError("its margins are out of range")
    if columns is not None and not all(isinstance(name, str) for name in columns):
        raise ValueError("its columns are not names")
    curves = {
        _restored(entry["label"]): entry["curve"] and check_curve(entry["curve"])
        for entry in saved["groups"]
    }
    pooled = saved["pooled"] and check_curve(saved["pooled"])
    return saved["params"], Fit(margins, curves, pooled, columns)


def _stored(label: Any) -> Any:
    if isinstance(label, tuple):
        return list(map(_stored, label))
    if isinstance(label, bytes):
        return {"hex": label.hex()}
    if not isinstance(label, str | int | float):
        raise TypeError(f"the label {show(label)} cannot be saved; fit with labels as strings")
    return label


def _restored(label: Any) -> Any:
    if isinstance(label, list):
        return tuple(map(_restored, label))
    return bytes.fromhex(label["hex"]) if isinstance(label, dict) else label
