import hashlib
import io
import json
import os
import random
import subprocess
import sys
import threading
import zipfile
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from allauth.account.models import EmailAddress
from allauth.mfa.totp.internal import auth as totp
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.test import Client
from knox.models import AuthToken

from agencies.core.backups import restoring, writing
from agencies.core.backups.format import open_backup
from agencies.core.backups.tables import StoredTable
from agencies.core.errors import Refused
from agencies.core.notices.issuing import issue_notice
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Agency, Contact, Delivery, Notice, StoredFile, User, Utility
from tests.helpers import PASSWORD, agency, person, signed_in, zanjero

pytestmark = pytest.mark.django_db(transaction=True)
ODD = 'Tab\there, \\N, "quoted"\r\n100% 水 🚰'


@pytest.fixture
def site(four, buy):
    buy("FY2017-18", "7.182000000000000000001", "3.871", "4.547", "7.912")
    for rows in (Agency.objects, Agency.history):
        rows.filter(code="acwd").update(address=ODD)
    Utility.objects.update(calendar_ran=datetime(2024, 11, 3, 9, 30, 0, 123456, UTC))
    StoredFile.objects.create(name="every/byte", content=bytes(range(256)))
    issue_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "mountain-view"), by=person(four, "staff"))
    return four


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backup.zip"


def everything():
    """Read through the models, which a backup does not use."""
    return {
        model._meta.label: [
            [bytes(cell) if isinstance(cell, memoryview) else cell for cell in row]
            for row in model._base_manager.order_by("pk").values_list()
        ]
        for model in apps.get_models()
        if model is not Session
    }


def empty():
    zanjero("flush", "--no-input")


def rewrite(file, change):
    """`change(manifest, members)` edits a backup, whose checksums are then made to agree."""
    with zipfile.ZipFile(file) as old:
        members = {name: old.read(name) for name in old.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(manifest, members)
    for table, contents in manifest["tables"].items():
        contents["sha256"] = hashlib.sha256(members[f"tables/{table}.jsonl"]).hexdigest()
    with zipfile.ZipFile(file, "w") as new:
        for name, content in {**members, "manifest.json": json.dumps(manifest)}.items():
            new.writestr(name, content)


def test_everything_comes_back_and_no_id_is_given_out_twice(site, file):
    gone = Contact.objects.create(
        utility=site, agency=agency(site, "acwd"), name="Left", email="l@example.org"
    )
    gone_id = gone.pk
    gone.delete()
    before = everything()
    zanjero("backup", file)
    empty()
    for model in (Contact, Notice):
        StoredTable(model).continue_after(0)
    zanjero("restore", file)
    assert everything() == before
    assert Delivery.objects.get(agency__code="acwd").volume == Decimal("7.182000000000000000001")
    assert zanjero("verify") == ""
    new = Contact.objects.create(utility=site, agency=agency(site, "acwd"), name="New", email="n@example.org")
    assert (new.pk, new.history.count()) == (gone_id + 1, 1)
    assert issue_notice(MINIMUM_PURCHASE, site, "FY2017-18", agency(site, "milpitas")).checksum
    assert os.name != "posix" or file.stat().st_mode & 0o777 == 0o600


def test_people_get_in_under_another_secret_key(site, file, settings):
    user = person(site, "staff")
    secret = totp.generate_totp_secret()
    totp.TOTP.activate(user, secret)
    token, session = AuthToken.objects.create(user)[1], signed_in(user)
    zanjero("backup", file)
    assert not {settings.SECRET_KEY, session.session.session_key} & {
        word
        for name in zipfile.ZipFile(file).namelist()
        for word in zipfile.ZipFile(file).read(name).decode().split('"')
    }
    empty()
    settings.SECRET_KEY = "another key " * 5
    call_command("restore", file, stderr=(said := io.StringIO()))
    assert "invitations and password resets" in said.getvalue()
    assert Client().get("/api/v1/agencies/", headers={"Authorization": f"Token {token}"}).json()["count"] == 5
    assert Client().get(f"/calendar/{user.feed_key}.ics").status_code == 200
    assert session.get("/admin/").status_code == 302
    client = Client()
    asked = client.post("/accounts/login/", {"login": user.email, "password": PASSWORD})
    code = totp.format_hotp_value(totp.hotp_value(secret, next(totp.yield_hotp_counters_from_time())))
    client.post(asked["Location"], {"code": code})
    assert client.get("/admin/").status_code == 200


def test_an_earlier_releases_backup_is_migrated_forward(site, file, monkeypatch):
    """allauth's sixth migration puts addresses in lower case, and later ones change its table."""

    def make_earlier(manifest, _):
        manifest["release"] = "0.0.9"
        manifest["migrations"] = [m for m in manifest["migrations"] if m[0] != "account" or m[1] < "0006"]

    EmailAddress.objects.bulk_create([EmailAddress(user=User.objects.get(), email="Mixed@Example.org")])
    zanjero("backup", file)
    rewrite(file, make_earlier)
    applied = set(MigrationRecorder(connection).applied_migrations())
    empty()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(restoring, "_fill", lambda *_: 1 / 0)
        zanjero("restore", file)
    assert set(MigrationRecorder(connection).applied_migrations()) == applied and not Notice.objects.exists()

    def counting_locks(migrate_forward=restoring._migrate_forward):
        """By default PostgreSQL has some 7,800 locks, for all its connections together."""
        migrate_forward()
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT DISTINCT relation, classid, objid FROM pg_locks WHERE pid = pg_backend_pid()"
                )
                assert cursor.rowcount < 3800

    monkeypatch.setattr(restoring, "_migrate_forward", counting_locks)
    zanjero("restore", file)
    assert EmailAddress.objects.get().email == "mixed@example.org"
    assert set(MigrationRecorder(connection).applied_migrations()) == applied
    assert (zanjero("verify"), Notice.objects.count()) == ("", 1)


