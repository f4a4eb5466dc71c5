"""Small calls of every kind, and their check against the reference on a forced path."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from paths import probed
from pools import ALL_METHODS

from eorank import rank, reference

KEYWORDS = ["seed", "exclude", "shown", "totals"]


@st.composite
def calls(draw, sizes=(1, 90), groups=(1, 9), methods=ALL_METHODS, keywords=KEYWORDS, most_k=None):
    """Arguments of `rank`. Every p is a short binary fraction, so that ties are exact."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, count = draw(st.integers(*sizes)), draw(st.integers(*groups))
    weights = np.arange(1.0, count + 1) ** -draw(st.sampled_from([0, 2]))
    g = rng.permutation(
        np.r_[np.arange(count), rng.choice(count, n, p=weights / weights.sum())][:n]
    )
    levels = 2 ** draw(st.sampled_from([1, 4, 20]))
    p = np.ceil(rng.random(n) ** draw(st.sampled_from([1, 6])) * levels) / levels
    p[rng.random(n) < draw(st.sampled_from([0, 0, 0.3, 0.95]))] = 0
    p = draw(st.sampled_from([p, p, np.sort(p), np.sort(p)[::-1].copy()]))
    p[g == 0] *= draw(st.sampled_from([1, 1, 2.0**-24, 2.0**-90]))
    method = draw(st.sampled_from(methods))
    call = {"probs": p.astype(draw(st.sampled_from("fd"))), "groups": g, "method": method}
    call["k"] = draw(st.integers(1, most_k)) if most_k else None

    chosen = draw(st.sets(st.sampled_from(keywords))) if keywords else set()
    hidden = rng.permutation(n)[:-1]
    if "seed" in chosen or method == "stochastic":
        call["seed"] = draw(st.integers(0, 9))
    if "exclude" in chosen:
        left_out, hidden = np.split(hidden, [int(n * draw(st.sampled_from([0.03, 0.4, 0.9])))])
        call["exclude"] = draw(st.sampled_from([left_out, np.isin(np.arange(n), left_out)]))
        call["probs"][left_out], g[left_out] = np.nan, draw(st.sampled_from([0, -1]))
    if "shown" in chosen and method != "stochastic":
        best_first = hidden[np.argsort(-p[hidden])]
        call["shown"] = draw(st.sampled_from([hidden, best_first]))[: draw(st.integers(1, 12))]
    if "totals" in chosen:
        sums = [np.nansum(call["probs"][g == label], dtype=float) for label in range(count)]
        call["totals"] = {
            i: (own or rng.choice(2)) * rng.choice([1, 2, 32]) for i, own in enumerate(sums)
        }
    return call


def expected(probs, groups, totals=None, **options):
    exact = [None if p != p else Fraction(p) for p in probs.tolist()]
    totals = totals and {label: Fraction(total) for label, total in totals.items()}
    return reference.rank(exact, groups.tolist(), totals=totals, **options)


def run(call, *forced, threads=1, **probe):
    with probed(*forced, **probe) as ran:
        order = rank(**call, threads=threads)
    assert order.tolist() == expected(**call)
    return ran
