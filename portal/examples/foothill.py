"""A small wholesaler that reads registers and charges by meter size. All of it is made up.

Its last two months have been billed from readings, and the latest waits for review with one meter unread.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from agencies.core.quantities.periods import Month
from agencies.models import Agency, Utility
from portal.examples.common import (
    add_contacts,
    add_rows,
    example_user,
    example_utility,
    issue_month,
    pay_on_time,
    wobble,
)
from tariffs.billing.models import BillingSetup, Invoice, Run
from tariffs.billing.services.drafting import draft_month, next_month

ORDER = 75
NOTE = "Example data: this utility, its customers, meters, rates and readings are all made up."
CUSTOMERS = {
    "alder": ("Alder Creek Water District", "12 Creek Road\nAlder Creek, CA"),
    "birch": ("City of Birch Flat", "300 Main Street\nBirch Flat, CA"),
    "cedar": ("Cedar Mesa Mutual Water Company", "PO Box 41\nCedar Mesa, CA"),
}
# Customer, location, size, unit, multiplier, digits, and the register's steps in an average month.
METERS = {
    "A-1": ("alder", "Ridge tank", "6", "ccf", "1", 6, 19000),
    "A-2": ("alder", "School turnout", "2", "ccf", "10", 4, 90),
    "B-1": ("birch", "Pump station", "8", "af", "0.01", 7, 11000),
    "C-1": ("cedar", "County road", "6", "kgal", "1", 7, 2600),
}
SIZES = {"2": "182.40", "6": "1140.00", "8": "1824.00"}
SEASON = dict(zip(range(1, 13), (68, 64, 74, 88, 108, 126, 140, 138, 124, 108, 88, 74), strict=True))
HISTORY = 62
HOW_TO_PAY = "Send a check with the slip, or pay by transfer to account 000-000-000 (made up)."


def load() -> None:
    utility = example_utility(
        "foothill",
        "Foothill Water Authority",
        NOTE,
        address="1 Example Street\nFoothill, CA",
        features="minimum-purchases,cutbacks,invoices",
    )
    latest = Month.of(utility.today()) - 1
    add_rows("agencies", utility, "code,name,address", [(code, *rest) for code, rest in CUSTOMERS.items()])
    add_contacts(utility)
    example_user("foothill-customer", utility, "customer", Agency.objects.get(utility=utility, code="alder"))
    if not BillingSetup.objects.filter(utility=utility).exists():
        _set_up(utility, latest - 2)
    first = BillingSetup.objects.get(utility=utility).first_month
    _add_rates(utility, first - HISTORY)
    rows = [row for code in METERS for row in _readings(code, first, latest)]
    add_rows("readings", utility, "connection,date,reading,kind", rows)
    if not Run.objects.filter(utility=utility, month=latest).exists():
        _bill_up_to(utility, latest)
    pay_on_time(utility, ("alder", "birch"))


def _set_up(utility: Utility, first: Month) -> None:
    meters = [(code, *meter[:-1]) for code, meter in METERS.items()]
    add_rows("connections", utility, "code,agency,location,meter_size,unit,multiplier,digits", meters)
    charges = [(f"Meter charge, {size} inch", first - 12, amount, "", size) for size, amount in SIZES.items()]
    charges.append(("Pump station service", first - 12, "350.00", "birch", ""))
    add_rows("recurring-charges", utility, "description,first_month,amount,agency,meter_size", charges)
    add_rows(
        "billing-setup",
        utility,
        "first_month,prefix,how_to_pay,late_percent",
        [(first, "FWA", HOW_TO_PAY, "0.5")],
    )
    old = [("cedar", "OLD-318", first.day(10), (first + 1).day(9), "4200.00")]
    add_rows("opening-balances", utility, "agency,reference,date,due_on,amount", old)


def _add_rates(utility: Utility, since: Month) -> None:
    years = range(since.year - 1, utility.today().year + 1)
    rates = [
        (date(year, 7, 1), Decimal("4.10") + Decimal("0.15") * (year - 2024), "Made up") for year in years
    ]
    add_rows("wholesale-rates", utility, "effective,rate,authority", rates)


def _readings(code: str, first: Month, latest: Month) -> Iterator[tuple[object, ...]]:
    """In the first month billed, A-2 is exchanged and B-1 estimated. C-1 lacks the latest reading."""
    *_, digits, usual = METERS[code]
    month, register = first - HISTORY, 4410
    while month <= latest - (code == "C-1"):
        steps = round(usual * SEASON[month.month] * (1 + wobble(code, str(month)) / 14) / 100)
        if (code, month) == ("A-2", first):
            yield code, month.day(12), (register + steps // 3) % 10**digits, "removed"
            yield code, month.day(12), 0, "installed"
            register = -(steps // 3)
        register += steps
        yield code, month.last, register % 10**digits, "estimated" if (code, month) == ("B-1", first) else ""
        month += 1


def _bill_up_to(utility: Utility, latest: Month) -> None:
    waiting = Invoice.objects.filter(utility=utility).exclude(Invoice.released()).order_by("month").first()
    month = waiting.month if waiting else next_month(utility)
    while month < latest:
        issue_month(utility, month, ("alder", "birch"))
        month += 1
    draft_month(utility, latest)
