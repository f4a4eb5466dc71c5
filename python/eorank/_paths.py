"""Where the C and C++ files of this installation are."""

import sys
from pathlib import Path

from . import _core

_ROOT = Path(_core.__file__).parent


def get_include() -> str:
    """The directory that holds ``eorank/eorank.h`` and ``eorank/eorank.hpp``."""
    return str(_ROOT / "include")


def get_cmake_dir() -> str:
    """The directory to give CMake as ``eorank_DIR``, for ``find_package(eorank)``."""
    return str(_ROOT / "lib" / "cmake" / "eorank")


def get_library() -> str:
    """The path of the shared library that has the C interface."""
    places = {"darwin": "lib/libeorank.dylib", "win32": "bin/eorank.dll"}
    return str(_ROOT / places.get(sys.platform, "lib/libeorank.so"))
