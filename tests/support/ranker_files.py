"""A Ranker's file, read by the manual's description of it."""

import struct

GOLDEN, WORD = 0x9E3779B97F4A7C15, 2**64 - 1
SECTIONS = (
    "codes curves curve_numbers boosts factors biases sample ids id_text id_table notes index"
)


def sections(data):
    """Where each starts, and its length."""
    start, found = 256, {}
    for name, size in zip(SECTIONS.split(), struct.unpack_from("<12Q", data, 120), strict=True):
        found[name], start = (start, size), start + -(-size // 64) * 64
    return found


def _step(chain, word):
    product = (chain ^ word) * GOLDEN & WORD
    return (product << 32 | product >> 32) & WORD


def with_checksum(data):
    """The same bytes, with the checksum that fits them."""
    data, chains, total = data[:24] + bytes(8) + data[32:], [1, 2, 3, 4], 0
    for i, (word,) in enumerate(struct.iter_unpack("<Q", data)):
        chains[i % 4] = _step(chains[i % 4], word)
    for chain in chains:
        total = _step(total, chain)
    return data[:24] + struct.pack("<Q", total) + data[32:]
