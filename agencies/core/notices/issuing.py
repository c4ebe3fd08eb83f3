"""A notice goes draft > issued > delivered > acknowledged."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from typing import Any

from django.core.files.base import ContentFile
from django.db import transaction
from django.utils.text import get_valid_filename

from agencies.core.access import may
from agencies.core.documents import pdf
from agencies.core.documents.blocks import Note, Text
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.frozen import freeze
from agencies.core.documents.letters import Letter
from agencies.core.documents.rule_calls import freeze_calls, joined
from agencies.core.errors import Missing, Refused
from agencies.core.models import Agency, Notice, OwnWording, PaperCopy, User, Utility
from agencies.core.models.notices import (
    RULE_CALLS,
    RULE_VERSION,
    WITHDRAWAL_KIND,
    NoticeKind,
    seal_acknowledgement,
)
from agencies.core.models.words import PARTS, fill, placeholder_values
from agencies.core.notices.corrections import changes, changes_grid
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail
from agencies.core.quantities.periods import Year
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls, recording
from agencies.core.quantities.style import written_in
from agencies.core.storage import issued_folder


def draft_notice(
    kind: NoticeKind[Any], utility: Utility, subject: object, agency: Agency | None, reference: str = ""
) -> Notice:
    """Returns the latest notice on this subject to this agency, which is a new draft if there was none."""
    with transaction.atomic():
        utility.lock()
        notice = latest_or_unsaved(kind, utility, subject, agency, reference)
        if not notice.pk:
            notice.save()
    return notice


def latest_or_unsaved(
    kind: NoticeKind[Any], utility: Utility, subject: object, agency: Agency | None, reference: str = ""
) -> Notice:
    same = {"utility": utility, "kind": kind.name, "subject": str(subject), "agency": agency}
    if latest := Notice.objects.filter(**same).order_by("revision").last():
        return latest
    parts = [utility.code, kind.prefix, str(subject), agency.code if agency else ""]
    reference = reference or "-".join(filter(None, parts)).upper()
    return Notice(reference=reference, title=f"{kind.title}, {subject}", **same)


def draft_year(kind: NoticeKind[Any], utility: Utility, year: Year) -> list[Notice]:
    """Returns the latest notice to each agency that is due one for the year."""
    agencies = kind.audience(utility, year) if kind.audience else []
    if not (notices := [draft_notice(kind, utility, year, agency) for agency in agencies]):
        raise Refused(f"No agency is due this notice for {year}. {kind.goes_to}".strip())
    return notices


@atomic_with_pdfs
def issue_notice(
    kind: NoticeKind[Any],
    utility: Utility,
    subject: object,
    agency: Agency | None,
    *,
    by: User | None = None,
    inputs: object = None,
    reference: str = "",
    again: bool = False,
    or_paper: bool = False,
) -> Notice:
    """Issues the notice, or returns it if it has been issued. With no agency, nothing is mailed.

    A caller that has the `inputs` already spares `gather`. With `again`, a withdrawn one is issued anew.
    With `or_paper`, an agency that has no mail address gets it by post, so that it holds up no batch.
    """
    latest = draft_notice(kind, utility, subject, agency, reference)
    if again and latest.is_withdrawn:
        latest = _next_revision(latest, after=latest.correction)
    return issue_draft(latest, by=by, inputs=inputs, or_paper=or_paper)


@atomic_with_pdfs
def issue_draft(
    draft: Notice, *, by: User | None = None, inputs: object = None, or_paper: bool = False
) -> Notice:
    draft.utility.lock()
    notice = Notice.objects.get(pk=draft.pk)
    if not notice.is_draft:
        return notice
    kind, utility = notice.definition, notice.utility
    inputs = inputs or _gather(notice)
    recipients = {agency: agency_addresses(agency, notice.topic) for agency in _recipients(notice)}
    by_post = [agency for agency, addresses in recipients.items() if agency.on_paper or not addresses]
    if not (or_paper or notice.corrects) and (unreachable := [each for each in by_post if not each.on_paper]):
        what = "drought mail" if notice.topic == "drought" else notice.topic
        raise Missing(*(f"{agency} has no contact who receives {what}." for agency in unreachable))
    with recording() as calls:
        letter = _compose(notice, inputs)
        if kind.recompute:
            kind.recompute(inputs)
    rules = joined([getattr(inputs, RULE_CALLS, NO_CALLS), freeze_calls(calls)])
    notice.title, notice.issued_on, notice.issued_by = letter.title, utility.today(), by
    notice.status = Notice.Status.ISSUED
    notice.inputs = freeze(kind.inputs, inputs)
    notice.inputs |= {RULE_VERSION: kind.rule_version, RULE_CALLS: freeze(FrozenCalls, rules)}
    notice.content = freeze(Letter, letter)
    document, name = letter_pdf(notice, letter), get_valid_filename(notice.reference)
    notice.checksum = hashlib.sha256(document).hexdigest()
    notice.seal = notice.digest()
    notice.pdf.save(f"{issued_folder(utility.pk)}{name}.pdf", ContentFile(document), save=False)
    if letter.csv:
        notice.csv.save(f"{name}.csv", ContentFile(letter.csv.encode()), save=False)
    notice.save()
    kind.issued(notice)
    if notice.corrects:
        notice.corrects.paper_copies.filter(printed_on=None).delete()
    PaperCopy.objects.bulk_create(PaperCopy(utility=utility, notice=notice, agency=each) for each in by_post)
    for agency, addresses in recipients.items():
        _mail(notice, letter, addresses, is_copy=agency != notice.agency)
    return notice


@atomic_with_pdfs
def correct_notice(notice: Notice, *, by: User | None = None, inputs: object = None) -> Notice:
    """Issues the next revision, from today's records."""
    notice.utility.lock()
    notice = Notice.objects.get(pk=notice.pk)
    if not notice.in_force:
        raise Refused(f"{notice} is not the notice in force, so it cannot be corrected.")
    kind = notice.definition
    inputs = inputs or _gather(notice)
    if not changes(notice.letter, kind.compose(inputs)):
        raise Refused(f"Today's records change no figure of {notice}.")
    return issue_draft(_next_revision(notice, after=notice), by=by, inputs=inputs)


