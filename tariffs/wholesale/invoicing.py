"""The lines of a member agency's monthly invoice. Billing asks again about past months, and posts what
has changed as corrections; that is how certifications bring their credits (§4.4)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Utility
from tariffs.billing.rules.lines import OwedItem
from tariffs.billing.services.sources import LineSource, Pricer
from tariffs.engine import BillLine
from tariffs.wholesale.models import (
    Assessment,
    ChargeKind,
    LocalProject,
    PaymentChoice,
    PaymentPlan,
    Production,
)
from tariffs.wholesale.rules.installments import installments
from tariffs.wholesale.services.assessments import levied, plan_for
from tariffs.wholesale.services.ledger import SalesLedger, has_charges, has_programs
from tariffs.wholesale.services.projects import Incentives
from tariffs.wholesale.services.supply import SupplyAccounts


def _step(label: str, line: BillLine, dated: str = "") -> WorkingStep:
    return WorkingStep(label, line.working + dated, dollars(line.amount), line.clause)


def _item(key: str, description: str, lines: list[BillLine], working: Working) -> OwedItem:
    """Returns one invoice line for one charge, whatever programs its water came under."""
    return OwedItem(
        key,
        description,
        sum(Fraction(line.amount) for line in lines),
        quantity=sum(Fraction(line.quantity or 0) for line in lines),
        unit=lines[0].unit,
        rate=lines[0].rate if len({line.rate for line in lines}) == 1 else None,
        working=working,
    )


class WaterPricer:
    def __init__(self, utility: Utility) -> None:
        self.ledger = SalesLedger(utility)
        self.supply = SupplyAccounts(self.ledger)

    def __call__(self, agency: Agency, month: Month) -> list[OwedItem]:
        return [
            *self._volumetric(agency, month),
            *self._tier2(agency, month),
            *self._end_of_term(agency, month),
        ]

    def _volumetric(self, agency: Agency, month: Month) -> Iterator[OwedItem]:
        ledger, prices = self.ledger, self.supply.prices
        if missing := ledger.missing(agency, [month]):
            raise Missing(*missing)
        charges: dict[str, list[BillLine]] = defaultdict(list)
        working: dict[str, Working] = defaultdict(tuple)
        for sale in ledger.sales_in(agency, month):
            if sale.spread:
                raise Missing(f"{agency}'s water of {month.name} is known only as part of a year's total.")
            if not sale.af:
                continue
            schedule, lines = ledger.rule(agency, sale.program, month).schedule, prices.water(agency, sale)
            origin, dated = ledger.origin(agency, sale), prices.dated(agency, sale)
            for line in lines:
                charges[key := f"{schedule}:{line.charge}"].append(line)
                working[key] += () if origin in working[key] else (origin,)
                working[key] += (_step(sale.name(ledger.programs), line, dated),)
        for key, priced in charges.items():
            if any(line.amount for line in priced):
                yield _item(key, priced[0].label, priced, working[key])

    def _tier2(self, agency: Agency, month: Month) -> Iterator[OwedItem]:
        ledger = self.ledger
        counts = any(sale.af and ledger.counts(agency, sale).tier1 for sale in ledger.sales_in(agency, month))
        if not (counts or self.supply.order_in(agency, month.year)):
            return
        if self.supply.surely_no_tier2(agency, month):
            return
        standing = self.supply.standing(agency, month)
        # Before the year-five test nothing is due, so an old gap need not hold the invoice.
        order = standing.order
        undecided = order and standing.position.accrued is None and month < order.order.months[-1]
        if standing.missing and not undecided:
            raise Missing(*(f"{reason} Its Tier 2 water cannot be told." for reason in standing.missing))
        for water in standing.position.tier2:
            if water.billed == month:
                lines = self.supply.prices.tier2(agency, water.delivered, water.af)
                description = lines[0].label + (
                    "" if water.delivered == month else f", {water.delivered.name}"
                )
                working = (*standing.working[:-1], *water.working, *(_step(one.label, one) for one in lines))
                yield _item(f"tier2:{water.delivered}", description, lines, working)

    def _end_of_term(self, agency: Agency, month: Month) -> Iterator[OwedItem]:
        for row in self.supply.orders[agency.pk]:
            months = self.supply.billing_months(row)
            if month in months and (bill := self.supply.final_bill(row)):
                part = f", part {months.index(month) + 1} of {len(months)}" if len(months) > 1 else ""
                description = f"Unmet purchase order commitment, {row.first_year} to {row.last_year}{part}"
                yield OwedItem(
                    f"order:{row.first_year}", description, bill.parts[month], working=bill.working
                )


class FixedCharges:
    def __init__(self, utility: Utility) -> None:
        ledger = SalesLedger(utility)
        self.utility, self.levied = utility, levied(utility)
        self.assessments = ledger.by_agency(Assessment.objects.all())
        self.choices = ledger.by_agency(PaymentChoice.objects.all())
        self.assessed = {(row.charge, row.year) for rows in self.assessments.values() for row in rows}

    def __call__(self, agency: Agency, month: Month) -> Iterator[OwedItem]:
        years = {
            ChargeKind.READINESS: self.utility.year_of(month.first),
            ChargeKind.CAPACITY: Year(month.year, 1),
        }
        for charge, year in years.items():
            if month.year >= self.levied.get(charge, month.year + 1) and (charge, year) not in self.assessed:
                raise Missing(f"The {charge.label} for {year} is not assessed.")
        for row in self.assessments[agency.pk]:
            if row.month == month and row.amount:
                yield OwedItem(
                    f"{row.charge}:{row.year}", row.title, row.amount, "adjustment", working=row.working
                )
            elif row.year in years.values() and month.first in row.year and not row.month and row.amount:
                yield from self._installment(row, month)

    def _installment(self, row: Assessment, month: Month) -> Iterator[OwedItem]:
        plan = plan_for(self.choices[row.agency_id], row.charge, row.year)
        for part in installments(row.amount, row.year, plan):
            if part.month == month:
                clause = "§5.7" if row.charge == ChargeKind.CAPACITY else "§6.5"
                how = f"{dollars(row.amount)} ÷ {part.of}"
                if part.amount * part.of != row.amount:
                    how += ", with the odd cents on the earliest installments"
                step = WorkingStep(
                    f"{PaymentPlan(plan).label} installment", how, dollars(part.amount), clause
                )
                description = f"{row.title}, installment {part.number} of {part.of}"
                yield OwedItem(
                    row.charge, description, part.amount, "installment", working=(*row.working, step)
                )


def incentives(utility: Utility) -> Pricer | None:
    if not LocalProject.objects.filter(utility=utility).exists():
        return None
    rates, produced = Incentives(utility), defaultdict(list)
    for row in Production.objects.filter(utility=utility).select_related("project__structure"):
        produced[row.project.agency_id, row.month].append(row)

    def credits(agency: Agency, month: Month) -> Iterator[OwedItem]:
        for row in produced[agency.pk, month]:
            if (paid := rates.on(row)).amount:
                description = f"Local Resources Program incentive, {row.project}"
                yield OwedItem(
                    f"incentive:{row.project_id}",
                    description,
                    -paid.amount,
                    "incentive",
                    row.af,
                    "AF",
                    -paid.rate,
                    paid.working,
                )

    return credits


LINE_SOURCES = (
    LineSource(
        "wholesale-water", lambda u: WaterPricer(u) if has_programs(u) else None, prices_deliveries=True
    ),
    LineSource("wholesale-charges", lambda utility: FixedCharges(utility) if has_charges(utility) else None),
    LineSource("wholesale-incentives", incentives),
)
