"""Libraries that are half imported, or that have changed what is private to them."""

import sys

import numpy as np
import pandas as pd
import pytest
from entry_points import CODES, PROBS, assert_all_agree
from fresh_python import printed_by

from eorank import rank, rank_frame


def test_libraries_that_another_thread_is_importing_are_left_alone():
    code = """
        import sys, types, numpy as np, eorank

        class HalfImported(types.ModuleType):
            def __getattr__(self, name):
                raise RuntimeError(f"{self.__name__}.{name} was read")

        p, g = np.array([0.9, 0.1, 0.5, 0.4]), np.array([0, 0, 1, 1])
        names = "pandas pandas.api.extensions polars pyarrow torch scipy scipy.sparse jax narwhals"
        sys.modules.update({name: HalfImported(name) for name in names.split()})
        print(*eorank.rank(p, g, exclude=[2]), *eorank.rank(p, range(4), 1, exclude=range(1, 4)))
        print(*eorank.rank(p, [(0, 1)] * 4, 1), *eorank.Ranker(g).rank(p, 1, shown=[2]))
        print(*eorank.audit(p, g, [0]).groups, *eorank.reference.rank(p, g, 1))
    """
    assert printed_by(code) == ["0", "3", "1", "0", "0", "0", "0", "1", "2"]


def test_calls_during_a_real_import_and_after_it():
    code = """
        import sys, threading, numpy as np, eorank

        p, g = np.array([0.9, 0.1, 0.5, 0.4]), np.array([0, 0, 1, 1])
        reached, resume = threading.Event(), threading.Event()

        def pause(event, arguments):  # a finder that paused would hold the lock of all imports
            if event == "import" and arguments[0] == "pandas.core.frame":
                reached.set(), resume.wait()

        sys.addaudithook(pause)
        importer = threading.Thread(target=__import__, args=["pandas"], daemon=True)
        importer.start(), reached.wait()
        print(*eorank.rank(p, g, exclude=[2]))
        resume.set(), importer.join()
        import pandas as pd
        print(*eorank.rank(pd.Series(p), pd.Series([None, *"abb"]), exclude=[0]))
    """
    assert printed_by(code) == ["0", "3", "1", "2", "1", "3"]


@pytest.fixture
def hidden(monkeypatch):
    """Hides pandas' private attributes from eorank, and lists those that it asked for."""
    asked = set()

    def look_up(self, name):
        caller = sys._getframe(1).f_globals["__name__"]
        if name in ("_values", "_ndarray") and caller.startswith("eorank."):
            asked.add(name)
            raise AttributeError(name)
        return object.__getattribute__(self, name)

    for kind in (pd.Series, pd.Index, pd.Categorical):
        monkeypatch.setattr(kind, "__getattribute__", look_up, raising=False)
    monkeypatch.setattr(pd.Series, "__getattr__", look_up)
    return asked


@pytest.mark.parametrize("dtype", ["int8", "Int64", "category", "string", object])
@pytest.mark.parametrize("kind", [pd.Series, pd.Index])
def test_pandas_without_its_private_attributes(hidden, kind, dtype):
    groups = kind(CODES).astype(dtype)
    assert np.array_equal(rank(kind(PROBS), groups), rank(PROBS, CODES))
    assert hidden == ({"_values", "_ndarray"} if dtype == "category" else {"_values"})


def test_refusals_and_other_calls_without_them(hidden):
    assert_all_agree(pd.Series(PROBS), pd.Series(CODES.astype(str), dtype="category"), pd.Series)
    pairs = pd.MultiIndex.from_arrays([CODES, CODES])
    assert np.array_equal(rank(PROBS, pairs), rank(PROBS, CODES))
    with pytest.raises(ValueError, match=r"groups\[1\] is missing"):
        rank([0.5, 0.5], pd.Series(["a", None], dtype="category"))
    with pytest.raises(ValueError, match=r"probs\[1\] is NaN"):
        rank(pd.Series([0.5, np.nan]), [0, 1])


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_times_as_query_keys_without_them(hidden, zone):
    times = pd.to_datetime([1, 1, 2]).tz_localize(zone)
    frame = pd.DataFrame({"p": [0.1, 0.2, 0.3], "g": 0, "q": times})
    assert rank_frame(frame, prob="p", group="g", query="q")["rank"].tolist() == [1, 2, 1]
    assert hidden == {"_values"}