def _next_revision(notice: Notice, after: Notice) -> Notice:
    return Notice.objects.create(
        utility=notice.utility,
        kind=notice.kind,
        subject=notice.subject,
        agency=notice.agency,
        revision=notice.revision + 1,
        corrects=after,
        reference=f"{notice.reference.removesuffix(f'-R{notice.revision}')}-R{notice.revision + 1}",
    )


@contextmanager
def drawn_ahead(draft: Notice | None) -> Iterator[None]:
    """Draws a draft's PDF before the lock is taken, so that workers draw a batch side by side.

    Issuing it inside this block uses that PDF, unless the records have changed its text meanwhile.
    """
    with pdf.keeping_pdfs():
        if draft and draft.is_draft:
            # Whatever stops it here is reported when it is issued.
            with suppress(Exception):
                as_issued = copy(draft)
                as_issued.status, as_issued.issued_on = Notice.Status.ISSUED, draft.utility.today()
                letter_pdf(as_issued, preview(draft))
        yield


@transaction.atomic
def acknowledge_notice(notice: Notice, user: User) -> None:
    if not may(user, "act", notice):
        raise Refused(f"Only a user of {notice.agency} can acknowledge this notice.")
    notice.lock()
    if not notice.in_force:
        raise Refused(f"{notice} has been {notice.state.lower()}. Acknowledge {notice.correction} instead.")
    now = notice.utility.now()
    Notice.objects.filter(pk=notice.pk, acknowledged_at=None).update(
        status=Notice.Status.ACKNOWLEDGED,
        acknowledged_at=now,
        acknowledged_by=user,
        acknowledgement_seal=seal_acknowledgement(notice.seal, user.pk, now),
    )


def preview(notice: Notice) -> Letter:
    """Returns what was issued or, for a draft, what today's records would say."""
    if not notice.is_draft:
        return notice.letter
    return _compose(notice, _gather(notice))


def document(notice: Notice) -> bytes:
    """Returns the PDF that was issued or, for a draft, one marked as a draft."""
    return letter_pdf(notice, preview(notice)) if notice.is_draft else bytes(notice.pdf.read())


def letter_pdf(notice: Notice, letter: Letter) -> bytes:
    context = {"notice": notice, "letter": letter, "copies": _recipients(notice)[1:]}
    return pdf.render_pdf(notice.utility, letter.title, letter.blocks, "documents/letter.html", context)


def in_own_words(notice: Notice, letter: Letter) -> Letter:
    parts = OwnWording.parts(notice.utility, "letter", notice.kind)
    values = placeholder_values(notice.utility, notice.agency, notice.reference, letter.title)
    opening, closing, legal = (fill(parts.get(part, ""), values) for part in PARTS)
    blocks = (Text(opening), *letter.blocks) if opening else letter.blocks
    return replace(letter, blocks=blocks, closing=closing, legal=legal)


def _gather(notice: Notice) -> object:
    with written_in(notice.utility.style):
        return notice.definition.gather(notice.utility, notice.subject, notice.agency)


def _compose(notice: Notice, inputs: object) -> Letter:
    with written_in(notice.utility.style):
        return _as_revision(notice, inputs)


def _as_revision(notice: Notice, inputs: object) -> Letter:
    letter = in_own_words(notice, notice.definition.compose(inputs))
    if not (old := notice.corrects) or notice.kind == WITHDRAWAL_KIND:
        return letter
    if old.kind == WITHDRAWAL_KIND:
        opening = f"This takes the place of {old.corrects}, which was withdrawn."
        return replace(letter, summary=f"{opening} {letter.summary}", blocks=(Note(opening), *letter.blocks))
    opening = f"This corrects and replaces {old.reference}."
    return replace(
        letter,
        title=f"Corrected: {letter.title}",
        summary=f"{opening} {letter.summary}",
        blocks=(Note(opening, "warning"), changes_grid(changes(old.letter, letter)), *letter.blocks),
    )


def _recipients(notice: Notice) -> list[Agency]:
    """Returns the addressee, then whoever is copied."""
    if not (agency := notice.agency):
        return []
    first = notice.corrects if notice.corrects and notice.kind == WITHDRAWAL_KIND else notice
    copied = first.definition.copy_association and agency.is_customer and agency.member
    return [agency, *filter(None, [notice.utility.association() if copied else None])]


def _mail(notice: Notice, letter: Letter, addresses: list[str], is_copy: bool) -> None:
    subject = f"Copy: {letter.title} ({notice.agency})" if is_copy else letter.title
    body = (
        f"{'A copy of our notice to' if is_copy else 'To'} {notice.agency}\nReference {notice.reference}\n\n"
        f"{letter.summary}\n\nThe PDF is attached. It is also in the portal"
        f"{'' if is_copy else ', where you can acknowledge it'}:\n{absolute(notice.get_absolute_url())}"
    )
    queue_mail(
        notice.utility, f"notice:{notice.pk}", addresses, subject, body, notice=notice, is_copy=is_copy
    )
