"""What differs on Windows, played out on any system."""

import ast
import errno
import io
import signal
import sys
from pathlib import Path

import pytest
from command_line import COLUMNS, SMALL_CSV

import eorank
from eorank._cli import main, write
from eorank._files import replacing

UNIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}
#: All that the package may take from these modules: Python's manual has each on Windows too.
PORTABLE = {
    "signal": "SIGINT SIGTERM SIG_DFL SIG_IGN default_int_handler getsignal signal",
    "os": "O_RDONLY O_WRONLY PathLike W_OK access devnull dup dup2 fsencode fspath fstat listdir "
    "open path stat",
}


def test_no_call_is_for_unix_alone():
    for path in Path(eorank.__file__).parent.parent.glob("*eorank*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                assert not UNIX_MODULES & {alias.name for alias in node.names}, path
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                assert node.module not in UNIX_MODULES | set(PORTABLE), path
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in PORTABLE:
                assert node.attr in PORTABLE[node.value.id].split(), path


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (OSError(errno.EINVAL, "Invalid argument"), 141),
        (OSError("The pipe is being closed. (os error 232)"), 141),
        (OSError(errno.EINVAL, "Invalid argument", "a?.csv"), 1),
    ],
)
def test_a_closed_pipe(monkeypatch, capsys, error, status):
    def fail(*_):
        monkeypatch.setattr(sys, "platform", "win32")
        raise error

    monkeypatch.delattr(signal, "SIGPIPE", raising=False)
    monkeypatch.setattr(write, "write_delimited", fail)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SMALL_CSV)))
    assert main(["rank", "-", *COLUMNS, "--to", "tsv"]) == status
    assert bool(capsys.readouterr().err) == (status == 1)


def test_a_target_that_another_program_has_open(monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (target := tmp_path / "out.xlsx").write_bytes(b"old")
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(OSError, match=r"close it in any .*out.xlsx"), replacing(target) as stream:
        stream.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_the_library_is_a_dll(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Path(eorank.get_library()).parts[-2:] == ("bin", "eorank.dll")
