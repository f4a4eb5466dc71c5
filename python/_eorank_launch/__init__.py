"""The `eorank` script. It stands outside the package so that it runs before NumPy is imported."""

import signal


def main() -> int:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C during the imports is quiet too
    from eorank._cli import main

    return main()
