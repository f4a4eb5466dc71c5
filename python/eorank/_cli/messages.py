"""What a command says: its result on standard output, and all else on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def print_result(text: str) -> None:
    sys.stdout.buffer.write(f"{text}\n".encode(sys.stdout.encoding, "backslashreplace"))


def tell(message: str) -> None:
    """Prints one line, whatever the message holds. That nobody listens is no failure."""
    with suppress(OSError):
        print("eorank:", " ".join(message.splitlines()), file=sys.stderr, flush=True)


def progress(message: str) -> None:
    """For a person who is watching."""
    if sys.stderr.isatty():
        tell(message)


def is_panic(error: BaseException) -> bool:
    """Of a library written in Rust. It is no `Exception`, and its text means nothing to a user."""
    return type(error).__name__ == "PanicException"


def cause(error: BaseException) -> str:
    """The first line of another library's error."""
    if is_panic(error):
        return "a library gave up on it"
    line = next(iter(str(error).strip().splitlines()), type(error).__name__)
    return "".join(c for c in line[:300] if c.isprintable())


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Around a library's reader. A damaged file can make one raise nearly anything."""
    try:
        yield
    except (MemoryError, ImportError, Refusal):
        raise
    except BaseException as error:
        if not (isinstance(error, Exception) or is_panic(error)):
            raise
        raise ValueError(f"{what}: {cause(error)}") from None


class Refusal(ValueError):
    """Our own words on a file, which `reading` lets through."""
