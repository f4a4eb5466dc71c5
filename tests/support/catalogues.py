"""A small catalogue with factors, for the Ranker."""

import numpy as np
from plain_curves import curves_of, platt

LABELS = ["indie", "major", "own"]
CURVES = curves_of({label: platt(0.3 + i / 5, -3) for i, label in enumerate(LABELS)})


def catalogue(n=700, users=150, d=8, kind="float32"):
    """Factors are short binary fractions, so their products are exact in any order."""
    rng = np.random.default_rng(0)
    factors = ((rng.normal(size=(rows, d)) * 16).round().astype(kind) / 16 for rows in (n, users))
    return rng.choice(LABELS, n), *factors
