"""The Metropolitan Water District of Southern California and its 26 member agencies.

mwd_members.csv holds the figures of Tables 2 to 7 of its FY 2021/22 rate handbook. The deliveries are made
up, but they add up to the published averages and totals, so the reports give those tables.
"""

import csv
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Delivery, Utility
from portal.examples import mwd_charges
from portal.examples.common import add_contacts, add_rows, example_user, example_utility, wobble
from portal.examples.schedules import example_schedule
from tariffs.engine import read_schedule, scaled
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.versions import adopt, make_draft, propose
from tariffs.wholesale.models import Appeal, Certification, PurchaseOrder
from tariffs.wholesale.rules.sales import months_between

ORDER = 50
NOTE = (
    "Example data: the members and the figures of the FY 2021/22 rate handbook are real. Deliveries, "
    "later years and contacts are made up. Not issued by Metropolitan."
)
MEMBER = "pasadena"
PROGRAMS = {
    "full-service": ("Full service", "yes", "yes"),
    "conjunctive-use": ("Conjunctive use", "yes", "no"),
    "cyclic": ("Cyclic", "yes", "no"),
    "emergency-storage": ("Emergency storage", "no", "no"),
}
CONTRACTS = {"exchange": ("san-diego", 640), "wheeling": ("western", 590)}
WITH_RAW_WATER = ("burbank", "eastern", "los-angeles", "mwdoc", MEMBER, "san-diego", "western")
# Later use as a multiple of Table 3's average. Santa Monica passes its yearly maximum.
LATER = {"santa-monica": "2.3", "fullerton": "0.8", "glendale": "0.9", MEMBER: "1.05"}
SEASON = dict(zip(range(1, 13), (74, 70, 78, 92, 106, 118, 130, 132, 122, 108, 90, 80), strict=True))
Members = dict[str, dict[str, str]]


def members() -> Members:
    with Path(__file__).with_name("mwd_members.csv").open(encoding="utf-8") as file:
        return {row["code"]: row for row in csv.DictReader(file)}


def load() -> None:
    address = "700 North Alameda Street\nLos Angeles, CA 90012"
    name = "Metropolitan Water District of Southern California"
    utility = example_utility(
        "mwd",
        name,
        NOTE,
        address=address,
        signatory="Chief Financial Officer",
        features="rates,member-charges,invoices",
    )
    rows = members()
    add_rows("agencies", utility, "code,name", [(code, row["name"]) for code, row in rows.items()])
    add_contacts(utility)
    example_user("mwd-member", utility, "customer", Agency.objects.get(utility=utility, code=MEMBER))
    _add_rates(utility)
    _add_deliveries(utility, rows)
    _add_orders(utility, rows)
    _add_claims(utility)
    mwd_charges.add(utility, rows, MEMBER)


def _add_rates(utility: Utility) -> None:
    """Years that Table 1 does not give are its nearest year, 5% higher or lower for each year between."""
    water = example_schedule(utility, "water", RateSchedule.Kind.WHOLESALE)
    versions = {version.effective.year: version.tables for version in water.versions.all()}
    for year in set(range(2015, utility.today().year + 2)) - set(versions):
        near = min(max(year, 2020), 2022)
        tables = scaled(versions[near], 100 * Fraction(21, 20) ** (year - near) - 100, step=Decimal(1))
        draft = make_draft(water, tables.with_settings(source="Made up"), date(year, 1, 1), "Made up")
        adopt(propose(draft), min(date(year - 1, 4, 30), utility.today()), "Made up", guarded=False)
    for code, (_, rate) in CONTRACTS.items():
        name = f"{code.capitalize()} contract (made up)"
        defaults = {"name": name, "kind": RateSchedule.Kind.WHOLESALE}
        schedule, new = RateSchedule.objects.get_or_create(defaults, utility=utility, code=code)
        if new:
            text = (
                "table,name,label,value,quantity,unit,clause\ninput,usage,Water moved,,,AF,\n"
                f"charge,{code},{code.capitalize()} by contract,,usage,AF,§9.1\nrate,{code},,{rate},,,\n"
            )
            draft = make_draft(schedule, read_schedule(text.encode()), date(2015, 1, 1))
            adopt(propose(draft), draft.effective, "Made up", guarded=False)
    programs = [(code, name, "yes") for code, (name, *_) in PROGRAMS.items()]
    add_rows(
        "programs",
        utility,
        "code,name,is_purchase",
        programs + [(code, code.capitalize(), "no") for code in CONTRACTS],
    )
    rules = [
        (code, "2003-01", "", "water", firm, firm, firm, peak, "§2.3.2")
        for code, (_, firm, peak) in PROGRAMS.items()
    ]
    rules += [
        (code, "2003-01", agency, code, "no", "no", "yes", "yes", "Made-up contract")
        for code, (agency, _) in CONTRACTS.items()
    ]
    add_rows(
        "program-rules",
        utility,
        "program,effective,agency,schedule,tier1,commitment,readiness,capacity,authority",
        rules,
    )
    # One member that buys no water needs no tiers, and is priced straight from the schedule.
    add_rows(
        "delivery-schedules", utility, "agency,first_month,schedule", [("san-fernando", "2015-01", "water")]
    )


