"""The parts from which notices, reports and panels are made. Imports no Django.

Blocks hold finished text, so a page, a PDF and the API show the same thing, and an issued notice can
store them. `templates/documents/` has one template for each type.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from agencies.core.quantities.working import Working

Tone = Literal["", "good", "warning", "bad"]


@dataclass(frozen=True)
class Heading:
    """A `minor` one divides the part under the heading before it."""

    text: str
    clause: str = ""
    minor: bool = False
    type: Literal["heading"] = "heading"


@dataclass(frozen=True)
class Text:
    text: str
    type: Literal["text"] = "text"


@dataclass(frozen=True)
class Note:
    """A sentence set apart: a warning, a caveat or the outcome."""

    text: str
    tone: Tone = ""
    type: Literal["note"] = "note"


@dataclass(frozen=True)
class Fact:
    """A headline figure. On a page it opens its working."""

    label: str
    value: str
    hint: str = ""
    working: Working = ()
    tone: Tone = ""


@dataclass(frozen=True)
class Facts:
    facts: tuple[Fact, ...]
    type: Literal["facts"] = "facts"


@dataclass(frozen=True)
class Row:
    """On a page the first cell links to `url`, and the row opens its working."""

    cells: tuple[str, ...]
    working: Working = ()
    url: str = ""
    total: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. `align` has a letter for each column, l or r; by default only the first is on the left.

    On a phone a `stacked` one becomes a list, so that no figure is out of sight.
    """

    headers: tuple[str, ...]
    rows: tuple[Row, ...]
    caption: str = ""
    align: str = ""
    stacked: bool = False
    type: Literal["grid"] = "grid"


@dataclass(frozen=True)
class Steps:
    """Working, written out in full."""

    working: Working
    caption: str = ""
    type: Literal["steps"] = "steps"


@dataclass(frozen=True)
class Series:
    """A value for each label of its chart, or None for a gap. `faint` bars stand on the bars before them."""

    name: str
    values: tuple[Decimal | None, ...]
    style: Literal["bar", "faint", "line", "dashed"] = "bar"


@dataclass(frozen=True)
class Chart:
    """Bars and lines over `labels`; `horizontal` suits many long labels. `summary` is read to the blind."""

    title: str
    unit: str
    labels: tuple[str, ...]
    series: tuple[Series, ...]
    summary: str = ""
    horizontal: bool = False
    type: Literal["chart"] = "chart"
    # A standing chart with type and lines that can be read across a room.
    large: bool = False


@dataclass(frozen=True)
class Link:
    """A button that leads to another page. PDFs leave it out."""

    text: str
    url: str
    type: Literal["link"] = "link"


@dataclass(frozen=True)
class Ask:
    """A form of one field, whose answer goes to `url` as ?name=. PDFs leave it out."""

    url: str
    name: str
    label: str
    hint: str = ""
    value: str = ""
    button: str = "Show"
    choices: tuple[str, ...] = ()
    type: Literal["ask"] = "ask"


@dataclass(frozen=True)
class Slip:
    """A paper form to cut out, with boxes to tick and lines to write on. Pages leave it out."""

    title: str
    text: str
    boxes: tuple[str, ...]
    blanks: tuple[str, ...]
    type: Literal["slip"] = "slip"


Block = Heading | Text | Note | Facts | Grid | Steps | Chart | Link | Ask | Slip
