"""Shows what an act would issue and mail, by doing it and taking it back."""

from collections.abc import Callable

from django.db import transaction

from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Grid, Heading, Row, Text
from agencies.core.models import Mail, Notice, Utility
from agencies.core.notices.corrections import figures_grid


def rehearse(utility: Utility, act: Callable[[], object], whole: bool = False) -> list[Block]:
    """Gives each letter's summary and figures, or with `whole` all of its text."""
    blocks: list[Block] = []
    with transaction.atomic(), pdf.without_pdfs():
        utility.lock()
        issued = Notice.objects.filter(Notice.released(), utility=utility)
        before, mails = set(issued.values_list("pk", flat=True)), Mail.objects.filter(utility=utility)
        last_mail = mails.values_list("pk", flat=True).order_by("pk").last() or 0
        act()
        for notice in issued.filter(pk__in=set(issued.values_list("pk", flat=True)) - before).order_by("pk"):
            letter = notice.letter
            blocks.append(Heading(notice.full_title))
            blocks += letter.blocks if whole else [Text(letter.summary), *figures_grid(letter)]
        new = mails.filter(pk__gt=last_mail).order_by("to", "subject").values_list("to", "subject")
        if rows := tuple(map(Row, new)):
            blocks.append(Grid(("To", "Subject"), rows, "Mail", "l", stacked=True))
        transaction.set_rollback(True)
    return blocks
