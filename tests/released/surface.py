"""What a release must keep: its names, signatures and flags, its orders, and its stored objects.

Run with a released eorank installed, this records them in `data/`:

    python tests/released/surface.py

Use the oldest supported libraries for that, since newer ones read their pickles and not the other
way round. What is recorded is never changed to suit new code.
"""

import argparse
import importlib
import inspect
import json
import pickle
import zlib
from itertools import product
from pathlib import Path

import numpy as np

import eorank

DATA = Path(__file__).parent / "data"
SUBMODULES = ["baselines", "calibration", "datasets", "optimal", "plot", "reference", "spark"]


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Every public name, with its parameters if it can be called."""
    private_constructors = {"Audit", "PolicyAudit", "LoggedAudit", "Comparison", "ShortfallWarning"}
    found = {}
    for module in [eorank, *(importlib.import_module(f"eorank.{name}") for name in SUBMODULES)]:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            callable_by_users = callable(value) and name not in private_constructors
            found[path] = parameters(value) if callable_by_users else None
            for owner in getattr(value, "__mro__", []):
                for key, member in vars(owner).items():
                    if owner.__module__.startswith("eorank") and not key.startswith("_"):
                        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
                        found[f"{path}.{key}"] = (
                            parameters(getattr(value, key)) if is_method else None
                        )
    return found


def flags():
    """Each command's arguments."""
    from eorank._cli import make_parser

    def of(parser):
        return {
            flag: {
                "kind": type(action).__name__,
                "required": action.required,
                "default": action.default,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }

    parser = make_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"eorank": of(parser)} | {name: of(sub) for name, sub in commands.choices.items()}


def noise(n, stream):
    """Uniform in [0, 1), by integer arithmetic that no version of NumPy can change."""
    x = (np.arange(n, dtype=np.uint64) + np.uint64(stream << 32)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        x = (x ^ x >> np.uint64(shift)) * np.uint64(factor)
    return (x >> np.uint64(11)).astype(np.float64) * 2.0**-53


SCORES = {
    "uniform": lambda u, g: u,
    "skewed float32": lambda u, g: (u * u * u * u * u).astype(np.float32),
    "tenths": lambda u, g: np.floor(u * 11) / 10,
    "constant": lambda u, g: u * 0 + 0.3,
    "one group faint": lambda u, g: u * np.where(g == 0, 1e-300, 1),
    "nearly equal": lambda u, g: 0.5 + 1e-11 * u,
}


def pool(pattern, n, groups):
    u = noise(n, groups)
    g = (u * u * groups).astype(np.int64)
    return SCORES[pattern](noise(n, n % 1000 + 2000), g), g


def checksums(pattern, method, seed):
    """Of the orders of every kind of call, over sizes on both sides of each strategy."""
    options, sums = {"method": method, "seed": seed}, {}

    def add(name, order):
        sums[name] = zlib.crc32(order.astype("<i8").tobytes(), sums.get(name, 0))

    for groups, n in product([1, 2, 3, 4, 7, 16, 20, 300], [1, 7, 30, 100, 1000, 5000, 120_000]):
        p, g = pool(pattern, n, groups)
        for k in (None, 10, 100):
            add(f"n = {n}", eorank.rank(p, g, k, **options))
        if n > 5000:
            continue
        totals = {label: n * (1 + label % 3) for label in range(groups)}
        add("totals", eorank.rank(p, g, 50, totals=totals, **options))
        add("strings", eorank.rank(p.tolist(), [f"é{label}" for label in g], **options))
        add("parity", eorank.baselines.demographic_parity(p, g, **options))
        add("prp", eorank.baselines.prp(p, g, seed=seed))
    for groups, n, k in product([2, 4, 20], [10, 30, 100, 1000], [None, 10]):
        p, g = pool(pattern, 12_000, groups)
        add("rows", eorank.rank(p.reshape(-1, n), g.reshape(-1, n), k, **options))
        add("shared labels", eorank.rank(p.reshape(-1, n), g[:n], k, **options))
        offsets = np.r_[0, np.sort((noise(12_000 // n, 1) * 12_000).astype(int)), 12_000]
        add("ragged", eorank.rank_ragged(p, g, offsets, k, **options).order)
    return sums


ORDER_CASES = list(product(SCORES, ["greedy", "pairwise"], [None, 7]))


def case_name(case):
    return ", ".join(map(str, case))


def stored_pool():
    p, g = pool("uniform", 120, 2)
    return p, np.array(["a", "é"])[g], noise(120, 9) < p


def stored_objects():
    """One of each thing that a user may have pickled."""
    import pyarrow as pa

    p, g, y = stored_pool()
    order, log = eorank.rank(p, g), pa.table({"p": p, "g": g, "at": range(120), "q": y})
    read = eorank.audit(p, g, order[:30], labels=y)
    read.to_json()  # so that it holds the curves that are built when read
    return {
        "platt": eorank.calibration.GroupCalibrator().fit(p, y, g),
        "isotonic": eorank.calibration.GroupCalibrator("isotonic", fallback="pooled").fit(p, y, g),
        "audit": eorank.audit(p, g, order),
        "audit on labels": read,
        "policy audit": eorank.audit(p, g, [order, order[::-1]], weights=[3, 1]),
        "logged audit": eorank.audit_frame(log, prob="p", group="g", position="at", query="q"),
        "comparison": eorank.compare(p, g, 20, policies=["eor", "prp"]),
        "ragged ranking": eorank.rank_ragged(p, g, [0, 50, 120], 3),
        "exposure policy": eorank.baselines.exposure(p, g, 5),
        "calibration curve": eorank.calibration.calibration_curve(p, g, y, bins=3)["a"],
    }


def contents(stored):
    """What can be read from a stored object, as JSON holds it."""
    if hasattr(stored, "predict"):
        p, g, _ = stored_pool()
        return {"saved": json.loads(stored.to_json()), "probs": stored.predict(p, g).tolist()}
    if hasattr(stored, "to_json"):
        return json.loads(stored.to_json())
    fields = stored._asdict() if isinstance(stored, tuple) else vars(stored)
    return {name: np.asarray(value).tolist() for name, value in fields.items()}


def attributes(stored):
    return sorted(name for name in vars(stored) if not name.startswith("_"))


def record():
    def write(name, table):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")

    objects = stored_objects()
    (DATA / "objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))
    write(
        "attributes.json", {n: attributes(o) for n, o in objects.items() if hasattr(o, "__dict__")}
    )
    write("objects.json", {name: contents(stored) for name, stored in objects.items()})
    write("signatures.json", signatures())
    write("flags.json", flags())
    write("orders.json", {case_name(case): checksums(*case) for case in ORDER_CASES})


if __name__ == "__main__":
    record()
