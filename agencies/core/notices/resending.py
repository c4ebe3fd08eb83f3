"""What staff can do about mail that did not arrive. Each decision is noted on the message."""

from collections.abc import Collection
from typing import Any

from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.models import Mail, Notice, User, Utility
from agencies.core.notices.issuing import _recipients
from agencies.core.notices.mail import absolute, agency_addresses, mark_sent, queue_mail, retry_mail
from agencies.core.quantities.periods import long_date


def contacts(notice: Notice) -> dict[str, bool]:
    """Returns the addresses that the document would go to today, and whether each gets a copy only."""
    found = dict.fromkeys(map(str.lower, notice.definition.addresses(notice)), False)
    for agency in _recipients(notice):
        for address in agency_addresses(agency, notice.topic):
            found.setdefault(address.lower(), agency != notice.agency)
    return found


def still_to_reach(notice: Notice) -> list[str]:
    """Returns today's contacts who have not had it or, if all have, the addressee's."""
    today = contacts(notice)
    reached = set(notice.mails.filter(status=Mail.Status.SENT).values_list("to", flat=True))
    return [to for to in today if to not in reached] or [to for to, is_copy in today.items() if not is_copy]


@transaction.atomic
def send_again(notice: Notice, reason: str, by: User, to: Collection[str] | None = None) -> list[str]:
    """Mails the document as it was issued, and clears the failed mail that this makes up for.

    `to` is by default all of today's contacts. Only a document that is for no agency can go to others.
    """
    notice.utility.lock()
    if notice.is_draft:
        raise Refused(f"{notice} is a draft: issue it first.")
    if not reason.strip():
        raise Refused("Give the reason for sending it again.")
    today = contacts(notice)
    if not (chosen := sorted({address.lower() for address in (today if to is None else to)})):
        whose = f"{notice.agency} has no contact who receives notices." if notice.agency else ""
        raise Missing("Name an address to send it to." if today or not whose else whose)
    if notice.agency and (strangers := [address for address in chosen if address not in today]):
        raise Refused(*(f"{address} is not a contact who receives this document." for address in strangers))
    key = f"notice:{notice.pk}:again:{notice.mails.count()}"
    for is_copy in {today.get(address, False) for address in chosen}:
        addresses = [address for address in chosen if today.get(address, False) == is_copy]
        earlier = notice.mails.filter(is_copy=is_copy, status__in=Mail.UNSETTLED)
        for mail in earlier.select_for_update():
            if mail.to in addresses or mail.to not in today:
                _clear(mail, _note(mail.utility, by, f"Sent again to {', '.join(addresses)}", reason))
        subject = f"Copy: {notice.title} ({notice.agency})" if is_copy else notice.title
        fields: dict[str, Any] = {
            "notice": notice,
            "is_copy": is_copy,
            "note": _note(notice.utility, by, "Sent again", reason),
        }
        queue_mail(notice.utility, key, addresses, subject, _body(notice, is_copy), **fields)
    return chosen


@transaction.atomic
def try_again(mail: Mail, by: User) -> None:
    """Tries the same address again. An unconfirmed message gets one more try, and is then held again."""
    mail = _locked(mail, *Mail.UNSETTLED, Mail.Status.CLEARED)
    if not mail.body:
        raise Refused("Its sign-in link was erased when it was cleared. Send a new invitation.")
    if mail.notice and (today := contacts(mail.notice)) and mail.to not in today:
        raise Refused(f"{mail.to} is not a contact for {mail.notice} now. Open it, and choose “Send again”.")
    _add_note(mail, _note(mail.utility, by, "Tried again"))
    retry_mail(mail)


@transaction.atomic
def readdress(mail: Mail, to: str, reason: str, by: User) -> None:
    """Sends a message that has no document and no sign-in link, such as a reminder, to another address."""
    mail = _locked(mail, *Mail.UNSETTLED)
    if mail.notice_id or mail.confidential:
        raise Refused("Send the document or the invitation again instead.")
    if Mail.objects.filter(utility=mail.utility, key=mail.key, to=to.lower()).exists():
        raise Refused(f"This message is addressed to {to} already.")
    note = _note(mail.utility, by, f"Sent to {to.lower()} in place of {mail.to}", reason)
    _clear(mail, note)
    queue_mail(mail.utility, mail.key, [to], mail.subject, mail.body, signed=True, note=note)


@transaction.atomic
def confirm_arrival(mail: Mail, reason: str, by: User) -> None:
    mail = _locked(mail, Mail.Status.UNCONFIRMED)
    _add_note(mail, _note(mail.utility, by, "Confirmed that it arrived", reason))
    mark_sent(mail)


@transaction.atomic
def clear_mail(mail: Mail, reason: str, by: User) -> None:
    """Stops trying the message, and takes it off the staff home."""
    _clear(_locked(mail, *Mail.UNSETTLED), _note(mail.utility, by, "Cleared", reason))


def _locked(mail: Mail, *states: str) -> Mail:
    mail.utility.lock()
    mail = Mail.objects.select_for_update().get(pk=mail.pk)
    if mail.status not in states:
        raise Refused(f"Nothing was changed, as the state of this mail is now “{mail.get_status_display()}”.")
    return mail


def _note(utility: Utility, by: User, act: str, reason: str = "") -> str:
    return f"{long_date(utility.today())}, {by}: {act}. {' '.join(reason.split())}".strip()


def _add_note(mail: Mail, note: str) -> None:
    mail.note = f"{mail.note}\n{note}".strip()
    mail.save()


def _clear(mail: Mail, note: str) -> None:
    mail.status, mail.body = Mail.Status.CLEARED, "" if mail.confidential else mail.body
    _add_note(mail, note)


def _body(notice: Notice, is_copy: bool) -> str:
    to = f"{'A copy of our notice to' if is_copy else 'To'} {notice.agency}\n" if notice.agency else ""
    again = (
        f"This is sent again, as it was issued on {long_date(notice.issued_on or notice.utility.today())}."
    )
    if correction := getattr(notice, "correction", None):
        again += f" It has since been {notice.state.lower()} by {correction}."
    link = f" It is also in the portal:\n{absolute(notice.get_absolute_url())}" if notice.agency else ""
    return f"{to}Reference {notice}\n\n{again}\n\n{notice.letter.summary}\n\nThe PDF is attached.{link}"
