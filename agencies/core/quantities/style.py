"""The unit and the clause references in which text is being written. They never change a figure.

Rules and wording ask here, so they need no argument for either. Outside `written_in`, volumes are in CCF and
each clause has its usual reference.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Clause:
    """A clause that text cites. Each utility has a term of this `name`, which starts as `usual`."""

    name: str
    label: str
    usual: str


@dataclass(frozen=True)
class HouseStyle:
    """`references` gives the utility's own clause references by name, and is called only if one is cited."""

    unit: str = ""
    gallons_per_ccf: Fraction = Fraction(748)
    references: Callable[[], Mapping[str, str]] = dict


USUAL = HouseStyle()
_style: ContextVar[HouseStyle | None] = ContextVar("style", default=None)


def house_style() -> HouseStyle:
    return _style.get() or USUAL


@contextmanager
def written_in(style: HouseStyle = USUAL) -> Iterator[None]:
    token = _style.set(style)
    try:
        yield
    finally:
        _style.reset(token)


def adopt(style: HouseStyle) -> None:
    """Changes the style until the enclosing `written_in` ends, for work that learns its utility late."""
    if _style.get():
        _style.set(style)


def cite(*clauses: Clause) -> str:
    """Writes the references with commas between, leaving out those that the utility has emptied."""
    own = house_style().references()
    return ", ".join(dict.fromkeys(filter(None, (own.get(each.name, each.usual) for each in clauses))))


def aside(*clauses: Clause | str) -> str:
    """Writes the references in brackets after a space, to end a sentence, or nothing if there are none."""
    cited = dict.fromkeys(cite(each) if isinstance(each, Clause) else each for each in clauses)
    return f" ({text})" if (text := ", ".join(filter(None, cited))) else ""
