"""The Readiness-to-Serve Charge of a fiscal or calendar year, and the Standby Charges set against it."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Year
from agencies.core.quantities.recording import for_agency
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency
from tariffs.wholesale import clauses, terms
from tariffs.wholesale.models import Assessment, ChargeKind, Claim, StandbyExemption, StandbyLevy, StandbyYear
from tariffs.wholesale.rules import standby_charge as standby
from tariffs.wholesale.rules.readiness_to_serve import Portion, calendar_months, portions
from tariffs.wholesale.rules.tier1_maximum import trailing_years
from tariffs.wholesale.services.capacity import adopted
from tariffs.wholesale.services.ledger import SalesLedger

FILL_GAPS = (
    "Every share rests on all agencies' deliveries. Enter 0 where there was none, "
    "or the first month of service of an agency that joined later."
)


@dataclass(frozen=True)
class Readiness:
    """`charge` is None while the total of one of its calendar years is not adopted."""

    portions: tuple[Portion, ...]
    charge: Decimal | None
    working: Working


@dataclass(frozen=True)
class Standby:
    row: StandbyLevy
    levy: standby.Levy
    estimate: standby.StandbyEstimate


def _windows(ledger: SalesLedger, year: Year) -> dict[int, list[Year]]:
    count, first_month = ledger.handbook.count, ledger.utility.first_month
    return {n: trailing_years(n, count(terms.DEMAND_YEARS, n), first_month) for n in calendar_months(year)}


def demand_gaps(ledger: SalesLedger, year: Year) -> dict[Agency, str]:
    """Returns the agencies that lack deliveries on which the year's shares rest."""
    needed = sorted({m for window in _windows(ledger, year).values() for each in window for m in each.months})
    return {agency: reason for agency in ledger.agencies for reason in ledger.missing(agency, needed)}


def readiness_charges(ledger: SalesLedger, year: Year) -> dict[Agency, Readiness]:
    """The ledger must hold every customer. Each share rests on all of them, so a missing month stops all."""
    if gaps := demand_gaps(ledger, year):
        raise Missing(*gaps.values(), FILL_GAPS)
    totals, parts = adopted(ledger.utility, ChargeKind.READINESS), calendar_months(year)
    windows = _windows(ledger, year)
    months = {n: [month for fiscal in window for month in fiscal.months] for n, window in windows.items()}
    shared = []
    for number, count in parts.items():
        demands = {
            agency.code: ledger.monthly(agency, "readiness", months[number], ledger.cut_off(number))
            for agency in ledger.agencies
        }
        shared.append(portions(number, count, windows[number], demands, totals.get(number)))
    found = {}
    for agency in ledger.agencies:
        own = tuple(each[agency.code] for each in shared)
        charges = [portion.charge for portion in own if portion.charge is not None]
        charge = sum(charges, standby.ZERO) if len(charges) == len(own) else None
        working = tuple(step for portion in own for step in portion.working)
        if charge is not None and len(own) > 1:
            how = " + ".join(map(dollars, charges))
            working += (
                WorkingStep(
                    f"Readiness-to-Serve Charge for {year}", how, dollars(charge), cite(clauses.READINESS)
                ),
            )
        found[agency] = Readiness(own, charge, ledger.handbook.cite(working, year.starts))
    return found


def standby_estimates(ledger: SalesLedger, year: Year) -> dict[int, Standby]:
    """Returns the estimates by agency id, for those in which the charge is levied that year."""
    levies = ledger.by_agency(StandbyLevy.objects.filter(year=year).select_related("agency"))
    if not levies:
        return {}
    if not (costs := StandbyYear.objects.filter(utility=ledger.utility, year=year).first()):
        raise Missing(f"Standby levies are on record for {year}, but the standby year with its costs is not.")
    exempt: dict[int, Fraction] = defaultdict(Fraction)
    granted = StandbyExemption.objects.filter(utility=ledger.utility, status=Claim.Status.ACCEPTED)
    for land in granted.filter(first_year__lte=year):
        exempt[land.agency_id] += Fraction(land.units) if year <= (land.last_year or year) else 0
    found = {}
    for agency, [row] in levies.items():
        levy = standby.Levy(row.parcel_charge, Fraction(row.units), exempt[agency], row.gross)
        try:
            with for_agency(agency):
                lost = Fraction(costs.uncollected_percent) / 100
                estimate = standby.estimate(levy, lost, costs.administration_per_unit)
        except Refused as refusal:
            raise Refused(f"{row}: {refusal}") from None
        found[agency] = Standby(row, levy, estimate)
    return found


def net_charges(
    ledger: SalesLedger, year: Year, charges: dict[Agency, Readiness], estimates: dict[int, Standby]
) -> dict[Agency, standby.NetCharge]:
    """Returns each charge less its Standby Charges and what last year's assessment carried forward."""
    last = Assessment.objects.filter(utility=ledger.utility, charge=ChargeKind.READINESS, year=year - 1)
    brought, found = dict(last.values_list("agency", "carried_forward")), {}
    for agency, readiness in charges.items():
        own, forward = estimates.get(agency.pk), brought.get(agency.pk, standby.ZERO)
        if readiness.charge is None:
            continue
        levied, carry = (own.estimate.net, own.row.carry_forward) if own else (standby.ZERO, False)
        with for_agency(agency.pk):
            net = standby.net_charge(readiness.charge, levied, forward, carry)
        working = (
            readiness.working
            + (own.estimate.working if own else ())
            + (net.working if own or forward else ())
        )
        found[agency] = standby.NetCharge(net.payable, net.carried_forward, working)
    return found


def standby_reconciliations(ledger: SalesLedger, year: Year) -> dict[int, standby.StandbyReconciliation]:
    """Reconciles against the estimate that was billed or, before the year is assessed, today's."""
    estimates = standby_estimates(ledger, year)
    missing = [
        f"The Standby Charges collected in {each.row.agency} in {year} are not entered."
        for each in estimates.values()
        if each.row.collected is None and each.estimate.gross
    ]
    costs = StandbyYear.objects.filter(utility=ledger.utility, year=year).first()
    if not costs or costs.actual_administration is None:
        raise Missing(
            *missing, f"The actual cost of administering the Standby Charge in {year} is not entered."
        )
    if missing:
        raise Missing(*missing)
    assessed = Assessment.objects.filter(utility=ledger.utility, charge=ChargeKind.READINESS, year=year)
    billed = dict(assessed.values_list("agency", "standby"))
    collections = {
        agency: standby.Collection(
            billed.get(agency, each.estimate.net),
            each.row.collected or standby.ZERO,
            each.levy.units - each.levy.exempt_units
            if each.row.units_collected is None
            else Fraction(each.row.units_collected),
        )
        for agency, each in estimates.items()
    }
    return standby.reconcile(collections, costs.actual_administration)
