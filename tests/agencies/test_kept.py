"""What pages keep is never stale. These tests commit, since nothing is kept inside a transaction."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.contrib.auth import get_user_model
from django.core.cache import caches
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from agencies.core import clock
from agencies.core.backups.tables import StoredTable
from agencies.core.database.edits import edit_tokens, stands_for
from agencies.core.kept import kept
from agencies.core.notices.issuing import issue_notice
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Agency, Delivery, Notice, Utility
from tests.helpers import agency, calendar_on, load, person, signed_in, zanjero

pytestmark = pytest.mark.django_db(transaction=True)
PAGE = "/u/case/a/acwd/deliveries/?year=FY2020-21"
HEADER = "agency,period,volume,unit\n"


@pytest.fixture
def customer(four):
    caches["kept"].clear()
    load(four, "deliveries", f"{HEADER}acwd,2020-07,1000,ccf\nacwd,2020-08,200,ccf")
    return signed_in(person(four, "customer", agency(four, "acwd")))


def view(client, url=PAGE):
    """Returns the page's text, and whether any delivery was read for it."""
    with CaptureQueriesContext(connection) as queries:
        response = client.get(url)
    assert response.status_code == 200
    return response.text, any('"agencies_delivery"' in query["sql"] for query in queries)


def shows(client, total):
    """The page has that total now, and has it again without reading the deliveries."""
    first, (again, read) = view(client)[0], view(client)
    assert f">{total}.00<" in first.partition("Total")[2] and again == first and not read


def elsewhere(work):
    """Runs it on a connection of its own."""

    def run():
        try:
            return work()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result(20)


@contextmanager
def uncommitted(work):
    """Another connection has done that work, and commits it at the end."""
    done, go_on = threading.Event(), threading.Event()

    def hold():
        with transaction.atomic():
            work()
            done.set()
            assert go_on.wait(20)

    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(elsewhere, hold)
        assert done.wait(20)
        try:
            yield
        finally:
            go_on.set()
        held.result()


def july():
    return Delivery.objects.filter(agency__code="acwd", period="2020-07")


def test_every_way_of_writing_spoils_the_page(four, customer, tmp_path):
    shows(customer, "1,200")
    row = july().get()
    row.volume = Decimal(2000)
    row.save()
    shows(customer, "2,200")
    july().update(volume=Decimal(3000))
    shows(customer, "3,200")
    row.volume = Decimal(4000)
    Delivery.objects.bulk_update([row], ["volume"])
    shows(customer, "4,200")
    row.pk, row.period, row.volume = None, "2020-09", Decimal(30)
    Delivery.objects.bulk_create([row], ignore_conflicts=True)
    shows(customer, "4,230")
    load(four, "deliveries", f"{HEADER}acwd,2020-10,4,ccf")
    shows(customer, "4,234")

    zanjero("backup", tmp_path / "backup.zip")
    table = StoredTable(Delivery)
    stored = list(table.read())
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM agencies_delivery WHERE id = %s", [stored[0][0]])
    shows(customer, "234")
    table.write(list(table.types), stored[:1])  # COPY, on PostgreSQL
    shows(customer, "4,234")
    Delivery.objects.filter(period="2020-08").delete()
    shows(customer, "4,034")

    zanjero("flush", "--no-input")
    zanjero("restore", tmp_path / "backup.zip")
    customer.force_login(customer.user)
    shows(customer, "4,234")

    (tmp_path / "more.csv").write_text(f"{HEADER}acwd,2020-11,50000,ccf")
    name, url = connection.settings_dict["NAME"], urlsplit(os.environ.get("DATABASE_URL", ""))
    url = (
        f"sqlite:///{name}"
        if connection.vendor == "sqlite"
        else f"postgres://{url.netloc}/{name}?{url.query}"
    )
    subprocess.run(
        [sys.executable, "manage.py", "import", "deliveries", tmp_path / "more.csv", "--utility", "case"],
        env=os.environ | {"DATABASE_URL": url, "DJANGO_SETTINGS_MODULE": "portal.settings"},
        cwd=Path(__file__).parents[2],
        check=True,
    )
    shows(customer, "54,234")

    Utility.objects.update(unit="kgal", gallons_per_ccf=Decimal(1000))
    assert "kgal" in view(customer)[0]
    Agency.objects.filter(code="acwd").update(name="Renamed Water")
    assert "Renamed Water" in view(customer)[0]


def test_only_what_is_committed_is_kept(four, customer):
    shows(customer, "1,200")
    with transaction.atomic():
        july().update(volume=Decimal(9000))
        assert "9,200.00" in view(customer)[0]
        transaction.set_rollback(True)
    assert not view(customer)[1]
    shows(customer, "1,200")

    with transaction.atomic():
        with transaction.atomic():
            july().update(volume=Decimal(9000))
            transaction.set_rollback(True)
        july().update(volume=Decimal(2000))
    shows(customer, "2,200")

    with uncommitted(lambda: july().update(volume=Decimal(3000))):
        caches["kept"].clear()
        shows(customer, "2,200")
    shows(customer, "3,200")

    def overtaken():
        volume = july().get().volume
        elsewhere(lambda: july().update(volume=Decimal(4000)))
        return volume

    assert kept(four, ("volume",), overtaken) == 3000
    assert kept(four, ("volume",), lambda: july().get().volume) == 4000
    assert kept(four, ("volume",), overtaken) == 4000


