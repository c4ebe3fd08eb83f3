from django.db.models import Q
from django.urls import reverse

from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs.schedules.models import DroughtStage, Version
from tariffs.schedules.views.public import public_versions


def has_rates(utility: Utility) -> bool:
    return public_versions(utility).exists()


def rates_to_come(utility: Utility) -> list[Block]:
    today = utility.today()
    droughts = DroughtStage.objects.filter(utility=utility).exclude(ends__lt=today).select_related("schedule")
    blocks: list[Block] = [Note(f"{drought}: {drought.schedule}.", "warning") for drought in droughts]
    open_or_ahead = ~Q(status=Version.Status.ADOPTED) | Q(effective__gt=today)
    versions = (
        Version.objects.filter(open_or_ahead, utility=utility).select_related("schedule").defer("content")
    )
    rows = tuple(
        Row(
            (
                version.schedule.name,
                long_date(version.effective),
                version.get_status_display(),
                version.label,
            ),
            url=reverse("admin:schedules_version_change", args=[version.pk]),
        )
        for version in versions.order_by("effective", "pk")[:8]
    )
    return blocks + (
        [Grid(("Schedule", "From", "Status", "Label"), rows, "Next changes of rates", "l")] if rows else []
    )
