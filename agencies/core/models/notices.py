import hashlib
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from agencies.core.documents.frozen import thaw
from agencies.core.documents.letters import Letter
from agencies.core.errors import Refused
from agencies.core.models.base import Scoped
from agencies.core.models.utilities import Agency, Utility
from agencies.core.quantities.periods import Year
from agencies.core.registry import Registry
from agencies.core.storage import DocumentField

Inputs = TypeVar("Inputs")
WITHDRAWAL_KIND = "withdrawal"
RULE_VERSION, RULE_CALLS = "rule_version", "rules"


def as_frozen(inputs: Inputs) -> Inputs:
    """The `recompute` of a kind whose inputs hold no result, since its letter works out every figure."""
    return inputs


@dataclass(frozen=True)
class NoticeKind(Generic[Inputs]):
    """`gather(utility, subject, agency)` loads the inputs, or raises Missing. `compose` is pure.

    The inputs are a frozen dataclass, which an issued notice stores. Issued notices must open in every
    later release, so a field that is added to it needs a default.
    With `audience`, the subject is a year, whose notices staff can draft; `goes_to` says who gets one.
    With `correctable`, staff are shown when today's records would change an issued notice's figures.
    `issued` is called in the transaction that issues the notice or a correction of it: to post a charge, say.
    `withdrawn` takes back whatever a withdrawn one moved, and returns sentences that say so, for the letter.
    `attachments` gives the stored files that go with it.
    `addresses` gives today's addresses for a document that is mailed to someone who is no agency.
    `recompute` gives the inputs with their results worked out afresh, for `verify`, or None if they lack what
    that needs. The money rules that it and `compose` call are frozen too, with any in a field `rules`.
    With neither, a document counts as only sealed. Raise `rule_version` if its figures change.
    """

    name: str
    title: str
    prefix: str
    inputs: type[Inputs]
    gather: Callable[["Utility", str, Any], Inputs]
    compose: Callable[[Inputs], Letter]
    copy_association: bool = True
    correctable: bool = False
    audience: Callable[["Utility", Year], Iterable["Agency"]] | None = None
    goes_to: str = ""
    issued: Callable[["Notice"], object] = lambda notice: None
    addresses: Callable[["Notice"], Iterable[str]] = lambda notice: ()
    attachments: Callable[["Notice"], Iterable[Any]] = lambda notice: ()
    withdrawn: Callable[["Notice"], Iterable[str] | None] = lambda notice: ()
    recompute: Callable[[Inputs], Inputs | None] | None = None
    rule_version: int = 1


NOTICE_KINDS: Registry[NoticeKind[Any]] = Registry("notices", "kind of notice")


def notice_choices() -> list[tuple[str, str]]:
    return [(kind.name, kind.title) for kind in NOTICE_KINDS]


def seal_acknowledgement(seal: str, user: int | None, at: datetime | None) -> str:
    """Stored seals depend on this, so it never changes."""
    return hashlib.sha256(f"{seal} {user} {at and int(at.timestamp())}".encode()).hexdigest()


