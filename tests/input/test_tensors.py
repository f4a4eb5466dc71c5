"""Tensors of libraries that eorank has never heard of. The integration tests have real ones."""

import ctypes
import sys

import ml_dtypes
import numpy as np
import pytest
from entry_points import CODES, PROBS, assert_all_agree

from eorank import rank
from eorank.calibration import GroupCalibrator


class DLPackOnly:
    def __init__(self, values, device=1):
        self.values, self.kind, self.ndim = values, device, values.ndim

    def __dlpack_device__(self):
        return self.kind, 0

    def __dlpack__(self):
        return self.values.__dlpack__()


class ReadOnly(DLPackOnly):
    """NumPy gives such an array only to a caller that asks for DLPack 1."""

    def __dlpack__(self, **options):
        return np.broadcast_to(self.values, self.values.shape).__dlpack__(**options)


class BFloat16(DLPackOnly):
    def __dlpack__(self):
        capsule = self.values.astype(ml_dtypes.bfloat16).view(np.uint16).__dlpack__()
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
        ctypes.c_uint8.from_address(pointer(capsule, b"dltensor") + 20).value = 4  # kDLBfloat
        return capsule


class ArrayOnly:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


class NeedsDetaching(DLPackOnly):
    requires_grad = True

    def __dlpack__(self):
        raise BufferError("requires grad")

    def detach(self):
        return DLPackOnly(self.values)


@pytest.mark.parametrize(
    "wrap",
    [
        DLPackOnly,
        NeedsDetaching,
        lambda values: DLPackOnly(np.repeat(values[::-1], 3)[::-3]),
        lambda values: DLPackOnly(values.astype("f2" if values.dtype.kind == "f" else "u1")),
        lambda values: (BFloat16 if values.dtype.kind == "f" else DLPackOnly)(values),
    ],
)
def test_dlpack(wrap):
    assert_all_agree(wrap(PROBS), wrap(CODES), wrap)
    p, g = PROBS.reshape(4, -1), CODES.reshape(4, -1)
    assert np.array_equal(rank([*map(wrap, p)], [*map(wrap, g)]), rank(p, g))


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.1.0", reason="it has no DLPack 1")
def test_a_read_only_tensor():
    assert_all_agree(ReadOnly(PROBS), ReadOnly(CODES), ReadOnly)
    values = PROBS.copy()
    before = sys.getrefcount(values)
    rank(ReadOnly(values), CODES)
    assert sys.getrefcount(values) == before


@pytest.mark.parametrize("wrap", [DLPackOnly, ArrayOnly])
@pytest.mark.parametrize("columns", [1, 2])
def test_columns_of_groups_in_a_fit(wrap, columns):
    groups = np.tile(CODES[:, None] % 2, (5, columns))
    x = np.random.default_rng(0).random(len(groups))
    y = np.random.default_rng(1).random(len(x)) < x
    fitted, expected = (
        GroupCalibrator().fit(x, y, wrap(groups)),
        GroupCalibrator().fit(x, y, groups),
    )
    assert fitted.to_json() == expected.to_json()
    assert np.array_equal(fitted.predict(x, wrap(groups)), expected.predict(x, groups))


def test_a_transposed_matrix():
    p, g = PROBS.reshape(4, -1).T, CODES.reshape(4, -1).T
    assert np.array_equal(rank(DLPackOnly(p), DLPackOnly(g)), rank(p, g))
    assert rank(DLPackOnly(p[:0]), DLPackOnly(g[:0])).shape == (0, 4)


def test_the_tensor_is_let_go():
    values = PROBS.copy()
    before = sys.getrefcount(values)
    rank(DLPackOnly(values), CODES)
    assert sys.getrefcount(values) == before


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2"])
@pytest.mark.parametrize("holder", [np.asarray, list, ArrayOnly])
def test_added_types(name, holder):
    def wrap(values):
        return holder(values.astype(getattr(ml_dtypes, name))) if values.dtype == float else values

    assert_all_agree(wrap(PROBS), wrap(CODES * 1.0), wrap)


@pytest.mark.parametrize("wrap", [np.asarray, BFloat16])
def test_every_bfloat16_ranks_as_its_exact_value(wrap):
    bits = np.random.default_rng(0).permutation(0x3F81).astype(np.uint16)
    narrow, g = bits.view(ml_dtypes.bfloat16), bits % 3
    assert np.array_equal(rank(wrap(narrow), g), rank(narrow.astype(np.float64), g))


@pytest.mark.parametrize("name", ["probs", "groups"])
def test_another_device(name):
    arguments = {"probs": PROBS, "groups": CODES}
    arguments[name] = DLPackOnly(arguments[name], device=2)
    with pytest.raises(ValueError, match=f"^{name} is on another device; move it to the CPU.*$"):
        rank(**arguments)


def test_a_type_that_is_no_real_number():
    with pytest.raises(TypeError, match=r"probs cannot be read .* float32"):
        rank(DLPackOnly(PROBS + 0j), CODES)
