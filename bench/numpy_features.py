"""Prints the instruction sets beyond AVX2 that NumPy is using."""

from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

BEYOND_AVX2 = [
    name
    for name in __cpu_dispatch__
    if __cpu_features__[name] and (name.startswith("AVX512") or name == "X86_V4")
]

if __name__ == "__main__":
    print(*BEYOND_AVX2)
