"""Every release's backup restores, and every release's interfaces still work."""

import json
from dataclasses import replace

import pytest
from django.apps import apps
from django.db.migrations import RunSQL
from django.db.migrations.loader import MigrationLoader

from agencies.core.backups.format import open_backup
from agencies.core.backups.schema import release
from agencies.core.tables.definition import TABLES
from agencies.models import Notice, User, Utility
from tests.compatibility.interfaces import breaking_changes, interfaces, shapes, tables
from tests.compatibility.record import RELEASES
from tests.helpers import signed_in, zanjero

pytestmark = pytest.mark.database
each_release = pytest.mark.parametrize(
    "version", sorted({release(), *(f.stem for f in RELEASES.glob("*.zip"))})
)


@each_release
def test_its_backup_restores_and_verifies(transactional_db, version):
    with (RELEASES / f"{version}.zip").open("rb") as file, open_backup(file, version) as (_, manifest):
        zanjero("restore", RELEASES / f"{version}.zip")
    assert zanjero("verify") == ""
    assert Notice.objects.count() == manifest.tables["agencies_notice"].rows > 0
    ours = [app for app in apps.get_app_configs() if app.name.startswith(("agencies", "tariffs", "shortage"))]
    for app in ours:
        # Reading every row runs today's fields on that release's values.
        rows = sum(len(model._base_manager.all()) for model in app.get_models())
        assert rows or app.label not in dict(manifest.migrations), app.label
    client = signed_in(User.objects.create_superuser("restorer@example.org"))
    issued = {notice.kind: notice for notice in Notice.objects.filter(Notice.released())}
    for record in [*Utility.objects.all(), *issued.values()]:
        assert client.get(record.get_absolute_url(), follow=True).status_code == 200, record


@each_release
def test_its_interfaces_still_work(db, version):
    released = json.loads((RELEASES / f"{version}.json").read_text())
    assert list(breaking_changes(released, interfaces())) == []


def test_an_addition_to_an_import_is_no_break_and_a_loss_is(monkeypatch):
    def breaks(old, new):
        sides = []
        for columns in (old, new):
            table = replace(contacts, columns=("agency", "email", *columns))
            monkeypatch.setattr("tests.compatibility.interfaces.TABLES", [table])
            sides.append({name: {"has": has, "needs": needs} for name, has, needs in tables()})
        return list(breaking_changes(*sides))

    contacts = TABLES["contacts"]
    assert breaks([], ["phone"]) == []
    assert breaks(["phone"], ["name"]) == ["import contacts has lost phone", "import contacts now needs name"]
    assert list(breaking_changes({"command x": {}}, {"command y": {}})) == ["command x is gone"]


@pytest.mark.parametrize(
    ("side", "fields", "required", "broken"),
    [
        ("200", {"a": {"type": "string"}, "b": {"type": "string", "nullable": True}}, ["b"], []),
        ("200", {"a": {"type": "number"}}, [], ["x has lost 200.a: string"]),
        ("200", {"a": {"type": "string", "nullable": True}}, [], ["x has lost 200.a: never null"]),
        ("request", {"a": {"type": "string", "nullable": True}, "b": {"type": "string"}}, [], []),
        ("request", {"a": {"type": "string"}}, ["a"], ["x now needs request.a"]),
    ],
)
def test_what_breaks_a_client_of_the_api(side, fields, required, broken):
    old, new = ({"has": [], "needs": []} for _ in range(2))
    shapes({"properties": {"a": {"type": "string"}}}, side, {}, **old)
    shapes({"properties": fields, "required": required}, side, {}, **new)
    assert list(breaking_changes({"x": old}, {"x": new})) == broken


def test_the_models_describe_all_that_migrations_make():
    """A restore builds tables from the models."""
    migrations = MigrationLoader(None).disk_migrations
    assert not [key for key, m in migrations.items() if any(isinstance(o, RunSQL) for o in m.operations)]