def _history(row: dict[str, str]) -> dict[int, Fraction]:
    """Makes fiscal year totals that give the purchases of Table 2 and the averages of Tables 3 and 5."""
    average, bought, first, second = (
        Fraction(row[n]) for n in ("average", "purchases", "demand_2021", "demand_2022")
    )
    # Table 2's 75 months hold those four years, half of FY2014-15, FY2015-16 and three quarters of FY2020-21.
    around = (bought - 4 * average) * 4 / 9
    years = dict.fromkeys(range(2016, 2020), average) | dict.fromkeys((2014, 2015, 2020), around)
    years |= dict.fromkeys(range(2010, 2014), (10 * second - 4 * average - 2 * around) / 4)
    return years | {2008: years[2010], 2009: 10 * (first - second) + average}


def _monthly(code: str, row: dict[str, str], month: Month) -> Iterator[tuple[str, str, Fraction]]:
    usual = Fraction(row["average"]) * Fraction(LATER.get(code, 1)) * SEASON[month.month] / 1200
    usual *= 1 + wobble(code, month) / 12
    treated = Fraction(2, 3) if code in WITH_RAW_WATER else 1
    yield f"{code}-1".upper(), "full-service", usual * treated
    if code in WITH_RAW_WATER:
        yield f"{code}-2".upper(), "full-service", usual * (1 - treated)
    for program, (agency, _) in CONTRACTS.items():
        if agency == code:
            yield f"{code}-2".upper(), program, usual / 4


def _add_deliveries(utility: Utility, rows: Members) -> None:
    """Adds yearly totals up to the year before last when the examples first load, and months after that."""
    stored = Delivery.objects.filter(utility=utility).exclude(connection=None).order_by("period").first()
    monthly_from = (
        utility.year_of(stored.period.first) if stored else max(mwd_charges.first_year(utility), Year(2021))
    )
    meters = [(code, f"{code}-1".upper(), "yes") for code in rows] + [
        (code, f"{code}-2".upper(), "no") for code in WITH_RAW_WATER
    ]
    add_rows(
        "connections", utility, "agency,code,treated,location", [(*meter, "Made up") for meter in meters]
    )
    deliveries: list[tuple[str, Month | Year, str, str, Fraction]] = []
    for code, row in rows.items():
        history, later = _history(row), Fraction(row["average"]) * Fraction(LATER.get(code, 1))
        deliveries += [
            (code, Year(n), "", "full-service", history.get(n, later))
            for n in range(2008, monthly_from.starts)
        ]
        for month in months_between(monthly_from.months[0], Month.of(utility.today()) - 1):
            deliveries += [(code, month, *parts) for parts in _monthly(code, row, month)]
    lines = [
        (*key, rounded(volume, 3 if isinstance(key[1], Year) else 1), "af", "Made up")
        for *key, volume in deliveries
    ]
    add_rows("deliveries", utility, "agency,period,connection,program,volume,unit,note", lines)


def _add_orders(utility: Utility, rows: Members) -> None:
    """The published orders end in 2024. Those that follow, on the same figures, are made up."""
    orders, bases = [], [("los-angeles", "reset", 2016, rows["los-angeles"]["base"])]
    for code, row in rows.items():
        if not (annual := Decimal(row["commitment"]) / 9):
            bases.append((code, "firm", 2003, row["base"]))
            continue
        agreed = "" if annual == rounded(Decimal(row["base_selected"]) * Decimal("0.6"), 0) else annual * 10
        for first in range(2015, utility.today().year + 2, 10):
            in_parts = code == "glendale"
            base = row["base_selected" if first == 2015 else "base"]
            orders.append((code, first, first + 9, base, agreed, in_parts, 4 if in_parts else ""))
    add_rows(
        "purchase-orders",
        utility,
        "agency,first_year,last_year,base_af,commitment_af,in_parts,interest_percent",
        orders,
    )
    add_rows("base-demands", utility, "agency,kind,first_year,af", bases)
    add_rows(
        "allocation-years", utility, "first_month,authority", [("2015-07", "Water Supply Allocation Plan")]
    )


def _add_claims(utility: Utility) -> None:
    if Certification.objects.filter(utility=utility).exists():
        return
    july, latest = mwd_charges.first_year(utility).months[0], Month.of(utility.today()) - 1
    certified = [
        (MEMBER, july, "cyclic", "no", 180, (july + 2).first, "accepted"),
        (MEMBER, latest, "conjunctive-use", "no", 60, utility.today(), "pending"),
        ("santa-monica", latest - 1, "emergency-storage", "yes", 150, utility.today(), "pending"),
    ]
    add_rows("certifications", utility, "agency,month,program,treated,af,received,status", certified)
    order = PurchaseOrder.objects.get(
        agency__utility=utility, agency__code="fullerton", first_year=Year(2015, 1)
    )
    Appeal.objects.create(
        utility=utility,
        agency=order.agency,
        order=order,
        project="Well field treatment (made up)",
        began=date(2019, 6, 1),
        af=Decimal(2400),
        received=date(2024, 10, 15),
        status=Appeal.Status.ACCEPTED,
    )
