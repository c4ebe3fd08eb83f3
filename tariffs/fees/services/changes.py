"""The fee book of one year against another's, for the board."""

from dataclasses import dataclass
from functools import cached_property

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs import engine
from tariffs.fees.services.book import FEE
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.lookup import timelines


@dataclass(frozen=True)
class VersionPair:
    """A side is None where the schedule was not in force."""

    schedule: RateSchedule
    old: Version | None
    new: Version | None

    @property
    def tables(self) -> tuple[engine.Schedule, engine.Schedule]:
        old, new = (version.tables if version else engine.Schedule() for version in (self.old, self.new))
        return old, new

    @cached_property
    def changes(self) -> list[engine.RateChange]:
        return [change for change in engine.redline(*self.tables) if change.table in ("rate", "limit")]

    @property
    def caveat(self) -> str:
        pending = self.new and not self.new.is_adopted
        return f"{self.new} has not been adopted." if pending else ""


def latest_year(utility: Utility, drafts: bool = True) -> Year:
    """Returns the year of the last change to a fee."""
    versions = Version.objects.filter(utility=utility, schedule__kind=FEE)
    if not drafts:
        versions = versions.filter(status=Version.Status.ADOPTED, schedule__published=True)
    return utility.year_of(max(versions.values_list("effective", flat=True), default=utility.today()))


def known_years(utility: Utility) -> list[Year]:
    """Returns the years in which fees differ. Each further pair would be one more long PDF to draw."""
    today = utility.today()
    days = Version.objects.filter(utility=utility, schedule__kind=FEE).values_list("effective", flat=True)
    first, last = utility.year_of(min([today, *days])) - 1, utility.year_of(max([today, *days]))
    return [first + step for step in range(last.first.year - first.first.year + 1)]


def compare(utility: Utility, earlier: Year, later: Year, drafts: bool = True) -> list[VersionPair]:
    """With `drafts`, the latest unadopted version stands in where nothing later is adopted, and unpublished
    schedules count too. A proposal goes before a draft of the same day."""
    if later.first <= earlier.first:
        raise Refused(f"{later} does not come after {earlier}.")
    pairs = []
    for line in sorted(timelines(utility, FEE).values(), key=lambda line: line.schedule.pk):
        old, new = line.find(earlier.last), line.find(later.last)
        since = max(earlier.last, new.effective) if new else earlier.last
        coming = [
            v for v in line.schedule.versions.all() if not v.is_adopted and since < v.effective <= later.last
        ]
        if drafts and coming:
            new = max(coming, key=lambda version: (version.effective, version.is_proposed, version.pk))
        if (old or new) and (drafts or line.schedule.published):
            pairs.append(VersionPair(line.schedule, old, new))
    if not pairs:
        raise Refused(f"No fees are in force in {earlier} or {later}.")
    return pairs
