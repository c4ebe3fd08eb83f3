"""The one scoping method: `Model.objects.restrict(user, action)`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeVar

from django.db import models
from django.db.models import Q

# view: see in the portal and API. inspect: see in the admin. change: edit as staff.
# administer: manage people and settings. act: act in the name of one's own agency.
Action = Literal["view", "inspect", "change", "administer", "act"]
Row = TypeVar("Row", bound=models.Model, covariant=True)
NOTHING = Q(pk__in=[])


class Role(models.TextChoices):
    ADMINISTRATOR = "administrator"
    STAFF = "staff"
    AUDITOR = "auditor", "Auditor (read-only)"
    CUSTOMER = "customer", "Customer agency user"
    ASSOCIATION = "association", "Association user"


STAFF_ROLES: dict[Action, set[str]] = {
    "view": {Role.ADMINISTRATOR, Role.STAFF, Role.AUDITOR},
    "inspect": {Role.ADMINISTRATOR, Role.STAFF, Role.AUDITOR},
    "change": {Role.ADMINISTRATOR, Role.STAFF},
    "administer": {Role.ADMINISTRATOR},
    "act": set(),
}


@dataclass(frozen=True)
class Access:
    """One person's memberships, as (utility id, role, agency id)."""

    memberships: list[tuple[int, str, int | None]] = field(default_factory=list)

    def utilities(self, roles: Iterable[str]) -> set[int]:
        return {utility for utility, role, _ in self.memberships if role in roles}

    @property
    def agencies(self) -> set[int]:
        return {agency for _, _, agency in self.memberships if agency}

    def own(self, path: str) -> Q:
        """Returns rows whose agency, at `path`, is one of this person's.

        An empty path is the agency itself.
        """
        return Q(**{f"{path or 'pk'}__in": self.agencies})

    def members(self, path: str) -> Q:
        """Returns rows whose agency belongs to this person's association."""
        if not (utilities := self.utilities([Role.ASSOCIATION])):
            return NOTHING
        prefix = f"{path}__" if path else ""
        return Q(**{f"{prefix}utility__in": utilities, f"{prefix}member": True})


class ScopedQuerySet(models.QuerySet[Row]):
    def restrict(self, user: Any, action: Action = "view") -> Self:
        """Returns the rows on which `user`, who may be anonymous, may take `action`."""
        model: Any = self.model
        allowed = model.public() if action == "view" else NOTHING
        if not user.is_active:
            return self.filter(allowed)
        if user.is_superuser and action != "act":
            return self.all()
        access: Access = user.access
        # Asked of a utility, "change" means its records; its own settings take "administer".
        guarded = action == "change" and model.administered and model.utility_path != "pk"
        roles = STAFF_ROLES["administer" if guarded else action]
        allowed |= Q(**{f"{model.utility_path}__in": access.utilities(roles)})
        if action in ("view", "act") and access.agencies:
            theirs = NOTHING
            for path in model.agency_paths:
                theirs |= access.own(path) | (access.members(path) if action == "view" else NOTHING)
            if action == "view":
                outside = access.utilities([Role.CUSTOMER, Role.ASSOCIATION])
                theirs |= Q(**{f"{model.utility_path}__in": outside}) & model.shared()
            allowed |= theirs & model.released()
        return self.filter(allowed)


def roles_of(user: Any) -> tuple[Any, ...]:
    """Returns all that `restrict` asks of a person, so two for whom it is the same see the same."""
    return (user.is_superuser, sorted(map(str, user.access.memberships))) if user.is_active else ()


def may(user: Any, action: Action, record: Any) -> bool:
    """Says whether `restrict` lets this record through. The answer is kept for the rest of the request."""
    answers = user.__dict__.setdefault("_may", {})
    key = (action, type(record), record.pk)
    if key not in answers:
        answers[key] = type(record).objects.restrict(user, action).filter(pk=record.pk).exists()
    return bool(answers[key])
