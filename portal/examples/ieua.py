"""The Inland Empire Utilities Agency and its contracting agencies.

The names and Chino's temporary entitlement are real. All else is made up. The year before last has run
its course, from notices to the Watermaster. In the latest, a document waits and Chino can still send one.
"""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.core.files.base import ContentFile

from agencies.core import clock
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import DAY, Month, Year
from agencies.models import Agency, Utility
from portal.examples.common import add_contacts, add_rows, example_user, example_utility, wobble
from tariffs.billing.models import BillingSetup, Invoice, Payment
from tariffs.billing.services.drafting import draft_month, next_month
from tariffs.billing.services.issuing import approve, issue_approved
from tariffs.recycled.models import Replacement, Surcharge, Use, Watermaster
from tariffs.recycled.notices import RECONCILIATION
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.credits import report_to_watermaster
from tariffs.recycled.services.purchases import buy
from tariffs.recycled.services.replacements import submit, verify
from tariffs.recycled.services.surcharges import bill_surcharge

ORDER = 60
NOTE = "Example data: but for Chino's temporary entitlement, all figures are made up. Not issued by IEUA."
FIRST, LAST_TEMPORARY = Year(2016), Year(2022)
NOTICE_AFTER = timedelta(83)
# Each agency's made-up entitlement and usual use, in acre-feet.
AGENCIES = {
    "chino": ("City of Chino", 6100, 7900),
    "chino-hills": ("City of Chino Hills", 4700, 2900),
    "cvwd": ("Cucamonga Valley Water District", 12900, 8200),
    "fontana": ("City of Fontana", 9800, 4300),
    "montclair": ("City of Montclair", 2300, 900),
    "ontario": ("City of Ontario", 11600, 12400),
    "upland": ("City of Upland", 5200, 2500),
}
SOURCES = [
    ("Imported water (made up)", 912, 20000),
    ("Leased groundwater (made up)", 640, 450),
    ("Desalter surplus (made up)", "735.50", 600),
]


def load() -> None:
    utility = example_utility(
        "ieua", "Inland Empire Utilities Agency", NOTE, features="invoices,recycled-water"
    )
    latest = utility.year_of(utility.today() - NOTICE_AFTER + DAY) - 1
    add_rows("agencies", utility, "code,name", [(code, name) for code, (name, *_) in AGENCIES.items()])
    add_contacts(utility)
    agencies = {agency.code: agency for agency in utility.customers()}
    example_user("ieua-member", utility, "customer", agencies["chino"])
    _enter(utility, latest)
    if not RecycledBooks(utility).notices:
        _run_its_course(utility, agencies, latest - 1)
    if not RecycledBooks(utility).noticed(agencies["chino"], latest):
        _open(utility, agencies, latest)
    _bill_through(utility, Month.of(utility.today()) - 1)


def _enter(utility: Utility, latest: Year) -> None:
    master = {"name": "Chino Basin Watermaster", "email": "watermaster@example.org"}
    Watermaster.objects.get_or_create(master, utility=utility)
    accounts = [(code, f"EX-{number}") for number, code in enumerate(AGENCIES, 101)]
    add_rows("storage-accounts", utility, "agency,account", accounts)
    add_rows("replacement-sources", utility, "name,price,af", SOURCES)
    temporary = ("chino", FIRST, LAST_TEMPORARY, Year(2014), 8324, "Published by IEUA")
    add_rows("temporary-entitlements", utility, "agency,first_year,last_year,base_year,af,note", [temporary])
    years = [FIRST + index for index in range(latest.starts - FIRST.starts + 2)]
    rates = [(year, 560 + 28 * index, "Made-up rate") for index, year in enumerate(years)]
    add_rows("recycled-rates", utility, "year,rate,authority", rates)
    entitlements, uses = [], []
    for index, year in enumerate(years):
        for code, (_, entitled, usual) in AGENCIES.items():
            use, grandfathered = rounded(usual * (1 + wobble(code, year.starts) * Fraction(3, 100)), 1), None
            if code == "chino" and year <= LAST_TEMPORARY:
                grandfathered = use + 330
                use = grandfathered + 45 * (index + 1)
            else:
                entitlements.append((code, year, entitled + 10 * min(index, 12)))
            if year.last < utility.today():
                uses.append((code, year, use, grandfathered))
    add_rows("recycled-entitlements", utility, "agency,year,af", entitlements)
    add_rows("recycled-use", utility, "agency,year,af,grandfathered_af", uses)


def _send(agency: Agency, year: Year, volume: Decimal, seller: Agency | None = None) -> Replacement:
    kind = Replacement.Kind.ENTITLEMENT if seller else Replacement.Kind.GROUNDWATER
    text = f"This record of {volume} acre-feet of {kind.label.lower()} is made up.\n"
    row = Replacement(utility=agency.utility, agency=agency, year=year, kind=kind, seller=seller, af=volume)
    row.document = ContentFile(text.encode(), f"{kind}.txt")
    return submit(row)


def _run_its_course(utility: Utility, agencies: dict[str, Agency], year: Year) -> None:
    """Only the agencies that were over get a notice, so that few PDFs are made."""
    chino, ontario, noticed = agencies["chino"], agencies["ontario"], year.last + NOTICE_AFTER
    with clock.pretend(noticed):
        for agency in (chino, ontario):
            issue_notice(RECONCILIATION, utility, year, agency)
    with clock.pretend(noticed + timedelta(40)):
        over = RecycledBooks(utility).reconciliation(ontario, year).excess
        sent = _send(chino, year, Decimal(300)), _send(ontario, year, over, agencies["upland"])
    with clock.pretend(noticed + timedelta(47)):
        for row in sent:
            verify(row)
    with clock.pretend(posted := noticed + timedelta(91)):
        bill_surcharge(chino, year)
    month = Month.of(posted)
    BillingSetup.objects.create(utility=utility, first_month=month, bills_deliveries=False, prefix="IEUA")
    _bill_through(utility, month)
    invoice = Invoice.objects.get(agency=chino, month=month)
    paid = {"received": (month + 2).day(6), "amount": invoice.total, "reference": "Made-up transfer"}
    Payment.objects.create(utility=utility, agency=chino, invoice=invoice, **paid)
    with clock.pretend(bought := (month + 5).day(12)):
        buy(Surcharge.objects.get(agency=chino, year=year), bought, Decimal(900))
        report_to_watermaster(utility, year)


def _open(utility: Utility, agencies: dict[str, Agency], year: Year) -> None:
    today, noticed = utility.today(), min(year.last + NOTICE_AFTER, utility.today())
    with clock.pretend(noticed):
        notices = {code: issue_notice(RECONCILIATION, utility, year, agencies[code]) for code in AGENCIES}
    deadline: date = notices["chino"].frozen_inputs.document_by
    with clock.pretend(min(today, deadline)):
        over = RecycledBooks(utility).reconciliation(agencies["ontario"], year).excess
        _send(agencies["ontario"], year, over, agencies["fontana"])
    if today > deadline - timedelta(21):
        use = Use.objects.get(agency=agencies["chino"], year=year)
        use.af, use.note = use.af + Decimal("36.5"), "A meter was left out at first (made up)."
        use.save()
        correct_notice(notices["chino"])


def _bill_through(utility: Utility, last: Month) -> None:
    while (month := next_month(utility)) <= last:
        with clock.pretend(min((month + 1).day(10), utility.today())):
            invoices = draft_month(utility, month).invoices.all()
            approve(invoices, None)
            issue_approved(utility, invoices)
