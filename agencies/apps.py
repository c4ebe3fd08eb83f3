import sqlite3
from typing import Any

from django.apps import AppConfig
from django.core.validators import validate_slug
from django.db.backends.signals import connection_created

from agencies.core.registry import discover


def use_real_parameter_limit(connection: Any, **_: Any) -> None:
    """Django assumes SQLite's old limit of 999, which splits a bulk insert every hundred rows or so."""
    if connection.vendor == "sqlite":
        connection.features.max_query_params = connection.connection.getlimit(
            sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER
        )


class AgenciesConfig(AppConfig):
    name = "agencies"
    verbose_name = "Contracts and deliveries"

    def ready(self) -> None:
        discover("models")  # Django finds only those of whole apps.
        connection_created.connect(use_real_parameter_limit)
        # Every code is a SlugField, whose own message speaks of a “slug”.
        validate_slug.message = "A code has only letters, digits, hyphens and underscores, as oak-hill."
