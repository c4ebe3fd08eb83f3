"""For a new utility: the way to its first notice."""

from django.urls import reverse

from agencies import models
from agencies.core.documents.blocks import Block, Grid, Row
from agencies.minimums.models import MinimumPurchase


def checklist(utility: models.Utility) -> list[Block]:
    if (
        utility.example_note
        or models.Notice.objects.filter(models.Notice.released(), utility=utility).exists()
    ):
        return []

    def importing(text: str, model: type[models.Record]) -> tuple[str, bool, str]:
        url = reverse(f"admin:agencies_{model._meta.model_name}_import")
        return text, model._default_manager.filter(utility=utility).exists(), f"{url}?for={utility.code}"

    notices = reverse("admin:agencies_notice_changelist")
    letterhead = reverse("admin:agencies_utility_change", args=[utility.pk])
    steps = (
        ("Fill in your letterhead and fiscal year", bool(utility.address), letterhead),
        importing("Import your customers, and their association", models.Agency),
        importing("Import the contacts who receive notices", models.Contact),
        importing("Import minimum purchase quantities, if you have any", MinimumPurchase),
        importing("Import your wholesale rates", models.WholesaleRate),
        importing("Import a whole year of deliveries", models.Delivery),
        (
            "Draft that year's notices",
            models.Notice.objects.filter(utility=utility).exists(),
            f"{notices}draft/",
        ),
        ("Read a draft, and issue it", False, notices),
    )
    rows = (
        Row((f"{n}. {text}", "Done" if done else "To do"), url=url)
        for n, (text, done, url) in enumerate(steps, 1)
    )
    return [Grid(("Step", "State"), tuple(rows), "To your first notice", "l")]
