"""The estimator."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .. import _core
from .._clicks import end_at_a_rank, looks_like_clicks
from .._curves.curves import Curves
from .._curves.reading import source_names
from .._curves.saved import Curve, Fit, dump, parse, reading
from .._curves.scale import Seen
from .._curves.scoring import ASK_FOR_POOLED, refuse_outside
from .._errors import show, warn
from .._factor_scores import FactorScores
from .._files import replacing
from .._floats import standard_floats
from .._input.settings import as_count
from .._ranking.factor_batch import FactorBatch
from .._types import Array, Column, Floats
from ._direction import common_direction, listed, trend_of, warn_of_disagreement
from ._factor_rows import read_factor_training, some_queries
from ._fitting import fit_curve
from ._padding import padding_that_harms
from ._reading import Training, read_training
from ._rows import Rows
from ._summary import describe

_CHOICES = {
    "method": ("platt", "spline", "isotonic"),
    "scores": ("auto", "probability", "raw"),
    "fallback": ("error", "pooled"),
}


class GroupCalibrator(BaseEstimator):  # type: ignore[misc]
    """Turns a model's scores into probabilities that are calibrated within each group.

    Fit it on rows that the model was not trained on, and that represent all the candidates. If you
    kept only one in 20 of the irrelevant rows, give each of those a weight of 20. If you have only
    the clicks on what was shown, give their `attention` and the weights of exploration. Needs the
    extra `calibration`.

    All groups together decide whether higher or lower scores are better. If one group disagrees,
    you get a warning, and its curve is reversed only if its own evidence is very strong.

    Args:
        method: "platt" fits a logistic curve. "spline" lets it bend in up to 8 pieces, which fits a
            recommender's top scores better. "isotonic" fits any monotone curve, but needs a
            thousand rows or so in each group, and can give many candidates the same probability.
        scores: What the scores are. "probability" fits the curve to their log-odds. "raw" takes
            logits, or scores of any scale, as they are. "auto" means "probability" if every
            training score is in [0, 1].
        min_samples: The fewest rows from which a group gets its own curve. A row with a weight of 3
            counts as three.
        fallback: What happens to a group that has too few rows, has only one outcome, or was not in
            the training data. "error" refuses it. "pooled" gives it a curve fitted on all groups
            together.

    Attributes:
        curves_: The fitted `Curves`, which a server can use without scikit-learn.
        groups_: The group labels seen in training, sorted.
        pooled_groups_: Those of them that use the pooled curve.

    A spline gets one piece for every 40 rows of the rarer label. The pieces meet at quantiles of
    the relevant rows' scores, or where scores are tied or have a long tail, wherever they fit
    clearly better.

    Weights are read as counts of rows, and are scaled up if they average less than 1. Large ones
    can make weak evidence for lower scores look strong, so if yours are not counts, divide them by
    their mean. Lower scores rank first only if all groups together favour them by over two standard
    errors, and one group is reversed only on evidence that chance gives in under one fit in a
    thousand.

    Leave out padding, such as -9999, with `exclude`. Otherwise the fit keeps scores that lie far
    beyond the rest from distorting the curve, and warns if their labels contradict it.

    The check on scale needs 30 scores, and warns if they seem multiplied or divided by over 5,
    passed through a sigmoid, or far beyond every training score. It is lenient with a search's best
    scores, with a few queries, and with a long tail, which it may take a factor of 100 to notice.
    A calibrator from version 1 or 2 of the file has no such check until it is fitted again.

    `clone`, `get_params` and pickling work as in scikit-learn. `Pipeline` and `cross_val_predict`
    do not, since they cannot pass the groups on. Labels that are plain Enum members can be pickled,
    but not saved as JSON.

    >>> scores, labels = [1e9, 2e9, 3e9, 4e9] * 10, [0, 0, 1, 1] * 8 + [1, 1, 0, 0] * 2
    >>> calibrator = GroupCalibrator().fit(scores, labels, ["a"] * 40)
    >>> calibrator.predict([2.5e9], ["a"]).round(2)
    array([0.5])
    """

    _columns: list[str] | None = None  # older pickles lack these two
    _seen: dict[str, Any] | None = None

    def __init__(
        self,
        method: Literal["platt", "spline", "isotonic"] = "platt",
        *,
        scores: Literal["auto", "probability", "raw"] = "auto",
        min_samples: int = 20,
        fallback: Literal["error", "pooled"] = "error",
    ) -> None:
        self.method = method
        self.scores = scores
        self.min_samples = min_samples
        self.fallback = fallback

    @standard_floats
    def fit(
        self,
        scores: Column | FactorScores,
        labels: Column,
        groups: Column,
        sample_weight: Column | None = None,
        *,
        exclude: Column | None = None,
        attention: Column | None = None,
    ) -> GroupCalibrator:
        """Fit a curve for each group, and return the calibrator.

        Args:
            scores: The model's scores: a vector, an (n, 1) column, a (queries, n) batch, or a
                `~eorank.FactorScores`. Of that, the fit keeps every relevant pair, the highest
                scores, and a weighted sample of the rest.
            labels: True outcomes, 0 or 1, in the shape of `scores`. For a batch, a SciPy sparse
                matrix works too.
            groups: Group labels in the same shape, or (n,) for a batch. With several columns, each
                combination is a group.
            sample_weight: How many rows each row stands for. A row with a weight of 0 is ignored.
            exclude: Rows to ignore, such as items already seen, given as for `eorank.rank`.
            attention: For each row, the chance that its place was looked at. The labels are then
                clicks, which need both a look and relevance. Give the weights of exploration as
                `sample_weight`, so that the rows also stand for those that were not shown.

        Warns:
            UserWarning: If a group has too few relevant rows for a spline, and gets Platt's curve.
                Or if a batch's labels end so sharply at some rank that they look like clicks. Flat
                rows cannot show that, nor can clicks on lists that were not sorted by these scores.
        """
        self._check_params()
        if not isinstance(scores, FactorScores):
            training = read_training(scores, labels, groups, sample_weight, exclude, attention)
            queries = _queries_of(training)
        elif sample_weight is None and attention is None:
            batch = FactorBatch(scores, groups, labels, exclude)
            training = read_factor_training(batch, self.scores == "probability")
            queries = some_queries(batch)
        else:
            raise ValueError(
                "sample_weight and attention are for rows, so they cannot be used with "
                "FactorScores; for a log of clicks, pass the scores of its rows"
            )
        if attention is None and (sign := end_at_a_rank(queries)):
            warn(
                looks_like_clicks(
                    sign, "Curves fitted on them only copy the ranking that was shown"
                )
            )
        data = training.rows
        if problem := self._shortfall(data):
            raise ValueError(f"the training data {problem}; add rows")
        members = {
            label: data.part(slice(*training.starts[g : g + 2]))
            for g, label in enumerate(training.labels)
        }
        for rows in members.values():
            rows.sort()
        seen, margins = describe(members.values(), training.blocks), self._margins_for(training)
        self._warn_of_padding(members.values(), seen)
        for rows in data.pieces() if margins else []:
            rows.scores[:] = _core.log_odds(rows.scores, *margins or [])

        trends = {label: trend_of(rows) for label, rows in members.items()}
        weighted = sample_weight is not None and data.each_weight().mean() > 1.001
        direction = common_direction(trends.values(), weighted)
        curves: dict[Any, Curve | None] = dict.fromkeys(members)
        kept, reversed_, light = [], [], []
        for label, rows in members.items():
            if problem := self._shortfall(rows):
                if self.fallback == "error":
                    raise ValueError(f"group {show(label)} {problem}; add rows, {ASK_FOR_POOLED}")
                continue
            if (
                sample_weight is not None
                and rows.weights is not None
                and rows.weights.sum() < min(self.min_samples, rows.size / 10)
            ):
                light.append(label)  # Platt's targets would drown its labels
                rows = rows._replace(weights=rows.weights / rows.weights.mean())
            opposed = trends[label].clearly_opposes(direction, len(members))
            curves[label], leans = fit_curve(
                rows, self.method, -direction if opposed else direction
            )
            if opposed:
                reversed_.append(label)
            elif leans or (self.method == "isotonic" and trends[label].total * direction < 0):
                kept.append(label)
        warn_of_disagreement(kept, reversed_, direction)
        if light:
            warn(
                f"the weights of {listed(light)} sum to almost nothing beside the others'. So "
                "each row there counts as one on average; check the weights"
            )
        if self.method == "spline" and (
            straight := [g for g, own in curves.items() if own and "slope" in own and g not in kept]
        ):
            warn(
                f"the spline of {listed(straight)} falls back to Platt's curve: it needs 80 rows "
                "of each label to bend, and three different scores. Add rows, or use the method "
                "'platt'"
            )
        pooled = None
        if self.fallback == "pooled":
            data.sort()
            pooled = fit_curve(data, self.method, direction)[0]
        return self._set_fit(Fit(margins, curves, pooled, source_names(groups), seen))

    def predict(self, scores: Column, groups: Column, *, exclude: Column | None = None) -> Floats:
        """Turn each score into a calibrated probability, as `Curves.predict` does.

        If you only want to rank, it is quicker to pass the calibrator itself as `calibrator=`.
        """
        self._check_fitted()
        return self.curves_.predict(scores, groups, exclude=exclude)

    @standard_floats
    def to_json(self) -> str:
        """Return the fitted calibrator as JSON text, which every later release will read."""
        self._check_fitted()
        params = self.get_params() | {"min_samples": int(self.min_samples)}
        return dump(params, self._as_fit())

    @classmethod
    @standard_floats
    def from_json(cls, text: str | bytes) -> GroupCalibrator:
        """Read a calibrator from the text that `to_json` returned."""
        with reading():
            params, fit = parse(text)
            calibrator = cls(**params)
            calibrator._check_params()
            return calibrator._set_fit(fit)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted calibrator to a JSON file. A failed write leaves no partial file."""
        with replacing(path) as stream:
            stream.write(self.to_json().encode() + b"\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> GroupCalibrator:
        """Read a calibrator from a file that `save` wrote."""
        return cls.from_json(Path(path).read_bytes())

    def _set_fit(self, fit: Fit) -> GroupCalibrator:
        self._margins, self._curves, self._pooled, self._columns = fit[:4]
        self._seen = fit.seen._asdict() if fit.seen else None
        self.curves_ = Curves(fit)
        self.groups_ = list(fit.curves)
        self.pooled_groups_ = [label for label, curve in fit.curves.items() if curve is None]
        return self

    def _as_fit(self) -> Fit:
        seen = Seen(**self._seen) if self._seen else None
        return Fit(self._margins, self._curves, self._pooled, self._columns, seen)

    def __getstate__(self) -> dict[str, Any]:
        """No label is a dict's key, since skops would lose False."""
        state = {name: value for name, value in super().__getstate__().items() if name != "curves_"}
        if "_curves" in state:
            state["_curves"] = list(map(list, self._curves.items()))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_curves" in state:
            self._set_fit(self._as_fit()._replace(curves=dict(state["_curves"])))

    def _check_fitted(self) -> None:
        if not hasattr(self, "curves_"):
            check_is_fitted(self)

    def _check_params(self) -> None:
        as_count(self.min_samples, "min_samples", least=2)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise ValueError(
                    f"{name} is {show(getattr(self, name))}, but must be one of {choices}"
                )

    def _shortfall(self, rows: Rows) -> str:
        relevant, others = rows.counts()
        if max(rows.size, (relevant + others) * (1 + 1e-9)) < self.min_samples:
            weigh = f" that weigh {relevant + others:.3g}" * (
                rows.weights is not None and rows.size > 0
            )
            return f"has {rows.size} rows{weigh}, fewer than min_samples={self.min_samples}"
        return "" if relevant and others else f"has only the label {int(relevant > 0)}"

    def _warn_of_padding(self, groups: Iterable[Rows], seen: Seen) -> None:
        harmful = [
            x for rows in groups if rows.size and (x := padding_that_harms(rows)) is not None
        ]
        outside = [x for x in seen.padding if x is not None and not 0 <= x <= 1]
        if harmful:
            warn(
                f"many scores are {harmful[0]:g}, far beyond the rest, and their labels flatten "
                "the curve; if that is padding, leave it out with exclude="
            )
        elif (
            outside and self.scores == "auto" and 0 <= seen.quantiles[0] <= seen.quantiles[-1] <= 1
        ):
            warn(
                f"the scores look like probabilities but for some that are {outside[0]:g}, so "
                "they are fitted as raw scores, which fits worse; if that is padding, leave it "
                "out with exclude="
            )

    def _margins_for(self, training: Training) -> list[float] | None:
        """If the scores are probabilities."""
        x = training.rows.scores
        are_probs = 0 <= x.min() <= x.max() <= 1
        if self.scores == "raw" or (self.scores == "auto" and not are_probs):
            return None
        for piece in [] if are_probs else training.layout:
            piece.checked(training.given, _check_probs)
        # Exact 0 and 1 have no log-odds: put them just beyond the nearest other score.
        edges = x.min(where=x > 0, initial=1), 1 - x.max(where=x < 1, initial=0)
        return [max(float(edge) / 2, 1e-300) for edge in edges]


# Pickles name the public module, so they outlive any change to this file's name.
GroupCalibrator.__module__ = "eorank.calibration"


def _queries_of(training: Training) -> Iterator[tuple[Array, Array]]:
    """Of a batch, some rows of scores and of labels at a time. What is excluded comes last."""
    for piece in training.layout if training.given.ndim == 2 else []:
        shape = training.given[piece.queries].shape
        scores, labels = np.full(shape, -np.inf), np.zeros(shape, bool)
        at = slice(None) if piece.kept is None else piece.kept
        scores.ravel()[at], labels.ravel()[at] = (
            piece.of(training.given),
            piece.of(training.outcomes),
        )
        yield scores, labels


def _check_probs(scores: Array) -> None:
    if len(outside := np.flatnonzero((scores < 0) | (scores > 1))):
        refuse_outside(scores, int(outside[0]))


def name_columns(fitted: GroupCalibrator, names: list[str]) -> None:
    """Records the columns that the groups came from, after a fit on their codes."""
    fitted._set_fit(fitted._as_fit()._replace(columns=names))
