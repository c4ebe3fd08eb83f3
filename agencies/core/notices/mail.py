"""Outgoing mail: queued as rows inside the caller's transaction, and sent after it commits.

A message can repeat in one case: the mail server has accepted it, and that could not be recorded, because
the sender died or lost a connection just then. The repeat has the same Message-ID.
"""

import logging
import smtplib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import timedelta
from email.utils import formataddr, make_msgid, parseaddr
from pathlib import PurePath

from django import db
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agencies.core.access import STAFF_ROLES
from agencies.core.jobs.queueing import run_later
from agencies.core.models import Agency, Mail, Membership, Notice, User, Utility

LONGEST_WAIT = timedelta(hours=1)
logger = logging.getLogger(__name__)
_made_up: ContextVar[bool] = ContextVar("made_up_mail", default=False)


@contextmanager
def made_up_mail() -> Iterator[None]:
    """For the examples: mail is recorded as sent, and goes nowhere."""
    token = _made_up.set(True)
    try:
        yield
    finally:
        _made_up.reset(token)


def absolute(path: str) -> str:
    return f"{settings.SITE_URL}{path}"


def agency_addresses(agency: Agency) -> list[str]:
    """Its contacts for notices or, failing those, its users."""
    contacts = agency.contacts.filter(receives_notices=True).values_list("email", flat=True)
    users = Membership.objects.filter(agency=agency, user__is_active=True)
    return list(contacts) or list(users.values_list("user__email", flat=True))


def staff_addresses(utility: Utility) -> list[str]:
    """Its staff or, failing those, its own address or the owners of the installation."""
    people = User.objects.filter(is_active=True).values_list("email", flat=True)
    staff = people.filter(memberships__utility=utility, memberships__role__in=STAFF_ROLES["change"])
    return list(staff) or ([utility.email] if utility.email else list(people.filter(is_superuser=True)))


def queue_mail(
    utility: Utility, key: str, addresses: Iterable[str], subject: str, body: str, **fields: object
) -> None:
    """Each address gets the mail with this key once, however often it is queued."""
    new = {address.lower() for address in addresses}
    new -= set(Mail.objects.filter(utility=utility, key=key).values_list("to", flat=True))
    if not new:
        return
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    text = "\n\n".join(filter(None, [body.strip(), utility.name, utility.example_note])) + "\n"
    common = {"utility": utility, "key": key, "subject": " ".join(subject.split()), "body": text, **fields}
    rows = [Mail(to=to, message_id=make_msgid(domain=domain), **common) for to in sorted(new)]
    Mail.objects.bulk_create(rows, ignore_conflicts=True)
    if _made_up.get():
        for mail in Mail.objects.filter(utility=utility, key=key, to__in=new):
            _mark_sent(mail)
    else:
        run_later("agencies.core.jobs.tasks.send_mail")


def send_due_mail(*, wait: bool = True, among: QuerySet[Mail] | None = None) -> int:
    """Sends what is pending, and says how many went. Without `wait`, failed mail is tried again at once."""
    pending = (Mail.objects.all() if among is None else among).filter(status__in=Mail.PENDING).order_by("pk")
    if wait:
        pending = pending.filter(next_try__lte=timezone.now())
    sent, outage = 0, None
    for pk in list(pending.values_list("pk", flat=True)):
        with _mail_server() as server, transaction.atomic():
            if not (mail := pending.select_for_update(skip_locked=True).filter(pk=pk).first()):
                continue
            mail.attempts += 1
            # A server that does not answer is waited for once, and not once for each message.
            if outage := outage or _connect(server):
                _mark_failed(mail, outage)
            else:
                sent += _send(mail, server)
    return sent


def retry_mail(mail: Mail) -> None:
    unsent = Mail.objects.filter(pk=mail.pk).exclude(status=Mail.Status.SENT)
    unsent.update(status=Mail.Status.QUEUED, next_try=timezone.now())
    run_later("agencies.core.jobs.tasks.send_mail")


@contextmanager
def _mail_server() -> Iterator[BaseEmailBackend]:
    """Closed after the message is recorded as sent, so that trouble in parting cannot repeat it."""
    server = get_connection()
    try:
        yield server
    finally:
        with suppress(OSError):
            server.close()


def _connect(server: BaseEmailBackend) -> Exception | None:
    try:
        server.open()
    except (OSError, ValueError) as error:
        return error
    return None


def _send(mail: Mail, server: BaseEmailBackend) -> bool:
    try:
        message = _message(mail)
        message.connection = server
        message.send()
    except db.Error:
        raise
    except Exception as error:  # One message that cannot be put together must not hold up the rest.
        _mark_failed(mail, error)
        return False
    _mark_sent(mail)
    return True


def _mark_failed(mail: Mail, error: Exception) -> None:
    logger.warning("Mail %s failed: %s", mail.pk, type(error).__name__)
    for_good = isinstance(error, smtplib.SMTPRecipientsRefused) and all(
        code >= 500 for code, _ in error.recipients.values()
    )
    mail.status = Mail.Status.REFUSED if for_good else Mail.Status.RETRYING
    mail.last_error = f"{type(error).__name__}: {error}"
    mail.next_try = timezone.now() + min(timedelta(minutes=2 ** min(mail.attempts - 1, 9)), LONGEST_WAIT)
    mail.save()


def _header(text: str) -> str:
    """On one line, with nothing that a mail program would decode as other text."""
    return " ".join(text.split()).replace("=?", "= ?")


def _message(mail: Mail) -> EmailMessage:
    utility = mail.utility
    sender = formataddr((_header(utility.name), parseaddr(settings.DEFAULT_FROM_EMAIL)[1]))
    message = EmailMessage(
        _header(mail.subject),
        mail.body,
        sender,
        [mail.to],
        reply_to=[utility.email] if utility.email else None,
        headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
    )
    for file in filter(None, [mail.notice.pdf, mail.notice.csv] if mail.notice else []):
        message.attach(PurePath(str(file)).name, file.read())
    return message


def _mark_sent(mail: Mail) -> None:
    mail.status, mail.sent_at, mail.last_error = Mail.Status.SENT, mail.utility.now(), ""
    if mail.confidential:
        mail.body = ""
    mail.save()
    if mail.notice_id and not mail.is_copy:
        notice = Notice.objects.filter(pk=mail.notice_id)
        notice.filter(delivered_at=None).update(delivered_at=mail.sent_at)
        notice.filter(status=Notice.Status.ISSUED).update(status=Notice.Status.DELIVERED)
