"""Shares and budgets that arrive as a file, in place of typed figures."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from agencies.core.errors import BadFile, Fault
from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.quantities.periods import Month, Year
from agencies.core.tables.cells import Parser, finder, suggestion
from agencies.core.tables.reader import MAX_BYTES, read_table
from agencies.models import Agency, Utility
from shortage.plan.models.fields import PercentField, VolumeField


def read_shares(file: Any, utility: Utility, year: Year) -> dict[str, Decimal]:
    def parse_year(text: str) -> object:
        return YearField().for_utility(YearField().parse(text), utility.first_month)

    parsers = {"agency": finder(Agency, utility), "year": _only(year, parse_year)}
    found = _read(file, "agency", "percent", PercentField(), parsers)
    return {agency.code: share for agency, share in found.items()}


def read_budgets(file: Any, agency: Agency) -> dict[Month, Decimal]:
    """It also takes the columns of the budgets report, so that a customer can edit its download."""
    parsers = {"month": MonthField().parse, "agency": _only(agency, finder(Agency, agency.utility))}
    return _read(file, "month", "ccf", VolumeField(), parsers, ("transferred_ccf", "schedule"))


def _only(wanted: object, parse: Parser) -> Callable[[str], None]:
    def check(text: str) -> None:
        if parse(text) != wanted:
            raise ValueError(f"these figures must be for {wanted}, not “{text}”")

    return check


def _read(
    file: Any,
    key: str,
    figure: str,
    field: FigureField[Any, Any],
    parsers: dict[str, Parser],
    ignored: tuple[str, ...] = (),
) -> dict[Any, Decimal]:
    """Reads one figure for each key, or raises BadFile with every fault."""
    known = [*parsers, figure, *ignored]
    try:
        sheet = read_table(file.read(MAX_BYTES + 1), known)
    except BadFile as error:
        raise BadFile(error.faults, file.name) from None
    wrong = {n: f"there is no such column{suggestion(n, known)}" for n in sheet.columns if n not in known}
    wrong |= {name: "the column is missing" for name in (key, figure) if name not in sheet.columns}
    if wrong:
        raise BadFile([Fault(cause, sheet.header_line, name) for name, cause in wrong.items()], file.name)
    parsers = parsers | {figure: partial(field.parse, comma_may_be_decimal=sheet.comma_may_be_decimal)}
    faults, found = sheet.faults, dict[Any, Any]()
    for line, cells in sheet.rows:
        row = {}
        for name in filter(parsers.__contains__, sheet.columns):
            try:
                if not cells[name]:
                    raise ValueError("it is empty")
                row[name] = parsers[name](cells[name])
            except ValueError as error:
                faults.append(Fault(str(error), line, name))
        if row.get(key) in found:
            faults.append(Fault(f"“{cells[key]}” appears twice", line, key))
        elif key in row:
            found[row[key]] = row.get(figure)
    if faults:
        raise BadFile(faults, file.name)
    return found
