"""These tables were released in the app `schedules`, which keeps their migrations."""

import calendar
from datetime import date

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from agencies.core.errors import Refused
from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.models.base import Record, require_order
from agencies.core.quantities.periods import long_date
from agencies.models import Agency
from tariffs.pumping.rules import PumpingSeason, check_season
from tariffs.schedules.models.versions import RateSchedule, Version

MONTHS = list(enumerate(calendar.month_name))[1:]
LOADS = ("horsepower", "equipment_kw", "service_entrance_kw")
# The names by which a schedule's tables take part.
NEEDED = {"season", "kwh", "bill_type", "carried", "season_months", "reconnection_months"}
LONGEST_PERIOD = 45


class PumpingAccount(Record):
    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="pumps", verbose_name="customer")
    code = models.SlugField("account number")
    location = models.CharField(max_length=200, blank=True)
    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="+")
    first_month = MonthField(
        "first month to invoice",
        null=True,
        blank=True,
        help_text="If earlier bills were sent some other way.",
    )

    class Meta:
        app_label = "schedules"
        ordering = ["code"]
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="pumping_account_code")]

    def __str__(self) -> str:
        return f"{self.code}, {self.location}" if self.location else self.code

    def get_absolute_url(self) -> str:
        return self.agency.url("schedules:pump", self.code)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.code,)

    def check_against_others(self) -> None:
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is not a customer"})
        if not (version := self.schedule.versions.filter(status=Version.Status.ADOPTED).first()):
            raise ValidationError({"schedule": f"{self.schedule} has no adopted version"})
        if lacks := ", ".join(sorted(NEEDED - {row.name for row in version.tables.rows()})):
            raise ValidationError(
                {"schedule": f"{self.schedule} is not for seasonal pumping: it lacks {lacks}"}
            )


class ConnectedLoad(Record):
    agency_paths = ("account__agency",)

    account = models.ForeignKey(PumpingAccount, models.CASCADE, related_name="loads")
    effective = models.DateField(help_text="It applies to the periods that end on or after this day.")
    horsepower = FigureField("equipment, HP", null=True, blank=True)
    equipment_kw = FigureField("or equipment, kW", null=True, blank=True)
    service_entrance_kw = FigureField("service entrance, kW", null=True, blank=True)

    class Meta:
        app_label = "schedules"
        ordering = ["account_id", "effective"]
        constraints = [models.UniqueConstraint(fields=["account", "effective"], name="one_load_a_day")]

    def __str__(self) -> str:
        return f"From {long_date(self.effective)}"

    @property
    def answers(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in LOADS if getattr(self, name) is not None}

    def prepare(self) -> None:
        super().prepare()
        if not self.answers:
            raise ValidationError({"horsepower": "give the equipment's rating, the entrance's size, or both"})
        if self.horsepower is not None and self.equipment_kw is not None:
            raise ValidationError({"equipment_kw": "give the equipment in HP or in kW, not both"})
        if zero := [name for name, figure in self.answers.items() if not figure]:
            raise ValidationError({zero[0]: "it cannot be 0: leave it empty if it is not known"})


class SeasonChoice(Record):
    agency_paths = ("account__agency",)

    account = models.ForeignKey(PumpingAccount, models.CASCADE, related_name="seasons")
    year = YearField(help_text="It holds from this year until another is chosen.")
    first_month = models.PositiveSmallIntegerField("on season starts in", choices=MONTHS)
    months = models.PositiveSmallIntegerField(
        default=6, validators=[MinValueValidator(1), MaxValueValidator(12)]
    )

    class Meta:
        app_label = "schedules"
        ordering = ["account_id", "year"]
        verbose_name = "chosen season"
        constraints = [models.UniqueConstraint(fields=["account", "year"], name="one_season_a_year")]

    def __str__(self) -> str:
        return f"{self.season}, from {self.year}"

    @property
    def season(self) -> PumpingSeason:
        return PumpingSeason(self.first_month, self.months)

    def check_against_others(self) -> None:
        if not self.account.schedule_id:
            return
        adopted = self.account.schedule.versions.filter(status=Version.Status.ADOPTED)
        try:
            check_season([(each.effective, each.tables) for each in adopted], self.season, self.year.last)
        except Refused as refusal:
            raise ValidationError({"months": str(refusal)}) from None


class PumpingReading(Record):
    agency_paths = ("account__agency",)

    account = models.ForeignKey(PumpingAccount, models.PROTECT, related_name="readings")
    first_day = models.DateField()
    last_day = models.DateField(help_text="The period belongs to this day's month.")
    kwh = FigureField("kWh")
    opening = models.BooleanField("opening bill", default=False, help_text="Service began on the first day.")
    closing = models.BooleanField("closing bill", default=False, help_text="Service ended on the last day.")

    class Meta:
        app_label = "schedules"
        ordering = ["-last_day", "account_id"]
        constraints = [models.UniqueConstraint(fields=["account", "last_day"], name="one_reading_a_day")]

    def __str__(self) -> str:
        return period_words(self.first_day, self.last_day)

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "first_day", "last_day")
        days = (self.last_day - self.first_day).days + 1
        if days > LONGEST_PERIOD:
            raise ValidationError(
                {"last_day": f"{days} days is no monthly period: the most is {LONGEST_PERIOD}"}
            )

    def check_against_others(self) -> None:
        others = self.others().filter(account=self.account)
        if other := others.filter(first_day__lte=self.last_day, last_day__gte=self.first_day).first():
            raise ValidationError({"first_day": f"this overlaps the period {other}"})


def period_words(first: date, last: date) -> str:
    start = f"{first:%B} {first.day}" if first.year == last.year else long_date(first)
    return f"{start} to {long_date(last)}"
