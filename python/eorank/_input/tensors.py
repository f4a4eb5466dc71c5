"""Unwraps tensors, through the array protocol or DLPack. Narrow floats are widened exactly."""

import sys
from typing import Any

import numpy as np

from .. import _core
from .._types import Array
from .kinds import is_instance

_HOST_DEVICES = (1, 3, 11)  # DLPack's CPU, and the pinned host memory of CUDA and ROCm


def is_tensor_type(kind: type) -> bool:
    """From NumPy 2.6, its scalars have DLPack too."""
    return hasattr(kind, "__dlpack__") and not issubclass(kind, np.ndarray | np.generic)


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
    """Leaves the tensor as it is. After its own `numpy()`, its storage could never grow again.

    PyTorch aborts the process if Python exits while one of its methods has let the GIL go, as most
    do. So a tensor that DLPack can hand over meets only those that keep it.
    """
    if not tensor.is_cpu:
        raise _elsewhere(name, tensor)
    try:
        if (view := _view_torch(tensor)) is not None:
            return view
        is_narrow = tensor.element_size() < 4 and tensor.dtype.is_floating_point
        copy = tensor.detach().float() if is_narrow else tensor.detach().clone()
        values: Array = copy.numpy(force=True)
    except (TypeError, RuntimeError) as error:
        raise _unreadable(name, error) from None
    return values


def _is_negated(torch: Any, tensor: Any) -> Any:
    try:
        return torch._C._dispatch_keys(tensor).has(torch._C.DispatchKey.Negative)
    except (AttributeError, TypeError):
        return tensor.is_neg()  # which is public, but lets the GIL go


def _view_torch(tensor: Any) -> Array | None:
    """None unless its memory holds its values, as that of a lazily negated tensor does not."""
    torch = sys.modules["torch"]
    try:
        is_plain = type(tensor).__torch_dispatch__ is torch.Tensor.__torch_dispatch__
        if is_plain and tensor.data_ptr() and not _is_negated(torch, tensor):
            # Ten times quicker than `__dlpack__`, which also refuses a tensor that has gradients.
            return _core.from_dlpack(torch.utils.dlpack.to_dlpack(tensor))
    except (AttributeError, TypeError, RuntimeError, BufferError):
        pass
    return None


def from_tensor(tensor: Any, name: str) -> Array:
    if is_instance(tensor, "torch", "Tensor"):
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
        return _core.from_dlpack(_capsule(tensor))
    except (TypeError, RuntimeError, BufferError) as error:
        raise _unreadable(name, error) from None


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
