"""Messages, which go to standard error."""

import sys


def tell(message: str) -> None:
    """Prints one line, whatever the message holds."""
    print("eorank:", " ".join(message.splitlines()), file=sys.stderr, flush=True)


def progress(message: str) -> None:
    """For a person who is watching."""
    if sys.stderr.isatty():
        tell(message)


def cause(error: BaseException) -> str:
    """The first line of another library's error."""
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
