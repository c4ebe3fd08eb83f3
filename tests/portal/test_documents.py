"""Each kind of document is rendered as a real PDF, which must hold every figure that the document states."""

import io
import re
from decimal import Decimal

import pytest
from pypdf import PdfReader

from agencies.core import clock
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices.issuing import issue_notice, letter_pdf
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.minimums.models import Reset
from agencies.minimums.services.resets import propose_reset
from agencies.models import Agency, Notice
from shortage.plan.models import Declaration, Estimate, Transfer
from shortage.plan.services.sending import charge_costs

NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?<!,)")


def issue(kind, subject):
    customer = Agency.objects.get(utility__code="sfpuc", code="mountain-view")
    issue_notice(NOTICE_KINDS[kind], customer.utility, subject, customer)


def charge_for_a_transfer():
    transfer = Transfer.objects.exclude(accepted_on=None).latest("pk")
    with clock.pretend(transfer.accepted_on):
        charge_costs(transfer, Decimal("1234.50"), "A made-up reason")


# How to bring about each kind that the examples do not issue.
NOT_IN_THE_EXAMPLES = {
    "allocation": lambda: issue("allocation", Declaration.objects.earliest("pk").year),
    "reset": lambda: propose_reset(Reset.objects.earliest("pk")),
    "supply-estimate": lambda: issue("supply-estimate", Estimate.objects.earliest("pk").subject),
    "transfer-costs": charge_for_a_transfer,
    "withdrawal": lambda: withdraw_notice(
        Notice.objects.filter(kind="minimum-purchase", correction=None).latest("pk"), "A made-up reason."
    ),
}


def stated(block):
    """The block's text, apart from the working that only a page opens."""
    yield getattr(block, "text", "") if block.type != "link" else ""
    yield from (fact.value for fact in getattr(block, "facts", ()))
    yield from (cell for row in getattr(block, "rows", ()) for cell in row.cells)
    yield from (f"{step.calculation} {step.result}" for step in getattr(block, "working", ()))


@pytest.mark.parametrize("kind", NOTICE_KINDS.by_name())
def test_its_pdf_holds_its_figures(examples, kind, request):
    NOT_IN_THE_EXAMPLES.get(kind, lambda: None)()
    notice = Notice.objects.filter(Notice.released(), kind=kind).order_by("pk").last()
    assert notice, f"Issue a {kind} notice in the examples, or say how to in NOT_IN_THE_EXAMPLES"
    request.getfixturevalue("real_pdfs")
    pages = PdfReader(io.BytesIO(letter_pdf(notice, notice.letter))).pages
    text = "\n".join(page.extract_text() for page in pages)
    figures = {
        each for block in notice.letter.blocks for line in stated(block) for each in NUMBER.findall(line)
    }
    assert figures and figures - set(NUMBER.findall(text)) == set()
    assert notice.reference in "".join(text.split())
