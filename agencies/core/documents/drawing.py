"""Keeps the drawing of PDFs out of transactions, and so from under the utility's lock."""

import logging
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import connection, models, transaction

from agencies.core.documents import pdf

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
MOST_TRIALS = 3
logger = logging.getLogger(__name__)


def in_transaction() -> bool:
    """Leaves out the transaction that surrounds a test, as Django's `durable` does."""
    return any(not block._from_testcase for block in connection.atomic_blocks)  # type: ignore[attr-defined]


def atomic_with_pdfs(act: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Is `transaction.atomic` for an act that may make PDFs.

    If the act asks for any, it is rolled back, they are drawn with no lock held, and it is done again.
    A PDF is used only for the very text that it was drawn from, so what is issued is never stale.
    Records among the arguments are put back as they were; any other effect outside the database repeats.
    """

    @wraps(act)
    def wrapper(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        if in_transaction():
            return transaction.atomic(act)(*args, **options)
        records = [(each, copy(each)) for each in args if isinstance(each, models.Model)]
        with pdf.keeping_pdfs():
            for _ in range(MOST_TRIALS):
                with transaction.atomic(), pdf.putting_off() as wanted:
                    result = act(*args, **options)
                    if not wanted:
                        return result
                    transaction.set_rollback(True)
                for record, before in records:
                    record.__dict__ = vars(copy(before))
                with suppress(Exception):  # The act meets it again, and reports it in its own way.
                    for html in wanted:
                        pdf.drawn(html)
            logger.warning("A PDF of %s could not be drawn ahead, and is drawn under the lock", act)
            return transaction.atomic(act)(*args, **options)

    return wrapper
