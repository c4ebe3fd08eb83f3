"""Fixes each agency's yearly charges for billing, and keeps its choice of installments."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction
from simple_history.utils import bulk_create_with_history

from agencies.core.documents.frozen import freeze
from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls, RuleCall, recording
from agencies.core.quantities.style import written_in
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Notice, StepRule, Utility
from tariffs.wholesale.models import (
    AnnualCharge,
    Assessment,
    ChargeKind,
    PaymentChoice,
    PaymentPlan,
    StandbyLevy,
    StandbyYear,
)
from tariffs.wholesale.rules.readiness_to_serve import calendar_months
from tariffs.wholesale.rules.standby_charge import ZERO
from tariffs.wholesale.services.capacity import adopted, capacity_charges, missing_summers
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.plans import PlansOnOffer
from tariffs.wholesale.services.readiness import (
    net_charges,
    readiness_charges,
    standby_estimates,
    standby_reconciliations,
)
from tariffs.wholesale.wording.notices import Assessed

CHOICE_STEP = "payment-choice"


def charge_year(charge: str, fiscal: Year) -> Year:
    """The Capacity Charge that belongs with a fiscal year is that of the calendar year which starts in it."""
    return Year(fiscal.last.year, 1) if charge == ChargeKind.CAPACITY else fiscal


def levied(utility: Utility) -> dict[str, int]:
    """Returns the charges that the utility levies, each with the first calendar year for which
    it is adopted.
    """
    rows = AnnualCharge.objects.filter(utility=utility).order_by("-year")
    return {charge: year.starts for charge, year in rows.values_list("charge", "year")}


def due_in(first_years: dict[str, int], fiscal: Year) -> dict[str, Year]:
    """Returns each charge of that fiscal year's notice, with its own year.

    One that began later is left out.
    """
    years = {charge: charge_year(charge, fiscal) for charge in sorted(first_years, reverse=True)}
    return {charge: year for charge, year in years.items() if year.starts >= first_years[charge]}


def require_adopted(utility: Utility, charge: str, year: Year) -> None:
    if absent := [number for number in calendar_months(year) if number not in adopted(utility, charge)]:
        raise Missing(*(f"The {ChargeKind(charge).label} for {number} is not entered." for number in absent))


def nothing_payable(why: str) -> dict[str, Any]:
    return {"amount": ZERO, "carried_forward": ZERO, "steps": (WorkingStep("Payable", why, dollars(0)),)}


def _store(
    utility: Utility, charge: str, year: Year, figures: dict[int, dict[str, Any]], calls: list[RuleCall]
) -> int:
    """Saves those that are new or differ, and says how many."""
    same = {"utility": utility, "charge": charge, "year": year}
    stored = {row.agency_id: row for row in Assessment.objects.filter(**same)}
    new, changed = [], 0
    gone = {agency: nothing_payable("Today's records have no such charge") for agency in stored}
    for agency, values in (gone | figures).items():
        own = [call for call in calls if agency in figures and call.agency in (None, agency)]
        values |= {"steps": freeze(Working, values["steps"]), "rules": freeze(FrozenCalls, freeze_calls(own))}
        if not (row := stored.get(agency)):
            new.append(Assessment(agency_id=agency, assessed_on=utility.today(), **same, **values))
        elif any(getattr(row, name) != values[name] for name in values.keys() - {"month", "rules"}):
            vars(row).update(values, month=row.month, assessed_on=utility.today())
            row.save()
            changed += 1
    bulk_create_with_history(new, Assessment)
    return len(new) + changed


@transaction.atomic
def assess(ledger: SalesLedger, charge: str, year: Year) -> int:
    """Fixes the charge from today's records. Done again, it corrects what differs."""
    ledger.utility.lock()
    with recording() as calls:
        figures = figures_today(ledger, charge, year)
    return _store(ledger.utility, charge, year, figures, calls)


@written_in()
def figures_today(ledger: SalesLedger, charge: str, year: Year) -> dict[int, dict[str, Any]]:
    """The fields of each agency's assessment, as today's records give them, with the usual references."""
    utility = ledger.utility
    if charge == Assessment.ADJUSTMENT:
        month = Month.of(utility.today())
        return {
            agency: {
                "amount": own.adjustment,
                "standby": own.actual_net,
                "steps": own.working,
                "month": month,
            }
            for agency, own in standby_reconciliations(ledger, year).items()
        }
    require_adopted(utility, charge, year)
    if charge == ChargeKind.CAPACITY:
        charges = capacity_charges(ledger, year)
        if missing := [reason for pair in charges.items() for reason in missing_summers(*pair)]:
            raise Missing(*missing)
        return {agency.pk: {"amount": own.charge, "steps": own.working} for agency, own in charges.items()}
    require_standby_decision(utility, year)
    estimates = standby_estimates(ledger, year)
    return {
        agency.pk: {
            "amount": net.payable,
            "standby": estimates[agency.pk].estimate.net if agency.pk in estimates else ZERO,
            "carried_forward": net.carried_forward,
            "steps": net.working,
        }
        for agency, net in net_charges(ledger, year, readiness_charges(ledger, year), estimates).items()
    }


