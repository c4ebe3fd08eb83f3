from collections import Counter
from collections.abc import Iterator
from typing import Any

from agencies.core.quantities.periods import Day
from agencies.core.tables.definition import Column, Finding, Table
from agencies.core.tables.staging import StagedRows
from agencies.models import Program, Utility
from tariffs.wholesale import models
from tariffs.wholesale.services.capacity import season_for
from tariffs.wholesale.terms import Handbook

DECISION = ("received", "status", "reason")


def screen_flows(utility: Utility, rows: StagedRows) -> Iterator[Finding]:
    """Says once how many days are outside the season, since they will not count, or still to come."""
    counts, first = Counter[str](), dict[str, int]()
    for number, text in rows.values("period"):
        counts[text] += 1
        first.setdefault(text, number)
    field: Any = models.PeakFlow._meta.get_field("period")
    periods = {text: field.from_db_value(text) for text in counts}
    days = {text: period.first for text, period in periods.items() if isinstance(period, Day)}
    handbook = Handbook(utility)
    seasons = {year: season_for(handbook, year) for year in {day.year for day in days.values()}}
    if outside := [text for text, day in days.items() if not seasons[day.year].holds(day)]:
        count = sum(counts[text] for text in outside)
        cause = f"days outside the season are kept, but set no peak ({count:,} in this file)"
        yield Finding(first[outside[0]], "period", cause, warning=True)
    today = utility.today()
    if ahead := [text for text, period in periods.items() if period.first > today]:
        count = sum(counts[text] for text in ahead)
        cause = f"{periods[ahead[0]]} has not begun: is the year right? ({count:,} in this file)"
        yield Finding(first[ahead[0]], "period", cause, warning=True)


IMPORTS = (
    Table(
        "peak-flows",
        models.PeakFlow,
        key=("agency", "period", "connection"),
        columns=("agency", "period", "cfs", "connection", "note"),
        screen=screen_flows,
        bulk=True,
    ),
    Table(
        "certifications",
        models.Certification,
        key=("agency", "month", "source", "program", "treated", "received"),
        columns=(
            "agency",
            "month",
            Column("source", default=Program.full_service),
            "program",
            "treated",
            "af",
            *DECISION,
        ),
    ),
    Table.keyed("annual-charges", models.AnnualCharge, "year charge", "amount authority"),
    Table.keyed("h-constant-runs", models.ConstantMeterRun, "connection first_day", "last_day af"),
    Table.keyed("plans-on-offer", models.InstallmentPlan, "code effective", "name months is_default"),
    Table.keyed("payment-plans", models.PaymentChoice, "agency charge year", "plan"),
    Table.keyed(
        "program-rules",
        models.ProgramRule,
        "program effective agency",
        "schedule tier1 commitment readiness capacity authority",
    ),
    Table.keyed(
        "purchase-orders",
        models.PurchaseOrder,
        "agency first_year",
        "last_year base_af commitment_af projects_from in_parts interest_percent",
    ),
    Table.keyed("base-demands", models.BaseDemand, "agency kind first_year", "af"),
    Table.keyed("allocation-years", models.AllocationYear, "first_month", "authority"),
    Table.keyed(
        "standby-years",
        models.StandbyYear,
        "year",
        "uncollected_percent administration_per_unit actual_administration",
    ),
    Table.keyed(
        "standby-levies",
        models.StandbyLevy,
        "agency year",
        "parcel_charge units gross carry_forward collected units_collected",
    ),
    Table.keyed(
        "standby-exemptions",
        models.StandbyExemption,
        "agency parcel first_year",
        "last_year ground units received status reason appealed recorded",
    ),
    Table.keyed("effective-rates", models.EffectiveRate, "year", "tier1_af tier2_af published"),
    Table.keyed("incentive-structures", models.IncentiveStructure, "name", "rate years sliding"),
    Table.keyed("local-projects", models.LocalProject, "name", "agency structure first_month rate"),
    Table.keyed("local-production", models.Production, "project month", "af unit_cost"),
)
