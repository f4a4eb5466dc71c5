"""Results do not depend on the caller's floating-point mode, which every call leaves as it was."""

import importlib
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from float_modes import MODES, float_mode

import eorank
from eorank import Boosts, Ranker, baselines, calibration, optimal, rank, reference
from eorank._floats import standard_floats

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")
in_each_mode = pytest.mark.parametrize("mode", MODES)

RNG = np.random.default_rng(0)
G = np.arange(240) % 3
FAINT = (RNG.random(240) * np.array([1e-39, 1, 1])[G]).astype(np.float32)  # subnormal in group 0
FAINT[1] = 1
P, SCORES = RNG.random(240), RNG.normal(size=240)
OUTCOMES = RNG.random(240) < 1 / (1 + np.exp(-2 * SCORES))
LONG = np.tile(FAINT, 1000), np.tile(G, 1000)
FACTORS, IDS = RNG.normal(size=(240, 4)), np.arange(240)
FRAME = pd.DataFrame({"p": FAINT, "g": G, "q": IDS // 60, "at": IDS % 60 + 1})


def fitted(method="spline"):
    return calibration.GroupCalibrator(method).fit(
        *(own.repeat(4) for own in (SCORES, OUTCOMES, G))
    )


def audited(result):
    return result.delta, result.group_cost, result.to_json(), repr(result)


CALLS = {
    "threads": lambda: rank(*LONG, threads=3),
    "threads in a batch": lambda: rank(LONG[0].reshape(-1, 240), G, 9, threads=3),
    "a list of NumPy's floats": lambda: rank(list(FAINT), G),
    "ragged": lambda: eorank.rank_ragged(FAINT, G, [0, 99, 240]),
    "frame": lambda: eorank.rank_frame(FRAME, prob="p", group="g", query="q").index.to_numpy(),
    "Ranker": lambda: (Ranker(G).rank(FAINT), Ranker(G).rank(FAINT, items=IDS)),
    "recommend": lambda: Ranker(G, calibrator=fitted(), item_factors=FACTORS).recommend(FACTORS, 5),
    "calibrator": lambda: fitted().to_json(),
    "predict": lambda: calibration.Curves.from_json(fitted().to_json()).predict(SCORES, G),
    "unpickled": lambda: pickle.loads(pickle.dumps(fitted("isotonic"))).predict(SCORES, G),
    "sharpness": lambda: calibration.sharpness(FAINT, G),
    "boosts": lambda: Boosts.from_json(Boosts.fit(P.reshape(4, -1), G[:60], 6).to_json()).factors,
    "audit": lambda: audited(eorank.audit(FAINT, G, IDS)),
    "compare": lambda: eorank.compare(FAINT, G, 9, policies=["eor", "prp"]).to_json(),
    "batch": lambda: eorank.audit_batch(FAINT.reshape(4, -1), G[:60], [IDS[:9]] * 4).to_json(),
    "parity": lambda: baselines.demographic_parity(FAINT, G),
    "targets": lambda: baselines.det_const_sort(FAINT, G, 30),
    "sort": lambda: baselines.prp(FAINT, G),
    "program": lambda: optimal.linear_program(P[:30], G[:30], 5, 0.2),
    "reference": lambda: reference.rank(FAINT, G),
}


@in_each_mode
def test_subnormal_probabilities_and_a_certain_one(mode):
    faint = np.array([1e-40, 3e-40, 0.5, 0.4], np.float32)
    with float_mode(mode):
        orders = rank(faint, [0, 0, 1, 1]), rank([1.0, 0.5, 0.25], [0, 1, 1])
    assert [order.tolist() for order in orders] == [[2, 1, 3, 0], [1, 0, 2]]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_bit_of_a_result(call):
    expected = pickle.dumps(call())
    for mode in MODES or pytest.skip("needs glibc"):
        with float_mode(mode):
            result = call()
        assert pickle.dumps(result) == expected, mode


@in_each_mode
def test_a_refusal_gives_the_mode_back(mode):
    for call in (rank, baselines.prp):
        with float_mode(mode), pytest.raises(ValueError, match=r"probs\[0\] is 1.1"):
            call([1.1], [0])


def test_no_public_function_is_left_out():
    held, missing = standard_floats(print).__code__, set()
    submodules = (importlib.import_module(f"eorank.{name}") for name in eorank._SUBMODULES)
    for module in [eorank, *submodules]:
        for name in module.__all__:
            value = getattr(module, name)
            members = vars(value) if inspect.isclass(value) else {"": value}
            for key, member in members.items():
                member = getattr(member, "__func__", getattr(member, "func", member))
                if inspect.isfunction(member) and key[:1] != "_" and member.__code__ is not held:
                    missing.add(member.__name__)
    compiled = {"rank", "recommend"}
    only_pass_on = {"save", "load", "predict", "get_cmake_dir", "get_include", "get_library"}
    assert missing == compiled | only_pass_on


def test_a_warning_still_names_the_callers_line():
    with pytest.warns(baselines.ShortfallWarning) as caught:
        baselines.det_greedy([0.5] * 4, [0, 1, 1, 1], proportions={0: 0.9, 1: 0.1})
    assert caught[0].filename == __file__
