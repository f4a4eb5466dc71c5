from functools import cache

import pytest
from command_line import COLUMNS

from eorank._cli import arguments, main

one_parser = cache(arguments.make_parser)


@pytest.fixture(autouse=True)
def parser_built_once(monkeypatch):
    """Building it takes as long as ranking a small file."""
    monkeypatch.setattr(arguments, "make_parser", one_parser)


@pytest.fixture
def unrendered(monkeypatch):
    """For tests of a report's text: its pictures are drawn, but not laid out and saved."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def run(tmp_path, capfd, monkeypatch):
    """Runs a command on a file with this content, or with None, on one that is there."""
    monkeypatch.chdir(tmp_path)

    def call(command, content, *more, name="in.csv", status=0, columns=COLUMNS):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        call.status = main([command, name, *columns, *more])
        printed = capfd.readouterr()
        assert status in (call.status, None), printed.err
        return printed

    return call