def test_it_moves_to_a_new_sqlite_installation_and_back(site, file, tmp_path):
    """On PostgreSQL this crosses between the two databases in both directions."""
    before = everything()
    zanjero("backup", file)
    script = (
        "import sys, django; django.setup(); from django.core.management import call_command as run\n"
        "run('restore', sys.argv[1]); run('verify'); run('backup', sys.argv[2])"
    )
    other = {"DATABASE_URL": "", "ZANJERO_HOME": str(tmp_path), "DJANGO_SETTINGS_MODULE": "portal.settings"}
    words = [sys.executable, "-c", script, file, tmp_path / "again.zip"]
    done = subprocess.run(
        words, env=os.environ | other, cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0 and "checked: 1. Nothing differs" in done.stderr, done.stderr
    empty()
    zanjero("restore", tmp_path / "again.zip")
    assert everything() == before


def test_a_backup_is_of_one_moment_and_writers_do_not_wait(site, file, monkeypatch):
    def write():
        late = Agency.objects.create(utility=site, code="late", name="Late")
        Contact.objects.create(utility=site, agency=late, name="Late", email="late@example.org")
        connection.close()

    def between_tables(archive, table, rows, write_rows=writing.write_rows):
        if table == "agencies_contact":
            (writer := threading.Thread(target=write)).start()
            writer.join(50)
            assert not writer.is_alive()
        return write_rows(archive, table, rows)

    monkeypatch.setattr(writing, "write_rows", between_tables)
    zanjero("backup", file)
    assert Contact.objects.count() == 6
    empty()
    zanjero("restore", file)
    assert (Agency.objects.count(), Contact.objects.count(), Contact.history.count()) == (5, 5, 5)


def test_a_failed_backup_leaves_the_last_one(site, file, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    file.write_bytes(b"The budget")
    with pytest.raises(CommandError, match="is not a Zanjero backup, so it is not replaced"):
        zanjero("backup", file)
    file.unlink()
    zanjero("backup", file)
    last = file.read_bytes()
    monkeypatch.setattr(writing, "write_manifest", disk_full)
    with pytest.raises(CommandError, match="No space left"):
        zanjero("backup", file)
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], last)
    wrong = {file.parent: "is a folder", file.parent / "none" / "x": "there is no folder"}
    if connection.vendor == "sqlite":
        wrong[connection.settings_dict["NAME"]] = "is the database itself"
    for path, cause in wrong.items():
        with pytest.raises(CommandError, match=cause):
            zanjero("backup", path)


def test_an_installation_that_holds_data_is_refused(site, file):
    zanjero("backup", file)
    empty()
    User.objects.create_superuser("owner@example.org")
    before = everything()
    with pytest.raises(CommandError, match=r"already holds data \(in agencies_user"):
        zanjero("restore", file)
    assert everything() == before


def test_damage_anywhere_is_refused_or_harmless(site, file):
    zanjero("backup", file)
    whole, chance, refused = file.read_bytes(), random.Random(1), 0
    with open_backup(io.BytesIO(whole), "whole") as (_, sound):
        pass
    for place in chance.sample(range(len(whole)), 150):
        with pytest.raises(Refused, match="cut short"), open_backup(io.BytesIO(whole[:place]), "cut"):
            pass
        flipped = whole[:place] + bytes([whole[place] ^ 1 << chance.randrange(8)]) + whole[place + 1 :]
        try:
            with open_backup(io.BytesIO(flipped), "flipped") as (_, manifest):
                assert manifest == sound  # Such a bit is in a ZIP field that holds nothing of ours.
        except Refused:
            refused += 1
    assert refused > 50


def test_a_file_that_does_not_fit_changes_nothing(site, file, monkeypatch):
    def rows(table, change):
        name = f"tables/{table}.jsonl"
        return lambda manifest, members: members.update({name: change(members[name])})

    def orphan(manifest, members):
        manifest["tables"]["agencies_agency"]["rows"], members["tables/agencies_agency.jsonl"] = 0, b""

    zanjero("backup", file)
    whole = file.read_bytes()
    empty()
    before = everything()
    for change, cause in [
        (lambda manifest, _: manifest.update(release="99.0.0"), r"newer release \(99.0.0\)"),
        (lambda manifest, _: manifest.update(format=2, migrations=None), "newer release"),
        (lambda manifest, _: manifest["migrations"].append(["agencies", "9999_later"]), "newer release"),
        (lambda manifest, _: manifest["tables"].pop("agencies_mail"), "does not hold .* agencies_mail"),
        (lambda manifest, _: manifest.pop("made"), "manifest.json cannot be read"),
        (rows("agencies_term", lambda text: text * 2), "the table agencies_term cannot be restored"),
        (rows("agencies_term", lambda text: text.partition(b"\n")[2]), "agencies_term .* should have"),
        (rows("agencies_contact", lambda text: b"[1]\n"), "the table agencies_contact cannot be restored"),
        (orphan, "a link between records cannot be restored"),
    ]:
        file.write_bytes(whole)
        rewrite(file, change)
        with pytest.raises(CommandError, match=cause):
            zanjero("restore", file)
        assert everything() == before, cause
    file.write_bytes(whole)
    monkeypatch.setattr(restoring, "call_command", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        zanjero("restore", file)
    assert everything() == before
    with pytest.raises(CommandError, match="No such file"):
        zanjero("restore", file.parent / "none.zip")
