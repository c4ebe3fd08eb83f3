"""Documents that go by post: one PDF to print, and the record of their posting."""

import io
from collections.abc import Iterable
from datetime import date
from itertools import groupby
from typing import Any

from django.db import transaction

from agencies.core.documents import pdf
from agencies.core.documents.blocks import Grid, Row
from agencies.core.errors import Refused
from agencies.core.models import Notice, PaperCopy, User, Utility
from agencies.core.quantities.periods import long_date


def waiting(utility: Utility) -> Any:
    rows = PaperCopy.objects.filter(utility=utility, posted_on=None).order_by("agency__name", "pk")
    return rows.select_related("agency", "notice").defer("notice__inputs", "notice__content")


def printable(utility: Utility) -> list[PaperCopy]:
    return list(waiting(utility).exclude(agency__address=""))


def _pages(writer: Any, content: bytes) -> None:
    """Adds a document, which starts on a new sheet even when both sides are printed."""
    writer.append(io.BytesIO(content))
    if len(writer.pages) % 2:
        writer.add_blank_page()


def print_ready(utility: Utility, copies: Iterable[PaperCopy]) -> bytes:
    """For each agency it has a sheet whose address shows in a No. 10 window, and then its documents."""
    from pypdf import PdfWriter
    from pypdf.errors import PyPdfError

    writer = PdfWriter()
    for agency, group in groupby(copies, key=lambda copy: copy.agency):
        rows, documents = [], []
        for notice in (copy.notice for copy in group):
            rows.append(Row((notice.full_title if notice.agency != agency else notice.title, str(notice))))
            documents.append(notice.pdf.read())
            for file in notice.definition.attachments(notice):
                name, content = str(file).rpartition("/")[2], file.read()
                try:
                    _pages(PdfWriter(), content)
                    documents.append(content)
                except (PyPdfError, ValueError):
                    rows.append(Row((name, "Printed separately")))
        listed = [Grid(("Document", "Reference"), tuple(rows), align="l")]
        cover = pdf.render_pdf(utility, "Enclosed", listed, "documents/cover.html", {"agency": agency})
        for content in (cover, *documents) if cover else ():  # It is empty while its drawing is put off.
            _pages(writer, content)
    writer.write(whole := io.BytesIO())
    return whole.getvalue()


def print_waiting(utility: Utility) -> bytes:
    if not (copies := printable(utility)):
        raise Refused("Nothing that has an address is waiting to be posted.")
    content = print_ready(utility, copies)
    PaperCopy.objects.filter(pk__in=[copy.pk for copy in copies]).update(printed_on=utility.today())
    return content


@transaction.atomic
def record_posting(utility: Utility, day: date, by: User) -> int:
    """Records that all that has been printed was posted on that day, which counts as its delivery."""
    utility.lock()
    if not (copies := list(waiting(utility).exclude(printed_on=None))):
        raise Refused("Print the documents first.")
    first = max(copy.notice.issued_on for copy in copies)
    if not first <= day <= utility.today():
        raise Refused(f"Give a day from the latest document's date, {long_date(first)}, to today.")
    PaperCopy.objects.filter(pk__in=[copy.pk for copy in copies]).update(posted_on=day, posted_by=by)
    own = Notice.objects.filter(pk__in=[c.notice_id for c in copies if c.agency_id == c.notice.agency_id])
    own.filter(delivered_at=None).update(delivered_at=utility.now())
    own.filter(status=Notice.Status.ISSUED).update(status=Notice.Status.DELIVERED)
    return len(copies)
