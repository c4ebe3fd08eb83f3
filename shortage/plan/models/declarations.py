from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.models.base import SharedRecord
from agencies.core.quantities.periods import Month, long_date
from agencies.core.storage import DocumentField
from agencies.models import Record, Scoped
from shortage.plan.models.fields import PercentField
from shortage.plan.rules.multipliers import EXAMPLE, parse_multipliers
from shortage.plan.rules.tier1 import AgreedSplit, AvailableSupply


class Tier1Band(SharedRecord):
    effective = models.DateField(help_text="The bands with the latest date make up the table.")
    up_to = PercentField("reduction up to (%)", help_text="The band includes this figure.")
    retail_percent = PercentField("retail share (%)", help_text="Wholesale customers get the rest.")

    class Meta:
        ordering = ["-effective", "pk"]
        verbose_name = "Tier 1 band"

    def __str__(self) -> str:
        return f"Up to {self.up_to}%, from {self.effective}"

    @property
    def declared_under(self) -> "Declaration | None":
        """Returns the latest declaration that this band's date reaches, and whose allocation
        it could move.
        """
        latest = Declaration.objects.filter(
            utility=self.utility_id, status=Declaration.Status.DECLARED
        ).first()
        return latest if latest and self.effective <= latest.year.first else None

    def check_against_others(self) -> None:
        for band in [self, *Tier1Band.objects.filter(pk=self.pk)]:
            if row := band.declared_under:
                cause = f"“{row}” is declared: a new table must start after {long_date(row.year.first)}"
                raise ValidationError({"effective": cause})
        if any(other.up_to == self.up_to for other in self.others().filter(effective=self.effective)):
            raise ValidationError({"up_to": f"the table already has a band up to {self.up_to}%"})


class SupplyRecord(SharedRecord):
    year = YearField("supply year", help_text="As FY2027-28.")
    available_mgd = FigureField("available supply (mgd)")
    retail_base_mgd = FigureField("projected retail purchases (mgd)")
    wholesale_base_mgd = FigureField("projected wholesale purchases (mgd)")

    class Meta:
        abstract = True

    @property
    def supply(self) -> AvailableSupply:
        return AvailableSupply(
            *map(Fraction, (self.available_mgd, self.retail_base_mgd, self.wholesale_base_mgd))
        )

    def prepare(self) -> None:
        super().prepare()
        for name in ("available_mgd", "retail_base_mgd", "wholesale_base_mgd"):
            if not getattr(self, name):
                raise ValidationError({name: "it must be more than zero"})


class Estimate(SupplyRecord):
    class Stage(models.TextChoices):
        INITIAL = "initial"
        REVISED = "revised"
        FINAL = "final"

    stage = models.CharField(max_length=16, choices=Stage)
    remarks = models.TextField(blank=True, help_text="Storage, runoff and the like. The notice quotes this.")
    issued_on = models.DateField(null=True, editable=False)

    class Meta:
        ordering = ["-year", "-pk"]
        verbose_name = "supply estimate"
        constraints = [models.UniqueConstraint(fields=["utility", "year", "stage"], name="estimate_once")]

    def __str__(self) -> str:
        return f"{self.get_stage_display()} estimate for {self.year}"

    @classmethod
    def released(cls) -> Q:
        return ~Q(issued_on=None)

    @property
    def subject(self) -> str:
        return f"{self.year}-{self.stage}"

    def check_against_others(self) -> None:
        sent = Estimate.objects.filter(self.released(), pk=self.pk).first()
        if sent and sent.subject != self.subject:
            raise ValidationError(f"“{sent}” has been sent, so its year and stage stay: add another estimate")


def validate_multipliers(text: str) -> None:
    try:
        parse_multipliers(text)
    except ValueError as error:
        raise ValidationError(str(error)) from None


