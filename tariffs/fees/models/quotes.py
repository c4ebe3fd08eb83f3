import secrets
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from agencies.core.errors import Refused
from agencies.core.fields import MoneyField
from agencies.core.models.base import Record
from agencies.models import Notice
from tariffs.schedules.models import RateSchedule

FEES = {"kind": "fee"}


class EstimatePart(Record):
    """A schedule on the estimate form. Parts with the same need share one tick box."""

    position = models.PositiveSmallIntegerField(help_text="Its place on the form and in the estimate.")
    need = models.SlugField(help_text="The tick box's name in commands and the API.")
    question = models.CharField(max_length=250, help_text="The words beside the tick box.")
    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="+", limit_choices_to=FEES)
    fixed = models.CharField(
        "fixed answers", max_length=250, blank=True, help_text="Inputs that are not asked, as item=install."
    )
    instead_of = models.ForeignKey(
        RateSchedule,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to=FEES,
        help_text="A schedule that this one replaces where it comes to less.",
    )

    class Meta:
        ordering = ["position", "pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "need", "schedule"], name="part_once")]

    def __str__(self) -> str:
        return f"{self.need}: {self.schedule}"

    @property
    def fixed_answers(self) -> dict[str, str]:
        return {name: value for name, _, value in (pair.partition("=") for pair in self.fixed.split())}

    def prepare(self) -> None:
        super().prepare()
        if not all(name and value for name, value in self.fixed_answers.items()):
            raise ValidationError({"fixed": "write each answer as name=value, with spaces between them"})
        if self.instead_of_id == self.schedule_id:
            raise ValidationError({"instead_of": "a schedule cannot replace itself"})


def new_key() -> str:
    return secrets.token_urlsafe(24)


class Quote(Record):
    """A request until staff issue it. Then its notice holds the frozen text and PDF, and it never changes."""

    applicant = models.CharField("name or company", max_length=200)
    site = models.CharField("address of the project", max_length=250)
    contact = models.CharField("phone or email", max_length=200, blank=True)
    remarks = models.TextField("anything else that staff should know", max_length=2000, blank=True)
    needs = models.JSONField(default=list, editable=False)
    answers = models.JSONField(default=dict, editable=False)
    # The applicant's private address for this quote, given on the page so that no mail need be sent.
    key = models.SlugField(default=new_key, unique=True, editable=False)
    requested_on = models.DateField(editable=False)
    notice = models.OneToOneField(Notice, models.PROTECT, null=True, editable=False, related_name="+")
    number = models.CharField(max_length=80, blank=True, editable=False)
    total = MoneyField(null=True, editable=False)
    expires = models.DateField(null=True, editable=False)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, editable=False, related_name="copies")

    class Meta:
        ordering = ["-pk"]
        verbose_name = "connection quote"

    def __str__(self) -> str:
        return self.number or f"Request from {self.applicant}"

    def save(self, *args: Any, **options: Any) -> None:
        if self.pk and Quote.objects.filter(pk=self.pk, notice__isnull=False).exists():
            raise Refused(f"{self} has been issued, and cannot be changed. Copy it as a new request.")
        super().save(*args, **options)

    def get_absolute_url(self) -> str:
        return reverse("fees:quote", args=[self.utility.code, self.key])

    @property
    def is_request(self) -> bool:
        return self.notice_id is None

    @property
    def successor(self) -> "Quote | None":
        """Returns the latest quote that was issued from a copy of this one."""
        return Quote.objects.filter(replaces=self, notice__isnull=False, notice__correction=None).first()

    @property
    def status(self) -> str:
        if self.expires is None:
            return "requested"
        if self.notice and self.notice.is_withdrawn:
            return "withdrawn"
        return "expired" if self.expires < self.utility.today() else "issued"
