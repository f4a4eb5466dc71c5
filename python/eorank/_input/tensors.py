"""Unwraps tensors, through the array protocol or DLPack. Narrow floats are widened exactly."""

import sys
from typing import Any

import numpy as np

from .. import _core
from .._types import Array

_HOST_DEVICES = (1, 3, 11)  # DLPack's CPU, and the pinned host memory of CUDA and ROCm


def is_tensor_type(kind: type) -> bool:
    return hasattr(kind, "__dlpack__") and not issubclass(kind, np.ndarray)


def widened(values: Array) -> Array:
    """In one of NumPy's own types, if it has one that a library such as ml_dtypes added."""
    if values.dtype.isbuiltin == 2:
        for wider in (np.int8, np.float32, np.float64):
            if np.can_cast(values.dtype, wider) and ("int" in values.dtype.name) == (
                wider is np.int8
            ):
                return values.astype(wider)
    return values


def from_torch(tensor: Any, name: str) -> Array:
    """Several times quicker than DLPack, and right for lazily negated tensors too."""
    if not tensor.is_cpu:
        raise _elsewhere(name, tensor)
    try:
        if tensor.is_floating_point() and tensor.element_size() < 4:
            tensor = tensor.detach().float()
        values: Array = tensor.numpy(force=True)
    except (TypeError, RuntimeError) as error:
        raise _unreadable(name, error) from None
    return values


def from_tensor(tensor: Any, name: str) -> Array:
    torch = sys.modules.get("torch")
    if torch is not None and isinstance(tensor, torch.Tensor):
        return from_torch(tensor, name)
    if getattr(tensor, "requires_grad", False) and hasattr(tensor, "detach"):
        tensor = tensor.detach()
    has_dlpack = hasattr(tensor, "__dlpack__")
    if not has_dlpack or hasattr(tensor, "__array__"):
        try:  # some libraries copy from their device here, of their own accord
            return widened(np.asarray(tensor))
        except Exception:
            if not has_dlpack:
                raise
    if hasattr(tensor, "__dlpack_device__") and tensor.__dlpack_device__()[0] not in _HOST_DEVICES:
        raise _elsewhere(name, tensor)
    try:
        values, is_bfloat = _core.from_dlpack(_capsule(tensor))
    except (TypeError, RuntimeError, BufferError) as error:
        raise _unreadable(name, error) from None
    if is_bfloat:  # the upper half of a float32
        return np.asarray(values.astype(np.uint32) << np.uint32(16)).view(np.float32)
    return values


def _capsule(tensor: Any) -> Any:
    """Only DLPack 1 can say that a tensor is read-only, and older producers take no version."""
    try:
        return tensor.__dlpack__()
    except (BufferError, TypeError, RuntimeError) as refusal:
        try:
            return tensor.__dlpack__(max_version=(1, 0))
        except TypeError:
            raise refusal from None


def as_item(value: Any, name: str) -> Any:
    """The Python value in a NumPy scalar, or in an array or a tensor of no dimensions."""
    if is_tensor_type(type(value)) and getattr(value, "ndim", 0) == 0:
        value = from_tensor(value, name)
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    # As Python values, times would lose their nanoseconds.
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value


def _elsewhere(name: str, tensor: Any) -> ValueError:
    device = getattr(tensor, "device", None)
    where = "another device" if device is None or callable(device) else f"the device {device}"
    return ValueError(f"{name} is on {where}; move it to the CPU first, as with .cpu()")


def _unreadable(name: str, error: Exception) -> TypeError:
    cause = str(error).partition("\n")[0].rstrip(".")
    return TypeError(f"{name} cannot be read ({cause}); pass a dense tensor of float32 or integers")
