"""Finds the issued invoices that today's records would correct."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from agencies.core.errors import Refused
from agencies.core.notices.corrections import FigureChange
from agencies.core.outdated import Moved, Watch
from agencies.core.quantities.periods import Month
from agencies.models import Utility
from tariffs.billing.models import Invoice
from tariffs.billing.rules.lines import NO_MONEY, BilledLine, corrections, total
from tariffs.billing.services.pricing import Pricing, billed_lines


def moved_invoices(utility: Utility, since: date) -> Iterator[Moved]:
    """A month drops out once a later invoice has carried its correction."""
    invoices = (
        Invoice.objects.filter(Invoice.in_force(), utility=utility).select_related("agency").defer("review")
    )
    first = Month.of(max(since, date(1900, 1, 1)))
    # The latest month is priced in any case, so that the watch learns which tables an invoice rests on.
    first = min([first, *invoices.order_by("-month").values_list("month", flat=True)[:1]])
    billed = billed_lines(utility=utility, month__gte=first)
    if not (issued := list(invoices.filter(month__gte=first).order_by("month", "sequence"))):
        return
    pricing = Pricing(utility, issued[0].month)
    for invoice in issued:
        agency, month = invoice.agency, invoice.month
        agency.utility = utility
        title = f"Invoice {invoice} for {month.name} ({agency})"
        url = utility.admin_url("billing_invoice_change", invoice.pk)
        try:
            changes, reason = _changes(pricing.month_lines(agency, month), billed[agency.pk][month]), ""
        except Refused as refusal:
            changes, reason = [], " ".join([*refusal.reasons, "This holds the next invoice."])
        if (changes or reason) and month.last >= since:
            yield Moved(title, url, month.last, changes, reason)


def _changes(owed: list[BilledLine], billed: dict[str, list[BilledLine]]) -> list[FigureChange]:
    before = {key: total(line.amount for line in lines) for key, lines in billed.items()}
    changes = [
        FigureChange(line.description, "$", before.get(line.key), before.get(line.key, 0) + line.amount)
        for line in corrections(owed, billed)
    ]
    if len(changes) > 1:
        whole = total(before.values()), total(line.amount for line in owed)
        changes.append(FigureChange("The whole month", "$", *whole))
    return changes


def unbilled_corrections(utility: Utility, first: Month, last: Month) -> Decimal:
    """Gives what the next invoices will add for those months, or with a minus sign credit."""
    moved = (
        each for each in moved_invoices(utility, first.first) if each.changes and each.until <= last.last
    )
    return total((each.changes[-1].new or NO_MONEY) - (each.changes[-1].old or NO_MONEY) for each in moved)


INVOICES = Watch("invoices", moved_invoices)


def coming_corrections(invoice: Invoice) -> list[FigureChange]:
    """Raises Refused where today's records cannot price the invoice's month."""
    agency, month = invoice.agency, invoice.month
    owed = Pricing(invoice.utility, month).month_lines(agency, month)
    return _changes(owed, billed_lines(invoice__agency=agency, month=month)[agency.pk][month])
