"""Outgoing mail: queued as rows inside the caller's transaction, and sent after it commits.

No transaction is open while the mail server is waited for: a message is claimed first, and settled after.
If the server's answer is lost, or the sender dies, the message may have arrived. It is then sent once more,
with the same Message-ID, and after a second such try it is held for staff to decide.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import timedelta
from email.utils import formataddr, make_msgid, parseaddr
from pathlib import PurePath
from typing import Any

from django import db
from django.conf import settings
from django.core.mail import EmailMessage, EmailMultiAlternatives, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import F, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone

from agencies.core.access import STAFF_ROLES
from agencies.core.jobs.queueing import run_later
from agencies.core.models import Agency, Contact, Mail, Membership, Notice, OwnWording, User, Utility
from agencies.core.models.words import PARTS, fill, placeholder_values
from agencies.core.notices.smtp import Failure, failure_to_connect, failure_to_send, in_words

LONGEST_WAIT = timedelta(hours=1)
# Longer than all the waits for one message together, so that a claim outlasts any sender that is alive.
CLAIM = timedelta(minutes=45)
SECONDS_ON_A_PAGE = 15
logger = logging.getLogger(__name__)
_made_up: ContextVar[bool] = ContextVar("made_up_mail", default=False)


@contextmanager
def made_up_mail() -> Iterator[None]:
    """Records mail as sent and sends nothing, for the examples."""
    token = _made_up.set(True)
    try:
        yield
    finally:
        _made_up.reset(token)


def absolute(path: str) -> str:
    return f"{settings.SITE_URL}{path}"


def agency_addresses(agency: Agency, topic: str = "notices") -> list[str]:
    """Returns its contacts who receive mail on that topic or, failing those, its users."""
    contacts = [contact.email for contact in agency.contacts.all() if contact.receives(topic)]
    users = Membership.objects.filter(agency=agency, user__is_active=True)
    return contacts or list(users.values_list("user__email", flat=True))


def staff_addresses(utility: Utility) -> list[str]:
    """Returns its staff or, failing those, its own address or the owners of the installation."""
    people = User.objects.filter(is_active=True).values_list("email", flat=True)
    staff = people.filter(memberships__utility=utility, memberships__role__in=STAFF_ROLES["change"])
    return list(staff) or ([utility.email] if utility.email else list(people.filter(is_superuser=True)))


def worded_body(utility: Utility, to: Collection[str], subject: str, body: str, notice: Any = None) -> str:
    """Sets the body between the utility's own opening and closing. Mail to its staff gets none."""
    parts, agency = OwnWording.parts(utility, "mail", notice.kind if notice else ""), None
    if parts and not notice:
        contact = Contact.objects.filter(utility=utility, email__in=to).first()
        agency, parts = contact and contact.agency, {} if {*to} <= {*staff_addresses(utility)} else parts
    values = placeholder_values(utility, notice.agency if notice else agency, str(notice or ""), subject)
    opening, closing, legal = (fill(parts.get(part, ""), values) for part in PARTS)
    return "\n\n".join(
        filter(None, [opening, body.strip(), closing, utility.name, legal, utility.example_note])
    )


def queue_mail(
    utility: Utility,
    key: str,
    addresses: Iterable[str],
    subject: str,
    body: str,
    signed: bool = False,
    **fields: object,
) -> None:
    """Each address gets the mail with this key once, however often it is queued.

    The utility's own words and name are added to the body, unless it is `signed` already.
    """
    new = {address.lower() for address in addresses}
    new -= set(Mail.objects.filter(utility=utility, key=key).values_list("to", flat=True))
    if not new:
        return
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    common = {
        "utility": utility,
        "key": key,
        "subject": " ".join(subject.split()),
        "body": body if signed else f"{worded_body(utility, new, subject, body, fields.get('notice'))}\n",
        **fields,
    }
    rows = [Mail(to=to, message_id=make_msgid(domain=domain), **common) for to in sorted(new)]
    Mail.objects.bulk_create(rows, ignore_conflicts=True)
    if _made_up.get():
        for mail in Mail.objects.filter(utility=utility, key=key, to__in=new):
            mark_sent(mail)
    else:
        run_later("agencies.core.jobs.tasks.send_mail")


def send_due_mail(*, wait: bool = True, among: QuerySet[Mail] | None = None) -> int:
    """Sends what is pending, and says how many went. Without `wait`, failed mail is tried again at once."""
    rows = (Mail.objects.all() if among is None else among).order_by("pk")
    for abandoned in rows.filter(status=Mail.Status.SENDING, next_try__lte=timezone.now()):
        cause = "Its sender stopped before it could record the mail server's answer."
        _mark_failed(abandoned, Failure.UNCONFIRMED, cause, pause=False)
    due = rows.filter(status__in=(Mail.Status.QUEUED, Mail.Status.RETRYING))
    if wait:
        due = due.filter(next_try__lte=timezone.now())
    sent, outage = 0, None
    for pk, attempts in list(due.values_list("pk", "attempts")):
        if not (untried := due.filter(pk=pk, attempts=attempts)).exists():
            continue
        with _mail_server() as server:
            # A server that does not answer is waited for once, and not once for each message.
            outage = outage or _connect(server)
            if not (mail := _reconnecting(_claim, untried, pk)):
                continue
            if outage:
                _mark_failed(mail, failure_to_connect(outage), in_words(outage))
            else:
                sent += _send(mail, server)
    return sent


