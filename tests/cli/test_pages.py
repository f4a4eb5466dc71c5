"""The commands in the docs print what the docs say."""

import re

import pandas as pd
import pytest
from checks import words
from command_line import commands_in
from pages import ROOT, run_examples

from eorank._auditing.policies import POLICIES, plain_name
from eorank._cli import main


@pytest.mark.parametrize(("name", "count"), [("cli.md", 1), ("walkthrough.md", 6)])
@pytest.mark.usefixtures("unrendered")
def test_commands(name, count, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / name
    run_examples(page)
    text = page.read_text("utf-8")
    steps = re.findall(r"```sh\neorank (.*)\n```\n\n(?:```text\n([^`]*)```)?", text)
    assert len(steps) == count
    for command, printed in steps:
        assert main(command.split()) == 0
        assert words(printed) in words(capfd.readouterr().out)
    if name == "walkthrough.md":
        assert (
            "--prob-column probability"
            in commands_in((tmp_path / "compare.html").read_text("utf-8"))[-1]
        )
        for row in pd.read_excel("ranked.xlsx", engine="openpyxl", nrows=4).itertuples():
            assert (
                f"| {row.region} | {row.score:.0f} | {row.rank} | {row.probability:.2f} |" in text
            )


def test_every_policys_name_is_listed():
    text = (ROOT / "docs" / "auditing.md").read_text("utf-8").replace("\\", "")
    assert all(f"| {plain_name(key)} | `{key}` |" in text for key in POLICIES)
