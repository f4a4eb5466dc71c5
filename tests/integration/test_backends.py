"""C, C++ and Numba programs against the installed package all give the Python order."""

import ctypes
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from catalogues import CURVES, catalogue
from plain_curves import curves_of, isotonic, platt
from pools import make_pool

import eorank

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
P, G = make_pool("beta", 150_000, 5)
USER = [1, -0.5, 0.25]


def cmake(*arguments):
    subprocess.run(["cmake", *map(str, arguments)], check=True)


def build(source, directory, *options):
    cmake("-S", source, "-B", directory, "-G", "Ninja", *options)
    cmake("--build", directory)


@pytest.mark.parametrize("source", ["wheel", "cmake --install", "add_subdirectory"])
def test_consumers(source, tmp_path):
    no_python = "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON"
    if source == "wheel":
        options = [f"-Deorank_DIR={eorank.get_cmake_dir()}"]
    elif source == "cmake --install":
        build(ROOT, tmp_path / "core", no_python, "-DCMAKE_BUILD_TYPE=Debug")  # compiles sooner
        cmake("--install", tmp_path / "core", "--prefix", tmp_path / "prefix")
        options = [f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}"]
    else:  # the parent's flags must not reach the core's arithmetic
        options = [
            f"-DEORANK_SOURCE={ROOT}",
            no_python,
            "-DCMAKE_CXX_FLAGS=-ffinite-math-only -fassociative-math -fno-signed-zeros "
            "-fno-trapping-math",
        ]
    build(HERE / "consumer", tmp_path / "build", *options)

    half = len(P) // 2
    curves = [isotonic([-1, 0, 2], [0, 0.3, 0.3], scale=2)]
    curves = curves_of(curves + [platt(i - 1.5, -i, 1, 3) for i in range(1, 5)], [0.01, 0.02])
    expected = [
        eorank.rank(P, G),
        eorank.rank(P, G, 10, method="pairwise"),
        eorank.rank(P.reshape(2, -1), G.reshape(2, -1), 3).ravel(),
        eorank.rank_ragged(P, G, [0, half, len(P)], 3).order,
        eorank.rank(P, G, method="pairwise", exclude=[7, 1], shown=[4]),
        eorank.rank(
            P.reshape(2, -1), G.reshape(2, -1), 9, method="stochastic", seed=[8, 9]
        ).ravel(),
        eorank.rank(P.reshape(4, -1), G[: half // 2], 9, calibrator=curves).ravel(),
        eorank.rank(P, G, 9, strength=0.5),
        eorank.rank(
            P, G, 9, method=eorank.Boosts(dict(enumerate([1, 1.001, 1.002, 1.003, 1.004]))), seed=8
        ),
    ]
    text = f"{len(P)}\n" + "".join(f"{p!r} {g}\n" for p, g in zip(P.tolist(), G, strict=True))
    for program in ("from_c", "from_cpp"):
        *orders, message = subprocess.check_output(
            tmp_path / "build" / program, input=text, text=True
        ).splitlines()
        assert [list(map(int, line.split())) for line in orders] == [o.tolist() for o in expected]
        assert message.startswith("probs[5] is 2")
    check_ranker_programs(tmp_path)


def saved_ranker(folder):
    """Also returns its list for the programs' user."""
    g, items, _ = catalogue(3000, 1, 3)
    ranker = eorank.Ranker(
        g, calibrator=CURVES, item_factors=items, method="stochastic", sample_size=300
    )
    ranker.save(folder / "ranker")
    return ranker, ranker.recommend(USER, 5, seed=7, details=True)


def printed(program, folder):
    return subprocess.check_output([program, folder / "ranker"], text=True).splitlines()


def check_ranker_programs(folder):
    ranker, first = saved_ranker(folder)
    some, options = [9, 4, -1, 30, 2], {"exclude": [4], "seed": 7}
    sample_scores = ranker.sample / 256
    expected = [
        first.items,
        [*first.totals, first.probs[0]],
        ranker.recommend([USER], 5, items=some, exclude=[[4]], seed=7)[0],
        ranker.rank([0.5, 1, 2, -1, 3], 5, items=some, sample_scores=sample_scores, **options),
        ranker.recommend(USER, 5, retrieved=some, **options),
        [3, 0, 4, 1, 5],
    ]
    *lines, message = printed(folder / "build" / "ranker_from_c", folder)
    assert [list(map(float, line.split())) for line in lines] == list(map(list, expected))
    assert "cannot read this as a saved Ranker" in message
    assert printed(folder / "build" / "ranker_from_cpp", folder) == lines[:1]


def test_rust(tmp_path):
    wanted, libraries = saved_ranker(tmp_path)[1].items, Path(eorank.get_library()).parent
    options = ["--edition=2021", "-L", libraries, f"-Clink-arg=-Wl,-rpath,{libraries}"]
    subprocess.run(
        ["rustc", *options, "-o", tmp_path / "rust", HERE / "consumer" / "ranker.rs"], check=True
    )
    assert printed(tmp_path / "rust", tmp_path)[0].split() == wanted.astype(str).tolist()


def test_the_headers_are_installed():
    assert {path.name for path in Path(eorank.get_include(), "eorank").iterdir()} == {
        "eorank.h",
        "eorank.hpp",
    }


def test_only_its_own_symbols_are_exported():
    listing = subprocess.check_output(
        ["nm", "-D", "--defined-only", eorank.get_library()], text=True
    )
    names = ["abi_version", "rank", "rank_ragged", "rank_rows", "status_message", "version"]
    of_ranker = "build close dimensions group_count groups open rank recommend sample size"
    names = sorted(names + [f"ranker_{name}" for name in of_ranker.split()])
    assert sorted(line.split()[-1] for line in listing.splitlines()) == [
        f"eorank_{n}" for n in names
    ]


def c_rank():
    function = ctypes.CDLL(eorank.get_library()).eorank_rank
    pointer, i32, i64 = ctypes.c_void_p, ctypes.c_int32, ctypes.c_int64
    function.argtypes = [
        pointer,
        i32,
        pointer,
        i32,
        i64,
        i64,
        pointer,
        pointer,
        pointer,
        ctypes.c_size_t,
    ]
    function.restype = i32
    return function


def test_numba():
    rank = c_rank()

    @numba.njit
    def top(p, g, k):
        order = np.empty(min(k, len(p)), np.int64)
        if rank(p.ctypes.data, 0, g.ctypes.data, 5, len(p), k, 0, order.ctypes.data, 0, 0):
            raise ValueError("eorank_rank failed")
        return order

    for k in (100, len(P)):
        assert np.array_equal(top(P, G, k), eorank.rank(P, G, k))
    with pytest.raises(ValueError, match="eorank_rank failed"):
        top(P + 1, G, 5)


@pytest.mark.parametrize(
    ("at", "value", "text"),
    [
        (0, None, b"probs is NULL"),
        (0, P.ctypes.data + 1, b"probs is not aligned"),
        (3, 0, b"group_type is 0"),
        (4, -1, b"n is -1"),
        (4, 2**31, b"at most 2147483647"),
        (7, None, b"order is NULL"),
    ],
    ids=lambda value: value.decode() if isinstance(value, bytes) else "",
)
def test_bad_arguments(at, value, text):
    order, message = np.empty(5, np.int64), ctypes.create_string_buffer(200)
    arguments = [
        P.ctypes.data,
        0,
        G.ctypes.data,
        5,
        len(P),
        5,
        None,
        order.ctypes.data,
        message,
        200,
    ]
    arguments[at] = value
    assert c_rank()(*arguments) == 1
    assert text in message.value


def test_out_of_memory_is_a_status():
    code = """
import ctypes as c, resource, numpy as np, eorank
rank = c.CDLL(eorank.get_library()).eorank_rank
n = 10**7
p, g, order = np.linspace(0, 1, n), np.zeros(n, np.int8), np.empty(n, np.int64)
at = lambda array: c.c_void_p(array.ctypes.data)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
for limit in (used + 2**24, -1):
    resource.setrlimit(resource.RLIMIT_AS, (limit, -1))
    print(rank(at(p), 0, at(g), 2, c.c_int64(n), c.c_int64(n), None, at(order), None, c.c_size_t()))
print(order[0])
"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"4", b"0", b"9999999"]
