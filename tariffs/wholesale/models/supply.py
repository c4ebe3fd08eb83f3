from datetime import date
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.models.base import Record, SharedRecord, require_order
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Program
from tariffs.wholesale.models.constraints import once, once_without
from tariffs.wholesale.rules.purchase_order import Order
from tariffs.wholesale.rules.sales import Counts

LONGEST_TERM = 50


class ProgramRule(Record):
    """Which schedule prices a program's water, and what that water counts toward (§2.3, §9)."""

    agency_paths = ("agency",)

    program = models.ForeignKey(Program, models.PROTECT, related_name="+")
    effective = MonthField(help_text="It holds until the next rule for this program and agency.")
    agency = models.ForeignKey(
        Agency,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="Only for a contract, such as wheeling or an exchange. It overrides the rule for all.",
    )
    schedule = models.SlugField(help_text="The code of the rate schedule that prices this water.")
    tier1 = models.BooleanField("Tier 1 Maximum", default=True, help_text="The water counts toward it.")
    commitment = models.BooleanField("purchase order", default=True, help_text="The water counts toward it.")
    readiness = models.BooleanField("Readiness-to-Serve", default=True, help_text="The water is firm demand.")
    capacity = models.BooleanField("Capacity Charge", default=True, help_text="The water is not exempt.")
    authority = models.CharField(max_length=200, blank=True, help_text="The resolution or contract.")

    class Meta:
        ordering = ["program__name", "-effective"]
        constraints = once_without("program_rule", "agency", "program", "effective")

    def __str__(self) -> str:
        return f"{self.program}{f' for {self.agency}' if self.agency else ''}, from {self.effective.name}"

    @classmethod
    def shared(cls) -> Q:
        return Q(agency=None)

    @property
    def counts(self) -> Counts:
        return Counts(self.readiness, self.capacity, self.tier1, self.commitment)


class PurchaseOrder(CustomerRecord):
    first_year = YearField(calendar=True)
    last_year = YearField(calendar=True)
    base_af = FigureField("Base Period Demand (AF)", help_text="As the agency chose it.")
    commitment_af = FigureField(
        "agreed commitment (AF)",
        null=True,
        blank=True,
        help_text="For the whole term, before any reduction. Leave empty if it follows from the base.",
    )
    projects_from = models.DateField(
        "local projects count from",
        null=True,
        blank=True,
        help_text="For appeals: the earliest start of operation. If empty, a year before the term.",
    )
    in_parts = models.BooleanField("end-of-term bill in parts", default=False)
    interest_percent = FigureField(
        "yearly interest (%)", null=True, blank=True, help_text="On a bill in parts."
    )

    class Meta:
        ordering = ["agency__name", "-first_year"]
        constraints = [once("order", "agency", "first_year")]

    def __str__(self) -> str:
        return f"{self.agency}, {self.first_year} to {self.last_year}"

    @property
    def order(self) -> Order:
        agreed = None if self.commitment_af is None else Fraction(self.commitment_af)
        return Order(self.first_year.starts, self.last_year.starts, Fraction(self.base_af), agreed)

    @property
    def earliest_project(self) -> date:
        return self.projects_from or (self.first_year - 1).first

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "first_year", "last_year")
        if self.order.years > LONGEST_TERM:
            raise ValidationError({"last_year": f"a term is at most {LONGEST_TERM} years"})
        if self.in_parts and self.interest_percent is None:
            raise ValidationError({"interest_percent": "a bill in parts needs its interest, which may be 0"})

    def check_against_others(self) -> None:
        overlap = {"first_year__lte": self.last_year, "last_year__gte": self.first_year}
        if other := self.others().filter(agency=self.agency, **overlap).first():
            raise ValidationError({"first_year": f"the term overlaps that of {other}"})


class BaseDemand(CustomerRecord):
    FIRM, RESET = "firm", "reset"

    kind = models.CharField(
        max_length=8,
        default=FIRM,
        choices={FIRM: "Revised Base Firm Demand", RESET: "Reset of a purchase order's base"},
        help_text="The first serves years with no purchase order. Resets are computed from deliveries; "
        "enter one only if it rests on figures that are not on record here.",
    )
    first_year = YearField(calendar=True)
    af = FigureField("acre-feet")

    class Meta:
        ordering = ["agency__name", "-first_year"]
        constraints = [once("base_demand", "agency", "kind", "first_year")]

    def __str__(self) -> str:
        return f"{self.agency}, from {self.first_year}"


class AllocationYear(SharedRecord):
    """A year in which deliveries were reduced, interrupted or suspended (§3.2.1)."""

    first_month = MonthField(help_text="July for a fiscal year, January for a calendar year.")
    authority = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-first_month"]
        constraints = [once("allocation_year", "utility", "first_month")]

    def __str__(self) -> str:
        return str(self.year)

    @property
    def year(self) -> Year:
        return Year(self.first_month.year, self.first_month.month)

    def prepare(self) -> None:
        super().prepare()
        if self.first_month.month not in (1, self.utility.first_month):
            raise ValidationError({"first_month": "neither a fiscal nor a calendar year starts then"})

    def check_against_others(self) -> None:
        near = {"first_month__gt": self.first_month - 12, "first_month__lt": self.first_month + 12}
        if other := self.others().filter(**near).first():
            raise ValidationError({"first_month": f"the year overlaps {other}"})
