"""Whether the calendar is ticking and mail is going out, for staff and for a monitor."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import Error
from django.db.models import F, Q, QuerySet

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
    # For a trouble that is a list of messages: when the last was added to it.
    grew: datetime | None = None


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
    mails = _mails(utility).order_by("pk")
    waiting = mails.filter(Q(queued_at__lt=limit) | Q(blocked=True), status__in=Mail.PENDING)
    if oldest := waiting.first():
        text = f"Mail to {oldest.to} has waited since {_when(utility, oldest.queued_at)}. {_cause(oldest)}"
        found.append(Trouble("mail", str(oldest.pk), "Mail is not going out", text))
    if last := (held := mails.filter(status=Mail.Status.UNCONFIRMED)).order_by("next_try", "pk").last():
        text = (
            f"The mail server was given “{last.subject}” for {last.to} more than once, and never said "
            "whether it took it. It will not be sent again by itself: ask the recipient, and say under Mail "
            f"whether it arrived. Such messages in all: {held.count()}."
        )
        key = f"unconfirmed:{last.pk}:{last.attempts}"
        found.append(Trouble("mail", key, "Mail may not have arrived", text, last.next_try))
    return found


def _mails(utility: Utility) -> QuerySet[Mail]:
    """Returns the mail without the alerts, of which no further alert is made."""
    return Mail.objects.filter(utility=utility).exclude(key__startswith=ALERT)


def _cause(mail: Mail) -> str:
    if mail.blocked:
        return (
            f"The mail server refuses this installation: “{mail.last_error}”. Ask whoever runs it to check "
            "its mail settings. The mail will go once that is mended."
        )
    if mail.status == Mail.Status.SENDING:
        return "A worker has taken it, and has not recorded the mail server's answer."
    cause = f"The last error was “{mail.last_error}”" if mail.last_error else "No worker has tried it"
    return f"{cause}. It will be tried until it goes."


def all_clear() -> str:
    """A new utility's calendar is given time to start, which is not to say that it has."""
    if not (utility := Utility.objects.order_by(F("calendar_ran").asc(nulls_first=True)).first()):
        calendar = "There is no utility yet, so the calendar has nothing to run."
    elif utility.calendar_ran:
        calendar = f"The calendar last ran on {_when(utility, utility.calendar_ran)}."
    else:
        calendar = f"The calendar has not run yet for {utility.code}: it needs beat and a worker."
    counts = (
        ("Mail that has failed, and will be tried again", Mail.Status.RETRYING),
        ("Mail that the server refused, which waits for staff", Mail.Status.REFUSED),
        ("Alerts that may not have arrived", Mail.Status.UNCONFIRMED),
    )
    mail = [f"{what}: {n}." for what, state in counts if (n := Mail.objects.filter(status=state).count())]
    return " ".join(["The database answers, and no mail is overdue.", *mail, calendar])


def _added(utility: Utility) -> datetime:
    first = utility.history.order_by("history_date").values_list("history_date", flat=True).first()
    return first or utility.now()


def _when(utility: Utility, moment: datetime) -> str:
    local = moment.astimezone(ZoneInfo(utility.time_zone))
    return f"{long_date(local.date())} at {local:%H:%M %Z}"


def _refusals(utility: Utility) -> list[Trouble]:
    """A wrong address is for staff to put right, and no fault of the installation."""
    refused = _mails(utility).filter(status=Mail.Status.REFUSED)
    if not (last := refused.order_by("next_try", "pk").last()):
        return []
    text = (
        f"The mail server refused “{last.subject}” for {last.to}: {last.last_error}\n"
        f"Refused messages in all: {refused.count()}."
    )
    return [Trouble("refused", f"{last.pk}:{last.attempts}", "Mail was refused", text, last.next_try)]


def alert_staff() -> None:
    """Queues one mail for each trouble."""
    for utility in Utility.objects.all():
        home = absolute(utility.admin_url())
        for each in troubles(utility) + _refusals(utility):
            told = Mail.objects.filter(utility=utility, key__startswith=ALERT, subject=each.title)
            if each.grew and told.filter(queued_at__gt=each.grew).exists():
                continue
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
