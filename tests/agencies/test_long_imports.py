"""Imports of long files, here made long by batches of three rows, and what a preview leaves alone."""

import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from threading import Event

import pytest
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, connections, transaction

from agencies.core.admin import importing
from agencies.core.database.rehearsal import rehearsal
from agencies.core.errors import BadFile
from agencies.core.jobs import running
from agencies.core.quantities.periods import Month
from agencies.core.tables import outcome, spool, text
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import TableImport, import_file
from agencies.models import Agency, Connection, Delivery, Job, Program, Utility
from tests.helpers import load, person, signed_in

pytestmark = pytest.mark.database
HEADER, DELIVERIES = "agency,period,volume,unit\n", TABLES["deliveries"]
ADMIN = "/admin/agencies/delivery"
# Alder takes 101 CCF in January 2024, and so on up to 112 in December.
YEAR = HEADER + "".join(f"alder,2024-{month:02},{100 + month},ccf\n" for month in range(1, 13))


@pytest.fixture(autouse=True)
def long(utility, monkeypatch):
    load(utility, "agencies", "code,name\nalder,Alder\nbirch,Birch")
    for module, name, value in [
        *((spool, "BATCH", 3), (text, "SMALL_BYTES", 0)),
        *((importing, "SMALL_BYTES", 0), (running, "REPORT_SECONDS", 0)),
    ]:
        monkeypatch.setattr(module, name, value)


@pytest.fixture
def readings(monkeypatch):
    """Gains an item each time that a file is read."""
    calls, read = [], TableImport.read
    monkeypatch.setattr(TableImport, "read", lambda *given: calls.append(1) or read(*given))
    return calls


def volumes():
    return sorted(Delivery.objects.values_list("volume", flat=True))


def faults(utility, data, kind="deliveries", **options):
    with pytest.raises(BadFile) as refused:
        load(utility, kind, data, **options)
    return list(map(str, refused.value.faults))


def test_each_row_is_saved_with_its_history(utility):
    staff = person(utility, "staff")
    load(utility, "deliveries", HEADER + "alder,2024-02,102,ccf\nalder,2024-11,90.50,ccf")
    done = load(utility, "deliveries", YEAR, user=staff, name="year.csv")
    assert str(done) == "10 new, 1 changed, 1 unchanged" and volumes() == list(range(101, 113))
    assert [row.record for row in done.rows] == list(Delivery.objects.order_by("period"))
    assert (done.rows[10].before, done.rows[10].record.period) == ({"volume": "90.50"}, Month(2024, 11))
    versions = Delivery.history.filter(history_user=staff, history_change_reason="Imported year.csv")
    assert {(each.id, each.volume, each.history_type) for each in versions} == {
        (each.pk, each.volume, "~" if each.volume == 111 else "+")
        for each in Delivery.objects.exclude(volume=102)
    }
    assert Delivery.objects.create(
        utility=utility, agency=done.rows[0].record.agency, period="2023-01", volume=1
    )


@pytest.mark.parametrize(
    ("last", "fault"),
    [
        ("ALDER,Jan 2024,5,ccf", "line 14, column agency, period: it repeats line 2"),
        ("birch,2024-01,five,ccf", "line 14, column volume: “five” is not a number"),
        ("alder,FY2022-23,5,ccf\nalder,2023-06,5,ccf", "line 14, column period: FY2022-23 overlaps"),
        ('birch,2024-01,5,"ccf\nbirch,2024-02,5,ccf', "line 14, column unit: a quotation mark is left open"),
    ],
)
def test_a_fault_in_the_last_rows_refuses_them_all(utility, last, fault):
    assert faults(utility, YEAR + last)[0].startswith(fault) and not volumes()


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        ("Total,,1279,", "line 14, column volume: the total here is 1279, but its figures add up to 1,278"),
        (",,1278,", "totals are left out: line 14"),
        ("Read by the field crew", "line 14: “Read by the field crew” is not a row of the table"),
        ("alder,2025-01,107,af", "line 14, column volume: this is about 427 times the agency's usual"),
        ("birch,1925-01,5,ccf", "line 14, column period: 1925-01 is decades from today"),
        (
            "unit,volume,period,agency\nccf,-,2024-01,birch",
            "column volume: a dash is read as zero, on line 15",
        ),
    ],
)
def test_the_last_rows_are_warned_of(utility, last, warning):
    # 107 AF is 46,609 CCF, or 1,503.5 a day, against the median's 102 in February, or 3.517 a day.
    assert [each for each in load(utility, "deliveries", YEAR + last).warnings if warning in str(each)]