class Declaration(SupplyRecord):
    """The terms of a supply year from one month on. Consecutive years are one shortage until it is ended."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        DECLARED = "declared"
        WITHDRAWN = "withdrawn", "Overtaken by the end of the shortage"

    class Response(models.TextChoices):
        VOLUNTARY = "voluntary"
        MANDATORY = "mandatory"

    change = models.PositiveSmallIntegerField(
        default=0, help_text="0 for the year's first declaration, and 1, 2 and so on for changes to it."
    )
    from_month = MonthField(
        null=True,
        blank=True,
        help_text="As 2028-01. If empty, the first month that is open when it is declared.",
    )
    response = models.CharField(max_length=16, choices=Response)
    multipliers = models.CharField(
        "excess use multipliers",
        max_length=300,
        blank=True,
        validators=[validate_multipliers],
        help_text=f"Each band's start in percent over allocation, and its multiple of the rate: {EXAMPLE}",
    )
    agreed_percent = PercentField(
        "agreed wholesale share (%)", null=True, blank=True, help_text="Only beyond the Tier 1 table."
    )
    agreed_authority = models.CharField("authority for that share", max_length=300, blank=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.DRAFT, editable=False)
    resolution = models.CharField(max_length=200, blank=True, editable=False)
    document = DocumentField("signed resolution", blank=True, editable=False)
    declared_on = models.DateField(null=True, editable=False)
    recorded_on = models.DateField(null=True, editable=False)

    class Meta:
        ordering = ["-year", "-change"]
        constraints = [models.UniqueConstraint(fields=["utility", "year", "change"], name="declaration_once")]

    def __str__(self) -> str:
        return f"Shortage, {self.year}" + (f", change {self.change}" if self.change else "")

    @classmethod
    def released(cls) -> Q:
        return ~Q(status=cls.Status.DRAFT)

    @property
    def subject(self) -> str:
        return f"{self.year}-C{self.change}" if self.change else str(self.year)

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def mandatory(self) -> bool:
        return self.response == self.Response.MANDATORY

    @property
    def starts(self) -> Month:
        return self.from_month or self.year.months[0]

    @property
    def agreed(self) -> AgreedSplit | None:
        if self.agreed_percent is None:
            return None
        return AgreedSplit(Fraction(self.agreed_percent) / 100, self.agreed_authority)

    def prepare(self) -> None:
        super().prepare()
        if not self.is_draft:
            raise ValidationError(f"“{self}” has been declared, and stays as it is: add a change to it")
        if self.starts not in self.year.months:
            raise ValidationError({"from_month": f"{self.starts.name} is not in {self.year}"})
        if not self.supply.reduction:
            cause = f"{self.available_mgd} mgd covers the projected purchases, so there is no shortage"
            raise ValidationError({"available_mgd": cause})
        if (self.agreed_percent is None) == bool(self.agreed_authority):
            raise ValidationError({"agreed_authority": "an agreed share and its authority go together"})


class Ending(Scoped):
    """The resolution that ends a shortage. `year` is the last supply year that it covered, if any."""

    year = YearField(null=True)
    last_month = MonthField("last month under allocation")
    resolution = models.CharField(max_length=200)
    ended_on = models.DateField()
    recorded_on = models.DateField()
    # The allocations of a year that it overtook, which come back if the last month is corrected.
    set_aside = models.JSONField(default=list, editable=False)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "end of shortage"
        verbose_name_plural = "ends of shortages"

    def __str__(self) -> str:
        return f"End of the shortage, {self.last_month.name}"

    @classmethod
    def shared(cls) -> Q:
        return Q()


class MovedMonth(Record):
    """A declaration's first month or an ending's last month, as it was moved after being announced."""

    archived_by = "moved_on"

    declaration = models.ForeignKey(Declaration, models.PROTECT, null=True, related_name="moves")
    ending = models.ForeignKey(Ending, models.PROTECT, null=True, related_name="moves")
    old = MonthField()
    new = MonthField()
    reason = models.CharField(max_length=300)
    moved_on = models.DateField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return (
            f"On {long_date(self.moved_on)} the {'last' if self.ending_id else 'first'} month was moved from "
            f"{self.old.name} to {self.new.name}. The reason: {self.reason.rstrip('.')}."
        )

    @property
    def by_months(self) -> int:
        return int(12 * (self.new.year - self.old.year) + self.new.month - self.old.month)
