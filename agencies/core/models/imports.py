"""What a utility has said about its own files, so that it need not say it again next month."""

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.models.base import Record
from agencies.core.models.utilities import Agency
from agencies.core.quantities.parsing import fold


class AgencySpelling(Record):
    """Another name under which the utility's files list an agency."""

    agency = models.ForeignKey(Agency, models.CASCADE, related_name="spellings")
    text = models.CharField("name in files", max_length=200)

    class Meta:
        ordering = ["text"]
        verbose_name = "other spelling"
        constraints = [models.UniqueConstraint(fields=["utility", "text"], name="agency_spelling")]

    def __str__(self) -> str:
        return self.text

    def check_against_others(self) -> None:
        agencies = Agency.objects.filter(utility=self.utility_id)
        taken = {fold(other.text): other.agency for other in self.others().select_related("agency")}
        taken |= {fold(name): agency for agency in agencies for name in agency.names}
        if other := taken.get(fold(self.text)):
            raise ValidationError({"text": f"“{self.text}” already stands for {other}"})


class ImportChoices(Record):
    """How the files of one kind were read. `headers` apply again; the rest is only offered."""

    kind = models.CharField(max_length=100)
    headers = models.JSONField(default=dict)
    fills = models.JSONField(default=dict)
    date_order = models.CharField(max_length=3, blank=True)

    class Meta:
        verbose_name_plural = "import choices"
        constraints = [models.UniqueConstraint(fields=["utility", "kind"], name="import_choices")]

    def __str__(self) -> str:
        return self.kind
