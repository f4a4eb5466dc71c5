"""The factors, as they are served and saved."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _core
from .._curves import mismatch
from .._curves.curves import Calibrator, Curves
from .._curves.reading import source_names
from .._curves.scoring import Scoring
from .._errors import BadValue, position, show, warn
from .._factor_scores import FactorScores
from .._floats import standard_floats
from .._input import known_labels, saved_values
from .._input.attention import as_attention
from .._input.labels import as_groups
from .._input.settings import Boosting, as_count, as_fraction, as_strength
from .._input.tensors import as_item
from .._ranking.sample import AnySample, as_sample
from .._types import Array, Column, Floats
from .checked_fit import checked_fit
from .fitting import Fit
from .record import Fitted

_FORMAT, _VERSIONS = "eorank.Boosts", (1, 2)
_LONGEST_POOL = 5000, 200  # rows, and rows for each place, past which one pool may be many
_FULL = float("1")  # an object of its own, which tells the default from a strength that was given
_WIDEST = 1e150  # of one factor to another


class Matched(NamedTuple):
    """Boosts for one call's codes."""

    compiled: _core.GroupBoosts  # the bindings read these two, as the first items
    k: int | None  # of the fit
    boosts: Boosts
    labels: list[Any] | None  # each code's; None if the codes are the labels

    def check(self, codes: Array) -> None:
        """Refuses the first of these that has no boost."""
        lacking = [label not in self.boosts._numbers for label in self.labels or []]
        if any(lacking) and self.boosts.default is None:
            self.refuse(codes, int(np.argmax(np.take(lacking, codes))))

    def check_curves(self, scoring: Scoring | None) -> None:
        if scoring and self.boosts._fitted.curves not in (None, scoring.checksum):
            warn(
                "these boosts were fitted with another calibrator's curves, so they will not give "
                "equal shares; fit them again whenever the model or its calibrator changes"
            )

    def warn_of_k(self, k: int) -> None:
        warn(
            f"these boosts were fitted for lists of k = {self.k}, and give equal shares only near "
            f"that length, but these lists hold {k}; fit them again for that k"
        )

    def refuse(self, codes: Array, flat: int) -> NoReturn:
        code = codes.flat[flat].item()
        raise BadValue(
            "groups",
            position(flat, codes.shape),
            f"is {show(code if self.labels is None else self.labels[code])}, which has no boost; "
            f"the groups that have are {show(list(self.boosts.factors))}. Fit on traffic that "
            "holds it, or give a default, as in Boosts(boosts.factors, default=1)",
        )


