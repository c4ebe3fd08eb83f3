"""Reads a workbook of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from typing import Any

from agencies.core.tables.text import FilePage, Line
from agencies.core.tables.workbooks.values import merged, number_reader, put


def xls_pages(data: bytes) -> Iterator[FilePage]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = {key: each.format_str or "" for key, each in book.format_map.items()}
    styles = [number_reader(formats.get(style.format_key, ""), book.datemode) for style in book.xf_list]

    def text(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return styles[cell.xf_index](cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "yes" if cell.value else "no"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return str(cell.value).replace("\0", "").encode(errors="replace").decode().strip()

    def lines(sheet: Any) -> Iterator[Line]:
        for index in range(sheet.nrows):
            cells: list[str] = []
            for place, cell in enumerate(sheet.row(index)):
                if shown := text(cell):
                    put(cells, place, shown)
            if cells:
                yield index + 1, cells

    for sheet in book.sheets():
        page = FilePage((), sheet.name, bool(sheet.visibility))
        page.hidden_rows = {index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden}
        page.hidden_columns = {place for place, column in sheet.colinfo_map.items() if column.hidden}
        merges = [(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells]
        page.lines = merged(page, lines(sheet), merges)
        yield page
