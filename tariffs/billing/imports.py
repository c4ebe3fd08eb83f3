from collections.abc import Iterator

from agencies.core.quantities.figures import dollars
from agencies.core.tables.definition import Finding, Table
from agencies.imports.deliveries import review as review_deliveries
from agencies.models import Utility
from tariffs.billing import models
from tariffs.billing.services.accounts import receivables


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


def review_payments(utility: Utility, payments: list[models.Payment]) -> Iterator[Finding]:
    accounts, today = receivables(utility=utility), utility.today()
    for payment in payments:
        invoice, paid = payment.invoice, accounts[payment.agency_id].paid(today)
        if payment.amount < 0 and paid < 0:
            cause = f"refunds to {payment.agency} now exceed its payments by {dollars(-paid)}"
            yield Finding(payment, "amount", cause, warning=True)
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
        "bills_deliveries prefix first_number days_to_pay due_at_month_end how_to_pay review_percent",
    ),
    Table.keyed("customer-accounts", models.Account, "agency", "number first_month"),
    Table.keyed("ledger-accounts", models.LedgerAccount, "purpose", "number"),
    Table.keyed(
        "meter-volumes", models.MeterVolume, "agency month meter", "volume unit", review=review_volumes
    ),
    Table.keyed("one-off-charges", models.Charge, "agency posted_on description", "amount kind"),
    Table(
        "payments",
        models.Payment,
        key=("agency", "received", "reference", "invoice"),
        columns=("agency", "received", "amount", "reference", "invoice"),
        review=review_payments,
    ),
)
