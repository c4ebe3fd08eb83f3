"""Which schedule a code means, and which of its versions is in force."""

from collections.abc import Iterable
from datetime import date

from agencies.core.errors import Missing
from agencies.core.quantities.periods import DAY, long_date
from agencies.models import Utility
from tariffs.engine import Schedule
from tariffs.schedules.models import RateSchedule, Version


def find_schedule(utility: Utility, code: str) -> RateSchedule:
    schedules = RateSchedule.objects.filter(utility=utility).select_related("utility")
    if found := schedules.filter(code__iexact=code).first():
        return found
    codes = ", ".join(sorted(schedule.code for schedule in schedules))
    advice = f"Choose from: {codes}." if codes else "It has no schedules yet."
    raise Missing(f"{utility} has no schedule “{code}”. {advice}")


class Timeline:
    """A schedule's adopted versions, oldest first, loaded in one query."""

    def __init__(self, schedule: RateSchedule, versions: Iterable[Version] | None = None) -> None:
        rows = schedule.versions.filter(status=Version.Status.ADOPTED) if versions is None else versions
        self.schedule = schedule
        self.versions = sorted((row for row in rows if row.is_adopted), key=lambda row: row.effective)

    def find(self, day: date) -> Version | None:
        if self.schedule.ends and day > self.schedule.ends:
            return None
        return next((version for version in reversed(self.versions) if version.effective <= day), None)

    def on(self, day: date) -> Version:
        if version := self.find(day):
            return version
        if self.schedule.ends and day > self.schedule.ends:
            why = f"It closed on {long_date(self.schedule.ends)}."
        elif self.versions:
            why = f"The first takes effect on {long_date(self.versions[0].effective)}."
        else:
            why = "None has been adopted."
        raise Missing(f"No version of {self.schedule} is in force on {long_date(day)}. {why}")

    def before(self, version: Version) -> Version | None:
        """Returns the adopted version that this one follows, or would follow."""
        return next((each for each in reversed(self.versions) if each.effective < version.effective), None)

    def last_day(self, version: Version) -> date | None:
        later = (each.effective - DAY for each in self.versions if each.effective > version.effective)
        return next(later, self.schedule.ends)

    @property
    def dated(self) -> list[tuple[date, Schedule]]:
        """Returns the versions by first day, as `price_period` takes them."""
        return [(version.effective, version.tables) for version in self.versions]


def timelines(utility: Utility, kind: str = "") -> dict[str, Timeline]:
    """Loads the timelines of every schedule, or of those of one kind, by code, in two queries."""
    schedules = RateSchedule.objects.filter(utility=utility, **({"kind": kind} if kind else {}))
    rows = schedules.select_related("utility").prefetch_related("versions")
    return {schedule.code: Timeline(schedule, schedule.versions.all()) for schedule in rows}


def in_force(utility: Utility, code: str, day: date) -> Version:
    return Timeline(find_schedule(utility, code)).on(day)
