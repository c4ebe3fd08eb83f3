"""A version's life: draft, proposed, adopted."""

from collections.abc import Callable, Collection, Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction

from agencies.core.errors import BadFile, Refused
from agencies.core.quantities.figures import Exact
from agencies.core.quantities.periods import long_date
from agencies.core.registry import Registry
from agencies.models import User
from tariffs.engine import Schedule, ScheduleRow, scaled, validate
from tariffs.schedules.models import RateSchedule, Version

# Each is given the version and the day of its adoption, and raises Refused to prevent it.
ADOPTION_GUARDS: Registry[Callable[[Version, date], None]] = Registry("guards")


def _valid(rows: Schedule | Iterable[ScheduleRow]) -> Schedule:
    tables = rows if isinstance(rows, Schedule) else Schedule.of(rows)
    if faults := validate(tables):
        raise BadFile(faults)
    return tables


def _hold(version: Version, status: str, verb: str) -> None:
    """Rereads the version under the utility's lock, since another request may have moved it on."""
    version.lock()
    if version.status != status:
        wanted = "a draft" if status == Version.Status.DRAFT else "a proposed version"
        state = "a draft" if version.is_draft else version.status
        raise Refused(f"Only {wanted} can be {verb}, and the version {version.title} is {state}.")


def _require_free_day(version: Version) -> None:
    schedule, day = version.schedule, long_date(version.effective)
    if schedule.versions.filter(status=Version.Status.ADOPTED, effective=version.effective).exists():
        raise Refused(f"An adopted version of {schedule} already takes effect on {day}. Choose another day.")
    if schedule.ends and schedule.ends < version.effective:
        raise Refused(f"{schedule} closes on {long_date(schedule.ends)}, before {day}.")


def make_draft(
    schedule: RateSchedule, rows: Schedule | Iterable[ScheduleRow], effective: date, label: str = ""
) -> Version:
    version = Version(utility=schedule.utility, schedule=schedule, effective=effective, label=label[:100])
    version.tables = _valid(rows)
    version.save()
    return version


@transaction.atomic
def revise(version: Version, rows: Schedule | Iterable[ScheduleRow], based_on: str = "") -> Version:
    """Replaces a draft's tables. `based_on` is the checksum that the editor started from."""
    _hold(version, Version.Status.DRAFT, "edited")
    if based_on and based_on != version.checksum:
        raise Refused("Someone has saved this draft since you opened it. Open it again to see their changes.")
    version.tables = _valid(rows)
    version.save()
    return version


def copy_version(
    version: Version,
    effective: date,
    percent: Exact = 0,
    *,
    charges: Collection[str] | None = None,
    step: Decimal | None = None,
    direction: str = "nearest",
    label: str = "",
) -> Version:
    """Makes a draft with the dollar rates of these charges, or of all, raised by `percent` and rounded."""
    tables = version.tables
    if percent or step:
        tables = scaled(tables, percent, charges, step=step, direction=direction).with_settings(source="")
    return make_draft(version.schedule, tables, effective, label)


@transaction.atomic
def propose(version: Version) -> Version:
    _hold(version, Version.Status.DRAFT, "proposed")
    _require_free_day(version)
    version.status = Version.Status.PROPOSED
    version.save()
    return version


@transaction.atomic
def return_to_draft(version: Version) -> Version:
    _hold(version, Version.Status.PROPOSED, "returned to draft")
    version.status, version.published = Version.Status.DRAFT, False
    version.save()
    return version


@transaction.atomic
def publish(version: Version, shown: bool = True) -> Version:
    """Shows a proposal to the public, and with it the adopted rates that it is compared with."""
    _hold(version, Version.Status.PROPOSED, "published")
    version.published = shown
    version.save()
    if shown and not version.schedule.published:
        version.schedule.published = True
        version.schedule.save()
    return version


def check_adoption(version: Version, on: date) -> None:
    for guard in ADOPTION_GUARDS:
        guard(version, on)


@transaction.atomic
def adopt(
    version: Version,
    on: date | None = None,
    authority: str = "",
    by: User | None = None,
    guarded: bool = True,
) -> Version:
    """A caller that has made the guards' checks itself passes `guarded=False`."""
    _hold(version, Version.Status.PROPOSED, "adopted")
    _require_free_day(version)
    today = version.utility.today()
    if on and on > today:
        raise Refused(f"{long_date(on)} has not come yet. Record an adoption on or after its day.")
    if guarded:
        check_adoption(version, on or today)
    version.status = Version.Status.ADOPTED
    version.adopted_on, version.authority, version.adopted_by = on or today, authority[:200], by
    version.save()
    return version
