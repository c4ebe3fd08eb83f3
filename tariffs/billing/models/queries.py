from django.conf import settings
from django.db import models

from agencies.models import Agency, Record
from tariffs.billing.models.invoices import InvoiceLine


class Query(Record):
    """A customer's question about one line of an invoice, and the staff's answer."""

    KEY = "query:"

    agency_paths = ("agency",)
    archived_by = "asked_on"

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    line = models.ForeignKey(InvoiceLine, models.PROTECT, related_name="queries")
    question = models.TextField()
    asked_on = models.DateField()
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    answer = models.TextField(blank=True)
    answered_on = models.DateField(null=True, blank=True)
    answered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = [models.F("answered_on").desc(nulls_first=True), "-pk"]
        verbose_name_plural = "queries"

    def __str__(self) -> str:
        return f"Query {self.pk} from {self.agency}"

    @property
    def key(self) -> str:
        """Returns the key of the one-off charges that carry its credit."""
        return f"{self.KEY}{self.pk}"

    def get_absolute_url(self) -> str:
        return self.agency.url("billing:line", self.line_id)