def send_or_queue(utility: Utility, key: str, message: EmailMessage) -> None:
    """Sends a sign-in link at once, since someone is waiting for it, or failing that queues it."""
    with _mail_server(timeout=SECONDS_ON_A_PAGE) as server:
        message.connection, unconfirmed = server, False
        if not _connect(server):
            try:
                message.send()
            except OSError as error:
                unconfirmed = failure_to_send(error, server) is Failure.UNCONFIRMED
            else:
                return
    fields = {"confidential": True, "unconfirmed": int(unconfirmed)}
    queue_mail(utility, key, message.to, str(message.subject), str(message.body), False, **fields)


def retry_mail(mail: Mail) -> None:
    unsent = Mail.objects.filter(pk=mail.pk).exclude(status__in=(Mail.Status.SENT, Mail.Status.SENDING))
    unsent.update(status=Mail.Status.QUEUED, next_try=timezone.now())
    run_later("agencies.core.jobs.tasks.send_mail")


@contextmanager
def _mail_server(**options: Any) -> Iterator[BaseEmailBackend]:
    """Opens the connection, and closes it only after the message is recorded, so that it cannot repeat."""
    server = get_connection(**options)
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


def _reconnecting(write: Callable[..., Any], *args: Any) -> Any:
    """The connection to the database may have been dropped while the mail server was waited for."""
    try:
        return write(*args)
    except (db.InterfaceError, db.OperationalError):
        db.connection.close()
        return write(*args)


@transaction.atomic(durable=True)
def _claim(untried: QuerySet[Mail], pk: int) -> Mail | None:
    """Claims the message, or returns None if another sender has it. It must not run inside a transaction."""
    claim = {"status": Mail.Status.SENDING, "attempts": F("attempts") + 1, "next_try": timezone.now() + CLAIM}
    return Mail.objects.select_related("utility").get(pk=pk) if untried.update(**claim) else None


def _send(mail: Mail, server: BaseEmailBackend) -> bool:
    try:
        message = _message(mail)
        message.connection = server
        message.send()
    except db.Error:
        raise
    except Exception as error:  # One message that cannot be put together must not hold up the rest.
        _reconnecting(_mark_failed, mail, failure_to_send(error, server), in_words(error))
        return False
    _reconnecting(mark_sent, mail)
    return True


def _mark_failed(mail: Mail, failure: Failure, cause: str, pause: bool = True) -> None:
    """It settles only the try that `mail` was claimed for."""
    logger.warning("Mail %s failed: %s", mail.pk, failure.name.lower())
    status, wait = Mail.Status.RETRYING, min(timedelta(minutes=2 ** min(mail.attempts - 1, 9)), LONGEST_WAIT)
    if failure is Failure.FINAL:
        status = Mail.Status.REFUSED
    elif failure is Failure.UNCONFIRMED and mail.unconfirmed:
        status = Mail.Status.UNCONFIRMED
    Mail.objects.filter(pk=mail.pk, status=Mail.Status.SENDING, attempts=mail.attempts).update(
        status=status,
        last_error=cause,
        blocked=failure is Failure.BLOCKED,
        unconfirmed=mail.unconfirmed + (failure is Failure.UNCONFIRMED),
        next_try=timezone.now() + (wait if pause and status == Mail.Status.RETRYING else timedelta()),
    )


def _header(text: str) -> str:
    """Puts the text on one line, with nothing that a mail program would decode as other text."""
    return " ".join(text.split()).replace("=?", "= ?")


def _message(mail: Mail) -> EmailMessage:
    utility = mail.utility
    sender = formataddr((_header(utility.name), parseaddr(settings.DEFAULT_FROM_EMAIL)[1]))
    message = EmailMultiAlternatives(
        _header(mail.subject),
        mail.body,
        sender,
        [mail.to],
        reply_to=[utility.email] if utility.email else None,
        headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
    )
    if utility.logo or utility.colour:
        context = {"utility": utility, "body": mail.body, "site": settings.SITE_URL}
        message.attach_alternative(render_to_string("documents/mail.html", context), "text/html")
    notice = mail.notice
    for file in filter(
        None, [notice.pdf, notice.csv, *notice.definition.attachments(notice)] if notice else []
    ):
        message.attach(PurePath(str(file)).name, file.read())
    return message


@transaction.atomic
def mark_sent(mail: Mail) -> None:
    now, erased = mail.utility.now(), {"body": ""} if mail.confidential else {}
    sent = {"status": Mail.Status.SENT, "sent_at": now, "last_error": "", "blocked": False}
    Mail.objects.filter(pk=mail.pk).update(**sent, **erased)
    if mail.notice_id and not mail.is_copy:
        notice = Notice.objects.filter(pk=mail.notice_id)
        notice.filter(delivered_at=None).update(delivered_at=now)
        notice.filter(status=Notice.Status.ISSUED).update(status=Notice.Status.DELIVERED)
