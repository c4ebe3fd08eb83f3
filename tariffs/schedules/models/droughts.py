from datetime import date
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q

from agencies.core.errors import Refused
from agencies.core.fields import FigureField
from agencies.core.models.base import SharedRecord
from agencies.core.quantities.periods import long_date
from tariffs.engine import Schedule, inputs, value_of
from tariffs.engine.arithmetic import shown
from tariffs.schedules.models.versions import RateSchedule, Version

# The names by which a schedule's tables take part: two inputs and a figure.
STAGE, PERCENT, MAXIMUM = "drought_stage", "drought_percent", "drought_maximum"


class DroughtStage(SharedRecord):
    span = ("starts", "ends")

    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="drought_stages")
    stage = models.PositiveSmallIntegerField(validators=[MinValueValidator(1)])
    starts = models.DateField("first day")
    ends = models.DateField("last day", null=True, blank=True, help_text="Leave empty while it lasts.")
    percent = FigureField(
        "surcharge, in percent",
        percent=True,
        null=True,
        blank=True,
        help_text="Leave empty for the stage's maximum.",
    )
    authority = models.CharField(max_length=200, help_text="The resolution that declares it.")

    class Meta:
        ordering = ["-starts"]
        verbose_name = "declared drought stage"
        constraints = [models.UniqueConstraint(fields=["schedule", "starts"], name="one_stage_a_day")]

    def __str__(self) -> str:
        until = f" to {long_date(self.ends)}" if self.ends else ""
        return f"Drought stage {self.stage}, from {long_date(self.starts)}{until}"

    @classmethod
    def public(cls) -> Q:
        return Q(schedule__published=True)

    def covers(self, day: date) -> bool:
        return self.starts <= day <= (self.ends or day)

    def maximum(self, tables: Schedule) -> Fraction | None:
        named = any(charge.name == MAXIMUM for charge in tables.charges)
        return value_of(tables, MAXIMUM, {STAGE: self.stage}) if named else None

    def answers(self, tables: Schedule) -> dict[str, object]:
        """A version adopted since the declaration may have a lower maximum, which then holds."""
        names = {row.name for row in tables.inputs}
        answers: dict[str, object] = {STAGE: self.stage} if STAGE in names else {}
        if answers and self.percent is not None and PERCENT in names:
            most = self.maximum(tables)
            answers |= {PERCENT: self.percent} if most is None or Fraction(self.percent) < most else {}
        return answers

    def check_against_others(self) -> None:
        rivals = self.others().filter(schedule=self.schedule, starts__lte=self.ends or date.max)
        if other := rivals.exclude(ends__lt=self.starts).first():
            raise ValidationError({"starts": f"this overlaps “{other}”: end that one first"})
        adopted = self.schedule.versions.filter(status=Version.Status.ADOPTED)
        if not (first := adopted.filter(effective__lte=self.starts).first()):
            raise ValidationError({"starts": f"no version of {self.schedule} is in force on that day"})
        for version in adopted.filter(effective__range=(first.effective, self.ends or date.max)):
            self._check_under(version)

    def _check_under(self, version: Version) -> None:
        fields = {field.name: field for field in inputs(version.tables)}
        if STAGE not in fields:
            raise ValidationError({"schedule": f"{version} has no input {STAGE}, so no drought surcharge"})
        try:
            fields[STAGE].read(str(self.stage))
            most = self.maximum(version.tables)
        except Refused as refusal:
            raise ValidationError({"stage": str(refusal)}) from None
        if self.percent is not None and PERCENT not in fields:
            raise ValidationError({"percent": f"{version} has no input {PERCENT}: leave this empty"})
        if self.percent is not None and most is not None and Fraction(self.percent) > most:
            limit = f"at most {shown(most)}% in stage {self.stage}"
            raise ValidationError({"percent": f"the version {version.title} allows {limit}"})