def test_the_last_rows_settle_the_first(utility, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 64)
    rows = "".join(f"alder;1/{month}/2024;1,25{month % 10};ccf;\n" for month in range(1, 12))
    data = f"agency;period;volume;unit;note\n{rows}alder;31/12/2024;1,5;ccf;José\n".encode("cp1252")
    import_file(DELIVERIES, io.BytesIO(data), utility)
    stored = Delivery.objects.order_by("period")
    assert [each.period.month for each in stored] == list(range(1, 13))
    assert (stored[0].volume, stored[11].note) == (Decimal("1.251"), "José")


def test_warnings_of_one_kind_are_counted_and_hide_no_other(utility, monkeypatch):
    monkeypatch.setattr(outcome, "MOST_ALIKE", 2)
    done = load(utility, "deliveries", YEAR.replace("2024", "2044") + "alder,2023-01,0,ccf")
    assert [each.line for each in done.warnings] == [2, 3, 14]
    assert "and 10 more like it" in done.warnings[1].cause


def test_a_connection_and_a_total_clash_in_either_order(utility):
    load(utility, "connections", "agency,code\nalder,A1\nalder,A2")
    metered = "agency,period,volume,unit,connection\nalder,2024-05,1,ccf,A2\nalder,2023-05,1,ccf,A1\n"
    assert [each[:7] for each in faults(utility, metered + "alder,2024-05,1,ccf,")] == ["line 2,", "line 4,"]
    load(utility, "deliveries", metered)
    assert [each[:7] for each in faults(utility, YEAR)] == ["line 6,"]


@contextmanager
def locked_elsewhere(utility):
    taken, done = Event(), Event()

    def hold():
        try:
            with transaction.atomic():
                utility.lock()
                taken.set()
                return done.wait(10)
        finally:
            connections.close_all()

    with ThreadPoolExecutor() as pool:
        holder = pool.submit(hold)
        assert taken.wait(10)
        try:
            yield
        finally:
            done.set()
        assert holder.result(), "the block waited for the lock"


def test_a_preview_makes_every_check_without_the_lock_and_stores_nothing(transactional_db, utility):
    load(utility, "connections", "agency,code,unit\nalder,A1,ccf")
    minimums = "agency,kind,first_year,mgd\nalder,original,FY2010-11,5\nalder,original,FY2020-21,4"
    files = {
        "deliveries": YEAR,
        "connections": "agency,code\nalder,A2",
        "meter-volumes": "agency,month,meter,volume,unit\nalder,2024-07,A1,5,ccf",
        "readings": "connection,date,reading\nA1,2024-06-30,10",
        "utilities": "code,name\nother,Other",
    }
    with locked_elsewhere(utility):
        for kind, data in files.items():
            assert load(utility, kind, data, dry_run=True).counts["new"] == len(data.splitlines()) - 1
        assert "overlaps" in faults(utility, minimums, "minimum-purchases", dry_run=True)[0]
        assert "line 14" in faults(utility, YEAR + "nobody,2024-01,1,ccf")[0]
    assert (Delivery.history.count(), Connection.history.count(), Utility.objects.count()) == (0, 1, 1)
    assert (
        load(utility, "connections", files["connections"]).rows[0].record.pk
        == Connection.objects.first().pk + 1
    )


def test_every_imported_table_can_be_rehearsed_on(utility):
    for model in (table.model for table in TABLES):
        for each in (model, *([model.history.model] if hasattr(model, "history") else [])):
            stored = each._default_manager.count()
            with rehearsal(utility.pk) as written, connection.cursor() as cursor:
                cursor.execute(f'DELETE FROM "{each._meta.db_table}"')
                assert (cursor.rowcount, written) == (stored, {each._meta.db_table})
            assert each._default_manager.count() == stored


def test_a_default_program_that_only_the_check_made_is_made_again(utility):
    Program.objects.all().delete()
    assert (
        load(utility, "deliveries", YEAR, dry_run=True).counts["new"] == 12 and not Program.objects.exists()
    )
    load(utility, "deliveries", YEAR)
    assert Delivery.objects.filter(program__code="full-service").count() == 12


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("edits", [1, 5])
def test_an_edit_between_the_check_and_the_lock_is_never_missed(utility, monkeypatch, readings, edits):
    lock, alder = Utility.lock, Agency.objects.get(code="alder")

    def edit_first(self):
        if (month := Delivery.objects.count() + 1) <= edits:
            Delivery.objects.create(
                utility=self, agency=alder, period=Month(2024, month), volume=9, unit="ccf"
            )
        lock(self)

    monkeypatch.setattr(Utility, "lock", edit_first)
    changed = min(edits, 2)
    assert load(utility, "deliveries", YEAR).counts == {
        "new": 12 - changed,
        "changed": changed,
        "unchanged": 0,
    }
    assert volumes() == list(range(101, 113)) and len(readings) == changed + 1


