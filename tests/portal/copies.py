"""Copies a row of any model, and changes just enough for the database to take the copy."""

from copy import copy
from datetime import date, timedelta
from itertools import count

from django.db.models import UniqueConstraint

from agencies.core.quantities.periods import Month, Year

numbers = count(1)


def unique_sets(model):
    """Each group of fields whose values no two rows may share."""
    meta = model._meta
    constraints = [each.fields for each in meta.constraints if isinstance(each, UniqueConstraint)]
    alone = [(field.name,) for field in meta.fields if field.unique and not field.primary_key]
    return [*alone, *meta.unique_together, *constraints]


def another(row, field):
    """A value for the field that no row has yet, or None if there is no telling what would do."""
    value = getattr(row, field.name)
    if field.is_relation:
        return value and add_copy(value)
    if isinstance(value, str) and field.name == "kind" and callable(getattr(field.choices, "func", None)):
        taken = set(type(row)._base_manager.values_list("kind", flat=True))
        return next((kind for kind, _ in field.choices if kind not in taken), None)
    if isinstance(value, str) and not field.choices:
        return f"{next(numbers)}-{value}"[: field.max_length]
    if isinstance(value, date | Month | Year | int) and not isinstance(value, bool):
        latest = max(type(row)._base_manager.exclude(**{field.name: None}).values_list(field.name, flat=True))
        return latest + (timedelta(1) if isinstance(value, date) else 1)
    return None


def add_copy(row):
    """The copy stays in the row's utility, unless a utility can have only one."""
    model, changes = type(row), {}
    for names in unique_sets(model):
        fields = [model._meta.get_field(name) for name in names if name != "utility" or len(names) == 1]
        if changes.keys() & set(names) or None in [getattr(row, field.attname) for field in fields]:
            continue
        values = ((field, another(row, field)) for field in sorted(fields, key=lambda f: not f.is_relation))
        field, value = next(((field, value) for field, value in values if value), (None, None))
        assert field, f"Teach `another` to vary one of {names}, so that a {model.__name__} can be copied"
        changes[field.name] = value
    new = copy(row)
    new.pk, new._state.adding = None, True
    for name, value in changes.items():
        setattr(new, name, value)
    return model._base_manager.bulk_create([new])[0]
