"""What agencies and landowners ask for, and staff accept or decline."""

from collections.abc import Callable
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import long_date
from agencies.core.registry import Registry
from agencies.core.storage import DocumentField
from agencies.models import Program
from tariffs.wholesale.models.constraints import once
from tariffs.wholesale.models.supply import PurchaseOrder
from tariffs.wholesale.rules.sales import Reclassification

# Checking a certification takes the ledger of deliveries, which is a service and so above the models.
CERTIFICATION_CHECKS: Registry[Callable[["Certification"], None]] = Registry("certification_checks")


class Claim(CustomerRecord):
    class Status(models.TextChoices):
        PENDING = "pending"
        ACCEPTED = "accepted"
        DECLINED = "declined"

    received = models.DateField()
    document = DocumentField("supporting document", blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    reason = models.CharField("reason for the decision", max_length=300, blank=True)

    class Meta:
        abstract = True

    @property
    def stands(self) -> bool:
        return self.status != self.Status.DECLINED


class Certification(Claim):
    month = MonthField("month of delivery", help_text="As 2024-07.")
    source = models.ForeignKey(Program, models.PROTECT, related_name="+", verbose_name="delivered as")
    program = models.ForeignKey(Program, models.PROTECT, related_name="+", verbose_name="certified as")
    treated = models.BooleanField("treated water", default=False)
    af = FigureField("acre-feet")

    class Meta:
        ordering = ["-month", "agency__name"]
        constraints = [
            once("certification_once", "agency", "month", "source", "program", "treated", "received")
        ]

    def __str__(self) -> str:
        return f"{af(self.af)} of {self.month.name} as {self.program}, for {self.agency}"

    @property
    def reclassification(self) -> Reclassification:
        codes = self.source.code, self.program.code
        return Reclassification(self.month, *codes, self.treated, Fraction(self.af), self.received)

    def prepare(self) -> None:
        super().prepare()
        if self.source_id == self.program_id:
            raise ValidationError({"program": "it is the program under which the water was delivered"})
        if not self.af:
            raise ValidationError({"af": "it must be above zero"})
        if self.received < self.month.first:
            raise ValidationError({"month": f"it had not begun on {long_date(self.received)}"})

    def check_against_others(self) -> None:
        for check in CERTIFICATION_CHECKS if self.stands else ():
            check(self)


class Appeal(Claim):
    """Local production set against an unmet commitment (§3.1)."""

    order = models.ForeignKey(
        PurchaseOrder, models.PROTECT, related_name="appeals", verbose_name="purchase order"
    )
    project = models.CharField("local project", max_length=200)
    began = models.DateField("in operation from")
    af = FigureField("acre-feet produced in the term")

    class Meta:
        ordering = ["-received"]
        verbose_name = "local production appeal"

    def __str__(self) -> str:
        return f"{af(self.af)} from {self.project}, for {self.agency}"

    def prepare(self) -> None:
        super().prepare()
        if self.order.agency_id != self.agency_id:
            raise ValidationError({"order": f"it is not an order of {self.agency}"})
        earliest, latest = self.order.earliest_project, min(self.order.last_year.last, self.received)
        if self.stands and not earliest <= self.began <= latest:
            span = f"between {long_date(earliest)} and {long_date(latest)}"
            raise ValidationError({"began": f"only a project that began operation {span} counts"})

    def check_against_others(self) -> None:
        same = self.others().filter(order=self.order, project__iexact=self.project)
        if self.stands and same.exclude(status=self.Status.DECLINED).exists():
            raise ValidationError({"project": "this order has an appeal for that project already"})


class StandbyExemption(Claim):
    """Land that pays no Standby Charge (§7.7). Its agency's Readiness-to-Serve Charge stays the same."""

    GROUNDS = {
        "government": "Owned by a government",
        "open-space": "Permanent open space that gets no water",
        "no-benefit": "Derives no benefit",
        "paid-by-agency": "A public entity pays the charge instead",
    }

    span = ("first_year", "last_year")

    parcel = models.CharField(max_length=100, help_text="The assessor's number, or a name for the land.")
    ground = models.CharField(max_length=20, choices=GROUNDS)
    units = FigureField("billing units", help_text="Its acres, or 1 for a parcel of less than an acre.")
    first_year = YearField()
    last_year = YearField(null=True, blank=True)
    appealed = models.DateField("refusal appealed on", null=True, blank=True)
    recorded = models.DateField("agreement recorded on", null=True, blank=True)

    class Meta:
        ordering = ["-received"]
        constraints = [once("exemption", "agency", "parcel", "first_year")]

    def __str__(self) -> str:
        return f"Exemption of {self.parcel}, in {self.agency}"

    def check_against_others(self) -> None:
        same = self.others().filter(agency=self.agency, parcel__iexact=self.parcel)
        for other in same.exclude(status=self.Status.DECLINED) if self.stands else ():
            start = max(self.first_year, other.first_year)
            if all(start <= (each.last_year or start) for each in (self, other)):
                raise ValidationError({"parcel": f"it has an exemption for {start} already"})
