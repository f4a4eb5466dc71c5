"""What users may have pickled or saved with a release."""

import json

import numpy as np
from orders import noise, pool

import eorank


def stored_pool():
    p, g = pool("uniform", 120, 2)
    return p, np.array(["a", "é"])[g], noise(120, 9) < p


def two_columns(g):
    import pyarrow as pa

    return pa.table({"site": g, "shift": np.arange(len(g)) % 2})


def many_scores():
    """Enough for a spline to bend."""
    p, g = pool("uniform", 6000, 2)
    return p, noise(6000, 9) < p * p, np.array(["a", "é"])[g]


def factors(rows):
    """Short binary fractions, whose products lie in [0, 1] and are exact."""
    return np.round(noise(rows * 4, rows) * 64).reshape(rows, 4) / 128


def stored_objects():
    """One of each thing that a user may have pickled."""
    import pyarrow as pa

    p, g, y = stored_pool()
    order, log = eorank.rank(p, g), pa.table({"p": p, "g": g, "at": range(120), "q": y})
    read = eorank.audit(p, g, order[:30], labels=y)
    read.to_json()  # so that it holds the curves that are built when read
    spline = eorank.calibration.GroupCalibrator("spline", fallback="pooled").fit(*many_scores())
    traffic = noise(200 * 120, 3).reshape(200, 120) * np.where(g == "a", 1, 0.5)
    boosts = eorank.Boosts.fit(traffic, g, 10, strength=0.9)
    return {
        "platt": eorank.calibration.GroupCalibrator().fit(p, y, g),
        "isotonic": eorank.calibration.GroupCalibrator("isotonic", fallback="pooled").fit(p, y, g),
        "audit": eorank.audit(p, g, order),
        "audit on labels": read,
        "policy audit": eorank.audit(p, g, [order, order[::-1]], weights=[3, 1]),
        "logged audit": eorank.audit_frame(log, prob="p", group="g", position="at", query="q"),
        "comparison": eorank.compare(p, g, 20, policies=["eor", "prp"]),
        "ragged ranking": eorank.rank_ragged(p, g, [0, 50, 120], 3),
        "exposure policy": eorank.baselines.exposure(p, g, 5),
        "calibration curve": eorank.calibration.calibration_curve(p, g, y, bins=3)["a"],
        "two columns": eorank.calibration.GroupCalibrator(min_samples=10).fit(p, y, two_columns(g)),
        "logged audit on labels": eorank.audit_frame(
            log, prob="p", group="g", position="at", label="q", method="stochastic", k=10
        ),
        "comparison on labels": eorank.compare(p, g, 20, labels=y, protected="a", samples=5),
        "solution": eorank.optimal.integer_program(p, g, 10, 0.05),
        "dataset": eorank.datasets.running_example(),
        "spline": spline,
        "curves": spline.curves_,
        "fitted boosts": boosts,
        "boosts with a default": eorank.Boosts({"a": 2, "z": 3}, default=5),
        "ranker": eorank.Ranker(g, method="pairwise", strength=0.5, threads=1),
        "ranker with factors": eorank.Ranker(
            g, calibrator=spline, item_factors=factors(120).astype(np.float32), method=boosts
        ),
        "ranker with doubles": eorank.Ranker(
            g, calibrator=spline, item_factors=factors(120), method="stochastic"
        ),
        "tradeoff": eorank.tradeoff(traffic, g, 10),
        "batch audit": eorank.audit_batch(traffic, g, eorank.rank(traffic, g, 10)),
    }


def contents(stored):
    """What can be read from a stored object, as JSON holds it."""
    p, g, _ = stored_pool()
    if isinstance(stored, eorank.Ranker):
        lists = {"rank": stored.rank(p, 20, seed=1).tolist()}
        if stored.__getstate__()["factors"] is not None:
            lists["recommend"] = stored.recommend(factors(3), 10, seed=1).tolist()
        return lists
    if isinstance(stored, eorank.Boosts):
        order = eorank.rank(p, g, 20, method=stored, seed=1).tolist()
        return {"saved": json.loads(stored.to_json()), "order": order}
    if isinstance(stored, eorank.calibration.Curves):
        return {"probs": stored.predict(p, g).tolist()}
    if hasattr(stored, "predict"):
        g = two_columns(g) if isinstance(stored.groups_[0], tuple) else g
        return {"saved": json.loads(stored.to_json()), "probs": stored.predict(p, g).tolist()}
    if hasattr(stored, "to_json"):
        return json.loads(stored.to_json())
    fields = stored._asdict() if isinstance(stored, tuple) else vars(stored)
    return {name: np.asarray(value).tolist() for name, value in fields.items()}


def attributes(stored):
    return sorted(name for name in vars(stored) if not name.startswith("_"))
