"""The standard streams and the signals of a process that runs one command."""

import errno
import io
import os
import signal
import sys

from .. import _core

_STANDARD_ERROR = ("/dev/stderr", "/dev/fd/2", "/proc/self/fd/2")
#: Ctrl-C, `kill`, a closed terminal, and Ctrl-Break on Windows.
_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def unwind_on_signals() -> None:
    """So that the process leaves through the `finally` blocks that remove a half-written file."""

    def leave(number: int, _: object) -> None:
        if hang_up := getattr(signal, "SIGHUP", None):  # a closed terminal may send two
            signal.signal(hang_up, lambda *_: None)
        sys.exit(128 + number)

    for number in _ENDING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, leave)


def end_at_once_on_signals() -> None:
    for number in _ENDING_SIGNALS:
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)


def plug_closed_streams() -> None:
    """So that no file that is opened later takes a closed stream's place.

    Each is opened the wrong way round, and using it still fails, with EBADF.
    """
    for number, name in enumerate(["stdin", "stdout", "stderr"]):
        if getattr(sys, name) is None:
            plug = os.open(os.devnull, os.O_RDONLY if number == 1 else os.O_WRONLY)
            stream = io.FileIO(plug, "w" if number else "r")
            buffer = io.BufferedWriter(stream) if number else io.BufferedReader(stream)
            setattr(sys, name, io.TextIOWrapper(buffer, "utf-8", "backslashreplace"))


def silence_libraries(output: str | None) -> None:
    """Rust and C++ libraries print their panics to descriptor 2, so our messages take another."""
    if output in _STANDARD_ERROR:
        return
    own = os.dup(2)
    raw = open(own, "wb", buffering=0)  # noqa: SIM115 - unlike FileIO, it knows Windows's console
    sys.stderr = io.TextIOWrapper(raw, sys.stderr.encoding, "backslashreplace", write_through=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    _core.exit_on_abort(own, "eorank: error: a library gave up, most likely for lack of memory\n")


def is_closed_pipe(error: BaseException) -> bool:
    if not isinstance(error, OSError):
        return False
    # Windows reports an invalid argument, which Polars gives by the system's own numbers.
    on_windows = (error.errno == errno.EINVAL and not error.filename) or any(
        f"(os error {number})" in str(error) for number in (109, 232)
    )
    return (
        isinstance(error, BrokenPipeError)
        or "Broken pipe" in str(error)  # Polars's
        or (sys.platform == "win32" and on_windows)
    )


def drop_pending_output() -> None:
    """Python flushes both at exit, and would complain of a failure a second time."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
