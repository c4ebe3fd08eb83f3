"""The monthly run. It can be repeated at will: it rewrites drafts, and leaves issued invoices alone."""

from collections import Counter
from dataclasses import asdict

from django.db import transaction

from agencies.core.documents.frozen import freeze
from agencies.core.errors import Missing, Refused
from agencies.core.notices.mail import agency_addresses
from agencies.core.quantities.periods import Month
from agencies.models import Utility
from tariffs.billing.models import Invoice, InvoiceLine, Run
from tariffs.billing.rules.lines import BilledLine, total
from tariffs.billing.rules.review import Review
from tariffs.billing.services.charges import post_imputed_sales
from tariffs.billing.services.deliveries import match_meters
from tariffs.billing.services.pricing import InvoiceContents, Pricing, billing_setup


def next_month(utility: Utility) -> Month:
    latest = Run.objects.filter(utility=utility).first()
    return latest.month + 1 if latest else billing_setup(utility).first_month


@transaction.atomic
def draft_month(utility: Utility, month: Month) -> Run:
    utility.lock()
    if month < (first := billing_setup(utility).first_month):
        raise Refused(f"Billing begins with {first.name}, so {month.name} is not billed here.")
    if month.last >= utility.today():
        raise Missing(f"{month.name} has not ended.")
    if month > (expected := next_month(utility)):
        raise Missing(f"Draft the invoices for {expected.name} first: months are run in order.")
    run, _ = Run.objects.update_or_create({"drafted_on": utility.today()}, utility=utility, month=month)
    match_meters(utility)
    post_imputed_sales(utility)
    pricing = Pricing.for_run(utility, month)
    issued = Invoice.objects.filter(Invoice.in_force(), utility=utility, month__gte=month)
    drafts = {invoice.agency_id: invoice for invoice in run.invoices.exclude(Invoice.released())}
    # A withdrawal leaves a held invoice, which opens the month again although later ones are issued.
    closed = set(issued.values_list("agency", flat=True)) - drafts.keys()
    for agency in utility.customers():
        agency.utility = utility
        if agency.pk not in closed and month >= pricing.first_month(agency):
            invoice = drafts.pop(agency.pk, None) or Invoice(utility=utility, run=run, month=month)
            invoice.agency = agency
            redraft(invoice, pricing)
    for invoice in drafts.values():
        invoice.delete()
    return run


def redraft(invoice: Invoice, pricing: Pricing) -> InvoiceContents | None:
    """Rewrites it from today's records. None if it is now held, or has nothing to bill and is deleted.

    An approval holds only while the figures are those that staff approved, with no caution that is new.
    """
    agency = invoice.agency
    before = [_figures(row.line) for row in invoice.lines.all()] if invoice.pk else []
    if invoice.pk:
        invoice.lines.all().delete()
    try:
        contents = pricing.contents(agency, invoice.month)
        if contents.lines and not (agency.on_paper or agency_addresses(agency, "invoices")):
            raise Missing(f"{agency} has no contact who receives notices.")
    except Refused as refusal:
        invoice.status, invoice.remark = Invoice.Status.HELD, " ".join(refusal.reasons)
        invoice.total = invoice.review = invoice.approved_by = None
        invoice.save()
        return None
    if not (lines := contents.lines):
        if invoice.pk:
            invoice.delete()
        return None
    approved, invoice.remark = invoice.status == Invoice.Status.APPROVED, ""
    unseen = set(pricing.cautions(agency, invoice.month)) - set((invoice.review or {}).get("flags", ()))
    if not approved or unseen or before != [_figures(line) for line in lines]:
        invoice.status, invoice.approved_by = Invoice.Status.DRAFT, None
        if approved:
            invoice.remark = (
                "The records changed after this was drafted, so it was not issued. Review it again."
            )
    invoice.total = total(line.amount for line in lines)
    invoice.review = freeze(Review, pricing.review(agency, invoice.month, lines))
    invoice.save()
    InvoiceLine.objects.bulk_create(
        line_record(invoice, position, line) for position, line in enumerate(lines, 1)
    )
    return contents


def tally(run: Run) -> str:
    counts = Counter(run.invoices.values_list("status", flat=True))
    parts = [
        f"{counts[status]} {label.lower()}" for status, label in Invoice.Status.choices if counts[status]
    ]
    return f"{run}: {', '.join(parts) or 'nothing to bill'}."


def _figures(line: BilledLine) -> tuple[object, ...]:
    return line.key, line.month, line.quantity, line.amount


def line_record(invoice: Invoice, position: int, line: BilledLine) -> InvoiceLine:
    fields = asdict(line) | {"month": line.month}
    fields["charge_id"] = fields.pop("charge")
    return InvoiceLine(utility_id=invoice.utility_id, invoice=invoice, position=position, **fields)
