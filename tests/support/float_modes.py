"""Sets this thread's floating-point mode, through glibc."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# Where fenv_t has each control register, and the bits of each mode in them.
_REGISTERS = {
    "x86_64": {
        "flush": {7: 0x8040},
        "down": {0: 0x400, 7: 0x2000},
        "up": {0: 0x800, 7: 0x4000},
        "toward zero": {0: 0xC00, 7: 0x6000},
    },
    "aarch64": {
        "flush": {0: 1 << 24},
        "down": {0: 2 << 22},
        "up": {0: 1 << 22},
        "toward zero": {0: 3 << 22},
    },
}
MODES = _REGISTERS.get(platform.machine(), {}) if platform.libc_ver()[0] == "glibc" else {}


def seen() -> tuple[bool, ...]:
    """What arithmetic shows of the mode."""
    one, little, least = (float.fromhex(text) for text in ("1", "1p-60", "1p-1022"))
    return least / 2 == 0, one + little > one, one - little < one, little - one > -one


@contextmanager
def float_mode(name: str) -> Iterator[None]:
    """Fails if the mode is another at the end."""
    libm, usual = ctypes.CDLL("libm.so.6"), seen()
    before = (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    changed = (ctypes.c_uint32 * 8)(*before)
    for word, bits in MODES[name].items():
        changed[word] |= bits
    libm.fesetenv(changed)
    try:
        at_first = seen()
        yield
        at_last = seen()
    finally:
        libm.fesetenv(before)
    assert usual != at_first == at_last
