"""What a caller asks of a file, what its owner says about it, and what is found. Imports no Django."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from agencies.core.errors import Fault
from agencies.core.quantities.parsing import fold
from agencies.core.tables.spool import Rows

UNIT, YEAR = "unit", "year"
# In a row that comes from one cell of a wide table, this key holds the header above that cell.
UNDER = ""
DATE_ORDERS = {"mdy": "month first", "dmy": "day first"}


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say for itself.

    `headers` gives our column for a header of the file, or "" to leave it out; `remembered` are those of
    earlier files. `fills` gives a value to a column, and `spellings` an agency's code to a name for it.
    """

    sheet: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    fills: Mapping[str, str] = field(default_factory=dict)
    date_order: str = ""
    spellings: Mapping[str, str] = field(default_factory=dict)
    remembered: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Wanted:
    """The columns that a caller reads, each with its other headers.

    A `listed` column holds one of a known set of values, and `accepts(column, text)` says whether a text is
    sound; `resembles` says whether it nearly is.
    In a wide table one of the `across` columns runs along the header, and the cells give `figure`.
    For a caller that `checks_rows` with it, reading stops once the file is sure to be refused.
    A caller that `carries` gets the columns that are not its own too. One that reads `verbatim` gets every
    row under the header, totals and footnotes too. `progress` is told now and then which line was read.
    """

    columns: Mapping[str, Sequence[str]]
    needed: Collection[str] = ()
    figures: Collection[str] = ()
    dates: Mapping[str, Literal["day", "month", "year", "any"]] = field(default_factory=dict)
    listed: Collection[str] = ()
    accepts: Callable[[str, str], bool] = lambda column, text: True
    resembles: Callable[[str, str], bool] = lambda column, text: False
    across: Sequence[str] = ()
    figure: str = ""
    first_month: int = 7
    checks_rows: bool = False
    dash_is_zero: bool = True
    carries: bool = False
    verbatim: bool = False
    options: ReadOptions = field(default_factory=ReadOptions)
    progress: Callable[[int, int], object] = lambda line, of: None

    @cached_property
    def ranked_names(self) -> list[dict[str, str]]:
        """Our column for each folded header, from the strongest claim to the weakest."""
        options, columns = self.options, self.columns
        others = {fold(other): name for name, also in columns.items() for other in also}
        if self.takes_year:
            others |= dict.fromkeys((YEAR, "fiscalyear", "fy", "calendaryear"), YEAR)
        return [
            {fold(header) or header: name for header, name in options.headers.items()},
            {fold(name): name for name in columns},
            {fold(header): name for header, name in options.remembered.items() if name in (*columns, "")},
            others,
        ]

    @cached_property
    def months(self) -> list[str]:
        """The needed columns that may hold a month."""
        return [name for name, kind in self.dates.items() if kind in ("month", "any") and name in self.needed]

    @property
    def takes_year(self) -> bool:
        """Whether a year may be given apart from its months."""
        return bool(self.months) and YEAR not in self.columns


class PrintedTotal(NamedTuple):
    line: int
    column: str
    header: str
    text: str
    figure: Decimal | None


@dataclass
class Sheet:
    """One table. Each row is its line number and its cells by column, of which empty ones may be left out.

    `faults` holds what is wrong with the header, and the rows that fit no columns. `name` is that of the
    workbook's sheet, where there are several. `headers` gives each header as typed, with our column for it
    (None if it is not ours) and its first cells. `asks` names what the file left open, and `strangers`
    the headers of a wide table that name nothing we know. `totals` are those that are still to be checked.
    """

    columns: list[str]
    header_line: int = 1
    rows: Rows[tuple[int, dict[str, str]]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    comma_may_be_decimal: bool = False
    warnings: list[Fault] = field(default_factory=list)
    name: str = ""
    headers: dict[str, tuple[str | None, list[str]]] = field(default_factory=dict)
    decimal_commas: set[str] = field(default_factory=set)
    fills: dict[str, str] = field(default_factory=dict)
    wide_figure: str = ""
    asks: set[str] = field(default_factory=set)
    strangers: list[str] = field(default_factory=list)
    totals: list[PrintedTotal] = field(default_factory=list)

    def fault(self, cause: str, line: int | None = None, column: str = "") -> None:
        self.faults.append(Fault(cause, line, column, self.name))

    def warn(self, cause: str, line: int | None = None, column: str = "") -> None:
        self.warnings.append(Fault(cause, line, column, self.name))
