"""What the plots draw."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pools import make_pool

from eorank import audit, audit_frame, baselines, compare, datasets, plot, rank, tradeoff
from eorank._plotting import curves

POOL = datasets.running_example()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(ax, line=0):
    return ax.lines[line].get_ydata()


def test_panels():
    results = compare(*POOL, policies=["eor", "uniform"])
    gap, groups, total = plot.panels(results)
    assert np.array_equal(drawn(gap), results["eor"].signed_delta)
    assert np.array_equal(drawn(gap, 1), results["uniform"].median.signed_delta)
    assert sorted(drawn(gap, i)[0] for i in (2, 3)) == pytest.approx([-0.1875, 0.1875])
    assert np.allclose(drawn(groups, 1), results["eor"].group_cost[:, 1])
    assert np.array_equal(drawn(total), results["eor"].total_cost)


@pytest.mark.parametrize("draw", [plot.gap, plot.group_costs, plot.total_cost, plot.ndcg])
def test_draws_on_the_given_axes_and_keeps_names_as_text(draw):
    groups, name = np.where(POOL.groups == "A", r"$\bad$", "_b"), r"_$\worse$"
    ax = plt.subplots()[1]
    assert draw({name: audit(POOL.probs, groups, rank(*POOL))}, ax=ax) is ax
    assert name in [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(plt.get_fignums()) == 1
    ax.figure.savefig(io.BytesIO())


@pytest.mark.parametrize("groups", [2, 1024])
def test_long_curves_are_thinned_but_keep_their_peaks(groups):
    p, g = make_pool("uniform", 300_001, groups)
    result = audit(p, g, baselines.uniform(p, g, seed=0))
    axes = plot.panels(result)
    curve = result.delta if groups > 2 else result.signed_delta
    assert (drawn(axes[0]).min(), drawn(axes[0]).max()) == (curve.min(), curve.max())
    assert max(len(line.get_xdata()) for ax in axes for line in ax.lines) <= 2002


def test_calibration():
    p, g = make_pool("uniform", 1000, 2)
    ax = plot.calibration(p, g, p > 0.5)
    assert [len(line.get_xdata()) for line in ax.lines] == [2, 20, 20]
    assert drawn(ax, 1)[[0, -1]].tolist() == [0, 1]


def test_logged():
    p, g = make_pool("uniform", 100, 2)
    frame = pd.DataFrame({"p": p, "g": g, "at": range(100), "q": np.arange(100) ** 0.5 // 2})
    result = audit_frame(frame, prob="p", group="g", position="at", query="q")
    assert np.array_equal(drawn(plot.logged(result), 1), result.delta.mean)
    assert np.array_equal(drawn(plot.logged(result, signed=True)), result.eor_signed_delta.mean)


@pytest.mark.parametrize("probs", [[0, 0.5, 0.2], [0, 0, 0]])
def test_groups_without_relevance(probs):
    axes = plot.panels(audit(probs, [0, 1, 1], [1, 2, 0]))
    axes[0].figure.savefig(io.BytesIO())
    assert np.isnan(drawn(axes[1])).all()


def test_on_labels_the_chance_range_takes_the_place_of_the_bound():
    p, g = make_pool("uniform", 500, 2)
    result = audit(p, g, rank(p, g), labels=np.random.default_rng(1).random(500) < p)
    ax = plot.gap(result)
    assert [drawn(ax, 1)[0], drawn(ax, 2)[0]] == [result.chance_delta, -result.chance_delta]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["ranking", "chance range"]


def test_each_policy_gets_a_panel_of_group_costs():
    results = compare(*make_pool("uniform", 60, 4), policies=["eor", "prp", "demographic_parity"])
    ax = plot.group_costs(results)
    panels = ax.child_axes
    assert [panel.get_title() for panel in panels] == ["EOR", "plain sort", "equal selection rates"]
    assert np.allclose(drawn(panels[1], 3), results["prp"].group_cost[:, 3])
    assert len(plot.panels(results)[1].child_axes) == 3


def test_the_trade_off_does_not_magnify_a_trifle():
    spots = {"a": (0.001, 0.5), "b": (0.002, 0.5001)}
    ax = curves.trade_off(spots, plt.subplots()[1], "")
    assert np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) == pytest.approx([5, 5])


def test_a_policy_has_one_name_and_one_colour():
    p, g = make_pool("uniform", 90, 3)
    log = pd.DataFrame({"p": p, "g": g, "at": range(90), "q": np.arange(90) // 30})
    logged = audit_frame(log, prob="p", group="g", position="at", query="q", method="pairwise")
    policies = ["uniform", "eor_stochastic", "prp", "eor_pairwise", "eor"]
    looks = set()
    for ax in (
        plot.ndcg(compare(p, g, policies=policies, samples=3)),
        plot.ndcg(compare(p, g, policies=policies[:1:-1])),
        plot.tradeoff(tradeoff(p, g, 10, strengths=[1])),
        plot.logged(logged),
        plot.pooled(logged),
    ):
        key = ax.get_legend()
        for text, line in zip(key.get_texts(), key.legend_handles, strict=True):
            looks.add((text.get_text(), line.get_color(), line.get_marker()))
    names, colours, _ = zip(*sorted(looks), strict=True)
    assert names == ("EOR", "as logged", "lottery", "pairwise EOR", "plain sort", "stochastic EOR")
    assert len(set(colours)) == len(names)


def test_other_names_keep_a_policys_colour_and_take_no_ones():
    order = rank(*POOL)
    own = plot.ndcg(compare(*POOL, policies={"a": order, "b": "prp", "c": "prp", "d": order}))
    colours = [line.get_color() for line in own.lines]
    assert colours[1] == plot.ndcg(compare(*POOL, policies=["prp"])).lines[0].get_color()
    assert len(set(colours)) == 4
    function = plot.ndcg(compare(*POOL, policies={"e": baselines.prp}))
    assert function.lines[0].get_color() == colours[1]
