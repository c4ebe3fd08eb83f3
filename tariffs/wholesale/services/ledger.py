"""Each agency's water by month and program, after certifications, loaded once for many questions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.core.quantities.units import CCF_PER_AF
from agencies.core.quantities.working import WorkingStep
from agencies.models import Agency, Connection, Delivery, Program, StepRule, Utility
from agencies.services.purchases import load_purchases
from tariffs.wholesale.models import AnnualCharge, Certification, Claim, ProgramRule
from tariffs.wholesale.rules.sales import (
    Counts,
    EnteredDelivery,
    Sale,
    by_month,
    certify,
    months_between,
    origin,
)
from tariffs.wholesale.terms import Handbook

Row = TypeVar("Row", bound=Model)
CUT_OFF_STEP = "certification-cut-off"


def has_programs(utility: Utility) -> bool:
    return ProgramRule.objects.filter(utility=utility).exists()


def has_charges(utility: Utility) -> bool:
    return AnnualCharge.objects.filter(utility=utility).exists()


def last_month(utility: Utility) -> Month:
    return Month.of(utility.today()) - 1


class SalesLedger:
    """For these agencies, or for every customer. It keeps what it loads, so make a new one after a change."""

    def __init__(self, utility: Utility, agencies: Iterable[Agency] | None = None) -> None:
        self.utility, self.handbook = utility, Handbook(utility)
        self.agencies = list(utility.customers() if agencies is None else agencies)
        self._known: dict[Year, dict[Agency, set[Month]]] = {}
        self._sales: dict[tuple[int, int], list[Sale]] = {}
        self._by_month: dict[int, dict[Month, list[Sale]]] = {}
        self._readings: dict[tuple[int, Month, str, bool | None], list[EnteredDelivery]] = defaultdict(list)

    def by_agency(self, rows: QuerySet[Row]) -> dict[int, list[Row]]:
        grouped: dict[int, list[Row]] = defaultdict(list)
        row: Any
        for row in rows.filter(agency__in=self.agencies):
            grouped[row.agency_id].append(row)
        return grouped

    @cached_property
    def programs(self) -> dict[str, str]:
        return dict(Program.objects.filter(utility=self.utility).values_list("code", "name"))

    @cached_property
    def rules(self) -> dict[tuple[str, int | None], list[ProgramRule]]:
        """Returns the rules by program and contracting agency, the latest first."""
        rules = defaultdict(list)
        for rule in ProgramRule.objects.filter(utility=self.utility).select_related("program"):
            rules[rule.program.code, rule.agency_id].append(rule)
        return dict(rules)

    @cached_property
    def certifications(self) -> dict[int, list[Certification]]:
        accepted = Certification.objects.filter(status=Claim.Status.ACCEPTED)
        return self.by_agency(accepted.select_related("source", "program"))

    @cached_property
    def delivered(self) -> dict[int, list[Sale]]:
        """An agency's total is treated or untreated only if all of its connections agree on that."""
        meters = self.by_agency(Connection.objects.all())
        by_id = {own.pk: own for each in meters.values() for own in each}
        sales: dict[int, list[Sale]] = defaultdict(list)
        rows = Delivery.objects.filter(agency__in=self.agencies).order_by()
        units, served = self.utility.units, {agency.pk: agency.is_served for agency in self.agencies}

        @cache
        def shape(period: Month | Year, unit: str) -> tuple[list[Month], Fraction]:
            span = months_between(Month.of(period.first), Month.of(period.last))
            return span, units.to_ccf(1, unit, period.days) / CCF_PER_AF

        for agency, period, volume, unit, program, connection in rows.values_list(
            "agency", "period", "volume", "unit", "program__code", "connection"
        ):
            spread = isinstance(period, Year)
            span, factor = shape(period, unit)
            months = [month for month in span if served[agency](month)] or span
            each = Fraction(volume) * (factor / len(months) if spread else factor)
            meter = by_id.get(connection)
            through = [meter] if meter else [own for own in meters[agency] if own.in_service(months[-1])]
            for month in months:
                kinds = {own.treated_in(month) for own in through}
                treated = kinds.pop() if len(kinds) == 1 else None
                sales[agency].append(Sale(month, program, treated, each, spread))
            if not spread:
                self._readings[agency, months[0], program, treated].append(
                    EnteredDelivery(meter.code if meter else "", volume, unit, each)
                )
        return sales

    @cached_property
    def _cut_off(self) -> StepRule:
        return StepRule.objects.get(utility=self.utility, kind=CUT_OFF_STEP)

    def cut_off(self, charge_year: int) -> date:
        """Returns the last day on which a certification is in time for that year's fixed
        charges (§5.7, §6.5).
        """
        return self._cut_off.date_in(charge_year - 1)

    def rule(self, agency: Agency | None, program: str, month: Month) -> ProgramRule:
        for rule in self.rules.get((program, agency.pk if agency else None), []) + self.rules.get(
            (program, None), []
        ):
            if rule.effective <= month:
                return rule
        raise Missing(
            f"No program rule covers {self.programs[program]} for {agency or 'all'} in {month.name}."
        )

    def counts(self, agency: Agency, sale: Sale) -> Counts:
        """Full service counts toward everything until a rule says otherwise."""
        try:
            return self.rule(agency, sale.program, sale.month).counts
        except Missing:
            if sale.program != Program.FULL_SERVICE:
                raise
        return Counts()

    def sales(self, agency: Agency, received_by: date = date.max) -> list[Sale]:
        moved = [
            row.reclassification for row in self.certifications[agency.pk] if row.received <= received_by
        ]
        if (key := (agency.pk, len(moved))) not in self._sales:
            try:
                self._sales[key] = certify(self.delivered[agency.pk], moved)
            except Refused as refusal:
                raise Refused(f"{agency}: {refusal}") from None
        return self._sales[key]

    def conflicts(self, received_by: date = date.max) -> dict[Agency, str]:
        """Returns the agencies that have certified more water than is on record."""
        found = {}
        for agency in self.agencies:
            try:
                self.sales(agency, received_by)
            except Refused as refusal:
                found[agency] = str(refusal)
        return found

    def sales_in(self, agency: Agency, month: Month) -> list[Sale]:
        if agency.pk not in self._by_month:
            grouped = defaultdict(list)
            for sale in self.sales(agency):
                grouped[sale.month].append(sale)
            self._by_month[agency.pk] = grouped
        return self._by_month[agency.pk][month]

    def origin(self, agency: Agency, sale: Sale) -> WorkingStep:
        """Returns the readings and certifications behind one of this ledger's sales."""
        readings = self._readings[agency.pk, sale.month, sale.program, sale.treated]
        moves = (row.reclassification for row in self.certifications[agency.pk] if row.month == sale.month)
        return origin(sale, readings, moves, self.programs)

    def known(self, agency: Agency, months: Sequence[Month]) -> set[Month]:
        """Returns those of the months whose deliveries are all on record."""
        years = {self.utility.year_of(month.first) for month in months}
        new = years - self._known.keys()
        for year, purchases in (load_purchases(self.utility, new, self.agencies) if new else {}).items():
            whole = set(year.months)
            self._known[year] = {each: whole - set(bought.missing) for each, bought in purchases.items()}
        return set().union(*(self._known[year][agency] for year in years)) & set(months)

    def missing(self, agency: Agency, months: Sequence[Month]) -> list[str]:
        """Returns a sentence that names the months without deliveries, if there are any."""
        absent = set(months) - self.known(agency, months)
        return [f"{agency} has no delivery for {name_months(absent)}."] if absent else []

    def monthly(
        self, agency: Agency, toward: str, months: Sequence[Month], received_by: date = date.max
    ) -> dict[Month, Fraction]:
        """Returns the water that counts toward a field of Counts, in each of these months that
        is on record.
        """
        known = self.known(agency, months)
        sales = [sale for sale in self.sales(agency, received_by) if sale.month in known]
        counted = by_month(sales, lambda sale: getattr(self.counts(agency, sale), toward))
        return dict.fromkeys(known, Fraction()) | counted


class PlannedLedger(SalesLedger):
    """Takes each month that is not on record to be the planned CCF of full service water."""

    def __init__(self, utility: Utility, plans: Mapping[Agency, Mapping[Month, Fraction]]) -> None:
        super().__init__(utility, plans)
        self.plans = plans

    def known(self, agency: Agency, months: Sequence[Month]) -> set[Month]:
        return super().known(agency, months) | (self.plans[agency].keys() & months)

    def sales(self, agency: Agency, received_by: date = date.max) -> list[Sale]:
        plan = self.plans[agency]
        supposed = plan.keys() - super().known(agency, list(plan))
        return [
            *(sale for sale in super().sales(agency, received_by) if sale.month not in supposed),
            *(
                Sale(month, Program.FULL_SERVICE, None, plan[month] / CCF_PER_AF)
                for month in sorted(supposed)
            ),
        ]
