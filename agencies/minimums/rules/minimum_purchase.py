"""Minimum annual purchases: the individual and collective tests, and imputed sales (§3.07.C and E).

Flows are in mgd. A flow that is None rests on a missing delivery, and so does all that follows from it.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import apportion, ccf, dollars, figure, mgd, number, percent, rounded
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.units import UNITS, Units
from agencies.core.quantities.working import Working, WorkingStep
from agencies.rules.purchases import UnitRate, daily_average

ZERO = Fraction()


@dataclass(frozen=True)
class Clauses:
    minimum: str
    notice: str
    waiver: str
    collective: str
    imputed: str


@dataclass(frozen=True)
class MinimumCustomer:
    """`temporary` is its largest temporary quantity; `waived_year` its purchases in last year's waiver."""

    code: str
    original: Fraction | None
    temporary: Fraction | None
    purchased: Fraction | None
    waiver: str = ""
    rebound: bool = False
    waived_year: Fraction | None = None
    # Its own price, where the customers do not all pay the same.
    rate: UnitRate | None = None
    # An ordinary take-or-pay minimum, with the unit and the clause of its contract. It is in no group.
    individual: Fraction | None = None
    unit: str = "mgd"
    clause: str = ""


@dataclass(frozen=True)
class MinimumYear:
    year: Year
    customers: tuple[MinimumCustomer, ...]
    rebound_share: Fraction
    clauses: Clauses
    units: Units
    rate: UnitRate | None = None

    def volume(self, flow: Fraction) -> Fraction:
        return self.units.to_ccf(flow, "mgd", self.year.days)

    def in_unit(self, flow: Fraction, unit: str) -> Fraction:
        return self.units.from_ccf(self.volume(flow), unit, self.year.days)

    def written(self, flow: Fraction, unit: str) -> str:
        return f"{figure(self.in_unit(flow, unit), 6 if unit == 'mgd' else 3)} {UNITS[unit]}"

    def required(self, customer: MinimumCustomer, quantity: Fraction | None) -> Fraction | None:
        if quantity is None or not customer.rebound:
            return quantity
        if customer.waived_year is None:
            return None
        return rebound_minimum(quantity, customer.waived_year, self.rebound_share)


@dataclass(frozen=True)
class CollectiveTest:
    """The original customers who have no waiver. `under` adds up the shortfalls of those who fell short."""

    size: int
    minimum: Fraction
    purchased: Fraction
    under: Fraction

    @property
    def shortfall(self) -> Fraction:
        return max(self.minimum - self.purchased, ZERO)


@dataclass(frozen=True)
class MinimumStanding:
    """Imputed sales are a `share` of the group's shortfall, and a `gap` up to a temporary quantity."""

    customer: MinimumCustomer
    minimum: Fraction | None
    quantity_working: Working
    working: Working
    share: Fraction | None = None
    gap: Fraction = ZERO
    charge: Decimal | None = None

    @property
    def imputed(self) -> Fraction | None:
        return None if self.share is None else self.share + self.gap

    @property
    def met(self) -> str | None:
        if self.customer.waiver:
            return "waived"
        if self.minimum is None or self.customer.purchased is None:
            return None
        return "yes" if self.customer.purchased >= self.minimum else "no"


@dataclass(frozen=True)
class MinimumAssessment:
    group: CollectiveTest | None
    standings: dict[str, MinimumStanding]


def rebound_minimum(minimum: Fraction, last_waived_year: Fraction, share: Fraction) -> Fraction:
    """Goes part of the way back to the minimum; purchases above it do not raise it (§3.07.C.2)."""
    floor = min(last_waived_year, minimum)
    return floor + (minimum - floor) * share


def assess(case: MinimumYear) -> MinimumAssessment:
    group = _group(case)
    standings = {
        each.code: _standing(case, each, group)
        if each.individual is None
        else _own(case, each, each.individual)
        for each in case.customers
    }
    return MinimumAssessment(group, _priced(case, standings))


def _group(case: MinimumYear) -> CollectiveTest | None:
    members = [each for each in case.customers if each.original is not None and not each.waiver]
    pairs = [(case.required(each, each.original), each.purchased) for each in members]
    known = [(minimum, bought) for minimum, bought in pairs if minimum is not None and bought is not None]
    if len(known) < len(pairs):
        return None
    return CollectiveTest(
        len(known),
        sum((minimum for minimum, _ in known), ZERO),
        sum((bought for _, bought in known), ZERO),
        sum((max(minimum - bought, ZERO) for minimum, bought in known), ZERO),
    )


def _figure(flow: Fraction) -> str:
    """Writes the figure to six places where three would not give the result that is shown."""
    return number(flow, 3 if rounded(flow, 3) == rounded(flow, 6) else 6)


def group_working(group: CollectiveTest, clause: str) -> WorkingStep:
    sums = f"{_figure(group.minimum)} required, {_figure(group.purchased)} bought"
    result = f"{_figure(group.shortfall)} mgd short" if group.shortfall else "Met"
    return WorkingStep("Collective test", sums, result, clause)


