"""Who is sent the notice, and what they send back."""

import re
from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.models.base import Record, require_order
from agencies.core.quantities.parsing import fold
from agencies.core.storage import DocumentField
from agencies.models import Notice
from tariffs.ratecases.models.cases import CasePart, RateCase
from tariffs.ratecases.rules.protests import named_schedules, parcel_key, parcel_stem, parcels_named
from tariffs.schedules.models import RateSchedule

# The states whose ZIP codes start with the zero that a spreadsheet drops.
ZERO_STATES = ("AE", "CT", "MA", "ME", "NH", "NJ", "NY", "PR", "RI", "VI", "VT")


def zip_code(text: str, state: str) -> str:
    """Writes a ZIP code as the post office does.

    Anything but digits, such as a foreign code, is left alone.
    """
    if not (match := re.fullmatch(r"(\d{3,5})(?:[ -]?(\d{4}))?(?:\.0)?", text.strip(), re.ASCII)):
        return text
    first = match[1].zfill(5) if state in ZERO_STATES else match[1]
    return "-".join(filter(None, [first, match[2]])) if len(first) == 5 else text


class ParcelRole(models.TextChoices):
    OWNER = "owner"
    TENANT = "tenant"


def unknown_schedule(text: str, codes: Collection[str]) -> str:
    unknown = sorted(named_schedules(text) - {code.casefold() for code in codes})
    return f"“{unknown[0]}” is not one of: {', '.join(sorted(codes))}" if unknown else ""


class OnParcel(models.Model):
    parcel = models.CharField(max_length=60, help_text="The assessor's parcel number.")
    name = models.CharField(max_length=200)
    role = models.CharField(max_length=8, choices=ParcelRole.choices, default=ParcelRole.OWNER)
    schedules = models.CharField(
        max_length=200, blank=True, help_text="Their codes, such as “water”. Leave empty for all in the case."
    )
    # Forms of the number, for searches. All spellings of a parcel share a stem, so it is counted among few.
    stem = models.CharField(max_length=200, editable=False, db_index=True, default="")
    key = models.CharField(max_length=200, editable=False, db_index=True)
    run_together = models.CharField(max_length=200, editable=False, db_index=True)

    class Meta:
        abstract = True

    def save(self, *args: Any, **options: Any) -> None:
        self.stem = parcel_stem(self.number)
        super().save(*args, **options)

    @property
    def number(self) -> str:
        """Returns the number under which it is counted."""
        return self.parcel

    def read_parcel(self) -> None:
        self.stem = parcel_stem(self.number)
        self.key, self.run_together = parcel_key(self.parcel), fold(self.parcel)
        if re.fullmatch(r"\d[.,]\d+E\+\d+", self.parcel.strip(), re.IGNORECASE):
            cause = f"a spreadsheet has cut this number to {self.parcel}: format the column as text"
            raise ValidationError({"parcel": cause})
        if not self.key:
            raise ValidationError({"parcel": f"“{self.parcel}” is not a parcel number"})


class Addressee(OnParcel, CasePart):
    case = models.ForeignKey(RateCase, models.CASCADE, related_name="addressees")
    address = models.CharField(max_length=300, help_text="Where mail reaches them.")
    city = models.CharField(max_length=100, blank=True)
    state = models.CharField(max_length=40, blank=True)
    zip = models.CharField("ZIP code", max_length=20, blank=True)

    class Meta:
        ordering = ["pk"]
        verbose_name = "owner or tenant"
        verbose_name_plural = "mailing list"

    def __str__(self) -> str:
        return f"{self.name}, parcel {self.parcel}"

    def prepare(self) -> None:
        super().prepare()
        self.read_parcel()
        self.state = self.state.upper() if len(self.state) == 2 else self.state
        self.zip = zip_code(self.zip, self.state)

    def check_against_others(self) -> None:
        codes = RateSchedule.objects.filter(utility=self.utility_id).values_list("code", flat=True)
        if cause := unknown_schedule(self.schedules, set(codes)):
            raise ValidationError({"schedules": cause})


class Submission(Record):
    """A letter about a case. The register is open from the notice until the decision."""

    case: "models.ForeignKey[RateCase]"
    received = models.DateField()
    document = DocumentField("scan", blank=True)

    class Meta:
        abstract = True

    def prepare(self) -> None:
        super().prepare()
        if not self.case.first_noticed_on:
            raise ValidationError({"case": f"the notice of “{self.case}” has not been issued"})
        if not self.case.is_open:
            raise ValidationError({"case": f"“{self.case}” is decided, and its register is closed"})
        if self.received > self.utility.today():
            raise ValidationError({"received": "that day has not come yet"})


class Protest(OnParcel, Submission):
    case = models.ForeignKey(RateCase, models.PROTECT, related_name="protests")
    address = models.CharField(
        max_length=300, blank=True, help_text="It helps to find the parcel, if the number matches none."
    )
    listed_as = models.CharField("matched by the clerk to", max_length=60, blank=True)
    withdrawn = models.DateField(null=True, blank=True)
    set_aside = models.CharField(
        "set aside because", max_length=200, blank=True, help_text="If it cannot count: unsigned, say."
    )

    class Meta:
        ordering = ["-received", "-pk"]

    def __str__(self) -> str:
        return f"Protest of {self.name}, parcel {self.parcel}"

    @property
    def number(self) -> str:
        return self.listed_as or self.parcel

    def prepare(self) -> None:
        super().prepare()
        if self.listed_as and Protest.objects.filter(pk=self.pk).exclude(parcel=self.parcel).exists():
            self.listed_as = ""  # The clerk's match was for the number as it stood.
        self.read_parcel()
        if parcels_named(self.parcel) > 1 and not self.set_aside:
            raise ValidationError({"parcel": "this names several parcels: enter the letter once for each"})
        require_order(self, "received", "withdrawn")
        if self.withdrawn and self.withdrawn > self.utility.today():
            raise ValidationError({"withdrawn": "that day has not come yet"})

    def check_against_others(self) -> None:
        codes = self.case.proposals.values_list("version__schedule__code", flat=True)
        if self.schedules and (cause := unknown_schedule(self.schedules, set(codes))):
            raise ValidationError({"schedules": cause})


class Objection(Submission):
    """A claim that the rates break the law. It is answered in writing, and is not a protest."""

    case = models.ForeignKey(RateCase, models.PROTECT, related_name="objections")
    name = models.CharField(max_length=200)
    parcel = models.CharField(max_length=60, blank=True)
    address = models.TextField(blank=True)
    email = models.EmailField(blank=True, help_text="The answer is sent here too.")
    grounds = models.TextField()
    answer = models.TextField(blank=True, editable=False)
    answered_on = models.DateField(null=True, editable=False)
    notice = models.ForeignKey(Notice, models.PROTECT, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["-received", "-pk"]

    def __str__(self) -> str:
        return f"Objection of {self.name}"

    @property
    def timely(self) -> bool:
        return self.received <= self.case.objections_due

    def prepare(self) -> None:
        super().prepare()
        if not (self.address or self.email):
            raise ValidationError({"address": "give an address or an email address, for the answer"})
