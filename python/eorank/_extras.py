"""Optional libraries, imported on use."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Imports a module, or says which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {error.name or module}, from the extra eorank[{extra}]; in a clone of "
            f'eorank, run: pip install ".[{extra}]"'
        ) from error
