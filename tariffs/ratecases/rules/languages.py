"""What staff enter for a notice in another language."""

import re
from dataclasses import dataclass

BLANK = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class TranslatedText:
    """`phrases` are pairs of English and its translation."""

    language: str
    title: str
    reason: str
    basis: str
    place: str
    protest_address: str
    phrases: tuple[tuple[str, str], ...] = ()
    reviewed: bool = False


def read_phrases(text: str) -> tuple[tuple[str, str], ...]:
    """Reads lines of `English = translation`, or raises ValueError. A translation keeps each {blank}."""
    pairs = []
    for number, line in enumerate(text.splitlines(), 1):
        english, _, other = (part.strip() for part in line.partition("="))
        if line.strip() and not (english and other):
            raise ValueError(f"line {number}: write the English, then =, then its translation")
        if odd := sorted(set(BLANK.findall(english)) ^ set(BLANK.findall(other))):
            raise ValueError(f"line {number}: {{{odd[0]}}} must be on both sides")
        pairs += [(english, other)] if english else []
    return tuple(pairs)
