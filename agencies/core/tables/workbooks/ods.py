"""Reads an OpenDocument spreadsheet."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from agencies.core.tables.text import MAX_COLUMNS, MAX_ROWS, UNCALCULATED, FilePage, Line, too_long
from agencies.core.tables.workbooks.values import Merge, figure_text, merged, moment_text, percent_text, put

OFFICE, TABLE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)


def ods_pages(archive: zipfile.ZipFile) -> Iterator[FilePage]:
    hidden_styles: set[str] = set()
    sheet = _OpenSheet()
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{TABLE}table-row":
            sheet.add_row(element)
            element.clear()
        elif element.tag == f"{TABLE}table-column":
            sheet.add_column(element)
        elif element.tag == f"{STYLE}style" and any(
            each.get(f"{TABLE}display") == "false" for each in element
        ):
            hidden_styles.add(element.get(f"{STYLE}name"))
        elif element.tag == f"{TABLE}table":
            page = sheet.page
            page.name = element.get(f"{TABLE}name", "")
            page.hidden = element.get(f"{TABLE}style-name", "") in hidden_styles
            page.lines = merged(page, sheet.lines, sheet.merges)
            yield page
            sheet = _OpenSheet(sheet.rows)


def _count(element: Element, name: str) -> int:
    return max(int(element.get(f"{TABLE}number-{name}", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{TABLE}visibility", "visible") != "visible"


class _OpenSheet:
    def __init__(self, rows: int = 0) -> None:
        """`rows` counts those of the sheets before, since a few bytes can repeat a row a million times."""
        self.page, self.lines, self.merges = FilePage(()), list[Line](), list[Merge]()
        self.line, self.column, self.rows = 1, 0, rows

    def add_column(self, column: Element) -> None:
        first, self.column = self.column, self.column + _count(column, "columns-repeated")
        if _is_hidden(column):
            self.page.hidden_columns.update(range(first, min(self.column, MAX_COLUMNS)))

    def add_row(self, row: Element) -> None:
        cells: list[str] = []
        place = 0
        for cell in row:
            first, place = place, place + _count(cell, "columns-repeated")
            if cell.tag == f"{TABLE}table-cell" and (text := _text(cell)):
                for each in range(min(first, MAX_COLUMNS), min(place, MAX_COLUMNS + 1)):
                    put(cells, each, text)
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    self.merges.append((self.line, first, self.line + down - 1, first + across - 1))
        lines = range(self.line, self.line + _count(row, "rows-repeated"))
        self.line = lines.stop
        if cells:
            self.rows += len(lines)
            if self.rows > MAX_ROWS + 1:
                raise too_long()
            self.lines += [(line, cells) for line in lines]
            self.page.hidden_rows.update(lines if _is_hidden(row) else ())


def _words(part: Element) -> str:
    own = {f"{TEXT}s": " ", f"{TEXT}tab": "\t", f"{TEXT}line-break": "\n"}.get(part.tag, part.text or "")
    return own + "".join(_words(inner) + (inner.tail or "") for inner in part)


def _text(cell: Element) -> str:
    kind = cell.get(f"{OFFICE}value-type")
    shown = "\n".join(_words(part) for part in cell if part.tag == f"{TEXT}p").strip()
    if shown.startswith(("#", "Err:")):
        return shown
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{OFFICE}value"])
        if kind == "percentage":
            return percent_text(value)
        padded = re.fullmatch(r"\d[\d -]*\d", shown) and int(re.sub(r"\D", "", shown)) == value
        return shown if padded else figure_text(value)
    if kind == "date":
        return moment_text(datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"]).replace(tzinfo=None))
    if kind == "boolean":
        return "yes" if cell.get(f"{OFFICE}boolean-value") == "true" else "no"
    return UNCALCULATED if not kind and not len(cell) and cell.get(f"{TABLE}formula") else shown
