import pytest
from command_line import COLUMNS

from eorank._cli import main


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
