"""PyTorch's and JAX's tensors, at every entry point."""

import batch_calls
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import torch
from batch_calls import BATCH_CALLS, OUTCOMES, SEEN
from entry_points import CODES, PROBS, assert_all_agree
from jax.experimental.sparse import BCOO
from pools import make_pool

from eorank import baselines, rank, rank_frame
from eorank.calibration import GroupCalibrator

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")


def as_torch(dtype, grad=False, change=lambda tensor: tensor):
    def wrap(values):
        tensor = torch.tensor(values)
        if tensor.is_floating_point():
            tensor = tensor.to(dtype).requires_grad_(grad)
        return change(tensor)

    return wrap


class DLPackOnly:
    def __init__(self, tensor):
        self.__dlpack_device__, self.tensor, self.ndim = tensor.__dlpack_device__, tensor, 1

    def __dlpack__(self):
        return self.tensor.__dlpack__()


WRAPS = {
    "float32": as_torch(torch.float32),
    "with gradients": as_torch(torch.float64, True),
    "float16": as_torch(torch.float16, True),
    "bfloat16": as_torch(torch.bfloat16, True),
    "float8": as_torch(torch.float8_e4m3fn),
    "strided": as_torch(torch.bfloat16, True, lambda t: torch.stack([t * 0, t], -1)[..., 1]),
    "lazily negated": as_torch(torch.float32, False, lambda t: torch._neg_view(-t)),
    "a list of tensors": as_torch(torch.bfloat16, True, list),
    "bfloat16 by DLPack": as_torch(torch.bfloat16, False, DLPackOnly),
    "JAX": jnp.asarray,
    "JAX bfloat16": lambda v: jnp.asarray(v, jnp.bfloat16 if v.dtype == float else None),
}


@pytest.mark.parametrize("wrap", WRAPS.values(), ids=WRAPS)
def test_every_entry_point(wrap):
    assert_all_agree(wrap(PROBS), wrap(CODES), wrap)
    p, g = PROBS.reshape(4, -1), CODES.reshape(4, -1)
    for order in (rank(wrap(p), wrap(g), 5), rank([*map(wrap, p)], [*map(wrap, g)], 5)):
        assert type(order) is np.ndarray
        assert np.array_equal(order, rank(p, g, 5))


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
def test_a_models_output_ranks_as_its_exact_value(dtype):
    torch.manual_seed(0)
    p = torch.nn.Linear(8, 3000).to(dtype)(torch.randn(4, 8, dtype=dtype)).sigmoid()
    g = make_pool("uniform", 3000, 5)[1]
    assert np.array_equal(rank(p, g), rank(p.detach().double().numpy(), g))
    assert np.array_equal(rank(p.T, g[:4]), rank(p.detach().double().numpy().T, g[:4]))


def test_totals_and_k_from_tensors():
    p, g = torch.tensor(PROBS, requires_grad=True), torch.tensor(CODES)
    totals = {label: p[g == label].sum() * (1 + label) for label in g.unique()}
    plain = {label.item(): total.item() for label, total in totals.items()}
    assert np.array_equal(rank(p, g, torch.tensor(9), totals=totals), rank(p, g, 9, totals=plain))


def test_totals_and_proportions_in_bfloat16():
    p = torch.tensor(np.random.default_rng(1).random(3000)).bfloat16()
    g = torch.arange(3000) % 6
    totals = {label: p[g == label].sum() for label in range(6)}
    exact = {label: p[g == label].double().sum().item() for label in totals}
    assert any(totals[label].item() < exact[label] for label in totals)
    right = {label: max(totals[label].item(), exact[label]) for label in totals}
    assert np.array_equal(rank(p, g, totals=totals), rank(p, g, totals=right))
    for dtype in torch.float32, torch.bfloat16:
        parts = dict(enumerate(torch.tensor([0.6, 0.3, 0.1], dtype=dtype)))
        top = baselines.det_const_sort(1 / (1 + g % 3), g % 3, 10, proportions=parts)
        assert np.bincount(g[top] % 3).tolist() == [6, 3, 1]


SEEN_FORMS = {
    "COO": lambda mask: mask.to_sparse(),
    "with repeats and zeros": lambda mask: torch.sparse_coo_tensor(
        torch.ones_like(mask).nonzero().T.repeat(1, 2),
        mask.ravel().float().repeat(2),
        mask.shape,
        check_invariants=True,
    ),
    "CSR": lambda mask: mask.float().to_sparse_csr(),
    "dense rows": lambda mask: mask.to_sparse(1),
    "where": torch.where,
    "a list of tensors": lambda mask: [torch.where(row)[0] for row in mask],
    "nested": lambda mask: torch.nested.nested_tensor([torch.where(row)[0] for row in mask]),
    "JAX": lambda mask: BCOO.fromdense(jnp.asarray(mask.numpy())),
}


@pytest.mark.filterwarnings("ignore:Sparse CSR tensor support", "ignore:The PyTorch API of nested")
@pytest.mark.parametrize("form", SEEN_FORMS)
def test_seen_items(form):
    p, g, seen = batch_calls.PROBS, batch_calls.CODES, SEEN_FORMS[form](torch.tensor(SEEN))
    for call in BATCH_CALLS.values():
        assert call(p, g, seen) == call(p, g, SEEN)
    assert np.array_equal(rank(p, g, 5, shown=seen), rank(p, g, 5, shown=np.where(SEEN)))


def test_a_fit_on_sparse_labels_and_a_column_of_groups():
    p, g = batch_calls.PROBS, batch_calls.CODES
    expected = GroupCalibrator().fit(p, OUTCOMES, g).to_json()
    assert GroupCalibrator().fit(p, torch.tensor(OUTCOMES).to_sparse(), g).to_json() == expected
    columns = [torch.tensor(own).reshape(-1, 1) for own in (p, OUTCOMES, np.tile(g, len(p)))]
    assert GroupCalibrator().fit(*columns).to_json() == expected


def test_tensors_as_query_keys_go_by_value():
    keys = np.fromiter(torch.tensor([7, 7, 8]), object)
    frame = pd.DataFrame({"p": [0.1, 0.2, 0.3], "g": 0, "q": keys})
    assert rank_frame(frame, prob="p", group="g", query="q")["rank"].tolist() == [1, 2, 1]


def test_refusals():
    with pytest.raises(ValueError, match=r"^probs is on the device meta; move it to the CPU.*$"):
        rank(torch.empty(3, device="meta"), [0, 1, 2])
    with pytest.raises(TypeError, match=r"^probs cannot be read .* dense tensor.*$"):
        rank(torch.ones(3).to_sparse(), [0, 1, 2])
    with pytest.raises(ValueError, match="by rounding alone; clip"):
        rank(torch.tensor([1.0078125], dtype=torch.bfloat16), [0])
