"""The command line. It loads a dataframe library only once a command needs one."""

import errno
import gc
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from .._extras import require
from . import streams
from .arguments import make_parser as make_parser
from .arguments import parse
from .messages import cause, is_panic, tell

_MODULE_OF = {"audit": "measure", "compare": "measure"}


def main(argv: Sequence[str] | None = None) -> int:
    streams.plug_closed_streams()
    try:
        try:
            options = parse(argv)
            options.own_process = argv is None
            _run(options)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BaseException as error:
        if streams.is_closed_pipe(error):
            return 141  # as after SIGPIPE, which Windows lacks
        tell(f"error: {_in_words(error)}")
        return 1
    finally:
        streams.drop_pending_output()
    return 0


def _run(options: Namespace) -> None:
    if options.own_process:
        streams.unwind_on_signals()
        gc.disable()  # a table's cells are millions of objects, and none of them is garbage
        streams.silence_libraries(getattr(options, "output", None))
    if options.command == "demo":
        from .demo import demo

        return demo()
    require("polars", "cli")
    module = import_module(f"{__name__}.{_MODULE_OF.get(options.command, options.command)}")
    getattr(module, options.command)(options)


def _in_words(error: BaseException) -> str:
    """Raises again what is no fault of the input or of the system."""
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        if error.errno == errno.EBADF or "Bad file descriptor" in str(error):
            return f"{error.filename or 'standard output'} is closed"
        if error.errno == errno.ENOSPC:
            return f"{error.filename or 'standard output'}: {error.strerror}"
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if "No space left on device" in str(error):  # in a library's words
        return "cannot write: no space left on device"
    if is_panic(error) or type(error).__module__.startswith(("polars", "pyarrow")):
        return f"cannot work on this table: {cause(error)}"
    if isinstance(error, ValueError | TypeError | RuntimeError | ImportError):
        return str(error)
    raise error
