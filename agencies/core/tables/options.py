"""The command-line options with which a file's owner says how to read it. Imports no Django."""

from argparse import ArgumentParser
from collections.abc import Mapping
from typing import Any

from agencies.core.errors import Refused
from agencies.core.tables.wanted import DATE_ORDERS, ReadOptions

PAIRS = {
    "map": ("HEADER=COLUMN", "read a header as one of our columns; HEADER= leaves it out"),
    "fill": ("COLUMN=VALUE", "a value for rows that give none; year=FY2024-25 for months that have no year"),
    "alias": ("NAME=AGENCY", "the agency for which a name in the file stands"),
}


def add_reading_options(parser: ArgumentParser, *names: str) -> None:
    """Adds --sheet and --map, and those named of --fill, --alias and --date-order."""
    parser.add_argument("--sheet", metavar="NAME", help="read only this sheet of a workbook")
    for name, (form, about) in PAIRS.items():
        if name in ("map", *names):
            parser.add_argument(f"--{name}", metavar=form, action="append", default=[], help=about)
    if "date-order" in names:
        parser.add_argument("--date-order", choices=DATE_ORDERS, help="whether 7/12/2025 has its month first")


def reading_options(given: Mapping[str, Any]) -> ReadOptions:
    def pairs(name: str) -> dict[str, str]:
        found = {}
        for pair in given.get(name) or ():
            left, sign, right = pair.partition("=") if name == "fill" else pair.rpartition("=")
            if not (sign and left.strip() and (right.strip() or name == "map")):
                raise Refused(f"“{pair}” is not complete: write it as --{name} {PAIRS[name][0]}")
            found[left.strip()] = right.strip()
        return found

    sheet, order = given.get("sheet") or "", given.get("date_order") or ""
    return ReadOptions(sheet, pairs("map"), pairs("fill"), order, pairs("alias"))
