"""Long work, which runs outside the request that asked for it."""

from dataclasses import dataclass, field
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from agencies.core.models.base import Scoped


@dataclass(frozen=True)
class JobResult:
    """`url` is the page of the result, and `messages` what is said there: each a Django level and a text.

    `remark` is a few words for the list of jobs, where the work did not come out as its title says.
    """

    url: str
    messages: list[tuple[int, str]] = field(default_factory=list)
    data: Any = None
    remark: str = ""


class Job(Scoped):
    """The row is the queue: a sweep starts again one whose message or worker was lost."""

    class State(models.TextChoices):
        QUEUED = "queued", "Waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    OPEN = (State.QUEUED, State.RUNNING)

    kind = models.CharField(max_length=100)
    title = models.CharField(max_length=500)
    arguments = models.JSONField(default=dict)
    file = models.FileField(max_length=255, blank=True, db_index=True)
    # A checksum of the kind, the arguments and the file.
    key = models.CharField(max_length=64)
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    back = models.TextField(blank=True)
    state = models.CharField(max_length=16, choices=State, default=State.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    percent = models.PositiveSmallIntegerField(default=0)
    doing = models.TextField(blank=True)
    cancelled_by = models.CharField(max_length=254, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    result = models.JSONField(null=True, blank=True)
    refusal = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["utility", "key"], condition=Q(state__in=["queued", "running"]), name="job_once"
            )
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def is_open(self) -> bool:
        return self.state in self.OPEN

    @property
    def outcome(self) -> JobResult:
        """Returns the result of a job that is done."""
        return JobResult(**(self.result or {"url": self.back}))
