"""Quick looks at megabytes of CSV, a piece at a time so as to stay in the processor's cache."""

from collections.abc import Iterator

import numpy as np

PIECE = 2**18


def _pieces(block: bytes, overlap: int = 0) -> Iterator[np.ndarray]:
    data = np.frombuffer(block, np.uint8)
    return (data[start : start + PIECE + overlap] for start in range(0, len(data), PIECE))


def count_lines(block: bytes) -> int:
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in _pieces(block))


def may_hold(block: bytes, word: str) -> bool:
    """Is False only if the word is not there, in any case of its letters."""
    letters = [letter.encode() for letter in word if letter.isascii()]
    if not all(each.lower() in block or each.upper() in block for each in letters):
        return False
    if len(word) < 3 or not word[:3].isascii():
        return True
    first, second, third = (ord(letter) | 32 for letter in word[:3])
    lowered = (piece | 32 for piece in _pieces(block, 2))
    return any(((low[:-2] == first) & (low[1:-1] == second) & (low[2:] == third)).any() for low in lowered)


def _places(block: bytes, mark: str) -> np.ndarray:
    """Returns a bit for each byte, set where the mark stands, in words of 64."""
    bits = [np.packbits(piece == ord(mark), bitorder="little") for piece in _pieces(block)]
    return np.concatenate([*bits, np.zeros(-sum(map(len, bits)) % 8, np.uint8)]).view("<u8")


def _following(bits: np.ndarray, first: int) -> np.ndarray:
    """Moves each bit on to the next byte."""
    return bits << 1 | np.concatenate([np.array([first], np.uint64), bits[:-1] >> 63])


def is_quoted_table(block: bytes, delimiter: str, width: int) -> bool:
    """Says whether marks only enclose whole cells, each within a line, and lines average `width` cells."""
    quotes, gaps, ends = (_places(block, mark) for mark in ('"', delimiter, "\n"))
    inside = quotes.copy()  # becomes whether the marks so far are odd in number
    for shift in (1, 2, 4, 8, 16, 32):
        inside ^= inside << shift
    inside[1:] ^= -np.bitwise_xor.accumulate(inside[:-1] >> 63)
    edges = quotes | gaps | ends
    opens_late = quotes & inside & ~_following(edges, 1)
    closes_early = _following(quotes & ~inside, 0) & ~edges
    cuts, lines = (int(np.bitwise_count(bits).sum()) for bits in (gaps & ~inside, ends))
    return cuts == lines * (width - 1) and not (opens_late | closes_early | ends & inside).any()
