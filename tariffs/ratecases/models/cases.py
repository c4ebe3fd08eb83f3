from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.urls import reverse

from agencies.core.errors import Refused
from agencies.core.models.base import Record
from agencies.core.quantities.periods import long_date
from agencies.models import Notice
from tariffs.engine import price
from tariffs.ratecases.rules.proposals import read_answers
from tariffs.schedules.models import RateSchedule, Version


def validate_answers(text: str) -> None:
    try:
        read_answers(text)
    except ValueError as error:
        raise ValidationError(str(error)) from None


def validate_day(day: date) -> None:
    if not 1997 <= day.year <= 2200:
        raise ValidationError(f"{day.year} cannot be the year of a rate case")


class RateCase(Record):
    """Only a draft is edited. From the notice on, services move it."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        NOTICED = "noticed", "Notice issued"
        ADOPTED = "adopted"
        BLOCKED = "blocked", "Blocked by protest"
        WITHDRAWN = "withdrawn"

    OPEN = (Status.DRAFT, Status.NOTICED)

    code = models.SlugField(help_text="Short, for the public address and for imports.")
    title = models.CharField(max_length=200, help_text="As “Water rates for FY2026 and FY2027”.")
    reason = models.TextField(help_text="Why the rates must change, in the words of the notice.")
    basis = models.TextField("how the rates were calculated", help_text="In the words of the notice.")
    basis_url = models.CharField(
        "written basis", max_length=200, blank=True, help_text="The web address of the rate study."
    )
    hearing_on = models.DateField("hearing", validators=[validate_day])
    hearing_at = models.TimeField("time of the hearing")
    hearing_place = models.CharField("place of the hearing", max_length=300)
    objections_due = models.DateField(
        validators=[validate_day], help_text="The last day for written objections. At latest, the hearing."
    )
    protest_address = models.CharField(max_length=300, help_text="Where protests and objections are sent.")

    status = models.CharField(max_length=16, choices=Status.choices, default=Status.DRAFT, editable=False)
    published = models.BooleanField(default=False, editable=False)
    notice = models.ForeignKey(Notice, models.PROTECT, null=True, editable=False, related_name="+")
    # A notice that is taken back and issued again starts another round. Protests count from the first.
    round = models.PositiveSmallIntegerField(default=1, editable=False)
    first_noticed_on = models.DateField(null=True, editable=False)
    mailed_on = models.DateField(null=True, editable=False)
    continued_to = models.DateField("hearing continued to", null=True, editable=False)
    decided_on = models.DateField(null=True, editable=False)
    authority = models.CharField(max_length=200, blank=True, editable=False)
    blocked = models.JSONField("schedules blocked by protest", default=list, editable=False)

    class Meta:
        ordering = ["-hearing_on", "-pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="rate_case_code")]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("ratecases:case", args=[self.utility.code, self.code])

    @classmethod
    def public(cls) -> Q:
        return Q(published=True)

    @property
    def admin_url(self) -> str:
        return self.utility.admin_url("ratecases_ratecase_change", self.pk)

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.title

    @property
    def subject(self) -> str:
        """Returns what this round's notice and calendar steps are filed under."""
        return self.code if self.round == 1 else f"{self.code}/{self.round}"

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def is_noticed(self) -> bool:
        return self.status == self.Status.NOTICED

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    def prepare(self) -> None:
        if self.objections_due > self.hearing_on:
            raise ValidationError({"objections_due": "objections must close by the day of the hearing"})

    def check_against_others(self) -> None:
        if other := self.others().filter(code__iexact=self.code).first():
            raise ValidationError({"code": f"“{self.code}” already stands for {other}"})


class CasePart(Record):
    """Something that goes into the notice, and so is fixed once that is issued."""

    case: "models.ForeignKey[RateCase]"

    class Meta:
        abstract = True

    def prepare(self) -> None:
        super().prepare()
        if not self.case.is_draft:
            raise ValidationError(f"“{self.case}” is past its draft, so this cannot change")


class CaseVersion(CasePart):
    case = models.ForeignKey(RateCase, models.CASCADE, related_name="proposals")
    version = models.ForeignKey(Version, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["version__schedule_id", "version__effective"]
        verbose_name = "proposed version"
        constraints = [models.UniqueConstraint(fields=["case", "version"], name="version_once_a_case")]

    def __str__(self) -> str:
        return str(self.version)

    def check_against_others(self) -> None:
        if self.version.is_adopted:
            raise ValidationError({"version": "it is adopted already"})
        rivals = self.others().filter(version=self.version, case__status__in=RateCase.OPEN)
        if other := rivals.exclude(case=self.case.pk).first():
            raise ValidationError({"version": f"it is part of “{other.case}”"})


class ExampleBill(CasePart):
    case = models.ForeignKey(RateCase, models.CASCADE, related_name="examples")
    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="+")
    label = models.CharField("customer", max_length=200)
    answers = models.CharField(
        max_length=500,
        blank=True,
        validators=[validate_answers],
        help_text="As class=single-family meter=5/8 usage=5.",
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.label

    def check_against_others(self) -> None:
        proposals = CaseVersion.objects.filter(case=self.case.pk, version__schedule=self.schedule)
        try:
            for proposal in proposals:
                price(proposal.version.tables, read_answers(self.answers))
        except (Refused, ValueError) as error:
            raise ValidationError({"answers": str(error)}) from None


class LaterStep(Record):
    """A day after the first on which adopted rates change, and its notice."""

    case = models.ForeignKey(RateCase, models.PROTECT, related_name="later_steps")
    effective = models.DateField()
    notice_by = models.DateField("mail by")
    notice = models.ForeignKey(Notice, models.PROTECT, null=True, blank=True, related_name="+")
    mailed_on = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["effective"]
        constraints = [models.UniqueConstraint(fields=["case", "effective"], name="one_later_step_a_day")]

    def __str__(self) -> str:
        return f"Rate step of {long_date(self.effective)}"

    @classmethod
    def public(cls) -> Q:
        return Q(case__published=True)

    @property
    def subject(self) -> str:
        return f"{self.case.code}/{self.effective}"

    @property
    def earliest(self) -> date:
        """Returns the first day on which the step may be charged, given when its notice went out."""
        return self.effective + (max(self.mailed_on or self.notice_by, self.notice_by) - self.notice_by)
