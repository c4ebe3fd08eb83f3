"""Whether the calendar is ticking and mail is going out, for staff and for a monitor."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import Error
from django.db.models import F

from agencies.core.notices.mail import absolute, queue_mail, staff_addresses
from agencies.core.quantities.periods import long_date
from agencies.models import Mail, Utility

PATIENCE = timedelta(minutes=30)
ALERT = "alert:"
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trouble:
    """`key` stays the same for as long as the trouble lasts, so staff get one mail about it."""

    part: str
    key: str
    title: str
    text: str


def troubles(utility: Utility) -> list[Trouble]:
    limit = utility.now() - max(PATIENCE, timedelta(seconds=3 * settings.TICK_SECONDS))
    found = []
    if (ran := utility.calendar_ran or _added(utility)) < limit:
        text = (
            f"It has not run since {_when(utility, ran)}, so no notice or reminder goes out by itself. "
            "Ask whoever runs this installation to check its beat and worker. "
            "All that fell due will go out once they run again."
        )
        found.append(Trouble("calendar", f"{ran:%Y%m%d%H%M%S}", "The calendar has stopped", text))
    waiting = Mail.objects.filter(utility=utility, status__in=Mail.PENDING, queued_at__lt=limit)
    if oldest := waiting.exclude(key__startswith=ALERT).order_by("pk").first():
        cause = f"The last error was “{oldest.last_error}”" if oldest.last_error else "No worker has tried it"
        text = (
            f"Mail to {oldest.to} has waited since {_when(utility, oldest.queued_at)}. {cause}. "
            "It will be tried until it goes."
        )
        found.append(Trouble("mail", str(oldest.pk), "Mail is not going out", text))
    return found


def all_clear() -> str:
    """A new utility's calendar is given time to start, which is not to say that it has."""
    if not (utility := Utility.objects.order_by(F("calendar_ran").asc(nulls_first=True)).first()):
        calendar = "There is no utility yet, so the calendar has nothing to run."
    elif utility.calendar_ran:
        calendar = f"The calendar last ran on {_when(utility, utility.calendar_ran)}."
    else:
        calendar = f"The calendar has not run yet for {utility.code}: it needs beat and a worker."
    return f"The database answers, and no mail is overdue. {calendar}"


def _added(utility: Utility) -> datetime:
    first = utility.history.order_by("history_date").values_list("history_date", flat=True).first()
    return first or utility.now()


def _when(utility: Utility, moment: datetime) -> str:
    local = moment.astimezone(ZoneInfo(utility.time_zone))
    return f"{long_date(local.date())} at {local:%H:%M %Z}"


def _refusals(utility: Utility) -> list[Trouble]:
    """A wrong address is for staff to put right, and no fault of the installation."""
    refused = Mail.objects.filter(utility=utility, status=Mail.Status.REFUSED).exclude(key__startswith=ALERT)
    if not (last := refused.order_by("pk").last()):
        return []
    text = (
        f"The mail server refused “{last.subject}” for {last.to}: {last.last_error}\n"
        f"Refused messages in all: {refused.count()}."
    )
    return [Trouble("refused", str(last.pk), "Mail was refused", text)]


def alert_staff() -> None:
    """Queues one mail for each trouble."""
    for utility in Utility.objects.all():
        home = absolute(utility.admin_url())
        for each in troubles(utility) + _refusals(utility):
            key = f"{ALERT}{each.part}:{each.key}"
            queue_mail(utility, key, staff_addresses(utility), each.title, f"{each.text}\n\n{home}")


def status() -> dict[str, str]:
    """Each part is "ok", "failing" or "unknown". It names no utility, since anyone may ask."""
    try:
        failing = {each.part for utility in Utility.objects.all() for each in troubles(utility)}
    except Error as error:
        logger.error("The database cannot be used: %s", error)
        return {"database": "failing", "calendar": "unknown", "mail": "unknown"}
    return {part: "failing" if part in failing else "ok" for part in ("database", "calendar", "mail")}
