"""A version as a file: its own tables in CSV or XLSX, or OWRS. Imports no Django."""

from dataclasses import replace

from agencies.core.errors import Refused
from agencies.core.tables.writer import write_xlsx
from tariffs.engine import Schedule, read_schedule, write_schedule
from tariffs.engine.tables import COLUMNS
from tariffs.owrs import is_owrs, read_owrs, write_owrs
from tariffs.owrs.classes import USAGE

FORMATS = ("csv", "xlsx", "owrs")


def read_rates(data: bytes, name: str) -> Schedule:
    """OWRS would price negative use; a stored schedule refuses it, whatever file it came from."""
    if not is_owrs(data, name):
        return read_schedule(data, name)
    tables = read_owrs(data, name)
    inputs = (replace(row, minimum="") if row.name == USAGE else row for row in tables.inputs)
    return replace(tables, inputs=tuple(inputs))


def write_rates(tables: Schedule, form: str) -> bytes:
    if form == "xlsx":
        rows = [{"table": row.table} | row.cells() for row in tables.rows()]
        return write_xlsx([COLUMNS, *([row.get(column, "") for column in COLUMNS] for row in rows)])
    try:
        return (write_owrs if form == "owrs" else write_schedule)(tables).encode()
    except Refused as misfit:
        raise Refused("OWRS cannot express this version; CSV can.", *misfit.reasons) from None
