"""Two made-up droughts at the SFPUC: one settled four years ago, and one under way.

Only agencies with a sign-in get the notices, since each PDF takes most of a second.
"""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.core.files.base import ContentFile
from django.db.models import QuerySet

from agencies.core import clock
from agencies.core.quantities.figures import apportion, rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from portal.examples.common import add_rows, example_user, wobble
from portal.examples.sfpuc import CUSTOMERS, MINIMUMS, SEASON, past_drought, usual_mgd
from shortage.plan.models import Allocation, BankEntry, Declaration, Estimate, ShareList
from shortage.plan.notices.accounting import RECONCILIATION, STATEMENT
from shortage.plan.notices.allocating import FINAL
from shortage.plan.notices.declaring import DECLARATION, ENDING
from shortage.plan.notices.transferring import TRANSFER
from shortage.plan.services import allocating, declaring, transfers
from shortage.plan.services.sending import send
from shortage.plan.terms import declared_years

ORDER = 20
# The demo's customer is saving water in this drought, and the other is heading for a charge.
CUSTOMER, OVER = "mountain-view", "palo-alto"
RETAIL_MGD = 66
MULTIPLIERS = "0%: 0.5; 5%: 1; 10%: 2"


def load() -> None:
    utility = Utility.objects.get(code="sfpuc")
    parties = {agency.code: agency for agency in Agency.objects.filter(utility=utility)}
    today, past = utility.today(), past_drought(utility)
    example_user("drought-customer", utility, "customer", parties[OVER])
    _add_retail_use(utility, past)
    if not declared_years(utility):
        _settled(utility, past, parties)
    now = utility.year_of(today)
    while (year := max(max(declared_years(utility)) + 1, past + 4)) <= now:
        _allocate(utility, year, Fraction(7, 100), past, parties)
        _under_way(utility, year, parties)
    transfers.take_effect(utility)
    _date_entries(utility)
    if (month := Month.of(today) - 1) in now.months:
        with clock.pretend((month + 1).first):
            send(STATEMENT, utility, month, [parties[CUSTOMER], parties[OVER]])


def _date_entries(utility: Utility) -> None:
    """The deliveries were all there when the allocations became final, so they were posted ahead of time."""
    entries = QuerySet[BankEntry](BankEntry).filter(utility=utility, transfer=None)
    for month in set(entries.values_list("month", flat=True)):
        day = min((month + 1).first, utility.today())
        entries.filter(month=month, posted_on__lt=month.first).update(posted_on=day)


def _add_retail_use(utility: Utility, past: Year) -> None:
    month, rows = (past - 2).months[0], []
    while month < Month.of(utility.today()):
        year = utility.year_of(month.first)
        level = 84 if year == past else 93 if year >= past + 4 else 100
        flow = RETAIL_MGD * level * (300 + SEASON[month.month] + 4 * wobble("retail", month)) / 40000
        rows.append((month, rounded(flow), "mgd"))
        month += 1
    add_rows("retail-use", utility, "month,volume,unit", rows)


def _allocate(utility: Utility, year: Year, cut: Fraction, past: Year, parties: dict[str, Agency]) -> None:
    """The shares differ from purchases by up to 7%, so that some customers save and some go over."""
    usual = {code: usual_mgd(code, year, Year(1900)) for code in CUSTOMERS}
    wholesale = rounded(sum(usual.values()) * (1 if year == past else Fraction(103, 100)), 1)
    available = rounded((RETAIL_MGD + Fraction(wholesale)) * (1 - cut), 1)
    supply = {
        "utility": utility,
        "year": year,
        "retail_base_mgd": RETAIL_MGD,
        "wholesale_base_mgd": wholesale,
    }
    stages = {"initial": (2, 1, 6), "revised": (3, 1, 2), "final": (4, 15, 0)}
    for stage, (month, day, hope) in stages.items():
        figures = {
            "available_mgd": available + hope,
            "issued_on": date(year.starts, month, day),
            "remarks": "Made up.",
        }
        Estimate.objects.update_or_create(figures | supply, utility=utility, year=year, stage=stage)
    levels = {code: 100 + 7 * wobble(code, "share") for code in CUSTOMERS} | {"hayward": 109, OVER: 96}
    levels |= {CUSTOMER: 96} if year == past else dict.fromkeys(MINIMUMS, 122)
    weights = {code: flow * levels[code] for code, flow in usual.items()}
    with clock.pretend(date(year.starts, 4, 22)):
        terms = {"available_mgd": available, "response": "mandatory", "multipliers": MULTIPLIERS}
        draft, _ = Declaration.objects.update_or_create(terms | supply, utility=utility, year=year, change=0)
        declaring.declare_shortage(draft, f"Resolution {year.starts % 100}-0081 (made up)", utility.today())
        limit = (year.months[0], "ceiling", 8, "Made up")
        add_rows("bank-limits", utility, "from_month,kind,percent,authority", [limit])
        send(DECLARATION, utility, year, [parties[CUSTOMER]] * (year != past))
    with clock.pretend(date(year.starts, 4, 28)):
        signed = ContentFile(b"This signed list is made up.\n", "signed-list.txt")
        allocating.submit_shares(
            utility, year, apportion(100, weights, 3), ShareList.Source.ASSOCIATION, document=signed
        )
        allocating.propose_allocations(utility, year)
        allocation = Allocation.objects.get(year=year, agency=parties["stanford"])
        own = dict(allocating.default_budgets(allocation))
        own[year.months[0]] -= 5000
        own[year.months[3]] += 5000
        allocating.submit_budget(allocation, own)
    with clock.pretend(date(year.starts, 6, 1)):
        allocating.finalize_allocations(utility, year)
        send(FINAL, utility, year, [parties[CUSTOMER]] * (year != past))


def _settled(utility: Utility, year: Year, parties: dict[str, Agency]) -> None:
    _allocate(utility, year, Fraction(11, 100), year, parties)
    with clock.pretend(date(year.starts + 1, 4, 25)):
        ending = declaring.end_shortage(
            utility, f"Resolution {(year.starts + 1) % 100}-0074 (made up)", utility.today(), year.months[-1]
        )
        send(ENDING, utility, ending.ended_on, [parties[CUSTOMER]])
    with clock.pretend(date(year.starts + 1, 8, 1)):
        send(RECONCILIATION, utility, year, [parties[CUSTOMER]])


def _under_way(utility: Utility, year: Year, parties: dict[str, Agency]) -> None:
    customer, over, today = parties[CUSTOMER], parties[OVER], min(utility.today(), year.last - timedelta(40))
    deal: dict[str, Any] = {"water": "allocation", "volume": Decimal(25000), "note": "Made up"}
    with clock.pretend(max(today - timedelta(20), year.first - timedelta(20))):
        done = transfers.propose_transfer(utility, over, customer, giving=False, **deal)
        transfers.accept_transfer(done, customer)
        send(TRANSFER, utility, done.pk, [customer])
    with clock.pretend(today):
        transfers.propose_transfer(utility, over, customer, giving=False, **deal)
        transfers.post_water(utility, customer, "offered", "allocation", Decimal(60000), "Made up")
        transfers.post_water(utility, parties["estero"], "wanted", "banked", Decimal(40000), "Made up")
