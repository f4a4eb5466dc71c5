"""Short lists served many times: each group's pooled share under four rankings."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import save
from matplotlib.figure import Figure

from eorank import Boosts, audit_frame, plot, rank

sys.path.append(str(Path(__file__).parents[2] / "tests" / "support"))
from pools import traffic


def main() -> None:
    p, g = traffic(20_000)
    log = pd.DataFrame({"query": np.arange(p.size) // 200, "p": p.ravel(), "group": g.ravel() + 1})
    log["place"] = (-p).argsort(axis=1).argsort(axis=1).ravel()
    result = audit_frame(log, prob="p", group="group", position="place", query="query", k=10)
    print(result)
    boosted = rank(p, g, method=Boosts.fit(p, g, 10), seed=0)
    by_boosts = log.assign(place=boosted.argsort(axis=1).ravel())
    print(audit_frame(by_boosts, prob="p", group="group", position="place", query="query", k=10))
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = plot.pooled(result, ax=figure.subplots())
    axes.get_legend().get_texts()[0].set_text("as logged: a plain sort")
    save(figure, "traffic.png")


if __name__ == "__main__":
    main()