class Office:
    def __init__(self, utility):
        self.client = signed_in(person(utility, "staff"))

    def upload(self, data):
        sent = {"import_file": SimpleUploadedFile("year.csv", data.encode()), "format": 0}
        return self.client.post(f"{ADMIN}/import/", sent, follow=True)

    def send(self, page, form="confirm_form", **typed):
        fields = {field.name: field.value() or "" for field in page.context[form]} | typed
        address = "process_import" if form == "confirm_form" else "import"
        return self.client.post(f"{ADMIN}/{address}/", fields, follow=True)


@pytest.mark.parametrize("is_kept", [True, False])
def test_a_confirmation_saves_what_its_preview_checked_once(utility, readings, monkeypatch, is_kept):
    monkeypatch.setattr(outcome, "SAMPLE_ROWS", 4)
    load(utility, "deliveries", HEADER + "alder,2024-12,250,ccf")
    office = Office(utility)
    preview = office.upload(YEAR + "Total,,1,")
    for shown in ("11 new, 1 changed", "4 of the 12 rows", "250 → 112", "add up to 1,278"):
        assert shown in preview.text
    assert "2024-04" not in preview.text and volumes() == [250]
    load(utility, "holidays", "name,when\nFounders' Day,March 3")
    readings.clear()
    if not is_kept:
        cache.delete(f"import:{Job.objects.get().pk}:1")
    assert "Imported deliveries: 11 new, 1 changed" in office.send(preview).text
    assert volumes() == list(range(101, 113)) and len(readings) == (not is_kept)
    assert Delivery.history.first().history_user == office.client.user
    assert "imported already" in office.send(preview).text and Delivery.history.count() == 13


def test_a_preview_that_the_records_have_outrun_is_shown_again(utility):
    office = Office(utility)
    preview = office.upload(YEAR)
    load(utility, "deliveries", HEADER + "alder,2024-12,230,ccf")
    again = office.send(preview)
    assert "230 → 112" in again.text and "have changed since the preview" in again.text and volumes() == [230]
    load(utility, "deliveries", HEADER + "birch,2024-12,7,ccf")
    assert "11 new, 1 changed" in office.send(again).text and volumes() == [7, *range(101, 113)]


def test_a_clash_that_came_after_the_preview_refuses_the_import(utility):
    office = Office(utility)
    preview = office.upload(YEAR)
    load(utility, "deliveries", HEADER + "alder,FY2024-25,230,ccf")
    assert "Nothing was imported: line 8, column period" in office.send(preview).text and volumes() == [230]


def test_a_long_file_is_matched_without_sending_it_again(utility):
    office = Office(utility)
    asked = office.upload(YEAR.replace("volume", "Sold").replace("alder,2024-12", "Alder Ck.,2024-12"))
    assert "Say how to read year.csv" in asked.text and "confirm_form" not in asked.context
    assert asked.context["matching"]["spelling:Alder Ck."].value() == "alder"
    office.send(office.send(asked, "matching"))
    assert volumes() == list(range(101, 113))
    assert "as in an earlier file" in office.upload(YEAR.replace("volume", "Sold")).text


def test_cancel_while_saving_leaves_nothing_and_the_preview_stands(utility, monkeypatch):
    office = Office(utility)
    preview, progress = office.upload(YEAR), running.Work.progress

    def cancel_midway(work, *told):
        if Delivery.objects.count() == 6:
            raise running.Cancelled
        progress(work, *told)

    monkeypatch.setattr(running.Work, "progress", cancel_midway)
    page = office.send(preview)
    assert "Nothing was changed" in page.text and "Confirm import" in page.text
    assert not volumes() and not Delivery.history.exists()


def test_a_preview_is_only_for_its_utility_and_table(utility):
    preview = Office(utility).upload(YEAR)
    other, number = Office(Utility.objects.create(code="other", name="Other")), Job.objects.get().pk
    assert "Alder" not in other.client.get(f"{ADMIN}/import/?preview={number}", follow=True).text
    assert "Nothing was imported" in other.send(preview).text
    sent = Office(utility).client.post(
        "/admin/agencies/agency/process_import/", {"preview": number}, follow=True
    )
    assert "Nothing was imported" in sent.text and not volumes()
    auditor = signed_in(person(utility, "auditor"))
    assert auditor.post(f"{ADMIN}/process_import/", {"preview": number}).status_code == 403