def require_standby_decision(utility: Utility, year: Year) -> None:
    """Last year's Standby Charge is not taken to have ended just because nothing is entered."""
    levies = StandbyLevy.objects.filter(utility=utility)
    decided = StandbyYear.objects.filter(utility=utility, year=year).exists()
    if not decided and levies.filter(year=year - 1).exists():
        raise Missing(
            f"The standby year {year} is not entered. If the charge has ended, enter it with no levies."
        )


def assess_once(utility: Utility, fiscal: Year) -> None:
    """Assesses those of the fiscal year's charges that nobody has assessed yet."""
    utility.lock()
    ledger = SalesLedger(utility)
    for charge, year in due_in(levied(utility), fiscal).items():
        if not Assessment.objects.filter(utility=utility, charge=charge, year=year).exists():
            assess(ledger, charge, year)


@transaction.atomic
def reconcile(utility: Utility, year: Year) -> int:
    """Fixes each agency's adjustment. It goes on the water invoice for the month it is first made in."""
    utility.lock()
    if utility.today() <= year.last:
        raise Refused(f"{year} has not ended, so its Standby Charges cannot be reconciled.")
    return assess(SalesLedger(utility), Assessment.ADJUSTMENT, year)


def take_back(notice: Notice, charges: dict[str, Year]) -> list[str]:
    """Sets to nothing the assessments that a withdrawn notice announced. Assessing again restores them."""
    sentences = []
    for charge, year in charges.items():
        for row in Assessment.objects.filter(agency=notice.agency_id, charge=charge, year=year):
            if row.amount:
                sentences.append(
                    f"The {dollars(row.amount)} assessed as the {row.title}, is cancelled. "
                    "Your next invoice reverses whatever has been invoiced of it."
                )
            values = nothing_payable(f"Notice {notice} was withdrawn")
            row.rules = freeze(FrozenCalls, NO_CALLS)
            vars(row).update(values, steps=freeze(Working, values["steps"]), assessed_on=row.utility.today())
            row.save()
    return sentences


def plan_for(
    choices: Iterable[PaymentChoice], charge: str, year: Year, default: str = PaymentPlan.MONTHLY.value
) -> str:
    """Returns the agency's latest choice that reaches that year of the charge, if it ever chose."""
    made = [row for row in choices if row.charge == charge and charge_year(charge, row.year) <= year]
    return max(made, key=lambda row: row.year).plan if made else default


def assessed(
    row: Assessment, choices: Iterable[PaymentChoice], offer: PlansOnOffer | None = None
) -> Assessed:
    offer, year = offer or PlansOnOffer(row.utility), row.year
    plan = plan_for(choices, row.charge, year, offer.default(year))
    return Assessed(
        row.charge, row.title, year, row.amount, plan, row.working, offer.of(year), offer.due(year)
    )


def open_choice(utility: Utility) -> tuple[Year, date]:
    """Returns the fiscal year for which a choice made today is in time, and its deadline."""
    rule, today = StepRule.objects.get(utility=utility, kind=CHOICE_STEP), utility.today()
    deadline = min(day for day in rule.yearly(today, today) if day >= today)
    return fiscal_year_near(utility, deadline), deadline


def fiscal_year_near(utility: Utility, day: date) -> Year:
    """Returns the fiscal year whose start is nearest: the one that a step in spring or summer prepares."""
    return utility.year_of((Month.of(day) + 6).first)


@transaction.atomic
def choose_plan(agency: Agency, charge: str, plan: str) -> PaymentChoice:
    if not agency.is_customer:
        raise Refused(f"{agency} pays no charges.")
    agency.utility.lock()
    utility, year = agency.utility, open_choice(agency.utility)[0]
    PaymentChoice(utility=utility, charge=charge, year=year, plan=plan).check_against_others()
    return PaymentChoice.objects.update_or_create(
        {"plan": plan}, utility=utility, agency=agency, charge=charge, year=year
    )[0]
