"""Where each agency stands against its Tier 1 Maximum and its purchase order."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import takewhile

from agencies.core.errors import Missing
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import recording, remembered
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency
from tariffs.wholesale import clauses, terms
from tariffs.wholesale.models import AllocationYear, Appeal, BaseDemand, Claim, PurchaseOrder
from tariffs.wholesale.rules import purchase_order, tier1_maximum, tier2_billing
from tariffs.wholesale.rules.sales import months_between, year_by_year
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.prices import Prices


@dataclass(frozen=True)
class Tier1Standing:
    """`missing` names months without deliveries: until they arrive, the purchases are only a floor."""

    order: PurchaseOrder | None
    base: tier1_maximum.Base
    annual: Fraction
    position: tier2_billing.Tier2Position
    purchases: dict[Month, Fraction]
    missing: list[str]
    working: Working

    @property
    def cautions(self) -> list[str]:
        years = ", ".join(map(str, self.base.untested))
        return self.missing + (
            [f"Too few deliveries are on record to test the base for a reset in {years}."] if years else []
        )


class SupplyAccounts:
    def __init__(self, ledger: SalesLedger) -> None:
        self.ledger, self.handbook, self.prices = ledger, ledger.handbook, Prices(ledger)
        self.orders = ledger.by_agency(PurchaseOrder.objects.select_related("agency"))
        self.demands = ledger.by_agency(BaseDemand.objects.all())
        self.appeals = ledger.by_agency(Appeal.objects.filter(status=Claim.Status.ACCEPTED))
        self.allocation_years = [row.year for row in AllocationYear.objects.filter(utility=ledger.utility)]
        self._bases: dict[int, dict[int, tier1_maximum.Base]] = {}
        self._quiet: dict[tuple[int, int], set[Month]] = {}
        self._final: dict[int, object] = {}

    def order_in(self, agency: Agency, year: int) -> PurchaseOrder | None:
        covering = (
            row for row in self.orders[agency.pk] if row.first_year.starts <= year <= row.last_year.starts
        )
        return next(covering, None)

    def _order_bases(self, row: PurchaseOrder) -> dict[int, tier1_maximum.Base]:
        if row.pk not in self._bases:
            order, first_month = row.order, self.ledger.utility.first_month
            window = self.handbook.count(terms.RESET_YEARS, order.first_year)
            first = tier1_maximum.trailing_years(order.first_year, window, first_month)[0]
            purchases = self.ledger.monthly(
                row.agency, "tier1", months_between(first.months[0], order.months[-1])
            )
            resets = (each for each in self.demands[row.agency_id] if each.kind == BaseDemand.RESET)
            recorded = {each.first_year.starts: Fraction(each.af) for each in resets}
            self._bases[row.pk] = tier1_maximum.base_period_demand(
                order, purchases, self.allocation_years, recorded, window, first_month
            )
        return self._bases[row.pk]

    def _firm_base(self, agency: Agency, year: int) -> tier1_maximum.Base:
        for row in self.demands[agency.pk]:
            if row.kind == BaseDemand.FIRM and row.first_year.starts <= year:
                step = WorkingStep(
                    "Revised Base Firm Demand",
                    f"with no purchase order for {year}",
                    af(row.af),
                    cite(clauses.TIER1_MAXIMUM),
                )
                return tier1_maximum.Base(Fraction(row.af), None, None, (), (step,))
        raise Missing(f"{agency} has neither a purchase order nor a Revised Base Firm Demand for {year}.")

    def standing(self, agency: Agency, month: Month, through: Month | None = None) -> Tier1Standing:
        """Returns the position at the end of `month`, counting deliveries up to `through`
        where that is earlier.
        """
        year, row = month.year, self.order_in(agency, month.year)
        months = months_between(Month(row.order.first_year if row else year, 1), min(month, through or month))
        if row:
            bases, part = self._order_bases(row), self.handbook.part(terms.WITH_ORDER, year)
        else:
            bases, part = {year: self._firm_base(agency, year)}, self.handbook.part(terms.WITHOUT_ORDER, year)
        annual, step = tier1_maximum.annual_maximum(bases[year].af, part)
        purchases = self.ledger.monthly(agency, "tier1", months)
        if row:
            maxima = {n: base.af * self.handbook.part(terms.WITH_ORDER, n) for n, base in bases.items()}
            test_year = self.handbook.count(terms.TEST_YEAR, row.order.first_year)
            position = tier2_billing.cumulative_position(row.order, purchases, maxima, month, test_year)
        else:
            position = tier2_billing.yearly_position(purchases, annual, month)
        how = f"{af(position.maximum)} − {af(position.purchased - position.above)} bought at Tier 1"
        headroom = WorkingStep("Headroom", how, af(position.headroom), cite(clauses.SUPPLY_RATES))
        working = (
            *bases[year].working,
            step,
            *position.working,
            *self._spread(agency, months),
            year_by_year(purchases),
            headroom,
        )
        missing = self.ledger.missing(agency, months)
        return Tier1Standing(
            row, bases[year], annual, position, purchases, missing, self.handbook.cite(working, year)
        )

    def surely_no_tier2(self, agency: Agency, month: Month) -> bool:
        """One standing, at the year's end, answers for all its months: later water moves no earlier bill."""
        if (key := (agency.pk, month.year)) not in self._quiet:
            self._quiet[key], last = set(), Month(month.year, 12)
            with suppress(Missing), recording():  # No invoice rests on this standing.
                standing = self.standing(agency, last)
                first = Month(standing.order.first_year.starts if standing.order else month.year, 1)
                whole = set(takewhile(standing.purchases.__contains__, months_between(first, last)))
                self._quiet[key] = whole - {water.billed for water in standing.position.tier2}
        return month in self._quiet[key]

    def _spread(self, agency: Agency, months: list[Month]) -> Working:
        """Says so where only part of a year's total falls in these months."""
        counted, year_of = set(months), self.ledger.utility.year_of
        totals = {year_of(sale.month.first) for sale in self.ledger.sales(agency) if sale.spread}
        return tuple(
            WorkingStep(
                f"{year} is known only as a total", "spread evenly over its months", f"{inside} of 12 count"
            )
            for year in sorted(totals)
            if 0 < (inside := len(counted.intersection(year.months))) < 12
        )

    def balance(self, row: PurchaseOrder, through: Month) -> purchase_order.Balance:
        order = row.order
        months = [month for month in order.months if month <= through]
        purchases = self.ledger.monthly(row.agency, "commitment", months)
        purchased = sum(purchases.values(), Fraction())
        appeals = [
            purchase_order.AppealedProduction(each.project, each.began, Fraction(each.af))
            for each in self.appeals[row.agency_id]
            if each.order_id == row.pk
        ]
        part = self.handbook.part(terms.COMMITMENT, order.first_year)
        found = purchase_order.balance(
            order, part, self.allocation_years, purchased, appeals, row.earliest_project
        )
        working = (*self._spread(row.agency, months), year_by_year(purchases), *found.working)
        return replace(found, working=self.handbook.cite(working, order.first_year))

    def billing_months(self, row: PurchaseOrder) -> list[Month]:
        """Returns the invoices on which the end-of-term bill would fall."""
        last = Month(row.last_year.starts, 12)
        parts = self.handbook.count(terms.FINAL_PARTS, row.first_year.starts)
        return months_between(last + 1, last + parts) if row.in_parts and parts > 1 else [last]

    def final_bill(self, row: PurchaseOrder) -> purchase_order.FinalBill | None:
        """Returns the end-of-term bill, or None where the commitment is met.

        Every month must be on record.
        """
        return remembered(self._final, row.pk, lambda: self._final_bill(row))

    def _final_bill(self, row: PurchaseOrder) -> purchase_order.FinalBill | None:
        order = row.order
        left = self.balance(row, order.months[-1])
        if not left.remaining:
            return None
        if missing := self.ledger.missing(row.agency, order.months):
            raise Missing(*missing)
        rates = {month: self.prices.tier1_rate(row.agency, month) for month in order.months}
        parts, interest = len(self.billing_months(row)), Fraction(row.interest_percent or 0) / 100
        bill = purchase_order.final_bill(order, left.remaining, rates, parts, interest)
        return replace(bill, working=left.working + self.handbook.cite(bill.working, order.first_year))


def so_far(year: Year, latest: Month) -> tuple[Month, Month]:
    """Returns, for `standing`, the month at which to stand and the last one that can have deliveries."""
    return max(min(year.months[-1], latest), year.months[0]), min(year.months[-1], latest)
