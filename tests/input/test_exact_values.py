"""Values that differ stay apart, and equal ones stay together, however they are stored."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from batch_calls import BATCH_CALLS, CODES, OUTCOMES, PROBS, SEEN

from eorank import Boosts, Ranker, audit, baselines, rank, rank_frame, rank_ragged, reference
from eorank.calibration import GroupCalibrator

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")

ZONE = "America/New_York"
PAIRS = {
    "clocks go back": pa.array([1730611800, 1730615400], pa.timestamp("s", ZONE)),
    "times": pa.array([1, 2], pa.time64("ns")),
    "instants": pa.array([1, 2], pa.timestamp("ns", ZONE)),
    "durations": pa.array([1, 2], pa.duration("ns")),
    "far dates": pa.array([10**8, 10**8 + 1], pa.date32()),
    "large": pa.array([2**60, 2**60 + 1]),
}
needs_bool8 = pytest.mark.skipif(not hasattr(pa, "bool8"), reason="PyArrow 18 added it")


def ranks_by(keys, make=pa.table):
    frame = make({"q": keys, "p": [0.5, 0.4, 0.3], "g": [0, 0, 0]})
    return np.asarray(rank_frame(frame, prob="p", group="g", query="q")["rank"]).tolist()


@pytest.mark.parametrize("name", PAIRS)
def test_query_keys(name):
    pair = PAIRS[name]
    plain, coded = pair.take([0, 1, 0]), pa.DictionaryArray.from_arrays([0, 1, 0], pair)
    chunks = pa.chunked_array([plain[:1].dictionary_encode(), plain[1:].dictionary_encode()])
    for keys in plain, coded, chunks, pa.RunEndEncodedArray.from_arrays([1, 2, 3], plain):
        assert ranks_by(keys) == [1, 2, 1]
    assert ranks_by(pl.Series(plain), pl.DataFrame) == [1, 2, 1]
    assert ranks_by(pd.arrays.ArrowExtensionArray(coded), pd.DataFrame) == [1, 2, 1]
    assert audit([0.5] * 3, coded, []).by_group(0)[0]["size"] == 2


def test_python_times_on_either_side_of_the_change_of_clocks():
    first = datetime(2024, 11, 3, 1, 30, tzinfo=ZoneInfo(ZONE))
    keys = [first, first.replace(fold=1), first]
    for own in keys, [("a", key) for key in keys]:
        assert ranks_by(pd.Series(own, dtype=object), pd.DataFrame) == [1, 2, 1]


@pytest.mark.parametrize(
    "label", [date(2020, 1, 2), time(1, 2), timedelta(3), datetime(2020, 1, 2)]
)
def test_categories_that_python_can_hold_keep_its_types(label):
    (found,) = audit([0.5], pa.array([label]).dictionary_encode(), []).groups
    assert (found, type(found)) == (label, type(label))


def test_large_labels_beside_an_excluded_null():
    labels, p = pa.array([2**60, 2**60, None, 2**60 + 1]), [0.9, 0.8, 0.5, 0.1]
    expected = rank(p, [0, 0, 0, 1], exclude=[2]).tolist()
    assert expected != rank(p, [0] * 4, exclude=[2]).tolist()
    runs = pc.run_end_encode(labels)
    for groups in [
        runs,
        pc.run_end_encode(pa.concat_arrays([labels[:1], labels]))[1:],
        pa.chunked_array([runs[:1], runs[1:]]),
        labels.dictionary_encode(),
        labels.dictionary_encode(null_encoding="encode"),
    ]:
        assert rank(p, groups, exclude=[2]).tolist() == expected
        with pytest.raises(ValueError, match=r"groups\[2\] is (null|missing)"):
            rank(p, groups)
    cells = {str(j): pa.concat_arrays([labels[j : j + 1], labels[:1]]) for j in range(4)}
    mask = np.array([False, False, True, False])
    for groups in pa.table(cells), pl.DataFrame(pa.table(cells)):
        assert rank([p, p], groups, 3, exclude=mask)[0].tolist() == expected


def as_bool8(mask):
    return pa.ExtensionArray.from_storage(pa.bool8(), pa.array(np.int8(mask) * np.int8(2)))


@needs_bool8
def test_arrow_booleans_of_a_byte_each():
    mask, flags = SEEN[-1], as_bool8(SEEN[-1])
    forms = [flags, pa.chunked_array([flags[:3], flags[3:]]), pd.arrays.ArrowExtensionArray(flags)]
    if hasattr(pl, "Extension"):  # an older Polars has no such type
        forms.append(pl.Series(flags))
    for own in forms:
        assert np.array_equal(rank(PROBS, CODES, exclude=own), rank(PROBS, CODES, exclude=mask))
        assert list(map(repr, audit(PROBS[0], own, []).groups)) == ["False", "True"]
    table = pa.table({str(j): as_bool8(column) for j, column in enumerate(SEEN.T)})
    assert np.array_equal(rank(PROBS, CODES, exclude=table), rank(PROBS, CODES, exclude=SEEN))


@needs_bool8
def test_arrow_booleans_beside_an_excluded_null():
    flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([None, 2, 1, 1], pa.int8()))
    for own in [flags, pl.Series(flags)] if hasattr(pl, "Extension") else [flags]:
        assert rank([0.9, 0.2, 0.8, 0.5], own, exclude=[0]).tolist() == [2, 3, 1]


def with_odd_bytes(flags):
    odd = np.resize(np.uint8([1, 2, 255, 128, 2]), flags.shape)
    return (flags * odd).astype(np.uint8).view(bool)


@pytest.mark.parametrize("name", BATCH_CALLS)
def test_true_may_be_any_byte(name):
    call, flags = BATCH_CALLS[name], CODES == 1
    assert call(PROBS, with_odd_bytes(flags), with_odd_bytes(SEEN)) == call(PROBS, flags, SEEN)


def test_true_may_be_any_byte_in_one_list():
    p, flags, outcomes = PROBS.ravel(), SEEN.ravel(), OUTCOMES.ravel()
    for call in [
        lambda g, y: rank(p, g, exclude=y).tolist(),
        lambda g, y: rank(p, g, 9, totals={False: 200, True: 50}, exclude=y).tolist(),
        lambda g, y: rank(y, g).tolist(),
        lambda g, y: rank_ragged(p, g, [0, 99, len(p)]).order.tolist(),
        lambda g, y: baselines.det_greedy(p, g).tolist(),
        lambda g, y: baselines.demographic_parity(p, g).tolist(),
        lambda g, y: audit(p, g, range(30), labels=y).delta.tolist(),
        lambda g, y: GroupCalibrator().fit(p, y, g).to_json(),
    ]:
        assert call(with_odd_bytes(flags), with_odd_bytes(outcomes)) == call(flags, outcomes)


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_timedeltas_are_no_labels_and_no_numbers(unit):
    spans, p = np.array([1, 0], f"m8[{unit}]"), [0.5, 0.4]
    for groups in spans, list(spans), pd.Series(spans), pl.Series(spans.astype("m8[ns]")):
        with pytest.raises(TypeError, match=r"groups\[0\] is .*timedelta.*, but labels must be"):
            rank(p, groups)
    for call, message in [
        (lambda: Ranker([(1, spans[0])]), "but labels must be"),
        (lambda: Boosts({spans[0]: 1}), "but labels must be"),
        (lambda: rank(p, [0, 0], exclude=spans[:1]), "must hold 64-bit integers"),
        (lambda: rank(p, [0, 0], strength=spans[0]), "must be a number"),
        (lambda: rank([p, p], [0, 0], seed=spans), "must be a whole number"),
    ]:
        with pytest.raises(TypeError, match=message):
            call()
    with pytest.raises(TypeError, match="a timedelta is not a label"):
        baselines.det_greedy(p, np.array([1, 1]), proportions={spans[0]: 1.0})
    assert rank(p, pd.Categorical(spans)).tolist() == [0, 1]


def test_masked_records():
    records = np.array([(1, "a"), (2, "b"), (1, "a"), (2, "a")], "i4,U1")
    p, masked = [0.9, 0.2, 0.8, 0.5], np.ma.array(records)
    assert np.array_equal(rank(p, masked), rank(p, records))
    masked = np.ma.array(records, mask=[(0, 0), (0, 0), (0, 0), (0, 1)])
    for call in rank, reference.rank:
        assert np.array_equal(call(p, masked, exclude=[3]), rank(p[:3], records[:3]))
    with pytest.raises(ValueError, match=r"groups\[3\] is missing"):
        reference.rank(p, masked)
    with pytest.raises(ValueError, match=r"groups\[3\] is masked"):
        rank(p, masked)
    with pytest.raises(ValueError, match=r"probs\[3\] is masked"):
        rank(masked, [0] * 4)