class Boosts(Boosting):
    """One factor for each group. Pass it as `method`, to sort by probability times that factor.

    `Boosts.fit` finds the factors that give every group the same share over all traffic, while
    losing the least relevance. They promise nothing for one list or one user. They hold only for
    the k and the calibrator that they were fitted with, and warn if they are served with others.
    Fit them again when the traffic changes.

    In each query, every factor is moved at random by up to 1%, to split ties. The `seed` of the
    ranking call fixes those draws.

    Args:
        factors: A mapping from each group's label to its factor. Only their ratios matter, so they
            are scaled to make the smallest 1.
        default: The factor for any other group, on the same scale. Without it, ranking another
            group is an error.

    >>> from eorank import rank
    >>> probs, groups = [0.9, 0.8, 0.1, 0.5, 0.4, 0.4], list("aaabbb")
    >>> rank(probs, groups, k=3, method=Boosts({"a": 1, "b": 1.7}))
    array([0, 3, 1])
    >>> fitted = Boosts.fit([probs] * 100, groups, k=2)
    >>> {group: round(share, 2) for group, share in fitted.pooled_share.items()}
    {'a': 0.43, 'b': 0.43}
    """

    _numbers: dict[Any, int]  # of each label's factor
    _values: list[float]  # the factors, and then any default
    _default: int  # its number, or -1
    _fitted: Fitted
    _by_integer: dict[bool, Matched]  # for arrays of integers, by whether those have a sign

    @standard_floats
    def __init__(self, factors: Mapping[Any, float], default: float | None = None) -> None:
        if not hasattr(factors, "items"):
            raise TypeError(f"factors is {show(factors)}, but must map each group to its factor")
        given = [
            (label, _factor(value, f"factors[{show(label)}]")) for label, value in factors.items()
        ]
        if not given:
            raise ValueError("factors is empty, but must map each group to its factor")
        # In the labels' own order, so that equal factors make equal draws however they were listed.
        codes, labels = as_groups([label for label, _ in given], "factors")
        if len(labels) < len(given):
            raise ValueError(f"factors lists {show(labels[np.bincount(codes).argmax()])} twice")
        values = [given[i][1] for i in np.argsort(codes)]
        least = min(values)
        values += [] if default is None else [_factor(default, "default")]
        if not max(values) / _WIDEST <= min(values):
            raise ValueError(
                f"the factors range from {min(values)} to {max(values)}, but one can be at most "
                f"{_WIDEST} times another"
            )
        keep = super().__setattr__
        keep("_numbers", {label: number for number, label in enumerate(labels)})
        keep("_values", [value / least for value in values])
        keep("_default", -1 if default is None else len(labels))
        self._with(Fitted())

    @classmethod
    @standard_floats
    def fit(
        cls,
        probs: Column | FactorScores,
        groups: Column,
        k: int,
        *,
        offsets: Column | None = None,
        strength: float = _FULL,
        labels: Column | None = None,
        exclude: Column | None = None,
        calibrator: Calibrator | Curves | None = None,
        attention: Column | None = None,
        max_loss: float | None = None,
        max_places: Mapping[Any, float] | None = None,
    ) -> Boosts:
        """Fit the factors on a sample of traffic.

        A group's pooled share is its relevance shown in all the queries, divided by all the
        relevance that it had in them. The fit first finds the highest pooled share that all groups
        can have at once. It gives each group at least `strength` times that, and otherwise finds as
        much relevance as it can.

        Args:
            probs, groups, exclude, calibrator: A (queries, n) batch, as for `rank`, or with a
                `FactorScores` for the scores. Each query must include all its candidates, and not
                only those that were shown.
            k: The length of the lists that will be served.
            offsets: For queries of different lengths in flat arrays, as for `rank_ragged`.
            strength: From 0, a plain sort, to 1, equal shares.
            labels: True outcomes, 0 or 1, in the shape of `probs`; a SciPy sparse matrix works too.
                Shares are then measured on them, which also corrects for miscalibration. A group
                with under 30 relevant rows is fitted on its probabilities instead, with a warning.
                So are all groups, if the labels look like clicks.
            attention: The chance that each of the k places is looked at. Shares and the loss then
                weigh each place by it, so that no group gets all the best places.
            max_loss: In place of `strength`: take the highest strength that loses at most this part
                of what a plain sort finds.
            max_places: For some groups, the greatest part of all places that each may take. Such a
                group gets the common share, or what its places allow if that is less.

        Warns:
            ShortfallWarning: If the shares cannot be made equal, or the fit misses its aim.
            UserWarning: If a share rests on too little traffic, or if a group with under a tenth of
                the relevance takes over half of the places.

        It needs only NumPy, and keeps each query's best k candidates of every group that the query
        holds. All that it records is measured on other random draws than its search used.
        """
        length = as_count(k, "k", least=1)
        if strength is not _FULL and max_loss is not None:
            raise ValueError("max_loss chooses the strength, so give only one of the two")
        dial = as_strength(strength)
        budget = None if max_loss is None else as_fraction(max_loss, "max_loss")
        looks = None if attention is None else as_attention(attention, length, "of k")[:length]
        sample = as_sample(probs, groups, offsets, labels, exclude, calibrator)
        if not sample.labels:
            raise ValueError(
                "the traffic holds no candidates, so there is nothing to fit boosts on"
            )
        rows, each = _LONGEST_POOL
        if (
            offsets is None
            and len(sample.shape) == 1
            and sample.shape[0] > max(rows, each * length)
        ):
            warn(
                f"these {sample.shape[0]:,} rows are taken as one query. If they are many, pass "
                "offsets, which say where each starts; if they are one, pass offsets=[0, "
                f"{sample.shape[0]}]"
            )
        fit = checked_fit(sample, length, dial, looks, budget, max_places)[0]
        return boosts_of(fit, sample, length, looks, cls)

    @property
    def factors(self) -> dict[Any, float]:
        """Each group's factor, by label. The smallest is 1."""
        return dict(zip(self._numbers, self._values, strict=False))

    @property
    def default(self) -> float | None:
        """The factor for a group that is not in `factors`, or None if such a group is refused."""
        return None if self._default < 0 else self._values[self._default]

    @property
    def k(self) -> int | None:
        """The length of list that the factors were fitted for, or None if they were not fitted."""
        return self._fitted.k

    @property
    def strength(self) -> float | None:
        """The strength that the factors were fitted at, or None if they were not fitted."""
        return self._fitted.strength

    @property
    def pooled_share(self) -> dict[Any, float] | None:
        """Each group's expected pooled share, on the traffic that the factors were fitted on.

        With `attention`, each place counts by that. It is NaN for a group that had no relevance
        there. This and the next three are None if the factors were not fitted, or if they were
        saved without them.
        """
        return self._by_label(self._fitted.pooled_share)

    @property
    def pooled_stderr(self) -> dict[Any, float] | None:
        """The standard error of each pooled share: about how far off it is on fresh traffic."""
        return self._by_label(self._fitted.pooled_stderr)

    @property
    def places(self) -> dict[Any, float] | None:
        """Each group's part of all places in the lists."""
        return self._by_label(self._fitted.places)

    @property
    def loss(self) -> float | None:
        """The part of a plain sort's relevance that the lists lose."""
        return self._fitted.loss

    @property
    def attention(self) -> list[float] | None:
        """The attention that the factors were fitted for, or None if all places counted alike."""
        return self._fitted.attention and list(self._fitted.attention)

    def _by_label(self, values: list[float] | None) -> dict[Any, float] | None:
        return None if values is None else dict(zip(self._numbers, values, strict=True))

    @standard_floats
    def to_json(self) -> str:
        """Return the boosts as JSON text, which every later release will read."""
        groups = [
            {"label": known_labels.stored(label), "factor": factor, **self._fitted.stored_for(code)}
            for code, (label, factor) in enumerate(self.factors.items())
        ]
        saved = {"format": _FORMAT, "version": self._fitted.version, "default": self.default}
        return json.dumps(
            {**saved, **self._fitted.stored(), "groups": groups}, indent=1, allow_nan=False
        )

    @classmethod
    @standard_floats
    def from_json(cls, text: str | bytes) -> Boosts:
        """Read boosts from the text that `to_json` returned."""
        with saved_values.reading("saved Boosts"):
            saved = saved_values.document(text, _FORMAT, _VERSIONS)
            groups = saved_values.groups_of(saved)
            boosts = cls({g: entry["factor"] for g, entry in groups.items()}, saved["default"])
            return boosts._with(
                Fitted.read(saved, {label: groups[label] for label in boosts._numbers})
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the boosts to a JSON file. A failed write leaves no partial file."""
        from .._files import replacing

        text = self.to_json()
        with replacing(path) as stream:
            stream.write(text.encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Boosts:
        """Read boosts from a file that `save` wrote."""
        return cls.from_json(Path(path).read_bytes())

    def _with(self, fitted: Fitted) -> Boosts:
        """For boosts that nothing else has seen yet."""
        super().__setattr__("_fitted", fitted)
        by_integer = {
            signed: self._matched(known_labels.for_integers(self._numbers, signed), None)
            for signed in (False, True)
        }
        super().__setattr__("_by_integer", by_integer)
        return self

    def _match(self, groups: Column, codes: Array, labels: list[Any] | None) -> Matched:
        """For groups that have been read as these codes."""
        names = None if type(groups) is np.ndarray else source_names(groups)
        if labels is not None:
            return self._for_labels(labels, names)
        may_differ = self.default and not isinstance(next(iter(self._numbers)), int | float)
        self._warn_of_mismatch(
            np.unique(codes.ravel()[:1000]).tolist() if may_differ else [], names
        )
        return self._by_integer[codes.dtype.kind == "i"]

    def _warn_of_mismatch(self, labels: list[Any], names: list[str] | None) -> None:
        fallback = "the default factor" * bool(self.default)
        mismatch.warn_of(labels, self._numbers, fallback, names, self._fitted.columns)

    def _for_labels(self, labels: list[Any], names: list[str] | None = None) -> Matched:
        labels = known_labels.in_known_order(labels, names, self._fitted.columns)
        self._warn_of_mismatch(labels, names)
        return self._for_checked(labels)

    def _for_checked(self, labels: list[Any]) -> Matched:
        numbers = (self._numbers.get(label, self._default) for label in labels)
        return self._matched(list(enumerate(numbers)), labels)

    def _matched(self, numbers: list[tuple[int, int]], labels: list[Any] | None) -> Matched:
        k = self.k and min(self.k, _core.max_candidates)
        return Matched(_core.GroupBoosts(self._values, numbers, self._default), k, self, labels)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Boosts cannot be changed; make others")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("Boosts cannot be changed; make others")

    def __getstate__(self) -> dict[str, Any]:
        """No label is a dict's key, since skops would lose False."""
        factors = list(map(list, self.factors.items()))
        return {"factors": factors, "default": self.default, "fitted": self._fitted._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Boosts.__init__(self, dict(state["factors"]), state["default"])
        fitted = Fitted(**state["fitted"])
        if isinstance(shares := fitted.pooled_share, dict):  # as earlier releases have it
            fitted = fitted._replace(pooled_share=[shares[label] for label in self._numbers])
        self._with(fitted)

    @standard_floats
    def __repr__(self) -> str:
        said = show({label: float(f"{value:.4g}") for label, value in self.factors.items()})
        if self.k is not None:
            said += f", fitted for k = {self.k} at a strength of {self.strength:.3g}"
        if places := self.places:
            parts = show({label: round(part, 3) for label, part in places.items()})
            said += f", with a loss of {self.loss:.1%} and places {parts}"
        return f"<Boosts {said}>"


# Pickles name the public module, so they outlive any change to this file's name.
Boosts.__module__ = "eorank"


def _factor(given: Any, name: str) -> float:
    value = as_item(given, name)
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} is {show(value)}, but must be a number")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {show(value)}, but must be finite and above 0")
    return float(value)


def boosts_of(
    fit: Fit, sample: AnySample, k: int, attention: Floats | None, kind: type[Boosts] = Boosts
) -> Boosts:
    boosts = kind(dict(zip(sample.labels, fit.factors.tolist(), strict=True)))
    code_of = {label: code for code, label in enumerate(sample.labels)}
    codes = [code_of[label] for label in boosts.factors]
    fitted = Fitted(
        k=k,
        strength=fit.strength,
        pooled_share=fit.share[codes].tolist(),
        columns=sample.columns,
        pooled_stderr=fit.stderr[codes].tolist(),
        places=fit.places[codes].tolist(),
        loss=fit.loss,
        attention=None if attention is None else attention.tolist(),
        curves=sample.checksum or None,
    )
    return boosts._with(fitted)


def columns_of(boosts: Boosts) -> list[str] | None:
    """Those that the groups came from in the fit."""
    return boosts._fitted.columns


def matched_with(boosts: Boosts, labels: list[Any]) -> Matched:
    """For labels that the caller has matched with those of the factors, and has warned of."""
    return boosts._for_checked(labels)
