"""Findings on logs in which few queries can be measured, and on groups that are close already."""

import json

import numpy as np
import pandas as pd
import pytest
from checks import words
from scipy.special import expit

from eorank import audit_frame, plot, tradeoff

COLUMNS = {"prob": "p", "group": "g", "position": "at", "query": "q", "label": "y"}


def bookings(with_two):
    """Searches of 24 hotels, all shown. Each has one booking, but for so many that have two."""
    rng, at = np.random.default_rng(0), np.tile(np.arange(24), 400)
    log = pd.DataFrame({"q": np.arange(400).repeat(24), "at": at, "g": at % 2, "p": 1 / 24})
    booked = at == rng.integers(24, size=400).repeat(24)
    return log.assign(y=booked | (log.q < with_two) & np.roll(booked.reshape(-1, 24), 1, 1).ravel())


def test_a_gap_says_how_few_queries_it_rests_on():
    text = words(audit_frame(bookings(2), **COLUMNS))
    assert "That rests on the 2 of 400 queries" in text
    assert "in only 2 queries" in text
    assert "standard error 0.0" not in text


def test_the_two_averages_of_a_querys_gap_have_names_of_their_own():
    text = words(audit_frame(bookings(50), **COLUMNS))
    assert "as logged, over all its cut-offs" in text
    assert "gap of one query at 10" in text


def test_one_booking_a_search_is_measured_on_a_first_page():
    assert json.loads(audit_frame(bookings(2), **COLUMNS).to_json())["pooled"]["k"] == 10


def close_groups():
    rng, g = np.random.default_rng(0), np.arange(24) % 2
    return expit(rng.normal(-3, np.where(g, 1, 1.2), (1000, 24))), g


def test_the_headline_is_a_setting_that_changes_something():
    result = tradeoff(*close_groups(), 10)
    rows = result.to_frame().set_index(["method", "strength"]).lowest_share
    assert rows["boosts", 0.8] == pytest.approx(rows["plain sort", 0], rel=1e-3)
    headline = json.loads(result.to_json())["findings"][0]
    assert "a strength of 1 lifts the lowest share" in headline
    assert "The gap goes from" in headline


def test_the_methods_fill_the_plot():
    result = tradeoff(*close_groups(), 10)
    rows, ax = result.to_frame()[:-1], plot.tradeoff(result)
    assert np.ptp(100 * rows.lowest_share) > 0.5 * np.ptp(ax.get_xlim())
    assert np.ptp(100 * rows.found) > 0.5 * np.ptp(ax.get_ylim())
    assert any("off the plot" in text.get_text() for text in ax.texts)


def test_json_has_the_caveat_on_small_groups_and_a_shortfall_names_its_strength():
    p, g = close_groups()
    g, p[:, 0] = np.r_[2, g[1:]], 1e-3
    result = json.loads(tradeoff(p, g, 10, strengths=[1]).to_json())
    assert "too small to measure" in result["notes"][0]
    assert result["rows"][0]["lowest_share"] < result["rows_among_large"][0]["lowest_share"]

    p, g = np.full((20, 200), 0.01), np.arange(200) > 4  # no top 3 holds much of the large group
    p[10:, 5:], p[:10, :5] = 0, 0
    notes = json.loads(tradeoff(p, g, 3, strengths=[0, 0.5, 1]).to_json())["notes"]
    held = {
        note.split(",")[0][-3:]: note.split("held to ")[1][:4]
        for note in notes
        if "held to" in note
    }
    assert held == {"0.5": "0.8%", "f 1": "1.5%"}
