"""The forms in which choices and meter sizes are compared, however they were typed."""

import re
from fractions import Fraction
from functools import lru_cache

from agencies.core.quantities.parsing import tidy

SAME = {"true": "yes", "false": "no"}
INCH = re.compile(r"""["“”″′']+|(?<![a-z])(inches|inch|in\b\.?|meter)(?![a-z])""")
MIXED = re.compile(r"(?:(\d{1,3})[ |_+&-]+)?(\d{1,2}) ?/ ?([1-9]\d?)", re.ASCII)


@lru_cache(4096)
def choice_key(text: str) -> str:
    """`Single family`, `SINGLE_FAMILY` and `single-family` are one key, and so are `2`, `02` and `2.0`."""
    key = tidy(text).casefold()
    if re.fullmatch(r"-?\d{1,15}(\.\d{0,15})?", key, re.ASCII):
        return str(Fraction(key))
    key = re.sub(r"(?<=\d)[\s_,;-]+(?=\d)", "\0", key)
    key = re.sub(r"[\s_,;-]+", "", key).replace("\0", "-")
    return SAME.get(key, key)


def _sizes(text: str) -> list[Fraction]:
    """Returns the inches in `1 1/2"`, or both figures of `5/8 x 3/4`; none where the text is not a size."""
    spaced = re.sub("(?=[¼-¾⅐-⅞])", " ", text)
    words = INCH.sub(" ", tidy(spaced).casefold().replace("⁄", "/"))
    sizes = []
    for part in re.split("x|×|by", words):
        part = part.strip(" -_")
        if match := MIXED.fullmatch(part):
            sizes.append(int(match[1] or 0) + Fraction(int(match[2]), int(match[3])))
        elif re.fullmatch(r"\d{1,3}(\.\d{0,6})?|\.\d{1,6}", part, re.ASCII):
            sizes.append(Fraction(part))
        else:
            return []
    return sizes


@lru_cache(4096)
def meter_inches(text: str) -> Fraction | None:
    return next(iter(_sizes(text)), None)


@lru_cache(4096)
def meter_key(text: str) -> str:
    """`1.5`, `1 1/2"`, `1½` and `1-1/2 inch` are all `1-1/2`. A label such as `Larger` is a plain choice."""

    def mixed(size: Fraction) -> str:
        whole, part = divmod(size, 1)
        return f"{whole}-{part}" if whole and part else str(size)

    return " x ".join(map(mixed, _sizes(text))) or choice_key(text)
