"""PyTorch's and JAX's tensors, at every entry point."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import torch
from entry_points import CODES, PROBS, assert_all_agree
from pools import make_pool

from eorank import rank, rank_frame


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
