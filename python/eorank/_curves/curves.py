"""The fitted curves, as the compiled core applies them."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NoReturn, Protocol

import numpy as np

from .. import _core
from .._errors import show
from .._floats import standard_floats
from .._input.alignment import check_all_indexes
from .._input.candidates import check_shapes
from .._input.known_labels import for_integers, in_known_order
from .._input.subsets import as_exclusion
from .._types import Array, Column, Floats
from . import mismatch
from .reading import read_column, read_groups, source_names
from .saved import Curve, Fit, checksum_of, heights, parse, reading
from .scale import Seen
from .scoring import Scoring


class Curves:
    """A calibrator's fitted curves, for serving. They need only NumPy, and cannot be changed.

    Read them from a saved `GroupCalibrator` with `load` or `from_json`, or take a fitted
    calibrator's `curves_`. Every `calibrator=` argument accepts them.

    >>> from eorank.calibration import GroupCalibrator
    >>> scores, labels = [1, 2, 3, 4] * 10, [0, 0, 1, 1] * 8 + [1, 1, 0, 0] * 2
    >>> saved = GroupCalibrator().fit(scores, labels, ["a"] * 40).to_json()
    >>> Curves.from_json(saved).predict([2.5, float("nan")], ["a", "a"], exclude=[1]).round(2)
    array([0.5, 0. ])
    """

    _fit: Fit
    _checksum: str
    _compiled: _core.Curves
    _seen: _core.TrainingScores | None
    _suspect: bool  # whether integers may be the known labels in another form
    _numbers: dict[Any, int]  # of each label's curve
    _fallback: int  # the same for any other label, or -1
    _by_integer: dict[bool, Scoring]  # for arrays of integers, by whether those have a sign

    @standard_floats
    def __init__(self, fit: Fit) -> None:
        if not isinstance(fit, Fit):
            raise TypeError("get Curves from Curves.load, Curves.from_json or a fitted curves_")
        own = {label: curve for label, curve in fit.curves.items() if curve}
        curves = [*own.values(), *[fit.pooled] * bool(fit.pooled)]
        keep = super().__setattr__
        keep("_fit", fit)
        keep("_checksum", checksum_of(fit))
        keep("_compiled", _core.Curves([_plain(c) for c in curves if c], fit.margins or []))
        keep("_numbers", {label: number for number, label in enumerate(own)})
        keep("_fallback", len(own) if fit.pooled else -1)
        keep("_seen", fit.seen and fit.seen.compiled())
        keep(
            "_suspect",
            bool(fit.pooled) and not all(isinstance(label, int | float) for label in fit.curves),
        )
        keep("_by_integer", {signed: self._for_integers(signed) for signed in (False, True)})

    @classmethod
    @standard_floats
    def from_json(cls, text: str | bytes) -> Curves:
        """Read curves from the text that `GroupCalibrator.to_json` returned."""
        with reading():
            return cls(parse(text)[1])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Curves:
        """Read curves from a file that `GroupCalibrator.save` wrote."""
        return cls.from_json(Path(path).read_bytes())

    @standard_floats
    def predict(self, scores: Column, groups: Column, *, exclude: Column | None = None) -> Floats:
        """Turn each score into a calibrated probability, with the same bits on every processor.

        Args:
            scores: A vector, an (n, 1) column, or a (queries, n) batch.
            groups: Each score's group label. For a batch, the shape is (queries, n) or (n,).
            exclude: As for `eorank.rank`. Those scores and labels are not read, and get 0.

        Returns:
            Probabilities in the shape of `scores`, except that an (n, 1) column gives (n,).
        """
        check_all_indexes(exclude, scores=scores, groups=groups)
        left_out = None if exclude is None else as_exclusion(exclude, scores, column=True)
        x = read_column(scores, "scores", left_out)
        left_out = left_out and left_out.for_column(x)
        if (
            type(groups) is np.ndarray
            and groups.shape in (x.shape, x.shape[1:])
            and not self._parts
        ):
            codes, labels = _core.read_groups(groups, "groups", False, left_out)
        else:
            codes, labels = read_groups(groups, x.ndim, x.shape, self._parts, left_out)
        check_shapes(x, codes, rows=True, name="scores")
        return _core.predict(
            x, codes=codes, curves=self._match(groups, codes, labels), exclude=left_out
        )

    @property
    def _parts(self) -> bool:
        return any(isinstance(label, tuple) for label in self._fit.curves)

    def _match(self, groups: Column, codes: Array, labels: list[Any] | None) -> Scoring:
        """For groups that have been read as these codes."""
        names = None if type(groups) is np.ndarray else source_names(groups)
        if labels is not None:
            return self._for_labels(labels, names)
        if names or self._suspect:
            self._warn_of_mismatch(
                np.unique(codes.ravel()[:1000]).tolist() if self._suspect else [], names
            )
        return self._by_integer[codes.dtype.kind == "i"]

    def _for_labels(self, labels: list[Any], names: list[str] | None = None) -> Scoring:
        """`names` are those of the columns, which may be in another order than in training."""
        scoring = self._for_checked(labels, names)._replace(seen=self._seen)
        self._warn_of_mismatch(scoring.labels or [], names)
        return scoring

    def _for_checked(self, labels: list[Any], names: list[str] | None) -> Scoring:
        """For parts of a call that has given its warnings."""
        labels = in_known_order(labels, names, self._fit.columns)
        numbers = [self._numbers.get(label, self._fallback) for label in labels]
        compiled = _core.GroupCurves(self._compiled, list(enumerate(numbers)), self._fallback)
        return Scoring(compiled, None, self._fit, labels, self._checksum)

    def _warn_of_mismatch(self, labels: list[Any], names: list[str] | None) -> None:
        fallback = "the pooled curve" * bool(self._fit.pooled)
        mismatch.warn_of(labels, self._fit.curves, fallback, names, self._fit.columns)

    def _for_integers(self, signed: bool) -> Scoring:
        numbers = for_integers(self._numbers, signed)
        return Scoring(
            _core.GroupCurves(self._compiled, numbers, self._fallback),
            self._seen,
            self._fit,
            None,
            self._checksum,
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Curves cannot be changed")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("Curves cannot be changed")

    def __getstate__(self) -> dict[str, Any]:
        """No label is a dict's key, since skops would lose False."""
        seen = self._fit.seen and self._fit.seen._asdict()
        return self._fit._asdict() | {
            "curves": list(map(list, self._fit.curves.items())),
            "seen": seen,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Curves.__init__(
            self,
            Fit(**state)._replace(
                curves=dict(state["curves"]), seen=state["seen"] and Seen(**state["seen"])
            ),
        )

    def __repr__(self) -> str:
        return f"<Curves of the groups {show(list(self._fit.curves))}>"


# Pickles name the public module, so they outlive any change to this file's name.
Curves.__module__ = "eorank.calibration"


def _plain(curve: Curve) -> tuple[int, float, float, float, float, list[float], list[float]]:
    """The fields of the core's Curve."""
    if "x" in curve:
        return (
            1 + ("log_odds" in curve),
            curve["centre"],
            curve["scale"],
            0,
            0,
            curve["x"],
            heights(curve),
        )
    return 0, curve["centre"], curve["scale"], curve["slope"], curve["intercept"], [], []


class Calibrator(Protocol):
    """A fitted `GroupCalibrator`."""

    curves_: Curves


def as_curves(calibrator: Any) -> Curves:
    """What any `calibrator=` takes."""
    if isinstance(calibrator, Curves):
        return calibrator
    if isinstance(curves := getattr(calibrator, "curves_", None), Curves):
        return curves
    if hasattr(calibrator, "_check_fitted"):
        calibrator._check_fitted()
    is_path = isinstance(calibrator, str | os.PathLike)
    raise TypeError(
        f"calibrator is {show(calibrator)}, but must be a fitted GroupCalibrator, or Curves"
        + "; read a saved one with eorank.calibration.Curves.load" * is_path
    )


def fit_of(curves: Curves) -> Fit:
    """What their file holds."""
    return curves._fit


def scoring_of(curves: Curves, labels: list[Any]) -> Scoring:
    """For labels that the caller has matched with those of the fit, and has warned of."""
    return curves._for_checked(labels, None)._replace(seen=curves._seen)
