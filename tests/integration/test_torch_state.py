"""A call leaves PyTorch's tensors, and its floating-point mode, as they were."""

import numpy as np
import pytest
import torch
from entry_points import CODES, PROBS, N, assert_all_agree
from fresh_python import printed_by

import eorank
from eorank import Boosts, Ranker, rank
from eorank._input.tensors import from_torch
from eorank.calibration import GroupCalibrator

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")


@pytest.fixture
def watched():
    """Makes tensors, and checks at the end that each can still grow."""
    made = []

    def make(values):
        made.append(torch.tensor(values))
        return made[-1]

    yield make
    assert made
    assert [t for t in made if not t.untyped_storage().resizable()] == []


def test_a_buffer_can_be_used_again():
    out = torch.empty(0)
    for n in (4, 400):
        torch.sigmoid(torch.arange(n) / n, out=out.resize_(0))
        assert rank(out, [0] * n, 1).tolist() == [n - 1]


def test_every_entry_point(watched):
    assert_all_agree(watched(PROBS), watched(CODES), watched)


def test_every_argument(watched):
    p, g, ids = PROBS.reshape(4, -1), CODES[:12], np.arange(12)

    def calls(t):
        ranker = Ranker(t(g), item_factors=t(p.T / 4))
        fitted = GroupCalibrator(min_samples=2).fit(
            t(PROBS), t(PROBS > 0.5), t(CODES), t(np.ones(N)), exclude=t([1])
        )
        return [
            rank(t(p), t(g), t(3), exclude=t(p < 0.2), seed=t([1, 2, 3, 4]), strength=t(0.5)),
            rank([t(row) for row in p], [t(g)] * 4, shown=t([[0]] * 4), threads=t(1)),
            rank([[t(x) for x in row] for row in p], [[t(x) for x in g]] * 4, shown=[[t(1)]] * 4),
            rank(t(p[0]), t(g), totals={0: t(9.0), 1: t(9.0), 2: t(20.0)}, exclude=t([1, 2])),
            rank(p, g, totals={label: t(np.full(4, 12.0)) for label in range(3)}),
            rank(p, g, method=Boosts({0: t(1.0), 1: t(2.0), 2: t(3.0)}), seed=t(1)),
            ranker.rank(t(p[0]), items=t(ids), shown=t([3])),
            ranker.recommend(t(p[:, :4]), 3, exclude=t(p < 0.2)),
            fitted.predict(t(PROBS), t(CODES)),
            Boosts.fit(t(p), t(g), 6).to_json(),
            eorank.audit_batch(t(p), t(g), t(np.tile(ids, (4, 1))), labels=t(p > 0.5)).to_json(),
        ]

    for ours, plain in zip(calls(watched), calls(np.array), strict=True):
        assert np.array_equal(ours, plain)


def test_no_result_keeps_a_view_of_a_tensor():
    """Its memory moves when it grows."""

    def results(t):
        p, g, order = t(PROBS), t(CODES), t(np.arange(N))
        ranker, rows = Ranker(g, item_factors=t(PROBS[:, None])), t(PROBS.reshape(4, -1))
        lazy = [
            eorank.audit(p, g, order, labels=t((PROBS > 0.5) * 1.0)),
            eorank.audit(p, g, t(np.arange(10).reshape(2, 5)), weights=t([0.25, 0.75])),
            eorank.compare(p, g, 9, policies=["eor"]),
            eorank.audit_batch(rows, t(CODES[:12]), t(np.tile(np.arange(5), (4, 1)))),
            eorank.tradeoff(rows, t(CODES[:12]), 6),
        ]
        yield
        yield [ranker.recommend([1.0], 9).tolist(), *(result.to_json() for result in lazy)]

    made = []
    run = results(lambda values: made.append(torch.tensor(values)) or made[-1])
    next(run)
    for tensor in made:
        tensor.zero_()
    assert next(run) == list(results(np.array))[1]


@pytest.mark.filterwarnings("ignore:The PyTorch API of MaskedTensors")
def test_tensors_whose_memory_does_not_hold_their_values():
    p, g = torch.tensor([0.1, 0.9, 0.5]), [0, 0, 0]
    for tensor in (
        torch._neg_view(-p),
        torch.nn.Parameter(p),
        p.as_subclass(type("T", (type(p),), {})),
    ):
        assert rank(tensor, g).tolist() == [1, 2, 0]
        assert tensor.untyped_storage().resizable()
    assert rank(torch._efficientzerotensor(3), g).tolist() == [0, 1, 2]
    assert rank(torch.empty(0), []).tolist() == []
    with pytest.raises(TypeError, match="probs cannot be read"):
        rank(torch.masked.masked_tensor(p, p > 0.3), g)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_every_float_of_16_bits_is_widened_exactly(dtype):
    every = torch.arange(2**16).to(torch.int16).view(dtype).reshape(256, 256)
    for tensor in every, every.T, every[3, ::2], every[1, 1], every[:0]:
        ours, theirs = from_torch(tensor, "probs"), tensor.float().numpy()
        assert ours.dtype == np.float32
        assert np.array_equal(ours, theirs, equal_nan=True)
        assert np.array_equal(np.signbit(ours[ours == 0]), np.signbit(theirs[theirs == 0]))


def test_no_method_that_lets_the_gil_go_is_called():
    """Python's exit would abort in it. Here another thread can run only at such a moment."""
    code = """
        import sys, threading, time, torch, eorank

        def count():
            while True:
                turns.append(time.sleep(1e-5))

        p, g, turns = torch.rand(9, requires_grad=True), torch.arange(9), []
        tensors = [p, p.half(), p.bfloat16()]
        eorank.rank(p, g)
        sys.setswitchinterval(1000)
        threading.Thread(target=count, daemon=True).start()
        turns.clear()
        for p in tensors * 16_000:
            eorank.rank(p, g)
        print(len(turns))
    """
    assert printed_by(code) == ["0"]


def test_without_the_private_way_to_tell_a_negated_tensor(monkeypatch):
    tensor = torch._neg_view(-torch.tensor([0.1, 0.9, 0.5]))
    monkeypatch.delattr(torch._C, "_dispatch_keys")
    assert rank(tensor, [0, 0, 0]).tolist() == [1, 2, 0]


def test_with_subnormals_flushed():
    p = torch.tensor([1e-40, 3e-40, 0.5, 0.4])
    assert torch.set_flush_denormal(True)
    try:
        order, still_flushed = rank(p, [0, 0, 1, 1]), (p * 1)[0].item() == 0
    finally:
        torch.set_flush_denormal(False)
    assert order.tolist() == [2, 1, 3, 0]
    assert still_flushed
