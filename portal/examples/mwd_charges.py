"""Metropolitan's fixed charges, flows and local projects: published up to 2022, and made up after that."""

import io
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from agencies.core import clock
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from portal.examples.common import add_rows, wobble
from tariffs.wholesale.models import Assessment, ChargeKind, MeterDay, StandbyLevy, StandbyYear
from tariffs.wholesale.notices import CHARGES, STATEMENT
from tariffs.wholesale.rules.capacity_charge import PeakSeason
from tariffs.wholesale.rules.sales import months_between
from tariffs.wholesale.services.assessments import assess, charge_year, reconcile
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.reads import import_reads

Members = dict[str, dict[str, str]]
# Table 1: the Capacity Charge per cfs, and the Readiness-to-Serve Charge in millions.
PUBLISHED = {2020: (8_800, 136), 2021: (10_700, 130), 2022: (12_200, 140)}
# Table 8, from 2010.
EFFECTIVE_RATES = (724, 767, 817, 862, 908, 948, 967, 999, 1036, 1068, 1096, 1128, 1170)
STRUCTURES = [
    ("Sliding scale over 25 years", 340, 25, "yes"),
    ("Sliding scale over 15 years", 475, 15, "yes"),
    ("Fixed over 25 years", 305, 25, "no"),
]


def first_year(utility: Utility) -> Year:
    """The example is in full detail from the fiscal year before last."""
    return utility.this_year() - 2


def add(utility: Utility, rows: Members, member: str) -> None:
    today = utility.today()
    # By mid-May the Board has adopted next year's charges and continued the Standby Charge.
    latest = Year(today.year - (today < date(today.year, 5, 15)))
    charges = []
    for year in range(2020, latest.starts + 2):
        capacity, total = PUBLISHED.get(year) or (12_200 + 400 * (year - 2022), 140 + 9 * (year - 2022))
        source = "Table 1" if year in PUBLISHED else "Made up"
        charges += [
            (year, ChargeKind.CAPACITY, capacity, source),
            (year, ChargeKind.READINESS, total * 10**6, source),
        ]
    add_rows("annual-charges", utility, "year,charge,amount,authority", charges)
    _add_flows(utility, rows, member)
    _add_standby(utility, rows, latest)
    _add_projects(utility, member, latest)
    plans = [
        (member, ChargeKind.READINESS, "quarterly"),
        ("los-angeles", ChargeKind.READINESS, "semiannual"),
        ("los-angeles", ChargeKind.CAPACITY, "semiannual"),
    ]
    add_rows("payment-plans", utility, "agency,charge,plan,year", [(*plan, Year(2021)) for plan in plans])
    _assess(utility, Agency.objects.get(utility=utility, code=member))


def _add_flows(utility: Utility, rows: Members, member: str) -> None:
    today, season = utility.today(), PeakSeason()
    summers = [year for year in range(2018, today.year + 1) if season.days(year)[-1] < today]
    peaks: list[tuple[object, ...]] = []
    for code, row in rows.items():
        for year in summers:
            level = Fraction(row["peak"]) * (92 + 8 * wobble(code, year)) / 100
            if f"peak_{year}" in row:
                peaks.append((code, year, row[f"peak_{year}"], "Table 4"))
            elif code != member or year < summers[-5]:
                peaks.append((code, year, rounded(level, 1), "Made up"))
    add_rows("peak-flows", utility, "agency,period,cfs,note", peaks)
    daily = [
        (member, day, _flow(day, Fraction(rows[member]["peak"])), "Made up")
        for year in summers[-5:-1]
        for day in season.days(year)
        if year > 2020
    ]
    add_rows("peak-flows", utility, "agency,period,cfs,note", daily)
    if not MeterDay.objects.filter(utility=utility, day__year=summers[-1]).exists():
        _add_reads(utility, member.upper(), season.days(summers[-1]), Fraction(rows[member]["peak"]))


def _flow(day: date, peak: Fraction) -> Decimal:
    """Makes a flow that is highest in early August, with a hot day now and then."""
    from_august = Fraction((day - date(day.year, 8, 5)).days, 100)
    return rounded(peak * (88 + 6 * wobble(day.year) + 7 * wobble(day) - 30 * from_august**2) / 100, 1)


