"""The command as a process: its streams, its signals, and other libraries' failures."""

import os
import signal
import subprocess
import sys

import pytest
from command_line import COLUMNS, COMMAND, SMALL_CSV, SMALL_RANKED


def test_standard_input_and_a_closed_pipe():
    content = b"group,prob\n" + b"a,0.5\n" * 200_000
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "rank", "-", *COLUMNS], **pipes) as process:
        process.stdin.write(content)
        process.stdin.close()
        assert process.stdout.readline() == b"group,prob,rank\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_ctrl_c():
    pipes = dict.fromkeys(["stdin", "stderr"], subprocess.PIPE)
    default = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([*COMMAND, "rank", "-", *COLUMNS], **pipes, **default) as process:
        process.stdin.write(b"a,0.5\n" * 200_000)  # returns once the command is reading
        process.send_signal(signal.SIGINT)
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_help_imports_no_dataframe_library():
    command = [sys.executable, "-X", "importtime", "-m", "eorank", "rank", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--prob" in result.stdout
    assert not [
        name for name in ("polars", "pandas", "pyarrow", "narwhals") if name in result.stderr
    ]


def test_a_signal_ends_a_blocked_write(tmp_path):
    (tmp_path / "in.csv").write_text("group,prob\n" + "a,0.5\n" * 200_000)
    with subprocess.Popen(
        [*COMMAND, "rank", tmp_path / "in.csv", *COLUMNS], stdout=subprocess.PIPE
    ) as process:
        process.stdout.read(100)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM


@pytest.mark.parametrize(
    ("closed", "arguments", "said"),
    [
        ([0], ["rank", "-"], "eorank: error: standard input is closed\n"),
        ([1], ["rank", "in.csv", "--to", "tsv"], "eorank: error: standard output is closed\n"),
        ([1], ["audit", "in.csv"], "eorank: error: standard output is closed\n"),
        ([0, 1, 2], ["rank", "in.csv", "-o", "out.csv"], ""),
    ],
)
def test_closed_streams(tmp_path, closed, arguments, said):
    (tmp_path / "in.csv").write_bytes(b"A title\n" * (2 in closed) + SMALL_CSV)
    result = subprocess.run(
        [*COMMAND, *arguments, *COLUMNS],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: [os.close(number) for number in closed],
    )
    assert (result.stderr, result.returncode) == (said, int(bool(said)))
    assert said or (tmp_path / "out.csv").read_text() == SMALL_RANKED


@pytest.mark.parametrize(
    "failure", ["raise polars.exceptions.PanicException('at x.rs')", "os.abort()"]
)
def test_a_panic_gives_one_line_of_ours(failure):
    code = f"""import os, sys, polars, eorank._cli.given as given
def read_table(options):
    os.write(2, b"thread panicked at x.rs")
    {failure}
given.read_table = read_table
sys.exit(sys.modules["eorank._cli"].main())"""
    command = [sys.executable, "-c", code, "rank", "-", *COLUMNS]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("eorank: error: ")
    assert result.stderr.count("\n") == 1
    assert "x.rs" not in result.stderr


def test_a_closed_terminal_leaves_no_draft(tmp_path):
    """Its shell sends the signal again, here just as the draft is being removed."""
    (tmp_path / "in.csv").write_bytes(SMALL_CSV)
    code = """import pathlib, signal, sys, eorank._cli.write as write
signal.signal(signal.SIGHUP, signal.SIG_DFL)
unlink = pathlib.Path.unlink
write.write_delimited = lambda *_: signal.raise_signal(signal.SIGHUP)
pathlib.Path.unlink = lambda *a, **k: (signal.raise_signal(signal.SIGHUP), unlink(*a, **k))
sys.exit(sys.modules["eorank._cli"].main())"""
    command = [sys.executable, "-c", code, "rank", "in.csv", *COLUMNS, "-o", "out.csv"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert os.listdir(tmp_path) == ["in.csv"]
    assert (result.stderr, result.returncode) == (b"", 128 + signal.SIGHUP)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("source", ["csv", "parquet"])
@pytest.mark.parametrize("kind", ["parquet", "csv", "jsonl", "xlsx"])
def test_a_full_disk_is_named(run, monkeypatch, source, kind):
    def full(path, mode):
        open(path, mode).close()
        return open("/dev/full", "wb")

    content = "group,prob\n" + "".join(f"a,{i / 7001}\n" for i in range(3000))
    run("rank", content, "--rank-column", "first", "-o", f"many.{source}")
    said = run("rank", None, "--to", kind, "-o", "/dev/full", name=f"many.{source}", status=1).err
    assert said.startswith("eorank: error: /dev/full: No space left on device")
    monkeypatch.setattr("eorank._files.open", full, raising=False)
    said = run("rank", None, "-o", f"out.{kind}", name=f"many.{source}", status=1).err
    assert said.startswith(f"eorank: error: out.{kind}: No space left on device")
    assert sorted(os.listdir()) == ["in.csv", f"many.{source}"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_named(run, monkeypatch):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        said = run("rank", SMALL_CSV, "--to", "parquet", status=1).err
    assert said == "eorank: error: standard output: No space left on device\n"
