from django.db import models

from agencies.core.models.utilities import CustomerRecord
from agencies.models import Record
from tariffs.recycled.models.base import once


class Watermaster(Record):
    """Who keeps the storage accounts, and gets the reports of credits."""

    name = models.CharField(max_length=200)
    email = models.EmailField()
    address = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "watermaster"
        constraints = [
            models.UniqueConstraint(
                fields=["utility"],
                name="recycled_watermaster_once",
                violation_error_message="The utility has a Watermaster already.",
            )
        ]

    def __str__(self) -> str:
        return self.name


class StorageAccount(CustomerRecord):
    account = models.CharField(max_length=50, help_text="As the Watermaster knows it.")

    class Meta:
        ordering = ["agency__name"]
        constraints = [once("storage_account", "agency")]

    def __str__(self) -> str:
        return f"{self.account} ({self.agency})"
