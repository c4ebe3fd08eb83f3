"""Builds workbooks as people keep them."""

import io
import zipfile

import openpyxl


def workbook(sheets, change=lambda book: None):
    """`sheets` gives the rows under each sheet's name. `change` may merge, hide and format."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    change(book)
    book.save(out)
    return out.getvalue()


def rewritten(data, change):
    """The same archive with `change` applied to the text of each part."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()))
    return out.getvalue()


def open_document(rows):
    """An ODS file with one sheet, from the XML of its rows."""
    names = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = f'<office:spreadsheet><table:table table:name="One">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        root = "office:document-content"
        archive.writestr(
            "content.xml", f"<{root} {' '.join(names)}><office:body>{body}</office:body></{root}>"
        )
    return out.getvalue()


def text_of(content):
    """A download as text, whether or not it is a workbook."""
    if not content.startswith(b"PK"):
        return content.decode()
    rows = openpyxl.load_workbook(io.BytesIO(content)).active.values
    return "\n".join(",".join(map(str, row)) for row in rows)
