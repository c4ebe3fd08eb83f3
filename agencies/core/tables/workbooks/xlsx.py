"""Reads XLSX, ordinary or Strict, in one pass over each sheet's XML."""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, XMLPullParser

from agencies.core.tables.text import MAX_COLUMNS, UNCALCULATED, FilePage, Line
from agencies.core.tables.workbooks.values import Merge, figure_text, merged, moment_text, number_reader, put

DATE_FORMATS = (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))
BUILT_IN = {"9": "0%", "10": "0%"} | dict.fromkeys(map(str, DATE_FORMATS), "d")
# Rows that are only styled are cut out before parsing, where the next row gives its own number.
EMPTY_ROWS = re.compile(
    rb'(?:<row r="[^>]*+>(?:(?<=/>)|(?:<c [^>]*+>(?:(?<=/>)|(?:<v ?/>|<v></v>)?</c>))*+</row>)'
    rb'\s*+(?=<row r="))++'
)
ESCAPED = re.compile("_x(000[9AD]|005F)_")
TRUE = ("1", "true")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _string(holder: Element) -> str:
    """Plain or rich text, without its guide to pronunciation."""
    runs = (part if part.tag[-2:] == "}t" else part.find("{*}t") for part in holder if part.tag[-3:] != "rPh")
    text = "".join([run.text or "" for run in runs if run is not None])
    return (ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text).strip()


@cache
def _place(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _corner(address: str) -> tuple[int, int]:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]), _place(letters)


def xlsx_pages(archive: zipfile.ZipFile) -> Iterator[FilePage]:
    return _Workbook(archive).pages()


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        self.links, self.book = self._links(main), list(self._elements(main))
        settings = {name: value for element in self.book for name, value in element.items()}
        # Programs that write XLSX do not calculate. They save a formula with no value, or with 0 and a
        # request that the next spreadsheet to open the file calculate it.
        self.unsaved = ("", "0") if settings.get("fullCalcOnLoad") in TRUE else ("",)
        parts = dict(self.links.values())
        self.styles = self._styles(parts.get("styles", ""), settings.get("date1904") in TRUE)
        self.strings = []
        for element in self._elements(parts.get("sharedStrings", "")):
            if element.tag.endswith("}si"):
                self.strings.append(_string(element))
                element.clear()

    def _elements(self, path: str) -> Iterator[Element]:
        """Each element of that part as it ends."""
        if not path:
            return
        parser: Any = XMLPullParser()
        with self.archive.open(self.names[path.lower()]) as part:
            while block := part.read(2**16):
                if b"<!ENTITY" in block:
                    raise ValueError("a workbook declares no entities")
                parser.feed(EMPTY_ROWS.sub(b"", block))
                for _, element in parser.read_events():
                    yield element
        parser.close()

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part to which this one refers."""
        folder, name = posixpath.split(path)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if _tag(link) == "Relationship"
        }

    def _styles(self, path: str, from_1904: bool) -> dict[str, Callable[[float], str]]:
        lists = {_tag(each): each for each in self._elements(path) if _tag(each) in ("numFmts", "cellXfs")}
        own = {each.attrib["numFmtId"]: each.get("formatCode", "") for each in lists.get("numFmts", ())}
        readers = {number: number_reader(code, from_1904) for number, code in (BUILT_IN | own).items()}
        styles = enumerate(lists.get("cellXfs", ()))
        return {str(index): readers.get(each.get("numFmtId", ""), figure_text) for index, each in styles}

    def pages(self) -> Iterator[FilePage]:
        for sheet in (element for element in self.book if _tag(element) == "sheet"):
            kind, path = self.links[next(value for name, value in sheet.items() if name.endswith("}id"))]
            page = FilePage((), sheet.attrib["name"], sheet.get("state", "visible") != "visible")
            if kind == "worksheet":
                merges: list[Merge] = []
                page.lines = merged(page, self._lines(path, page, merges), merges)
            yield page

    def _lines(self, path: str, page: FilePage, merges: list[Merge]) -> Iterator[Line]:
        line = 0
        for element in self._elements(path):
            if not element.tag.endswith(("}row", "}col", "}mergeCell")):
                continue
            if (tag := _tag(element)) == "row":
                line = int(element.get("r") or line + 1)
                if cells := self._cells(element):
                    if element.get("hidden") in TRUE:
                        page.hidden_rows.add(line)
                    yield line, cells
                element.clear()
            elif tag == "mergeCell":
                corners = element.attrib["ref"].split(":")
                merges.append((*_corner(corners[0]), *_corner(corners[-1])))
            elif element.get("hidden") in TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                page.hidden_columns.update(range(max(first - 1, 0), min(last, MAX_COLUMNS)))

    def _cells(self, row: Element) -> list[str]:
        cells: list[str] = []
        place = -1
        for cell in row:
            address = cell.get("r")
            place = _place(address.rstrip("0123456789")) if address else place + 1
            if len(cell) and (text := self._text(cell)):
                put(cells, place, text)
        return cells

    def _text(self, cell: Element) -> str:
        kind, value, formula = cell.get("t", "n"), "", False
        for part in cell:
            if (tag := part.tag[-2:]) == "}v":
                value = part.text or ""
            elif tag == "is":
                return _string(part)
            formula = formula or tag == "}f"
        if formula and kind in ("n", "d") and value in self.unsaved:
            return UNCALCULATED
        if not value:
            return ""
        if kind == "n":
            return self.styles.get(cell.get("s", "0"), figure_text)(float(value))
        if kind == "s":
            return self.strings[int(value)]
        if kind == "d":
            with suppress(ValueError):  # A time of day has no date, and stays as it is.
                return moment_text(datetime.fromisoformat(value).replace(tzinfo=None))
        return ("yes" if value in TRUE else "no") if kind == "b" else value.strip()
