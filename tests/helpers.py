import csv
import io
from contextlib import contextmanager
from datetime import date
from itertools import count
from unittest import mock

from django.core.management import call_command
from django.test import Client

from agencies.core import clock
from agencies.core.calendar.running import run_calendar
from agencies.core.documents import pdf
from agencies.core.documents.drawing import in_transaction
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.models import Agency, Membership, User

PASSWORD = "made-up password"
numbers = count()


def load(utility, kind, text, **options):
    """Imports CSV text, which may be indented."""
    data = "\n".join(line.strip() for line in text.strip().splitlines()).encode()
    return import_file(TABLES[kind], data, utility, **options)


def agency(utility, code):
    return Agency.objects.get(utility=utility, code=code)


def person(utility, role, agency=None):
    user = User.objects.create_user(f"{role}-{next(numbers)}@example.org", PASSWORD)
    Membership.objects.create(utility=utility, user=user, role=role, agency=agency)
    return user


def signed_in(user):
    client = Client()
    client.force_login(user)
    client.user = user
    return client


def calendar_on(utility, day):
    """Runs the calendar as on that day, sends its mail, and returns the steps that it finished."""
    with clock.pretend(date.fromisoformat(day) if isinstance(day, str) else day):
        return run_calendar(utility)


def zanjero(*words):
    """Runs a command, and returns its standard output."""
    out = io.StringIO()
    call_command(*map(str, words), stdout=out, stderr=io.StringIO())
    return out.getvalue()


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@contextmanager
def drawing_under_lock():
    """Gives a list, which gains the text of each PDF that is drawn inside a transaction."""
    found, usual = [], pdf.write_pdf

    def write(html):
        found.extend([html] * in_transaction())
        return usual(html)

    with mock.patch.object(pdf, "write_pdf", write):
        yield found