def test_what_spoils_and_what_does_not(four, customer):
    shows(customer, "1,200")
    other = Utility.objects.create(code="other", name="Another utility")
    load(other, "agencies", "code,name\nacwd,Theirs")
    load(other, "deliveries", f"{HEADER}acwd,2020-07,7,ccf")
    load(four, "contacts", "agency,name,email\nacwd,Desk,desk@example.org")
    Utility.objects.update(calendar_ran=four.now())
    assert not view(customer)[1]
    with clock.pretend(date(2040, 1, 1)):
        assert view(customer)[1]
    zanjero("migrate")
    assert view(customer)[1]

    def outer():
        return kept(four, ("inner",), lambda: Delivery.objects.filter(utility=four).count())

    assert outer() == kept(four, ("outer",), outer) == 2
    Delivery.objects.filter(utility=four, period="2020-08").delete()
    assert kept(four, ("outer",), outer) == 1

    people = get_user_model().objects
    assert kept(four, ("people",), people.count) == 1
    people.create_user("nobodys@example.org")
    assert kept(four, ("people",), people.count) == 2


def test_a_page_is_kept_for_those_who_may_see_it_and_without_its_messages(four, buy, customer):
    buy("FY2017-18", "6", "4", "5", "7")
    notice = issue_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "acwd"))
    home = "/u/case/a/acwd/"
    assert "Staff home" in view(signed_in(person(four, "staff")), home)[0]
    before = view(customer, home)[0]
    assert "Staff home" not in before and "Read and acknowledge" in before
    assert signed_in(person(four, "customer", agency(four, "milpitas"))).get(home).status_code == 404
    assert customer.post(notice.get_absolute_url()).status_code == 302
    told, after = view(customer, home)[0], view(customer, home)[0]
    assert 'role="status"' in told and 'role="status"' not in after and "Read and acknowledge" not in after
    customer.user.memberships.all().delete()
    assert customer.get(home).status_code == 404


def test_the_staff_home_follows_the_calendar_and_waits_for_no_writer(four, buy):
    buy("FY2017-18", "6", "4", "5", "7")
    staff, moved = signed_in(person(four, "staff")), "records would change"
    calendar_on(four, "2018-07-01")
    with clock.pretend(date(2018, 10, 1)):
        before = view(staff, "/admin/")[0]
        calendar_on(four, "2018-10-01")
        assert Notice.objects.filter(kind=MINIMUM_PURCHASE.name).count() == 4
        after = view(staff, "/admin/")[0]
        assert "Minimum" in before and after.count("<tr") != before.count("<tr") and moved not in after
        Delivery.objects.filter(agency__code="acwd").update(volume=Decimal(5))
        with uncommitted(four.lock):
            assert moved in view(staff, "/admin/")[0]


@pytest.mark.postgres
def test_writers_of_one_table_do_not_wait_for_each_other_and_each_commit_is_seen(four, customer):
    with uncommitted(lambda: july().update(volume=Decimal(2000))):
        elsewhere(lambda: Delivery.objects.filter(period="2020-08").update(volume=Decimal(300)))
        shows(customer, "1,300")
    shows(customer, "2,300")
    july().update(note="Alone")
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM edits WHERE name = 'agencies_delivery' AND utility = %s", [four.pk])
        assert cursor.rowcount == 1


def test_on_the_examples_every_table_is_watched_and_every_home_is_kept(add_examples):
    add_examples()
    caches["kept"].clear()
    for utility in Utility.objects.all():
        staff = signed_in(person(utility, "staff"))
        homes = [each.get_absolute_url() for each in Agency.objects.filter(utility=utility)[:1]]
        for url in ("/admin/", *homes, *(f"{home}drought/" for home in homes if utility.code == "sfpuc")):
            view(staff, url)
            with CaptureQueriesContext(connection) as queries:
                staff.get(url)
            assert len(queries) <= (16 if url == "/admin/" else 7), url
    with connection.cursor() as cursor:
        for table in (
            table for table, own in stands_for().items() if own == table and "historical" not in table
        ):
            cursor.execute(f"SELECT id, utility_id FROM {table} LIMIT 1")
            for pk, owner in cursor.fetchall():
                before = edit_tokens(Utility(pk=owner))[table]
                cursor.execute(f"UPDATE {table} SET utility_id = utility_id WHERE id = %s", [pk])
                assert edit_tokens(Utility(pk=owner))[table] != before, table
