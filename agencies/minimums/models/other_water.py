from django.db import models

from agencies.core.fields import FigureField
from agencies.core.models.base import Record
from agencies.core.models.utilities import Agency
from agencies.core.quantities.units import UNITS
from agencies.core.storage import DocumentField


class Consent(Record):
    """The supplier's written consent to water from others (§3.07.A)."""

    agency_paths = ("agency",)
    span = ("granted", "expires")

    agency = models.ForeignKey(Agency, models.PROTECT)
    source = models.CharField(max_length=200, help_text="Who supplies the water.")
    granted = models.DateField()
    expires = models.DateField(null=True, blank=True)
    mgd = FigureField("up to (mgd)", null=True, blank=True)
    conditions = models.TextField(blank=True)
    document = DocumentField(blank=True)

    class Meta:
        ordering = ["-granted"]
        constraints = [models.UniqueConstraint(fields=["agency", "source", "granted"], name="consent_once")]

    def __str__(self) -> str:
        return f"Consent to {self.agency} for water from {self.source}"


class EmergencyNotice(Record):
    """A customer's notice that it takes water from others in an emergency (§3.07.B.2)."""

    agency_paths = ("agency",)
    span = ("starts", "expected_end")

    agency = models.ForeignKey(Agency, models.PROTECT)
    starts = models.DateField("began on")
    expected_end = models.DateField("expected to end on")
    nature = models.TextField("nature of the emergency")
    source = models.CharField(max_length=200, blank=True, help_text="Who supplies the water.")
    volume = FigureField(help_text="Bought, or to be bought.")
    unit = models.CharField(max_length=4, choices=UNITS)

    class Meta:
        ordering = ["-starts"]
        constraints = [models.UniqueConstraint(fields=["agency", "starts", "source"], name="emergency_once")]

    def __str__(self) -> str:
        return f"Emergency at {self.agency} from {self.starts}"
