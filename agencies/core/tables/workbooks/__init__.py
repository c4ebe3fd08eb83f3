"""Reads XLSX, ODS and XLS workbooks as lines of text. Imports no Django.

A cell's value is not enough: its format, its merging and whether it is hidden or an error all bear on what it
means. So each kind of file is read together with those.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from agencies.core.errors import BadFile
from agencies.core.tables.text import FilePage, Line, refuse
from agencies.core.tables.workbooks.ods import ods_pages
from agencies.core.tables.workbooks.xls import xls_pages
from agencies.core.tables.workbooks.xlsx import xlsx_pages

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOKS = (ZIP, OLD_EXCEL)
MAX_UNZIPPED_BYTES = 200 * 2**20


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except BadFile:
        raise
    except Exception as error:  # A damaged file may break any step of unpacking and parsing.
        cause = "the workbook is damaged, has a password, or is not XLSX, XLS or ODS"
        raise refuse(f"{cause} ({type(error).__name__})") from None


def workbook_pages(data: bytes) -> list[FilePage]:
    """Every sheet in order. One of an Excel file is parsed only when its lines are asked for."""

    def guarded(page: FilePage) -> Iterator[Line]:
        with _damage_refused():
            yield from page.lines

    with _damage_refused():
        pages = xls_pages(data) if data.startswith(OLD_EXCEL) else _zipped(zipfile.ZipFile(io.BytesIO(data)))
        return [replace(page, lines=guarded(page)) for page in pages]


def _zipped(archive: zipfile.ZipFile) -> Iterator[FilePage]:
    # zipfile never reads past a member's declared size, so the declared sizes bound the work.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
        raise refuse(f"the workbook unpacks to more than {MAX_UNZIPPED_BYTES // 2**20} MB: save it as CSV")
    return ods_pages(archive) if "content.xml" in archive.namelist() else xlsx_pages(archive)
