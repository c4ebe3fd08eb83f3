"""Issuing invoices. Each takes its number under the utility's lock, in the transaction that freezes it,
so a failure leaves no gap. Its PDF is drawn beforehand, with no lock held."""

import hashlib
from dataclasses import replace
from decimal import Decimal

from django.db.models import Max, QuerySet, Sum

from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Refused
from agencies.core.jobs.queueing import run_later
from agencies.core.notices.issuing import issue_notice, letter_pdf
from agencies.core.quantities.style import written_in
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Notice, User, Utility
from tariffs.billing.models import Invoice, OpeningBalance
from tariffs.billing.notices import INVOICE
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.services.accounts import receivable
from tariffs.billing.services.charges import post_imputed_sales
from tariffs.billing.services.drafting import CHANGED_SINCE, redraft
from tariffs.billing.services.pricing import InvoiceContents, Pricing
from tariffs.billing.services.rechecking import price_marks
from tariffs.billing.wording.invoice import InvoiceText, compose


def approve(invoices: QuerySet[Invoice], by: User | None) -> int:
    drafts = invoices.filter(status=Invoice.Status.DRAFT)
    return drafts.update(status=Invoice.Status.APPROVED, approved_by=by, remark="")


def issue_later(invoices: QuerySet[Invoice], by: User | None) -> int:
    count = approve(invoices, by)
    run_later("tariffs.billing.tasks.issue_invoices")
    return count


def issue_invoice(invoice: Invoice, by: User | None = None) -> Invoice | None:
    """Returns the invoice as it now stands: issued, or else held or a draft again, with a
    remark that says why.
    """
    same = Invoice.objects.filter(pk=invoice.pk)
    approve(same, by)
    issue_approved(invoice.utility, same)
    return same.first()


def issue_approved(utility: Utility, invoices: QuerySet[Invoice]) -> None:
    """One that cannot be issued goes back to staff with the reason, and the others go ahead."""
    approved, issuer = (
        invoices.filter(utility=utility, status=Invoice.Status.APPROVED),
        InvoiceIssuer(utility),
    )
    for pk in list(approved.order_by("month", "agency__name").values_list("pk", flat=True)):
        issuer.issue(pk)


def as_reviewed(draft: Invoice) -> str:
    """Returns a checksum of the draft's figures and cautions."""
    lines = list(draft.lines.values_list("key", "month", "quantity", "amount"))
    return hashlib.sha256(ascii((lines, (draft.review or {}).get("flags"))).encode()).hexdigest()


class InvoiceIssuer:
    """Issues one utility's invoices, oldest month first, and loads rates again only after an edit."""

    def __init__(self, utility: Utility) -> None:
        self.utility = utility
        self.pricing: Pricing | None = None

    def issue(self, pk: int, reviewed: str = "", by: User | None = None) -> None:
        """Issues an approved invoice, or a draft that is still as `by` has `reviewed` it."""
        waiting = Invoice.objects.filter(pk=pk, status__in=[Invoice.Status.DRAFT, Invoice.Status.APPROVED])
        try:
            with written_in(self.utility.style):
                if not self.pricing:
                    post_imputed_sales(self.utility)
                self._issue_one(waiting, reviewed, by)
        except Refused as refusal:
            waiting.update(status=Invoice.Status.DRAFT, approved_by=None, remark=str(refusal))

    @atomic_with_pdfs
    def _issue_one(self, waiting: QuerySet[Invoice], reviewed: str, by: User | None) -> None:
        self.utility.lock()
        if not (invoice := waiting.select_related("agency__utility").first()):
            return
        if reviewed and invoice.status == Invoice.Status.DRAFT:
            if as_reviewed(invoice) != reviewed:
                raise Refused(CHANGED_SINCE)
            invoice.status, invoice.approved_by = Invoice.Status.APPROVED, by
        if invoice.status == Invoice.Status.APPROVED:
            if not self.pricing or self.pricing.marks != price_marks(self.utility):
                self.pricing = Pricing.for_run(self.utility, invoice.month)
            _issue(invoice, self.pricing)


def _issue(invoice: Invoice, pricing: Pricing) -> None:
    contents = redraft(invoice, pricing)
    if not contents or invoice.status != Invoice.Status.APPROVED:
        return
    utility, setup = pricing.utility, pricing.setup
    last = Invoice.objects.filter(utility=utility).aggregate(last=Max("sequence"))["last"]
    invoice.sequence = last + 1 if last else setup.first_number
    invoice.number = f"{setup.prefix}-{invoice.sequence:06}"
    if OpeningBalance.objects.filter(utility=utility, reference__iexact=invoice.number).exists():
        raise Refused(
            f"An opening balance has the next number, {invoice.number}. Change that, or the prefix."
        )
    invoice.priced_at = pricing.marks
    text = _text(invoice, pricing, contents)
    earlier = invoice.run.invoices.filter(agency=invoice.agency, status=Invoice.Status.WITHDRAWN).count()
    invoice.notice = issue_notice(
        INVOICE,
        utility,
        f"{invoice.month}:{earlier + 1}" if earlier else invoice.month,
        invoice.agency,
        by=invoice.approved_by,
        inputs=text,
        reference=text.number,
    )
    invoice.status, invoice.due_on = Invoice.Status.ISSUED, text.due
    invoice.issued_on = invoice.notice.issued_on
    invoice.save()


def _text(invoice: Invoice, pricing: Pricing, contents: InvoiceContents) -> InvoiceText:
    agency, today = invoice.agency, pricing.utility.today()
    account, deliveries = pricing.accounts.get(agency.pk), pricing.deliveries
    months = [invoice.month - back for back in range(12, -1, -1)] if pricing.setup.bills_deliveries else []
    return InvoiceText(
        invoice.number or "DRAFT",
        invoice.month,
        pricing.setup.due_date(today),
        contents.lines,
        receivable(agency).balance(today),
        account.number if account else "",
        pricing.setup.how_to_pay,
        contents.enclosures,
        tuple(agency.url("billing:line", row.pk) for row in invoice.lines.all()),
        invoice.get_absolute_url(),
        deliveries.readings(agency, invoice.month) if months else (),
        tuple(deliveries.volume(agency, month) for month in months),
        UNITS[deliveries.unit],
        *_since_last(agency),
        payee=_address(pricing.utility),
        payer=_address(agency),
        rules=freeze_calls(contents.calls, contents.all_recorded),
    )


def _address(party: Utility | Agency) -> str:
    return ", ".join([party.name, *filter(None, party.address.splitlines())])


def _since_last(agency: Agency) -> tuple[Decimal | None, Decimal]:
    """Gives the total due as the agency's last invoice printed it, and what has been withdrawn since."""
    sent = Invoice.objects.filter(Invoice.released(), agency=agency)
    last = sent.select_related("notice").order_by("sequence").last()
    if not last or not last.notice:
        return None, NO_MONEY
    withdrawn = sent.filter(notice__correction__gt=last.notice.pk).aggregate(sum=Sum("total"))["sum"]
    return last.notice.frozen_inputs.previous + (last.total or 0), withdrawn or NO_MONEY


def draft_pdf(invoice: Invoice) -> bytes:
    """Returns the invoice as it would go out today, marked as a draft."""
    pricing = Pricing.for_run(invoice.utility, invoice.month)
    text = _text(invoice, pricing, pricing.contents(invoice.agency, invoice.month))
    notice = Notice(utility=invoice.utility, kind=INVOICE.name, agency=invoice.agency, reference=text.number)
    return letter_pdf(notice, compose(replace(text, links=())))
