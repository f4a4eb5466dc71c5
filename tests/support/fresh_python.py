"""Runs code in a Python of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path


def printed_by(*parts: str) -> list[str]:
    """The words that it prints. It must exit with 0, and print no error."""
    code = "\n".join(map(textwrap.dedent, parts))
    paths = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=env, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()
