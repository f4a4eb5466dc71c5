"""The paper's figures on synthetic data: three panels, cost optimality, and the Rooney rule."""

import numpy as np
from common import POLICIES, save, save_panels
from matplotlib.figure import Figure
from tqdm import tqdm

from eorank import audit, compare, datasets, optimal, plot, rank
from eorank._plotting import marks


def three_panels() -> None:
    rows = {
        f"{level.capitalize()} disparate uncertainty": compare(
            *datasets.synthetic(60, level, match_totals=True, seed=0),
            policies=POLICIES,
            samples=1000,
        )
        for level in ("high", "medium", "low")
    }
    save_panels(rows, "synthetic.png")


def cost_optimality() -> None:
    a, b = [1, 0.6, 0.5, 0.5, 0.4] + [0.1] * 10, [1] + [0.1] * 30
    pool = a + b, ["A"] * len(a) + ["B"] * len(b)
    result = audit(*pool, rank(*pool))
    ks = np.arange(1, len(pool[0]) + 1)
    curves = {"EOR": result.total_cost}
    for name, solve in {
        "integer program": optimal.integer_program,
        "linear program": optimal.linear_program,
    }.items():
        curves[name] = np.array(
            [solve(*pool, k, result.delta[k - 1]).total_cost for k in tqdm(ks, name)]
        )
    curves["proven floor"] = result.total_cost - result.cost_gap

    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for i, (name, cost) in enumerate(curves.items()):
        left.plot(ks, cost, label=name, **marks.style(i))
        right.plot(ks, result.total_cost - cost, **marks.style(i))
    left.set(title="Total cost at EOR's gap", xlabel="candidates shown (k)")
    right.set(title="Saving over EOR", xlabel="candidates shown (k)")
    left.legend(frameon=False)
    save(figure, "cost-optimality.png")
    for name, cost in curves.items():
        print(f"{name}: saves at most {np.max(result.total_cost - cost):.4f}")


def rooney_rule() -> None:
    rng = np.random.default_rng(0)
    a, b = rng.power(5, 30), rng.power(0.5, 1000)
    b = b[: np.abs(b.cumsum() - a.sum()).argmin() + 1]
    pool = np.r_[a, b], ["A"] * len(a) + ["B"] * len(b)
    policies = {name: POLICIES[name] for name in ("EOR", "DP", "PRP", "TS", "Uniform")}
    result = compare(*pool, policies=policies | {"Rooney": "rooney"}, protected="B")
    figure = Figure(figsize=(11, 9), layout="constrained")
    axes = figure.subplots(2, 2).ravel()
    plot.panels(result, ax=axes[:3])
    plot.ndcg(result, ax=axes[3])
    save(figure, "rooney.png")


def readme_picture() -> None:
    policies = ["eor", "prp", "demographic_parity"]
    result = compare(*datasets.synthetic(2000, seed=0), policies=policies)
    save(plot.panels(result)[0].figure, "panels.png")


if __name__ == "__main__":
    three_panels()
    cost_optimality()
    rooney_rule()
    readme_picture()
