"""A utility's own words in its letters and mail."""

import re
from collections.abc import Mapping

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.models.base import Record
from agencies.core.models.notices import notice_choices
from agencies.core.models.utilities import Utility
from agencies.core.quantities.periods import long_date

PLACEHOLDER = re.compile(r"\{+([^{}]*)\}+")
PLACEHOLDERS = ("agency", "date", "reference", "title", "utility", "signatory", "phone", "email")
PLACEHOLDER_HELP = "You may use " + ", ".join(f"{{{name}}}" for name in PLACEHOLDERS) + "."
PARTS = ("opening", "closing", "legal")
EVERY = "every"


def validate_placeholders(text: str) -> None:
    for found in PLACEHOLDER.finditer(text):
        if found[0] not in (f"{{{name}}}" for name in PLACEHOLDERS):
            raise ValidationError(f"There is no placeholder {found[0]}. {PLACEHOLDER_HELP}")
    if re.search("[{}]", PLACEHOLDER.sub("", text)):
        raise ValidationError("A placeholder needs both of its braces, as in {agency}.")


def placeholder_values(utility: Utility, agency: object, reference: str, title: str) -> dict[str, str]:
    ours = (utility.name, utility.signatory, utility.phone, utility.email)
    values = (str(agency or "customer"), long_date(utility.today()), reference, title, *ours)
    return dict(zip(PLACEHOLDERS, values, strict=True))


def fill(text: str, values: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), text).strip()


def wording_choices() -> list[tuple[str, str]]:
    return [(EVERY, "Every kind"), *notice_choices()]


class OwnWording(Record):
    """An empty part takes the words for every kind or, failing those, Zanjero's."""

    medium = models.CharField(
        "in", max_length=8, choices={"letter": "Letters", "mail": "Mail"}, default="letter"
    )
    kind = models.CharField("of the kind", max_length=80, choices=wording_choices, default=EVERY)
    opening = models.TextField(blank=True, validators=[validate_placeholders], help_text=PLACEHOLDER_HELP)
    closing = models.TextField(
        blank=True, validators=[validate_placeholders], help_text="In a letter it replaces “Sincerely,”."
    )
    legal = models.TextField(
        "legal text",
        blank=True,
        validators=[validate_placeholders],
        help_text="It comes last, in small print.",
    )

    class Meta:
        ordering = ["medium", "kind"]
        verbose_name = "wording of letters and mail"
        verbose_name_plural = "wording of letters and mail"
        constraints = [models.UniqueConstraint(fields=["utility", "medium", "kind"], name="wording_once")]

    def __str__(self) -> str:
        return f"{self.get_medium_display()}: {self.get_kind_display().lower()}"

    @classmethod
    def parts(cls, utility: Utility, medium: str, kind: str) -> dict[str, str]:
        """Returns the opening, closing and legal text that apply, still with their placeholders."""
        rows = cls.objects.filter(utility=utility, medium=medium, kind__in=[EVERY, kind])
        ordered = sorted(rows, key=lambda row: row.kind != EVERY)
        return {part: text for row in ordered for part in PARTS if (text := getattr(row, part))}
