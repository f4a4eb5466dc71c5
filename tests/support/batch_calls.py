"""Every public call that takes a batch, as f(probs, groups, exclude) -> plain values."""

import numpy as np
from plain_curves import curves_of, platt

import eorank
from eorank import calibration

USERS, ITEMS = 12, 20
_rng = np.random.default_rng(0)
PROBS = _rng.random((USERS, ITEMS))
CODES = _rng.permutation(np.arange(ITEMS) % 2)
OUTCOMES = _rng.random(PROBS.shape) < PROBS
SEEN = _rng.random(PROBS.shape) < np.linspace(0, 0.4, USERS)[:, None]
CURVES = curves_of({0: platt(1, 0), 1: platt(2, -1)})


def _retrieved(p, g, exclude):
    ids = np.tile(np.arange(ITEMS), (USERS, 1))
    return eorank.Ranker(g).rank(p, 5, items=ids, exclude=exclude).tolist()


def _recommend(p, g, exclude):
    ranker = eorank.Ranker(g, item_factors=np.eye(ITEMS))
    return ranker.recommend(p, 5, exclude=exclude).tolist()


def _audit(p, g, exclude):
    first_unseen = np.tile([[ITEMS]], (USERS, 1))
    first_unseen[0] = np.argmin(SEEN.any(axis=0))
    return eorank.audit_batch(p, g, first_unseen, exclude=exclude).pooled_share.tolist()


def _fit(p, g, exclude):
    return calibration.GroupCalibrator().fit(p, OUTCOMES, g, exclude=exclude).to_json()


BATCH_CALLS = {
    "rank": lambda p, g, exclude: eorank.rank(p, g, 5, exclude=exclude).tolist(),
    "Ranker": lambda p, g, exclude: eorank.Ranker(g).rank(p, 5, exclude=exclude).tolist(),
    "retrieved": _retrieved,
    "recommend": _recommend,
    "boosts": lambda p, g, exclude: eorank.Boosts.fit(p, g, 5, exclude=exclude).factors,
    "tradeoff": lambda p, g, exclude: str(eorank.tradeoff(p, g, 5, exclude=exclude, strengths=[1])),
    "audit_batch": _audit,
    "fit": _fit,
    "predict": lambda p, g, exclude: CURVES.predict(p, g, exclude=exclude).tolist(),
    "sharpness": lambda p, g, exclude: calibration.sharpness(p, g, exclude=exclude),
}
