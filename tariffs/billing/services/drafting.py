"""The monthly run. It can be repeated at will: it rewrites drafts, and leaves issued invoices alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from django.db import transaction

from agencies.core.database.edits import edit_tokens, noting_tables
from agencies.core.database.snapshot import snapshot
from agencies.core.documents.frozen import freeze
from agencies.core.errors import Missing, Refused
from agencies.core.jobs.running import Work
from agencies.core.notices.mail import agency_addresses
from agencies.core.quantities.periods import Month
from agencies.models import Agency, Job, Utility
from tariffs.billing.models import Charge, Invoice, InvoiceLine, Run
from tariffs.billing.rules.lines import BilledLine, total
from tariffs.billing.rules.review import Review
from tariffs.billing.services.charges import post_imputed_sales
from tariffs.billing.services.deliveries import match_meters
from tariffs.billing.services.pricing import InvoiceContents, Pricing, billing_setup

TRIES_WITHOUT_LOCK = 2
CHANGED_SINCE = "The records changed after this was drafted, so it was not issued. Review it again."


def next_month(utility: Utility) -> Month:
    latest = Run.objects.filter(utility=utility).first()
    return latest.month + 1 if latest else billing_setup(utility).first_month


@dataclass(frozen=True)
class PricedDraft:
    """What today's records make of one invoice. One that is `held` has the reasons, and no lines."""

    lines: tuple[BilledLine, ...] = ()
    review: Any = None
    cautions: Sequence[str] = ()
    held: str = ""


def draft_month(utility: Utility, month: Month, work: Work | None = None) -> Run:
    """Prices with no lock held, and then saves all the drafts at once.

    An edit meanwhile counts as one made just afterwards, and the run is marked as `overtaken`. Only a change
    to what the drafts are saved among makes it price again, and the last time under the lock.
    """
    for _ in range(TRIES_WITHOUT_LOCK):
        if run := _try_drafting(utility, month, work):
            return run
    with transaction.atomic():
        run = _try_drafting(utility, month, work)
    assert run
    return run


def _try_drafting(utility: Utility, month: Month, work: Work | None) -> Run | None:
    with transaction.atomic():
        utility.lock()
        _require_due(utility, month)
        match_meters(utility)
        post_imputed_sales(utility)
        before = edit_tokens(utility)
    priced: dict[Agency, PricedDraft] = {}
    read: set[str] = set()
    with snapshot(), noting_tables(read):
        pricing = Pricing.for_run(utility, month)
        customers = _to_bill(pricing, month)
        for done, agency in enumerate(customers):
            if work:
                work.progress(done, len(customers), f"Customer {done + 1:,} of {len(customers):,}")
            priced[agency] = _price(agency, month, pricing)[0]
    with transaction.atomic():
        utility.lock()
        edited = {table for table, token in edit_tokens(utility).items() if before.get(table) != token}
        if edited & {model._meta.db_table for model in (Agency, Charge, Invoice, Run)}:
            return None
        if work:
            work.stop_if_cancelled()
        _require_due(utility, month)
        run, _ = Run.objects.update_or_create({"drafted_on": utility.today()}, utility=utility, month=month)
        drafts = {invoice.agency_id: invoice for invoice in run.invoices.exclude(Invoice.released())}
        for agency, draft in priced.items():
            invoice = drafts.pop(agency.pk, None) or Invoice(utility=utility, run=run, month=month)
            invoice.agency = agency
            _save(invoice, draft)
        for invoice in drafts.values():
            invoice.delete()
        run.overtaken = bool(edited & read - {Job._meta.db_table})
        return run


def _require_due(utility: Utility, month: Month) -> None:
    if month < (first := billing_setup(utility).first_month):
        raise Refused(f"Billing begins with {first.name}, so {month.name} is not billed here.")
    if month.last >= utility.today():
        raise Missing(f"{month.name} has not ended.")
    if month > (expected := next_month(utility)):
        raise Missing(f"Draft the invoices for {expected.name} first: months are run in order.")


def _to_bill(pricing: Pricing, month: Month) -> list[Agency]:
    utility = pricing.utility
    issued = Invoice.objects.filter(Invoice.in_force(), utility=utility, month__gte=month)
    drafts = Invoice.objects.filter(utility=utility, month=month).exclude(Invoice.released())
    # A withdrawal leaves a held invoice, which opens the month again although later ones are issued.
    closed = set(issued.values_list("agency", flat=True)) - set(drafts.values_list("agency", flat=True))
    customers = [each for each in utility.customers() if each.pk not in closed]
    for agency in customers:
        agency.utility = utility
    return [agency for agency in customers if month >= pricing.first_month(agency)]


def redraft(invoice: Invoice, pricing: Pricing) -> InvoiceContents | None:
    """Rewrites it from today's records. None if it is now held, or has nothing to bill and is deleted."""
    draft, contents = _price(invoice.agency, invoice.month, pricing)
    _save(invoice, draft)
    return contents


def _price(agency: Agency, month: Month, pricing: Pricing) -> tuple[PricedDraft, InvoiceContents | None]:
    try:
        contents = pricing.contents(agency, month)
        if contents.lines and not (agency.on_paper or agency_addresses(agency, "invoices")):
            raise Missing(f"{agency} has no contact who receives notices.")
    except Refused as refusal:
        return PricedDraft(held=" ".join(refusal.reasons)), None
    if not (lines := contents.lines):
        return PricedDraft(), None
    review = freeze(Review, pricing.review(agency, month, lines))
    return PricedDraft(lines, review, pricing.cautions(agency, month)), contents


def _save(invoice: Invoice, draft: PricedDraft) -> None:
    """An approval holds only while the figures are those that staff approved, with no caution that is new."""
    before = list(invoice.lines.all()) if invoice.pk else []
    if before:
        invoice.lines.all().delete()
    if draft.held:
        invoice.status, invoice.remark = Invoice.Status.HELD, draft.held
        invoice.total = invoice.review = invoice.approved_by = None
        invoice.save()
        return
    if not draft.lines:
        if invoice.pk:
            invoice.delete()
        return
    approved, invoice.remark = invoice.status == Invoice.Status.APPROVED, ""
    unseen = set(draft.cautions) - set((invoice.review or {}).get("flags", ()))
    if not approved or unseen or [_figures(row.line) for row in before] != list(map(_figures, draft.lines)):
        invoice.status, invoice.approved_by = Invoice.Status.DRAFT, None
        invoice.remark = CHANGED_SINCE if approved else ""
    invoice.total, invoice.review = total(line.amount for line in draft.lines), draft.review
    invoice.save()
    rows = [line_record(invoice, position, line) for position, line in enumerate(draft.lines, 1)]
    if invoice.status == Invoice.Status.APPROVED:
        for row, old in zip(rows, before, strict=True):
            row.pk = old.pk  # The PDF links to each line, and has been drawn already.
    InvoiceLine.objects.bulk_create(rows)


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
