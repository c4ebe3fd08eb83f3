"""A notice that staff write themselves."""

from dataclasses import dataclass
from typing import Any

from agencies.core.documents.blocks import Block, Note, Text
from agencies.core.documents.letters import Letter
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.models.words import fill, placeholder_values
from agencies.core.notices.issuing import latest_or_unsaved
from agencies.models import Agency, Notice, OwnAttachment, OwnNotice, Utility
from agencies.models.correspondence import OWN_NOTICE_KIND


@dataclass(frozen=True)
class OwnText:
    title: str
    text: str
    attachments: tuple[str, ...]


def gather(utility: Utility, subject: str, agency: Agency | None) -> OwnText:
    own = OwnNotice.objects.get(utility=utility, pk=subject)
    reference = latest_or_unsaved(OWN_NOTICE, utility, subject, agency).reference
    text = fill(own.text, placeholder_values(utility, agency, reference, own.title))
    return OwnText(own.title, text.replace("\r\n", "\n"), tuple(map(str, own.attachments.all())))


def compose(own: OwnText) -> Letter:
    blocks: list[Block] = [Text(paragraph) for paragraph in own.text.split("\n\n") if paragraph.strip()]
    blocks += [Note(f"Enclosed: {', '.join(own.attachments)}.")] if own.attachments else []
    return Letter(own.title, own.text, tuple(blocks))


def attachments(notice: Notice) -> list[Any]:
    return [each.file for each in OwnAttachment.objects.filter(own_notice=int(notice.subject))]


OWN_NOTICE: NoticeKind[OwnText] = NoticeKind(
    OWN_NOTICE_KIND,
    "Notice of your own",
    "N",
    OwnText,
    gather,
    compose,
    attachments=attachments,
    recompute=as_frozen,
)
