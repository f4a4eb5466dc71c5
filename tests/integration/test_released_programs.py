"""Programs written against the released headers work with today's library."""

import subprocess
from pathlib import Path

import pytest

import eorank

RELEASED = Path(__file__).parent.parent / "released"


@pytest.mark.parametrize(
    "headers", [RELEASED / "include", eorank.get_include()], ids=["as built then", "rebuilt"]
)
def test_c(headers, tmp_path):
    library = Path(eorank.get_library())
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    linked = [library, f"-Wl,-rpath,{library.parent}", "-o", tmp_path / "program"]
    subprocess.run(["cc", *strict, f"-I{headers}", RELEASED / "program.c", *linked], check=True)
    output = subprocess.check_output(tmp_path / "program", text=True)
    assert output == (RELEASED / "data" / "program.txt").read_text()


def test_cpp(tmp_path):
    """The C++ library is static, so a program meets a new release by being rebuilt."""
    library = Path(eorank.get_library()).with_name("libeorank_core.a")
    strict = ["-std=c++17", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    linked = [library, "-pthread", "-o", tmp_path / "program"]
    source = [f"-I{eorank.get_include()}", RELEASED / "program.cpp"]
    subprocess.run(["c++", *strict, *source, *linked], check=True)
    assert subprocess.run(tmp_path / "program").returncode == 0
