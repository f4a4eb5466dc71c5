"""The command line beside other libraries reading, sorting and writing, as whole processes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import Race
from pools import make_pool

from eorank import rank

# A child's peak counts its parent's memory at the fork, so measure from a small parent.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def ranking(source: Path, target: Path) -> list[str]:
    columns = ["--prob", "prob", "--group", "group"]
    return [sys.executable, "-m", "eorank", "rank", str(source), *columns, "-o", str(target)]


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("n", [10**6, 10**7])
def test_rank_a_file(race: Race, tmp_path: Path, kind: str, n: int) -> None:
    p, g = make_pool("uniform", n, 4)
    frame = pl.DataFrame(
        {
            "id": np.arange(n),
            "group": pl.Series(["east", "north", "south", "west"]).gather(g),
            "prob": p,
        }
    )
    source, target = tmp_path / f"in.{kind}", tmp_path / f"out.{kind}"
    getattr(frame, f"write_{kind}")(source)
    ours = ranking(source, target)
    code = f"import polars as pl; frame = pl.read_{kind}('{source}')\n"
    code += f"frame.sort('prob', descending=True).write_{kind}('{target}')"

    race(
        lambda: subprocess.run(ours, check=True),
        {"Polars": lambda: subprocess.run([sys.executable, "-c", code], check=True)},
        rounds=9 if n == 10**6 else 4,
    )
    race.within("Polars", 1.5)
    race.note(
        f"peak {int(subprocess.check_output([sys.executable, '-c', PEAK, *ours])) / 1024:.0f} MiB"
    )
    assert np.array_equal(getattr(pl, f"read_{kind}")(target)["id"], rank(p, g))
    source.unlink()
    target.unlink()


def test_rank_a_workbook(race: Race, tmp_path: Path) -> None:
    p, g = make_pool("uniform", 200_000, 4)
    p, number = p.round(12), pl.col("id")
    frame = pl.DataFrame({"id": np.arange(len(p)), "group": g.astype(str), "prob": p}).with_columns(
        name=pl.format("person {}", number),
        day=pl.date(2024, 1, 1) + pl.duration(days=number % 300),
        fee=number % 997 / 4,
    )
    source, target = tmp_path / "in.xlsx", tmp_path / "out.xlsx"
    frame.write_excel(source)
    code = f"import pandas as pd; frame = pd.read_excel('{source}')\n"
    code += f"frame.sort_values('prob', ascending=False).to_excel('{target}', index=False)"
    race(
        lambda: subprocess.run(ranking(source, target), check=True),
        {"pandas": lambda: subprocess.run([sys.executable, "-c", code], check=True)},
        rounds=1,
    )
    race.faster("pandas", 3)
    assert np.array_equal(pd.read_excel(target, engine="calamine")["id"], rank(p, g))
