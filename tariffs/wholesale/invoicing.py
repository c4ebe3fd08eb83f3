"""The lines of a member agency's monthly invoice. Billing asks again about past months, and posts what
has changed as corrections; that is how certifications bring their credits (§4.4)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from agencies.core.errors import Missing
from agencies.core.quantities.figures import af, dollars
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.style import cite
from agencies.core.quantities.units import CCF_PER_AF
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Utility
from agencies.rules.prices import DeliveredWater, OwedItem
from agencies.rules.purchases import UnitRate
from tariffs.billing.services.sources import LineSource, Pricer, PurchasePlans
from tariffs.engine import BillLine
from tariffs.schedules.services.water import owed_item
from tariffs.wholesale import clauses
from tariffs.wholesale.models import (
    Assessment,
    BaseDemand,
    ChargeKind,
    LocalProject,
    PaymentChoice,
    Production,
    PurchaseOrder,
)
from tariffs.wholesale.rules.installments import installments
from tariffs.wholesale.rules.sales import Sale
from tariffs.wholesale.services.assessments import levied, plan_for
from tariffs.wholesale.services.ledger import PlannedLedger, SalesLedger, has_charges, has_programs
from tariffs.wholesale.services.plans import PlansOnOffer
from tariffs.wholesale.services.projects import Incentives
from tariffs.wholesale.services.supply import SupplyAccounts


def _step(label: str, line: BillLine, dated: str = "") -> WorkingStep:
    return WorkingStep(label, line.working + dated, dollars(line.amount), line.clause)


def _shared_label(lines: list[BillLine]) -> str:
    """Drops the tier or the days from the label, where one invoice line adds up several."""
    label = lines[0].label
    for mark in (" (", ", "):
        if not all(line.label.startswith(label) for line in lines):
            label = label.rpartition(mark)[0] or label
    return label


class WaterPricer:
    """Prices each program's water under the schedule that its rule names."""

    def __init__(
        self, utility: Utility, agencies: list[Agency] | None = None, ledger: SalesLedger | None = None
    ) -> None:
        self.ledger = ledger or SalesLedger(utility, agencies)
        self.supply = SupplyAccounts(self.ledger)

    def covers(self, agency: Agency, month: Month) -> bool:
        """Months before the first rule are left to the single wholesale rate."""
        own = (rules for (_, holder), rules in self.ledger.rules.items() if holder in (agency.pk, None))
        return any(rules[-1].effective <= month for rules in own)

    def delivered(self, agency: Agency, month: Month, waters: Sequence[DeliveredWater]) -> list[OwedItem]:
        return self(agency, month)

    def planned(self, agency: Agency, month: Month, waters: Sequence[DeliveredWater]) -> list[OwedItem]:
        """Prices it all at Tier 1. `planned_years` adds Tier 2, which takes a whole year's plan."""
        sales = (Sale(month, w.program_code, w.treated, Fraction(w.volume) / CCF_PER_AF) for w in waters)
        lines = (line for sale in sales for line in self.supply.prices.water(agency, sale) if line.amount)
        return [owed_item(line.charge, line.label, [line], (_step(line.label, line),)) for line in lines]

    def rates(self, agency: Agency, month: Month, program: str, treated: bool | None) -> list[UnitRate]:
        timeline = self.supply.prices.timeline(agency, program, month)
        return self.supply.prices.schedules.rates(timeline, month, program=program, treated=treated)

    def __call__(self, agency: Agency, month: Month) -> list[OwedItem]:
        return [*self._volumetric(agency, month), *self.yearly(agency, month)]

    def yearly(self, agency: Agency, month: Month) -> list[OwedItem]:
        return [*self._tier2(agency, month), *self._end_of_term(agency, month)]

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
                yield owed_item(key, _shared_label(priced), priced, working[key])

    def _tier2(self, agency: Agency, month: Month) -> Iterator[OwedItem]:
        ledger = self.ledger
        counts = any(
            sale.af and ledger.counts(agency, sale).tier1 and self._is_tiered(agency, sale)
            for sale in ledger.sales_in(agency, month)
        )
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
                yield owed_item(f"tier2:{water.delivered}", description, lines, working)

    def _is_tiered(self, agency: Agency, sale: Sale) -> bool:
        """A utility with no Tier 2 rate and no Tier 1 Maximum is not held up for want of one."""
        return self.supply.prices.has_tier2(agency, sale) or self._has_maximum

    @cached_property
    def _has_maximum(self) -> bool:
        return any(model.objects.filter(utility=self.ledger.utility) for model in (BaseDemand, PurchaseOrder))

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
        self.assessments = ledger.by_agency(Assessment.objects.defer("rules"))
        self.offer = PlansOnOffer(utility)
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
        code = plan_for(self.choices[row.agency_id], row.charge, row.year, self.offer.default(row.year))
        plan = self.offer.named(code, row.year)
        for part in installments(row.amount, row.year, plan):
            if part.month == month:
                clause = (
                    cite(clauses.CAPACITY_BILLING)
                    if row.charge == ChargeKind.CAPACITY
                    else cite(clauses.READINESS_BILLING)
                )
                how = f"{dollars(row.amount)} ÷ {part.of}"
                if part.amount * part.of != row.amount:
                    how += ", with the odd cents on the earliest installments"
                step = WorkingStep(f"{plan.name} installment", how, dollars(part.amount), clause)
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


def program_prices(utility: Utility, agencies: list[Agency] | None) -> WaterPricer | None:
    return WaterPricer(utility, agencies) if has_programs(utility) else None


def planned_years(utility: Utility, plans: PurchasePlans, note: Callable[[str], None]) -> Pricer | None:
    if not has_programs(utility):
        return None
    pricer = WaterPricer(utility, ledger=PlannedLedger(utility, plans))

    def yearly(agency: Agency, month: Month) -> list[OwedItem]:
        if not pricer.covers(agency, month):
            return []
        if month == max(plans[agency], default=None) and pricer.supply.order_in(agency, month.year):
            later = [w for w in pricer.supply.standing(agency, month).position.tier2 if w.billed > month]
            lines = (line for w in later for line in pricer.supply.prices.tier2(agency, w.delivered, w.af))
            if amount := sum(line.amount for line in lines):
                note(
                    f"At these volumes {agency} is {af(sum(w.af for w in later))} above its Tier 1 Maximum "
                    f"by {month.name}. Under its purchase order the Tier 2 difference, {dollars(amount)}, "
                    "falls due later, and is not in these totals."
                )
        return pricer.yearly(agency, month)

    return yearly


LINE_SOURCES = (
    LineSource(
        "wholesale-charges",
        lambda utility: FixedCharges(utility) if has_charges(utility) else None,
        foreseeable=True,
    ),
    LineSource("wholesale-incentives", incentives),
)
