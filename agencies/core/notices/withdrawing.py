"""A document issued in error is withdrawn by a letter, which takes its place as a correction would."""

from dataclasses import dataclass
from datetime import date
from typing import NoReturn

from agencies.core.documents.blocks import Block, Note, Text
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.letters import Letter
from agencies.core.errors import Refused
from agencies.core.models import Notice, User
from agencies.core.models.notices import WITHDRAWAL_KIND, NoticeKind, as_frozen
from agencies.core.notices.issuing import issue_draft
from agencies.core.notices.mail import queue_mail
from agencies.core.quantities.periods import long_date


@dataclass(frozen=True)
class Withdrawal:
    reference: str
    title: str
    issued_on: date
    reason: str
    consequences: tuple[str, ...]
    addressee: str = ""


def compose(withdrawal: Withdrawal) -> Letter:
    opening = (
        f"We withdraw {withdrawal.reference}, “{withdrawal.title}”, which we issued on "
        f"{long_date(withdrawal.issued_on)}. It no longer applies."
    )
    sentences = [f"The reason: {withdrawal.reason}", *withdrawal.consequences]
    blocks: tuple[Block, ...] = (Note(opening, "warning"), *map(Text, sentences))
    title = f"Withdrawn: {withdrawal.title}"[:500]
    return Letter(title, " ".join([opening, *sentences]), blocks, addressee=withdrawal.addressee)


def made_by_withdrawing(*_: object) -> NoReturn:
    raise Refused("This letter is issued by withdrawing a document.")


def _earlier_readers(letter: Notice) -> set[str]:
    """Returns whoever was mailed a document that is for no agency."""
    if not (old := letter.corrects) or old.agency:
        return set()
    return {*old.definition.addresses(old), *old.mails.filter(status="sent").values_list("to", flat=True)}


WITHDRAWAL = NoticeKind(
    WITHDRAWAL_KIND,
    "Withdrawal",
    "W",
    Withdrawal,
    made_by_withdrawing,
    compose,
    addresses=_earlier_readers,
    recompute=as_frozen,
)


def withdrawal_blocks(notice: Notice) -> tuple[Block, ...]:
    """Returns the withdrawal's text, if there is one, for the top of any page that shows the document."""
    return notice.correction.letter.blocks if notice.is_withdrawn else ()


def can_withdraw(notice: Notice) -> bool:
    return notice.in_force and notice.kind != WITHDRAWAL_KIND


@atomic_with_pdfs
def withdraw_notice(notice: Notice, reason: str, *, by: User | None = None) -> Notice:
    """Takes back what the document moved, and returns the letter that says so. The document is kept."""
    notice.utility.lock()
    notice = Notice.objects.get(pk=notice.pk)
    if not (can_withdraw(notice) and notice.issued_on):
        raise Refused(f"{notice} is not a document in force, so it cannot be withdrawn.")
    if not reason.strip():
        raise Refused("Give the reason for withdrawing it.")
    letter = Notice.objects.create(
        utility=notice.utility,
        kind=WITHDRAWAL_KIND,
        subject=str(notice.pk),
        agency=notice.agency,
        corrects=notice,
        reference=f"{notice.reference}-W",
    )
    consequences = tuple(notice.definition.withdrawn(notice) or ())
    inputs = Withdrawal(
        notice.reference,
        notice.title,
        notice.issued_on,
        reason.strip(),
        consequences,
        notice.letter.addressee,
    )
    letter = issue_draft(letter, by=by, inputs=inputs)
    if addresses := _earlier_readers(letter):
        body = f"{letter.letter.summary}\n\nThe letter is attached."
        queue_mail(letter.utility, f"notice:{letter.pk}", addresses, letter.title, body, notice=letter)
    return letter
