"""What staff write or plan by themselves, outside any feature."""

from datetime import date

from django.db import models

from agencies.core.models import Notice, Record
from agencies.core.models.words import PLACEHOLDER_HELP, validate_placeholders
from agencies.core.quantities.periods import Month
from agencies.core.storage import DocumentField

OWN_NOTICE_KIND = "own-notice"


class OwnNotice(Record):
    """Its text and attachments are fixed once it has been sent to anyone."""

    title = models.CharField(max_length=200)
    text = models.TextField(validators=[validate_placeholders], help_text=PLACEHOLDER_HELP)

    class Meta:
        ordering = ["-pk"]
        verbose_name, verbose_name_plural = "notice of your own", "notices of your own"

    def __str__(self) -> str:
        return self.title

    def issued(self) -> "models.QuerySet[Notice]":
        return Notice.objects.filter(utility=self.utility_id, kind=OWN_NOTICE_KIND, subject=str(self.pk))


class OwnAttachment(Record):
    own_notice = models.ForeignKey(OwnNotice, models.CASCADE, related_name="attachments")
    file = DocumentField()

    class Meta:
        ordering = ["pk"]
        verbose_name = "attachment"

    def __str__(self) -> str:
        return str(self.file).rpartition("/")[2]


class CalendarItem(Record):
    title = models.CharField(max_length=200)
    due = models.DateField(help_text="Staff are reminded before this day, and tick the item off.")
    yearly = models.BooleanField("every year", default=False)
    is_shared = models.BooleanField("show it to customers", default=False)

    class Meta:
        ordering = ["due"]
        verbose_name, verbose_name_plural = "calendar item of your own", "calendar items of your own"

    def __str__(self) -> str:
        return self.title

    def days(self, last: date) -> list[date]:
        years = range(self.due.year, last.year + 1) if self.yearly else [self.due.year]
        return [Month(year, self.due.month).day(self.due.day) for year in years]
