"""Audits several policies on one pool."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core, baselines
from .._clicks import BELOW_THE_BEST
from .._errors import collecting_warnings, in_context, show
from .._floats import standard_floats
from .._input.candidates import as_arrays
from .._input.proportions import as_proportions, parts_in_order
from .._input.settings import as_count, as_settings
from .._ranking.arrays import rank
from .._types import Column, Indices
from ..baselines._exposure import TOO_SMALL, too_small_to_solve
from ..baselines._random import generator
from ..baselines._targets import rank_to_parts
from .audit import audit_against
from .comparison import Comparison
from .evidence import Evidence, one_pool
from .policies import NEED_PROTECTED, POLICIES, TAKE_PROPORTIONS, plain_name

_MOST_GROUPS_FOR_EXPOSURE = 12


@standard_floats
def compare(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    policies: Iterable[str] | Mapping[str, Any] | None = None,
    labels: Column | None = None,
    protected: Any = None,
    proportions: Mapping[Any, float] | None = None,
    samples: int | None = None,
    seed: int | None = 0,
    progress: Callable[[str], object] | None = None,
) -> Comparison:
    """Rank one pool in several ways, called policies, and audit each ranking.

    Args:
        probs, groups, k: As for `rank`, for one pool.
        policies: A list of names: "eor" (the greedy method), "eor_pairwise", "eor_stochastic", or
            the name of a policy in `eorank.baselines`. To add your own, give a mapping from names
            to policies. Each is then one of those names, an `order` as for `audit`, or a function
            ``f(probs, groups, k)`` that returns one. By default, every policy that applies is run,
            which needs the extra `solvers`.
        labels: True outcomes, 0 or 1, for the audits to measure on. The policies see only `probs`.
        protected: The group that "fair_star" and "rooney" favour. They do not run without it.
        proportions: Each group's target proportion for "det_const_sort" and "det_greedy". By
            default, its proportion of the pool.
        samples: How many rankings to draw from "eor_stochastic", "thompson" and "uniform". The
            default is 100. Past 100,000 candidates it falls, to no fewer than 5.
        seed: Decides those draws. It also shuffles equal probabilities in every named policy, so
            that the order of the input favours none. With None, ties stay in that order.
        progress: A function that is called with each policy's name as it starts.

    Returns:
        A `Comparison`.

    By default it skips "eor_pairwise" with two groups, where that equals "eor", and
    "rank_aggregation" and "exposure" with over 12 groups, where they are slow.

    >>> from eorank.datasets import running_example
    >>> result = compare(*running_example(), policies=["eor", "prp"])
    >>> {name: round(audit.unfairness, 3) for name, audit in result.items()}
    {'eor': 1.275, 'prp': 5.35}
    """
    length = as_settings(k, seed=seed).k
    pool = one_pool(
        probs, groups, labels, "to compare methods on a batch, use tradeoff, or audit_batch"
    )
    if labels is not None and k is not None:
        rows, starts = _core.rows_by_number(pool.codes, len(pool.labels))
        best = rows[_core.rank(pool.probs[rows], offsets=starts, k=length)[0]]
        pool = pool.unless_clicks(best, BELOW_THE_BEST)
    parts = None if proportions is None else as_proportions(proportions)
    if parts is not None:
        parts_in_order(parts, pool.labels)  # refuses them before any slow policy runs
    if samples is None:
        samples = min(100, max(5, 10**7 // max(1, pool.n)))
    options: dict[str, dict[str, Any]] = {name: {"seed": seed} for name in POLICIES}
    for name in NEED_PROTECTED:
        options[name]["protected"] = protected
    for name in TAKE_PROPORTIONS:
        options[name] |= {"parts": parts, "greedy": name == "det_greedy"}
    for name in ("eor_stochastic", "thompson", "uniform"):
        options[name]["samples"] = as_count(samples, "samples", least=1)
    notes: list[str] = []
    if policies is None:
        policies, notes = _all_that_apply(pool, protected)
    if not isinstance(policies, Mapping):
        listed = [policies] if isinstance(policies, str) else list(policies)
        if not all(isinstance(name, str) for name in listed):
            raise TypeError("policies must list names; for your own, pass {'a name': policy}")
        policies = {name: name for name in listed}
    if not policies:
        raise ValueError(f"policies is empty; choose from {', '.join(POLICIES)}")
    chosen = {
        name: _resolve(p, options) if isinstance(p, str) else p for name, p in policies.items()
    }

    audits = {}
    for name, policy in chosen.items():
        if progress:
            progress(name)
        with collecting_warnings() as texts:
            order = policy(probs, groups, k) if callable(policy) else policy
        notes += [f"{name}: {text}." for text in texts]
        if isinstance(order, baselines.ExposurePolicy) and order.ratio < 1 - 1e-6:
            notes.append(
                f"{name}: equal exposure is infeasible; the best ratio is {order.ratio:.5f}."
            )
        with in_context(partial(_in_policy, name)):
            audits[str(name)] = audit_against(
                pool, order, length=length, policy=_kind(policies[name])
            )
    if len(lengths := {len(audit.delta) for audit in audits.values()}) > 1:
        raise ValueError(
            f"the rankings have from {min(lengths)} to {max(lengths)} candidates, so their sums "
            f"cannot be compared; pass k={min(lengths)}"
        )
    return Comparison(audits, notes)


def _all_that_apply(pool: Evidence, protected: Any) -> tuple[list[str], list[str]]:
    """Their names, and notes on any that a user might miss."""
    skipped, notes = list(NEED_PROTECTED) if protected is None else [], []
    if len(pool.labels) < 3:
        skipped.append("eor_pairwise")
    if len(pool.labels) > _MOST_GROUPS_FOR_EXPOSURE:
        skipped += ["exposure", "rank_aggregation"]
        notes.append(
            f"{plain_name('exposure')} and {plain_name('rank_aggregation')} can be slow with over "
            f"{_MOST_GROUPS_FOR_EXPOSURE} groups, so they were left out; to run them, name "
            "exposure and rank_aggregation."
        )
    elif too_small_to_solve(pool.expected):
        skipped.append("exposure")
        notes.append(f"{plain_name('exposure')} (exposure) was left out: {TOO_SMALL}.")
    return [name for name in POLICIES if name not in skipped], notes


def _drawn(probs: Column, groups: Column, k: int | None, samples: int, seed: int | None) -> Indices:
    p, codes = as_arrays(probs, groups)
    seeds = generator(seed).integers(2**63, size=samples).tolist()
    return np.array([rank(p, codes, k, method="stochastic", seed=own) for own in seeds])


def _exposure(
    probs: Column, groups: Column, k: int | None, seed: int | None
) -> baselines.ExposurePolicy:
    p, codes = as_arrays(probs, groups)
    rows = baselines.prp(p, codes, seed=seed)
    policy = baselines.exposure(p[rows], codes[rows], k)
    return replace(policy, orders=rows[policy.orders])


def _to_parts(
    probs: Column,
    groups: Column,
    k: int | None,
    seed: int | None,
    parts: dict[Any, float] | None,
    greedy: bool,
) -> Indices:
    return rank_to_parts(probs, groups, as_settings(k, seed=seed), parts, greedy)


def _kind(policy: Any) -> str | None:
    """Which of the named policies this is, whatever its settings."""
    if isinstance(policy, str):
        return policy
    function = policy.func if isinstance(policy, partial) else policy
    known = (name for name in POLICIES if hasattr(baselines, name))
    return next((name for name in known if getattr(baselines, name) is function), None)


def _in_policy(name: str, _: int) -> str:
    return f"policy {name!r}"


def _resolve(name: str, options: dict[str, dict[str, Any]]) -> Callable[..., Any]:
    if name not in POLICIES:
        raise ValueError(f"there is no policy {show(name)}; choose from {', '.join(POLICIES)}")
    if name in NEED_PROTECTED and options[name]["protected"] is None:
        raise ValueError(f"{name} needs a protected group")
    if name == "eor_stochastic":
        return partial(_drawn, **options[name])
    if name in TAKE_PROPORTIONS:
        return partial(_to_parts, **options[name])
    if name.startswith("eor"):
        return partial(rank, method="greedy" if name == "eor" else "pairwise", **options[name])
    return partial(_exposure if name == "exposure" else getattr(baselines, name), **options[name])
