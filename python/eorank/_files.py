"""Writes a file whole or not at all."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yields a file that takes the place of `path` if the block succeeds."""
    descriptor = re.fullmatch(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+", os.fspath(path))
    if descriptor or (Path(path).exists() and not Path(path).is_file()):  # nothing to replace
        try:
            with open(path, "ab") as stream:
                yield stream
        except OSError as error:
            raise _named(error, path) from None
        return
    target = Path(path).resolve()  # so that a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(13, "Permission denied", str(path))
    draft = target.with_name(f".eorank-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
        try:
            draft.replace(target)
        except PermissionError as error:
            if sys.platform == "win32":  # where a file that is open cannot be replaced
                error.strerror = "cannot be replaced; close it in any program that has it open"
            raise
    except OSError as error:
        raise _named(error, path) from None
    finally:
        draft.unlink(missing_ok=True)


def _named(error: OSError, path: str | os.PathLike[str]) -> OSError:
    return OSError(error.errno, error.strerror or str(error), str(path))