class Notice(Scoped):
    """Once issued, only its delivery and acknowledgement change. A correction is the next revision."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        ISSUED = "issued"
        DELIVERED = "delivered"
        ACKNOWLEDGED = "acknowledged"

    agency_paths = ("agency",)
    # What a list of notices, with their corrections, need not load.
    LARGE = ("inputs", "content", "correction__inputs", "correction__content")

    kind = models.CharField(max_length=80, choices=notice_choices)
    subject = models.CharField(max_length=100)
    agency = models.ForeignKey(Agency, models.PROTECT, null=True, blank=True, related_name="notices")
    revision = models.PositiveSmallIntegerField(default=1)
    corrects = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="correction")
    reference = models.CharField(max_length=250)
    title = models.CharField(max_length=500)
    status = models.CharField(max_length=16, choices=Status, default=Status.DRAFT)
    inputs = models.JSONField(null=True, editable=False)
    content = models.JSONField(null=True, editable=False)
    pdf = DocumentField("PDF", blank=True)
    csv = DocumentField("CSV", blank=True)
    checksum = models.CharField("SHA-256 of the PDF", max_length=64, blank=True)
    seal = models.CharField(max_length=64, blank=True, editable=False)
    issued_on = models.DateField(null=True, blank=True)
    issued_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    delivered_at = models.DateTimeField(null=True, blank=True)
    acknowledged_at = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    acknowledgement_seal = models.CharField(max_length=64, blank=True, editable=False)

    class Meta:
        ordering = [models.F("issued_on").desc(nulls_first=True), "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["kind", "subject", "agency", "revision"], name="notice_once"),
            models.UniqueConstraint(
                fields=["utility", "kind", "subject", "revision"],
                condition=Q(agency=None),
                name="document_once",
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    def save(self, *args: Any, **options: Any) -> None:
        if self.pk and Notice.objects.filter(pk=self.pk).exclude(status=self.Status.DRAFT).exists():
            raise Refused(f"{self} has been issued, and cannot be changed. Issue a correction.")
        super().save(*args, **options)

    def get_absolute_url(self) -> str:
        return reverse("agencies:notice", args=[self.pk])

    @classmethod
    def released(cls) -> Q:
        return ~Q(status=cls.Status.DRAFT)

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def in_force(self) -> bool:
        return not self.is_draft and not hasattr(self, "correction")

    @property
    def is_withdrawn(self) -> bool:
        return hasattr(self, "correction") and self.correction.kind == WITHDRAWAL_KIND

    @property
    def state(self) -> str:
        """Returns its status, unless something has taken its place."""
        if hasattr(self, "correction"):
            return "Withdrawn" if self.is_withdrawn else "Replaced"
        return self.get_status_display()

    @property
    def full_title(self) -> str:
        return f"{self.title} ({self.agency})" if self.agency else self.title

    @property
    def covers_until(self) -> date:
        """Returns the last day whose records can change it. A subject's year may end in the one after."""
        year = re.match(r"(?:FY)?((?:19|2[01])\d\d)\b", self.subject)
        return max(date(int(year[1]) + 1, 12, 31), self.issued_on) if year and self.issued_on else date.max

    @property
    def definition(self) -> NoticeKind[Any]:
        return NOTICE_KINDS[self.kind]

    @property
    def topic(self) -> str:
        """Says which contacts get it. A withdrawal goes to those who get what it withdraws."""
        first = self.corrects if self.corrects and self.kind == WITHDRAWAL_KIND else self
        return NOTICE_KINDS.topic_of(first.definition)

    @cached_property
    def letter(self) -> Letter:
        """Returns what was issued."""
        letter: Letter = thaw(Letter, self.content)
        return letter

    def digest(self) -> str:
        """Returns the seal, a SHA-256 of all that is frozen.

        Stored seals depend on this, so it never changes.
        """
        heading = [self.utility_id, self.agency_id, self.kind, self.subject, self.revision, self.reference]
        frozen = [*heading, self.title, str(self.issued_on), self.checksum, self.inputs, self.content]
        return hashlib.sha256(json.dumps(json.loads(json.dumps(frozen)), sort_keys=True).encode()).hexdigest()

    @property
    def frozen_inputs(self) -> Any:
        return thaw(self.definition.inputs, self.inputs)

    @property
    def figures(self) -> dict[str, Any]:
        return {figure.name: figure.value for figure in self.letter.figures}


class PaperCopy(Scoped):
    """One document that is to be printed and posted to one agency."""

    archived_by = "posted_on"

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="paper_copies")
    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    printed_on = models.DateField(null=True, blank=True)
    posted_on = models.DateField(null=True, blank=True)
    posted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = ["-pk"]
        verbose_name, verbose_name_plural = "document on paper", "documents on paper"

    def __str__(self) -> str:
        return f"{self.notice}, on paper to {self.agency}"


class Mail(Scoped):
    """One message to one address. Its key keeps it from being queued twice."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        SENDING = "sending", "Being sent"
        RETRYING = "retrying", "Failing, will retry"
        REFUSED = "refused", "Refused by the mail server"
        UNCONFIRMED = "unconfirmed", "Unconfirmed, may have arrived"
        CLEARED = "cleared", "Cleared by staff"
        SENT = "sent"

    # What will go by itself, and what staff may decide about.
    PENDING = (Status.QUEUED, Status.SENDING, Status.RETRYING)
    UNSETTLED = (Status.QUEUED, Status.RETRYING, Status.REFUSED, Status.UNCONFIRMED)

    key = models.CharField(max_length=200)
    to = models.EmailField()
    subject = models.TextField()
    body = models.TextField()
    # It holds a sign-in link, so staff never see its body, which is erased once it is sent.
    confidential = models.BooleanField(default=False)
    notice = models.ForeignKey(Notice, models.PROTECT, null=True, blank=True, related_name="mails")
    is_copy = models.BooleanField("copy", default=False)
    message_id = models.CharField("Message-ID", max_length=250)
    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED, db_index=True)
    attempts = models.PositiveIntegerField(default=0)
    unconfirmed = models.PositiveIntegerField("tries that may have arrived", default=0)
    last_error = models.TextField(blank=True)
    # The last error was the server's refusal of this installation, which will not pass by itself.
    blocked = models.BooleanField(default=False)
    note = models.TextField("record of what staff did", blank=True)
    queued_at = models.DateTimeField(default=timezone.now)
    # While it is being sent, when its sender is given up for dead. Once refused or held, when that was.
    next_try = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "mail"
        constraints = [models.UniqueConstraint(fields=["utility", "key", "to"], name="mail_once")]

    def __str__(self) -> str:
        return f"{self.subject} (to {self.to})"