def _quantity_working(case: MinimumYear, customer: MinimumCustomer) -> list[WorkingStep]:
    steps = []
    for name, quantity in (
        ("Minimum quantity", customer.original),
        ("Temporary quantity", customer.temporary),
    ):
        if quantity is None:
            continue
        steps.append(WorkingStep(name, f"In force in {case.year}", mgd(quantity), case.clauses.minimum))
        adjusted = case.required(customer, quantity)
        if customer.rebound and customer.waived_year is not None and adjusted is not None:
            floor = _figure(min(customer.waived_year, quantity))
            way = f"{percent(case.rebound_share, 0)} of the way from {floor} to {_figure(quantity)}"
            how = f"{way}; purchases in {case.year - 1} were {mgd(customer.waived_year)}"
            steps.append(WorkingStep(f"{name} in a rebound year", how, mgd(adjusted), case.clauses.waiver))
    return steps


def _standing(case: MinimumYear, customer: MinimumCustomer, group: CollectiveTest | None) -> MinimumStanding:
    clauses, bought = case.clauses, customer.purchased
    original, temporary = (case.required(customer, each) for each in (customer.original, customer.temporary))
    minimum = max((each for each in (original, temporary) if each is not None), default=None)
    steps = _quantity_working(case, customer)
    quantity_working = tuple(steps)
    if bought is not None:
        steps.append(daily_average(case.volume(bought), case.year, case.units, "Purchases"))

    def outcome(share: Fraction | None, gap: Fraction = ZERO) -> MinimumStanding:
        return MinimumStanding(customer, minimum, quantity_working, tuple(steps), share, gap)

    if customer.waiver:
        steps.append(WorkingStep("Waiver", customer.waiver, "No minimum applies", clauses.waiver))
        return outcome(ZERO)
    if minimum is None or bought is None:
        return outcome(None)
    result = "Met" if bought >= minimum else f"{_figure(minimum - bought)} mgd short"
    test = f"{_figure(minimum)} required, {_figure(bought)} bought"
    steps.append(WorkingStep("Individual test", test, result, clauses.minimum))
    if bought >= minimum:
        return outcome(ZERO)
    share = ZERO
    if original is not None:
        if group is None:
            return outcome(None)
        steps.append(group_working(group, clauses.collective))
        if not group.shortfall:
            return outcome(ZERO)
        if (own := original - bought) > 0:
            share = group.shortfall * own / group.under
            how = f"{_figure(group.shortfall)} × {_figure(own)} (your shortfall) ÷ {_figure(group.under)}"
            steps.append(
                WorkingStep(
                    "Your share", f"{how} (all shortfalls)", f"{_figure(share)} mgd", clauses.collective
                )
            )
    covered = max(bought, original or ZERO)
    if gap := max(minimum - covered, ZERO):
        how = f"{_figure(minimum)} − {_figure(covered)}"
        steps.append(
            WorkingStep("Gap up to the temporary quantity", how, f"{_figure(gap)} mgd", clauses.imputed)
        )
    return outcome(share, gap)


def _own(case: MinimumYear, customer: MinimumCustomer, minimum: Fraction) -> MinimumStanding:
    """Tests an individual minimum: the customer owes its own shortfall, whatever the others bought."""
    unit, bought = customer.unit, customer.purchased
    first = WorkingStep("Minimum", f"In force in {case.year}", case.written(minimum, unit), customer.clause)
    standing = MinimumStanding(customer, minimum, (first,), (first,))
    if customer.waiver:
        return replace(
            standing,
            share=ZERO,
            working=(first, WorkingStep("Waiver", customer.waiver, "No minimum applies")),
        )
    if bought is None:
        return standing
    short = max(minimum - bought, ZERO)
    how = f"{case.written(minimum, unit)} − {case.written(bought, unit)} bought"
    step = WorkingStep("Shortfall", how, case.written(short, unit) if short else "None", customer.clause)
    return replace(standing, share=ZERO, gap=short, working=(first, step))


def _priced(case: MinimumYear, standings: dict[str, MinimumStanding]) -> dict[str, MinimumStanding]:
    """Prices the shortfalls at the rate of the year's last day. They add up to the group's, to the cent."""
    rates = {each.code: each.rate or case.rate for each in case.customers}
    per_mgd = {code: case.volume(rate.per_ccf(case.units)) if rate else ZERO for code, rate in rates.items()}
    shares = {code: (standing.share or ZERO) * per_mgd[code] for code, standing in standings.items()}
    cents = apportion(sum(shares.values(), ZERO), shares)
    priced = dict(standings)
    for code, standing in standings.items():
        if not (imputed := standing.imputed):
            priced[code] = replace(standing, charge=None if imputed is None else Decimal("0.00"))
            continue
        volume, clause = case.volume(imputed), case.clauses.imputed
        flow = _figure(imputed) if rounded(imputed, 6) == imputed else number(imputed, 10)
        days = f"{flow} mgd × {case.units.to_volume(case.year.days)}"
        steps, charge = [WorkingStep("Imputed sales", days, ccf(volume, 2), clause)], None
        if is_own := standing.customer.individual is not None:
            steps, clause = [], standing.customer.clause
        if rate := rates[code]:
            cent = cents[code] - rounded(shares[code])
            charge = rounded(imputed * per_mgd[code]) + cent
            moved = "; a cent moves so that shares add up" if cent else ""
            priced_as = (
                f"{case.written(imputed, rate.unit)} at {rate}"
                if is_own
                else rate.applied_to(volume, case.units, 4)
            )
            how = f"{priced_as}, the rate on {long_date(case.year.last)}{moved}"
            steps.append(WorkingStep("Charge", how, dollars(charge), clause))
        priced[code] = replace(standing, charge=charge, working=(*standing.working, *steps))
    return priced
