"""Every public call that takes probabilities and groups, as f(probs, groups, wrap) -> lists.

`wrap` puts the call's other columns, given as arrays, into the container under test. There are 48
candidates.
"""

import numpy as np

import eorank
from eorank import baselines, calibration, optimal, reference

N = 48
CODES = np.random.default_rng(0).permutation(np.arange(N) % 3)
PROBS = np.empty(N)
for code in range(3):  # equal groups tie at every step, so an order shows how labels were sorted
    PROBS[code == CODES] = (np.arange(N // 3) % 7 + 1) / 8
OUTCOMES = (np.arange(N) % 5 < 2) * 1.0


def _audit(p, g, wrap):
    result = eorank.audit(p, g, wrap(np.arange(N)[::-1].copy()), labels=wrap(OUTCOMES))
    return result.group_cost.tolist()


def _mixture(p, g, wrap):
    orders = np.arange(10).reshape(2, 5)
    return eorank.audit(p, g, orders, weights=wrap(np.array([0.25, 0.75]))).delta.tolist()


def _totals(p, g, wrap):
    labels = eorank.audit(p, g, []).groups
    totals = {label: 10.0 * (1 + i) for i, label in enumerate(labels)}
    return eorank.rank(p, g, totals=totals).tolist()


def _calibrator(p, g, wrap):
    outcomes = wrap(OUTCOMES * (PROBS > 0.3) + (1 - OUTCOMES) * (PROBS > 0.6))  # rising with p
    fitted = calibration.GroupCalibrator("isotonic", min_samples=2).fit(p, outcomes, g)
    return fitted.predict(p, g).tolist()


def _targets(p, g, wrap):
    parts = dict(zip(eorank.audit(p, g, []).groups, [0.5, 0.3, 0.2], strict=True))
    return baselines.det_const_sort(p, g, 20, proportions=parts).tolist()


def _quota(p, g, wrap):
    return baselines.rooney(p, g, protected=eorank.audit(p, g, []).groups[2]).tolist()


ENTRY_POINTS = {
    "rank": lambda p, g, wrap: eorank.rank(p, g).tolist(),
    "totals": _totals,
    "ragged": lambda p, g, wrap: eorank.rank_ragged(p, g, wrap(np.array([0, 9, N]))).order.tolist(),
    "reference": lambda p, g, wrap: reference.rank(p, g),
    "audit": _audit,
    "mixture": _mixture,
    "compare": lambda p, g, wrap: eorank.compare(p, g, 9, policies=["eor", "thompson"]).to_json(),
    "parity": lambda p, g, wrap: baselines.demographic_parity(p, g).tolist(),
    "quota": _quota,
    "targets": _targets,
    "calibrator": _calibrator,
    "calibration error": lambda p, g, wrap: [
        *calibration.calibration_error(p, g, wrap(OUTCOMES)).values()
    ],
    "linear program": lambda p, g, wrap: optimal.linear_program(p, g, 5, 0.2).total_cost,
}


def assert_all_agree(probs, groups, wrap=np.asarray):
    """These stand for PROBS and CODES at every entry point."""
    for name, call in ENTRY_POINTS.items():
        assert call(probs, groups, wrap) == call(PROBS, CODES, np.asarray), name
