"""One definition gives the admin import, the command, the blank template and the export."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db import models
from django.utils.text import capfirst

from agencies.core.models import Utility
from agencies.core.models.base import Restricted
from agencies.core.registry import Registry


@dataclass(frozen=True)
class Column:
    """A column that is more than a model field of the same name.

    `parse` reads a cell or raises ValueError, and `default(utility)` fills an empty one.
    `write(record)` gives the exported cell. `also` are other headers that people give it.
    A cell that cannot be read here is tried under the column `otherwise`, if that is empty.
    """

    name: str
    field: str = ""
    parse: Callable[[str], Any] | None = None
    default: Callable[[Utility], Any] | None = None
    write: Callable[[Any], Any] | None = None
    also: tuple[str, ...] = ()
    otherwise: str = ""


@dataclass(frozen=True)
class Finding:
    """What a review has to say about a row. A warning is shown, and does not stop the import.

    A finding about a total is left unsaid when rows have been refused, since the total would lack them.
    """

    record: Any
    column: str
    cause: str
    warning: bool = False
    about_total: bool = False


@dataclass(frozen=True)
class Table:
    """A row with the same `key` columns as a stored one updates it. A column left out keeps its values.

    Each row passes the model's `prepare` and `check_against_others`, and is saved. A `bulk` table skips
    the second and its `save`, so its `review` must do that job. `review(utility, records)` sees the new
    and changed records after they are written, for checks on the file as a whole. `after_bulk(records)`
    does for the changed rows of a bulk table what their `save` would have done.
    A bulk table with no `review` is staged: it is checked before anything is written, in flat memory.
    Its `screen(utility, rows)` sees the `StagedRows`, and gives a row's number as a finding's record.
    The sign of the column `signed` is part of the key, so a reversal never overwrites what it reverses.
    """

    name: str
    model: type[Restricted]
    key: tuple[str, ...]
    columns: tuple[str | Column, ...]
    review: Callable[[Utility, list[Any]], Iterable[Finding]] | None = None
    bulk: bool = False
    after_bulk: Callable[[list[Any]], None] = lambda records: None
    signed: str = ""
    screen: Callable[[Utility, Any], Iterable[Finding]] | None = None

    @classmethod
    def keyed(cls, name: str, model: type[Restricted], key: str, others: str, **options: Any) -> "Table":
        """Makes a table whose key columns come first. `key` and `others` are names with spaces between."""
        return cls(name, model, tuple(key.split()), (*key.split(), *others.split()), **options)

    @property
    def is_staged(self) -> bool:
        return self.bulk and not self.review

    @cached_property
    def by_name(self) -> dict[str, Column]:
        columns = [Column(column) if isinstance(column, str) else column for column in self.columns]
        return {column.name: column for column in columns}

    @cached_property
    def fields(self) -> dict[str, Any]:
        return {name: self.model._meta.get_field(c.field or name) for name, c in self.by_name.items()}

    @cached_property
    def whole_key(self) -> tuple[str, ...]:
        """A key column's cell may have gone to its `otherwise`, which is then part of the key too."""
        return (*self.key, *filter(None, (self.by_name[name].otherwise for name in self.key)))

    @cached_property
    def identifying(self) -> set[str]:
        return {*self.whole_key, self.signed} - {""}

    @cached_property
    def required(self) -> list[str]:
        return [
            name
            for name, field in self.fields.items()
            if not (field.blank or field.has_default() or self.by_name[name].default)
        ]

    def described(self, hidden: Collection[str] = ()) -> list[tuple[str, str, str]]:
        """Returns each column, whether a file needs it, and what it holds."""
        return [
            (name, "needed" if name in self.required else "optional", _describe(field, hidden))
            for name, field in self.fields.items()
        ]

    def stored(self, utility: Utility | None) -> models.QuerySet[Any]:
        rows = self.model._default_manager.all()
        return rows.filter(**{self.model.utility_path: utility.pk}) if utility else rows

    def cell(self, record: models.Model, name: str) -> object:
        if write := self.by_name[name].write:
            return write(record)
        value = getattr(record, self.fields[name].name)
        return value.names[0] if isinstance(value, Restricted) else value

    def export(self, records: models.QuerySet[Any]) -> Iterator[list[object]]:
        yield list(self.by_name)
        related = [field.name for field in self.fields.values() if field.is_relation]
        for record in (records.select_related(*related) if related else records).iterator(2000):
            yield [self.cell(record, name) for name in self.by_name]


def _describe(field: Any, hidden: Collection[str]) -> str:
    choices = [str(value) for value, _ in field.flatchoices if value not in hidden]
    parts = [
        "" if field.verbose_name == field.name.replace("_", " ") else f"{capfirst(field.verbose_name)}.",
        "Its code or name." if field.is_relation else "",
        "Yes or no." if field.get_internal_type() == "BooleanField" else "",
        "As 2024-07-01." if field.get_internal_type() == "DateField" else "",
        f"One of: {', '.join(choices)}." if choices else "",
        str(field.help_text),
    ]
    return " ".join(filter(None, parts))


TABLES: Registry[Table] = Registry("imports", "kind of record")
