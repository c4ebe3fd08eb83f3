from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models

from agencies.core.fields import FigureField, MoneyField
from agencies.core.models.base import Record, require_order


class MainExtension(Record):
    """A main whose cost is shared among the premises along it, by their frontage."""

    code = models.SlugField()
    name = models.CharField(
        max_length=200, help_text="As the public will know it: the street and its limits."
    )
    began = models.DateField(help_text="The date of the contract or, if the utility paid, of completion.")
    charge = MoneyField(
        validators=[MinValueValidator(1)], help_text="As if the utility had installed it, whoever did."
    )
    frontage = FigureField(
        validators=[MinValueValidator(1)],
        help_text="In feet, of all premises that it can serve and that had no service before.",
    )
    financed_by = models.CharField(
        max_length=200, blank=True, help_text="The applicant who gets the refunds. Empty if the utility paid."
    )

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="main_extension_code")]

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name


class FrontFootPayment(Record):
    """What one premises paid, and the part of it that is passed on to whoever financed the main."""

    extension = models.ForeignKey(MainExtension, models.PROTECT, related_name="payments")
    premises = models.CharField(max_length=200)
    frontage = FigureField()
    collected_on = models.DateField()
    amount = MoneyField()
    refund = MoneyField()
    refund_due = models.DateField(null=True, blank=True)
    refunded_on = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["-collected_on", "-pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "premises"], name="front_foot_once")]

    def __str__(self) -> str:
        return self.premises

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "collected_on", "refunded_on")
        if self.refunded_on and not self.refund:
            raise ValidationError({"refunded_on": "no refund is due on this payment"})
