from collections.abc import Iterator

from agencies.core.quantities.periods import Day
from agencies.core.tables.definition import Column, Finding, Table
from agencies.models import Program, Utility
from tariffs.wholesale import models
from tariffs.wholesale.services.capacity import season_for
from tariffs.wholesale.terms import Handbook

DECISION = ("received", "status", "reason")


def review_flows(utility: Utility, records: list[models.PeakFlow]) -> Iterator[Finding]:
    """Says once how many days are outside the season, since they will not count, or still to come."""
    handbook = Handbook(utility)
    days = [record for record in records if isinstance(record.period, Day)]
    seasons = {year: season_for(handbook, year) for year in {record.period.first.year for record in days}}
    if outside := [row for row in days if not seasons[row.period.first.year].holds(row.period.first)]:
        cause = f"days outside the season are kept, but set no peak ({len(outside):,} in this file)"
        yield Finding(outside[0], "period", cause, warning=True)
    today = utility.today()
    if ahead := [row for row in records if row.period.first > today]:
        cause = f"{ahead[0].period} has not begun: is the year right? ({len(ahead):,} in this file)"
        yield Finding(ahead[0], "period", cause, warning=True)


IMPORTS = (
    Table(
        "peak-flows",
        models.PeakFlow,
        key=("agency", "period", "connection"),
        columns=("agency", "period", "cfs", "connection", "note"),
        review=review_flows,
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
