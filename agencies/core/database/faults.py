"""What makes a database unfit for Zanjero, in words for whoever set it up."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.management.base import CommandError
from django.db import DatabaseError, OperationalError, connection

NO_PRIVILEGE = "42501"


def encoding_fault() -> str:
    """Says why the database's encoding will not do.

    A wrong one would fail only later, on a name or notice.
    """
    if connection.vendor != "postgresql":
        return ""
    with connection.cursor() as cursor:
        cursor.execute("SHOW server_encoding")
        (encoding,) = cursor.fetchone()
    advice = "Create one with ENCODING 'UTF8' TEMPLATE template0."
    return "" if encoding == "UTF8" else f"The database's encoding is {encoding}, not UTF8. {advice}"


@contextmanager
def plain_database_errors() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        raise CommandError(f"The database cannot be used: {error}") from None
    except DatabaseError as error:
        first: BaseException = error
        while first.__context__ and not hasattr(first, "sqlstate"):
            first = first.__context__
        if getattr(first, "sqlstate", "") != NO_PRIVILEGE:
            raise
        cause = str(first).partition("\n")[0]
        raise CommandError(f"The role in DATABASE_URL must own the database: {cause}") from None
