from itertools import groupby

from django.db.models import Q
from django.urls import reverse

from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs.schedules.models import DroughtStage, Version
from tariffs.schedules.views.public import public_versions


def has_rates(utility: Utility) -> bool:
    return public_versions(utility).exists()


def rates_in_force(utility: Utility) -> list[Block]:
    today = utility.today()
    stages = DroughtStage.objects.filter(DroughtStage.public(), utility=utility).select_related("schedule")
    blocks: list[Block] = [
        Note(f"{each}: {each.schedule}.", "warning") for each in stages if each.covers(today)
    ]
    rows = []
    adopted = public_versions(utility).filter(status=Version.Status.ADOPTED).defer("content")
    for schedule, versions in groupby(adopted, key=lambda version: version.schedule):
        days = [version.effective for version in versions]
        since, coming = [day for day in days if day <= today][-1:], [day for day in days if day > today][:1]
        cells = (schedule.name, "".join(map(long_date, since)), "".join(map(long_date, coming)))
        if not schedule.ends or schedule.ends >= today:
            rows.append(Row(cells, url=reverse("schedules:schedule", args=[utility.code, schedule.code])))
    headers = ("Schedule", "In force since", "Next change")
    return blocks + ([Grid(headers, tuple(rows), "Our rates", "l")] if rows else [])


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
