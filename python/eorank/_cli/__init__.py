"""The command line. It loads a dataframe library only once a command needs one."""

import gc
import os
import signal
import sys
from collections.abc import Sequence

from .._extras import require
from .arguments import make_parser
from .messages import tell


def main(argv: Sequence[str] | None = None) -> int:
    options = make_parser().parse_args(argv)
    own_process = options.own_process = argv is None
    if own_process:
        # Leave through the `finally` blocks that remove a half-written file.
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda number, _: sys.exit(128 + number))
        gc.disable()  # the imports make no garbage, and searching them for it takes 0.1 s
    try:
        if options.command == "demo":
            from .demo import demo

            demo()
        else:
            require("polars", "cli")
            from . import commands

            if own_process:
                gc.freeze()
                gc.enable()
            getattr(commands, options.command)(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except MemoryError:
        tell("error: out of memory")
        return 1
    except (ValueError, TypeError, RuntimeError, ImportError, OSError) as error:
        if isinstance(error, OSError):
            _drop_pending_output()
            if isinstance(error, BrokenPipeError) or "Broken pipe" in str(error):  # or Polars's
                return 128 + signal.SIGPIPE
        name = getattr(error, "filename", None)
        tell(f"error: {name}: {getattr(error, 'strerror', error)}" if name else f"error: {error}")
        return 1
    return 0


def _drop_pending_output() -> None:
    """Python flushes standard output at exit, and would complain of it a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
