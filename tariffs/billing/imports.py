from collections import defaultdict
from collections.abc import Iterator

from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.tables.definition import Column, Finding, Table
from agencies.imports.deliveries import review as review_deliveries
from agencies.models import Utility
from tariffs.billing import models
from tariffs.billing.models.payments import NEAR_DAYS
from tariffs.billing.services.accounts import receivables
from tariffs.billing.services.readings import take_readings


def review_volumes(utility: Utility, volumes: list[models.MeterVolume]) -> Iterator[Finding]:
    matched = {}
    for volume in volumes:
        if delivery := volume.delivery():
            matched[delivery] = volume
        else:
            cause = f"“{volume.meter}” is not a connection of {volume.agency}, whose invoice will be held"
            yield Finding(volume, "meter", cause, warning=True)
    for found in review_deliveries(utility, list(matched)):
        yield Finding(matched[found.record], found.column, found.cause, found.warning)
    yield from _left_over(utility, volumes)


def _left_over(utility: Utility, volumes: list[models.MeterVolume]) -> Iterator[Finding]:
    """Warns of a row that undoes a correction, and of a mistyped meter that a mended file leaves behind."""
    written = {volume.pk: volume for volume in volumes}
    versions = models.MeterVolume.history.filter(utility=utility, history_change_reason=volumes[0].FOLLOWED)
    for volume in (written[pk] for pk in written.keys() & versions.values_list("id", flat=True)):
        before = volume.history.order_by("-history_id")[1]
        if before.history_change_reason == volume.FOLLOWED:
            figure = f"{before.volume:,f} {before.get_unit_display()}"
            cause = f"this replaces {figure}, to which its delivery was corrected"
            yield Finding(volume, "volume", cause, warning=True)
    months = {(volume.agency_id, volume.month): volume for volume in volumes if volume.matched}
    for stray in models.MeterVolume.objects.filter(utility=utility, matched=False):
        if stray.pk not in written and (row := months.get((stray.agency_id, stray.month))):
            cause = (
                f"meter “{stray.meter}” still holds this invoice: if this row replaces it, delete that one"
            )
            yield Finding(row, "meter", f"{cause} under Meter volumes", warning=True)


def review_charges(utility: Utility, charges: list[models.Charge]) -> Iterator[Finding]:
    days = defaultdict(list)
    for each in models.Charge.objects.filter(utility=utility, key="").defer("working"):
        days[each.agency_id, each.description.casefold(), each.amount].append((each.pk, each.posted_on))
    for charge in charges:
        for pk, day in days[charge.agency_id, charge.description.casefold(), charge.amount]:
            if pk != charge.pk and abs((day - charge.posted_on).days) <= NEAR_DAYS:
                cause = f"the same charge is posted on {long_date(day)}, and both will be billed"
                yield Finding(charge, "posted_on", cause, warning=True)


def review_payments(utility: Utility, payments: list[models.Payment]) -> Iterator[Finding]:
    accounts, today = receivables(utility=utility), utility.today()
    for payment in payments:
        invoice, paid = payment.invoice, accounts[payment.agency_id].paid(today)
        if payment.amount < 0 and paid < 0:
            cause = f"refunds to {payment.agency} now exceed its payments by {dollars(-paid)}"
            yield Finding(payment, "amount", cause, warning=True)
        if payment.posted_late_on:
            cause = f"its month is closed, so it posts on {long_date(payment.posted_late_on)}"
            yield Finding(payment, "received", cause, warning=True)
        if invoice and invoice.issued_on and payment.received < invoice.issued_on:
            cause = f"this is before {invoice} was issued, on {invoice.issued_on}: is the date right?"
            yield Finding(payment, "received", cause, warning=True)
    for agency, payment in {payment.agency: payment for payment in payments}.items():
        if (balance := accounts[agency.pk].balance(today)) < 0:
            yield Finding(
                payment, "amount", f"this leaves {agency} {dollars(-balance)} in credit", warning=True
            )


IMPORTS = (
    Table.keyed(
        "billing-setup",
        models.BillingSetup,
        "first_month",
        "bills_deliveries prefix first_number days_to_pay due_at_month_end how_to_pay review_percent "
        "late_percent late_from board_addresses",
    ),
    Table(
        "opening-balances",
        models.OpeningBalance,
        key=("agency", "reference"),
        columns=("agency", "reference", "date", "due_on", "amount"),
    ),
    Table(
        "sales-budget",
        models.SalesBudget,
        key=("month", "agency"),
        columns=("month", "volume", "unit", "agency", "revenue"),
    ),
    Table.keyed("customer-accounts", models.Account, "agency", "number first_month"),
    Table.keyed("ledger-accounts", models.LedgerAccount, "purpose", "number"),
    Table.keyed(
        "meter-volumes", models.MeterVolume, "agency month meter", "volume unit", review=review_volumes
    ),
    Table(
        "readings",
        models.MeterReading,
        key=("connection", "date", "kind"),
        columns=(
            Column("connection", also=("meter",)),
            Column("date", also=("read date",)),
            *("reading", "kind", "month", "multiplier", "digits", "note"),
        ),
        review=take_readings,
        bulk=True,
    ),
    Table(
        "recurring-charges",
        models.RecurringCharge,
        key=("description", "first_month", "agency", "meter_size"),
        columns=("description", "first_month", "amount", "agency", "meter_size", "last_month"),
    ),
    Table.keyed(
        "one-off-charges", models.Charge, "agency posted_on description", "amount kind", review=review_charges
    ),
    Table(
        "payments",
        models.Payment,
        key=("agency", "received", "reference", "invoice"),
        columns=(
            *("agency", "received", "amount", "reference"),
            Column("invoice", otherwise="opening_balance"),
            *("separate", "opening_balance"),
        ),
        review=review_payments,
        signed="amount",
    ),
)
