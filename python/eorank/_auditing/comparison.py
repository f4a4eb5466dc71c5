"""The result of `compare`."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._floats import standard_floats_throughout
from .._input.frames import make_frame
from .._ranking.arrays import rank
from .._types import Floats
from . import compare_wording
from .audit import Audit, analysis_of, audit_one, policy_of
from .compare_wording import Facts, Policy
from .policies import shown_names
from .stored import Stored
from .text import to_json


@standard_floats_throughout
class Comparison(Stored, Mapping[str, Audit]):
    """A mapping from each policy's name to its `Audit`. Made by `compare`.

    Print it for a table, or pass it to a function of `eorank.plot`.

    Attributes:
        notes: Sentences that say which policies were left out or missed their own constraint, and
            warn of anything that makes the gaps misleading, such as a tiny group.
    """

    def __init__(self, audits: dict[str, Audit], notes: list[str]) -> None:
        self._audits, self._policy_notes = audits, notes
        self.notes = notes + compare_wording.warnings(self._facts)

    def __getitem__(self, name: str) -> Audit:
        return self._audits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._audits)

    def __len__(self) -> int:
        return len(self._audits)

    @cached_property
    def _facts(self) -> Facts:
        first = analysis_of(next(iter(self.values())))
        k = first.cutoff(None)
        pool = first.pool_facts_at(k)
        names = shown_names({key: policy_of(audit) for key, audit in self.items()})
        policies = [_policy(key, names[key], self[key], k, pool.compared >= 2) for key in self]
        return Facts(pool, k, first.length, policies)

    @cached_property
    def _luck(self) -> float:
        """How far chance takes the widest gap under EOR, among the groups that are judged."""
        fair = next((audit for audit in self.values() if policy_of(audit) == "eor"), None)
        if fair is None:
            first = analysis_of(next(iter(self.values())))
            fair = audit_one(first.pool, rank(first.pool.probs, first.pool.codes, first.length))
        return analysis_of(fair).judged.chance.reach

    def _findings(self) -> list[str]:
        facts = self._facts
        on_labels = facts.has_gap and facts.pool.on_labels
        luck = [compare_wording.luck(facts.pool, self._luck)] if on_labels else []
        return compare_wording.at_cutoff(facts) + compare_wording.on_average(facts) + luck

    def __repr__(self) -> str:
        notes = [*notes_on_policies(self), *compare_wording.warnings(self._facts)]
        return compare_wording.summarise(self._facts, [*self._findings(), *notes])

    def _rows(self) -> list[dict[str, Any]]:
        return [
            own.row | {"ndkl": audit.ndkl, "exposure_ratio": _least_over_most(audit.exposure)}
            for own, audit in zip(self._facts.policies, self.values(), strict=True)
        ]

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return a row for each policy, as a "pandas", "polars" or "pyarrow" frame.

        Besides an audit's own fields, it has "unfairness_of_mean", of a random policy's average
        shares; "delta_at_k", "total_cost_at_k" and "impact_ratio_at_k", at the cut-off "k";
        "large_delta_at_k", the gap among the groups that are large enough to measure; and
        "exposure_ratio", the lowest group's mean exposure over the highest's. Gaps are NaN if fewer
        than two groups have any relevance.
        """
        rows = self._rows()
        return make_frame({name: [row[name] for row in rows] for name in rows[0]}, backend)

    def to_json(self) -> str:
        """Return the rows of `to_frame`, the findings and the notes as JSON. NaN becomes null."""
        return to_json(
            {"policies": self._rows(), "findings": self._findings(), "notes": self.notes}
        )


def _least_over_most(values: Floats) -> float:
    return float(values.min() / values.max()) if values.any() else np.nan


def _policy(key: str, name: str, audit: Audit, k: int, has_gap: bool) -> Policy:
    def gap(value: float) -> float:
        return float(value) if has_gap else np.nan

    analysis = analysis_of(audit)
    judged, is_shown = analysis.judged, k > 0
    gaps = judged.shares.gap
    gap_at_k = gap(gaps[k - 1]) if is_shown else np.nan
    cost_at_k = float(audit.total_cost[k - 1]) if is_shown else np.nan
    row = {
        "policy": key,
        "unfairness": gap(audit.unfairness),
        "unfairness_of_mean": gap(getattr(audit, "delta_of_mean", audit.delta).sum()),
        "effectiveness": audit.effectiveness,
        "max_delta": gap(audit.max_delta),
        "delta_bound": audit.delta_bound,
        "k": k,
        "delta_at_k": gap(audit.delta[k - 1]) if is_shown else np.nan,
        "total_cost_at_k": cost_at_k,
        "large_delta_at_k": gap_at_k if np.count_nonzero(analysis.pool.large) >= 2 else np.nan,
        "impact_ratio_at_k": min((g["impact_ratio"] for g in audit.by_group(k)), default=np.nan),
    }
    return Policy(
        key,
        name,
        policy_of(audit),
        gap_at_k,
        1 - cost_at_k,
        analysis.impact_ratio(k),
        gap(gaps.sum() / max(1, len(gaps))),
        1 - float(audit.total_cost.mean()) if is_shown else np.nan,
        gap(gaps.max(initial=0)),
        judged.finds_nothing(k),
        judged.finds_nothing(judged.length),
        row,
    )


def facts_of(result: Comparison) -> Facts:
    return result._facts


def luck_of(result: Comparison) -> float:
    return result._luck


def notes_on_policies(result: Comparison) -> list[str]:
    # In a pickle of the first release, those are all of its notes.
    notes = getattr(result, "_policy_notes", result.notes)
    return [compare_wording.in_plain_names(note, result._facts) for note in notes]
