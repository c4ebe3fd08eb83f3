from django.db import models
from django.db.models import Q


def once(name: str, *fields: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=fields, name=f"wholesale_{name}")


def once_without(name: str, empty: str, *fields: str) -> list[models.BaseConstraint]:
    """Makes a constraint that is unique over the fields and `empty`, a field that may be null."""
    without = models.UniqueConstraint(
        fields=fields,
        condition=Q(**{empty: None}),
        name=f"wholesale_{name}_without",
        violation_error_message=f"There is one already for this {' and '.join(fields)}.",
    )
    return [once(name, empty, *fields), without]
