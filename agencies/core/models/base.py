from functools import cache
from typing import Any, ClassVar

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from simple_history.models import HistoricalRecords

from agencies.core.access import NOTHING, ScopedQuerySet
from agencies.core.fields import PeriodField
from agencies.core.quantities.periods import Month


class Restricted(models.Model):
    """A model says here who sees it, and `restrict` does the rest. By default only staff do."""

    utility_path: ClassVar[str] = "utility"
    # Paths to the agencies whose users, and whose association, see the row. Each leads to one agency.
    agency_paths: ClassVar[tuple[str, ...]] = ()
    # Whether changing it takes an administrator.
    administered: ClassVar[bool] = False
    # The date field that puts a row in one year's archive, where it has no period, month or year.
    archived_by: ClassVar[str] = ""

    objects = ScopedQuerySet.as_manager()

    class Meta:
        abstract = True

    @classmethod
    def shared(cls) -> Q:
        """Returns the rows that every agency of the utility sees. `Q()` is all of them."""
        return NOTHING

    @classmethod
    def released(cls) -> Q:
        """Returns the rows that agencies may see at all: not drafts, say."""
        return Q()

    @classmethod
    def public(cls) -> Q:
        """Returns the rows that need no sign-in."""
        return NOTHING

    @property
    def names(self) -> tuple[str, ...]:
        """Returns what another table's column may call this row. Exports use the first."""
        return (str(self),)

    def lock(self) -> None:
        """Takes the lock of this row's utility until the transaction ends, and then reads the row again.

        This is the only lock that anything waits for. Take it before the transaction's first write, so that
        the order is always the utility and then rows. A utility itself is not read again.
        """
        utilities = apps.get_model("agencies", "Utility").objects.select_for_update(no_key=True)
        list(utilities.filter(pk=getattr(self, "utility_id", self.pk)).values_list("pk"))
        if self.utility_path != "pk":
            self.refresh_from_db()

    def prepare(self) -> None:
        """Derives fields and checks the row by itself, without a query. `clean` checks it against others."""

    def clean(self) -> None:
        """Forms call this even when a field has failed, so it checks only a row whose fields are whole."""
        needed = [field for field in self._meta.fields if field.editable and not field.blank]
        if all(getattr(self, field.attname) not in (None, "") or self._has_parent(field) for field in needed):
            self.prepare()
            self.check_against_others()

    def _has_parent(self, field: Any) -> bool:
        return bool(field.is_relation and field.is_cached(self) and field.get_cached_value(self))

    def check_against_others(self) -> None:
        """Raises ValidationError if the row conflicts with stored ones."""


class Scoped(Restricted):
    """A row that belongs to one utility."""

    # Two fields, of which the second may not come before the first.
    span: ClassVar[tuple[str, str] | None] = None

    utility = models.ForeignKey("agencies.Utility", models.PROTECT, related_name="+")

    class Meta:
        abstract = True

    def prepare(self) -> None:
        loaded = self._state.fields_cache
        for field in _periods_and_links(type(self)):
            try:
                if not field.is_relation:
                    if type(period := getattr(self, field.name)) is not Month:
                        period = field.for_utility(field.to_python(period), self.utility.first_month)
                        setattr(self, field.name, period)
                elif (other := loaded.get(field.name)) and other.utility_id not in (None, self.utility_id):
                    raise ValueError(f"{other} belongs to another utility")
            except ValueError as error:
                raise ValidationError({field.name: str(error)}) from None
        if self.span:
            require_order(self, *self.span)

    def others(self) -> Any:
        """Returns the utility's other rows of this model."""
        return type(self)._default_manager.filter(utility=self.utility_id).exclude(pk=self.pk)


@cache
def _periods_and_links(model: Any) -> list[Any]:
    return [
        field
        for field in model._meta.fields
        if isinstance(field, PeriodField) or (field.is_relation and issubclass(field.related_model, Scoped))
    ]


class HistoryInSameApp(HistoricalRecords):
    """Gives a history its model's app label, which the library would guess from the module's path."""

    def get_meta_options(self, model: Any) -> dict[str, Any]:
        return {**super().get_meta_options(model), "app_label": model._meta.app_label}


class Record(Scoped):
    """A row that people edit: each change keeps a who, a when and a before."""

    history = HistoryInSameApp(inherit=True)

    class Meta:
        abstract = True


def require_order(record: models.Model, first: str, last: str) -> None:
    start, end = getattr(record, first), getattr(record, last)
    if start and end and end < start:
        raise ValidationError({last: f"{end} is before the start, {start}"})


class SharedRecord(Record):
    """A record that every agency of the utility sees."""

    class Meta:
        abstract = True

    @classmethod
    def shared(cls) -> Q:
        return Q()