def _add_reads(utility: Utility, member: str, days: list[date], peak: Fraction) -> None:
    """One meter is read every quarter hour, with a gap and some repeats. The other is H-constant."""
    lines = []
    for day in days:
        average = _flow(day, peak * 4 / 5)
        for slot in range(96):
            lines.append(
                f"{member}-1,{day} {slot // 4:02}:{slot % 4 * 15:02},{average + (2 if slot < 48 else -2)}\n"
            )
    text = "".join(["meter,time,cfs\n", *lines[:3000], *lines[3012:], *lines[5000:5004]])
    import_reads(utility, io.BytesIO(text.encode()), f"made-up-reads-{days[0].year}.csv")
    runs = [(f"{member}-2", day, day + timedelta(27), 510) for day in days if day.day == 2]
    add_rows("h-constant-runs", utility, "connection,first_day,last_day,af", runs)


def _add_standby(utility: Utility, rows: Members, latest: Year) -> None:
    """Every year repeats Table 7. The costs are those that fit Table 6."""
    years = sorted({Year(2021), *(Year(n) for n in range(first_year(utility).starts + 1, latest.starts + 1))})
    add_rows(
        "standby-years",
        utility,
        "year,uncollected_percent,administration_per_unit",
        [(year, 4, "0.0244") for year in years],
    )
    levies = [
        (code, year, row["parcel_charge"], row["units"], row["standby_gross"] if code == "mwdoc" else "")
        for code, row in rows.items()
        for year in years
        if int(row["standby_gross"])
    ]
    add_rows("standby-levies", utility, "agency,year,parcel_charge,units,gross", levies)
    exempt = (
        "las-virgenes",
        "Ridge preserve (made up)",
        Year(2022),
        "open-space",
        320,
        date(2022, 2, 1),
        "accepted",
    )
    add_rows("standby-exemptions", utility, "agency,parcel,first_year,ground,units,received,status", [exempt])
    ended = utility.this_year() - 1
    for standby in StandbyYear.objects.filter(utility=utility, year=ended, actual_administration=None):
        standby.actual_administration = Decimal(107_400)
        standby.save()
    for levy in StandbyLevy.objects.filter(utility=utility, year=ended, collected=None).select_related(
        "agency"
    ):
        levy.collected = rounded(
            int(rows[levy.agency.code]["standby_gross"]) * (96 + wobble(levy.agency.code, ended)) / 100
        )
        levy.save()


def _add_projects(utility: Utility, member: str, latest: Year) -> None:
    add_rows("incentive-structures", utility, "name,rate,years,sliding", STRUCTURES)
    rates: list[tuple[object, ...]] = [
        (year, "", "", rate) for year, rate in enumerate(EFFECTIVE_RATES, 2010)
    ]
    rates += [
        (year, 1_180_000, 20_000, "") for year in range(first_year(utility).starts + 2, latest.starts + 2)
    ]
    add_rows("effective-rates", utility, "year,tier1_af,tier2_af,published", rates)
    projects = {
        "Arroyo recycled water": member,
        "Coastal desalter": "west-basin",
        "Groundwater recovery": "eastern",
    }
    named = [
        (f"{name} (made up)", code, structure[0], "2020-07")
        for (name, code), structure in zip(projects.items(), STRUCTURES, strict=True)
    ]
    add_rows("local-projects", utility, "name,agency,structure,first_month", named)
    produced = [
        (
            name,
            month,
            rounded(size * (1 + wobble(name, month) / 5), 1),
            1250 + size + 70 * (month.year - 2022),
        )
        for (name, *_), size in zip(named, (90, 420, 260), strict=True)
        for month in months_between(Month(first_year(utility).starts + 2, 1), Month.of(utility.today()) - 1)
    ]
    add_rows("local-production", utility, "project,month,af,unit_cost", produced)


def _assess(utility: Utility, member: Agency) -> None:
    """Assesses each June and September as the calendar would. Only the demo's member gets the notices."""
    today, ledger, this = utility.today(), SalesLedger(utility), utility.this_year()
    done = set(Assessment.objects.filter(utility=utility).values_list("charge", "year"))
    for fiscal in (this - 2, this - 1, this, this + 1):
        if (day := date(fiscal.starts, 6, 15)) > today:
            continue
        with clock.pretend(day):
            for charge in ChargeKind if fiscal > this - 2 else [ChargeKind.CAPACITY]:
                if (charge, charge_year(charge, fiscal)) not in done:
                    assess(ledger, charge, charge_year(charge, fiscal))
            if fiscal >= this:
                issue_notice(CHARGES, utility, fiscal, member)
    if (day := date(this.starts, 9, 30)) <= today and (Assessment.ADJUSTMENT, this - 1) not in done:
        with clock.pretend(day):
            reconcile(utility, this - 1)
            issue_notice(STATEMENT, utility, this - 1, member)
