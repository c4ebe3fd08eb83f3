"""Imports, validated and with history: their speed, their processor time beside 0.1.0, and their memory.

Give `speed`, `processor_time` or `memory` to run one part.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.benchmarks.harness import deliveries, first_release, measure, peak_mb, sizes, start_django

MONTHS, ROUNDS = 200, 5


def made_up(rows):
    from agencies.core.quantities.periods import Month

    return deliveries(rows // MONTHS, MONTHS, Month(2025, 6))


def ours(rows):
    from agencies.core.tables.definition import TABLES
    from agencies.core.tables.importer import import_file

    utility, text = made_up(rows)

    def work():
        assert import_file(TABLES["deliveries"], text.encode(), utility).counts["new"] == rows

    return work


def default(rows):
    import tablib
    from import_export import fields, resources, widgets

    from agencies.models import Agency, Delivery

    utility, text = made_up(rows)

    class Resource(resources.ModelResource):
        agency = fields.Field("agency", "agency", widgets.ForeignKeyWidget(Agency, "code"))

        class Meta:
            model = Delivery
            fields = ("agency", "period", "volume", "unit")
            import_id_fields = ("agency", "period")

        def init_instance(self, row=None):
            return Delivery(utility=utility)

    def work():
        assert (
            Resource().import_data(tablib.Dataset().load(text, "csv"), raise_errors=True).totals["new"]
            == rows
        )

    return work


def in_the_admin(utility, address):
    """Returns a function that uploads a file, follows it to its preview, and confirms that."""
    from django.test import Client
    from django.test.utils import setup_test_environment

    from agencies.models import Membership, User

    setup_test_environment()  # It lets the client read a page's context.
    client, user = Client(), User.objects.create_user("staff@example.org")
    Membership.objects.create(user=user, utility=utility, role="staff")
    client.force_login(user)
    assert client.get(f"{address}/import/").status_code == 200

    def send(file):
        page = client.post(f"{address}/import/", {"import_file": file, "format": 0}, follow=True)
        answers = {field.name: field.value() or "" for field in page.context["confirm_form"]}
        assert client.post(f"{address}/process_import/", answers).status_code == 302

    return send


def parcels(rows):
    from django.core.files.uploadedfile import SimpleUploadedFile

    from agencies.models import Utility
    from tariffs.ratecases.models import Addressee, RateCase

    utility = Utility.objects.create(code="bench", name="Benchmark")
    texts = dict.fromkeys(("title", "reason", "basis", "hearing_place", "protest_address"), "Made up")
    days = dict.fromkeys(("hearing_on", "objections_due"), utility.today())
    RateCase.objects.create(utility=utility, code="rise", hearing_at="09:00", **texts, **days)
    send = in_the_admin(utility, "/admin/ratecases/addressee")
    lines = (
        f"{n // 10_000:03}-{n // 20 % 500:04}-{n % 20 + 1:03},Owner {n},{n % 9000 + 1} Street {n % 997},"
        f"Oakland,CA,{94600 + n % 22}\n"
        for n in range(rows)
    )
    data = f"parcel,name,address,city,state,zip\n{''.join(lines)}".encode()

    def work():
        send(SimpleUploadedFile("parcels.csv", data))
        assert Addressee.objects.count() == Addressee.history.count() == rows

    return work


def prepare(home, rows):
    start_django(home)
    Path(home, "deliveries.csv").write_text(made_up(int(rows))[1])


def upload(home, rows):
    import django

    django.setup()
    from agencies.models import Delivery, Utility

    with Path(home, "deliveries.csv").open("rb") as file:
        in_the_admin(Utility.objects.get(), "/admin/agencies/delivery")(file)
    assert Delivery.objects.count() == int(rows)


def peaks(rows):
    """The peak MB of a whole process that imports so many deliveries: the command, and the admin."""
    outside = ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL")
    with tempfile.TemporaryDirectory() as home:
        given = {name: value for name, value in os.environ.items() if name not in outside}
        given |= {"ZANJERO_HOME": home, "DJANGO_SETTINGS_MODULE": "portal.settings"}

        def run(*words):
            process = subprocess.Popen([sys.executable, *map(str, words)], env=given, stderr=subprocess.PIPE)
            said = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
            assert not status, said.decode()
            return peak_mb(usage)

        run(__file__, "prepare", home, rows)
        empty = (database := Path(home, "zanjero.sqlite3")).read_bytes()
        command = run("manage.py", "import", "deliveries", Path(home, "deliveries.csv"))
        for file in Path(home).glob("zanjero.sqlite3*"):
            file.unlink()
        database.write_bytes(empty)
        return command, run(__file__, "upload", home, rows)


def speed():
    for rows in sizes(20_000):
        rounds = ROUNDS if rows <= 20_000 else 1
        ratios = [measure(default, rows)[0] / measure(ours, rows)[0] for _ in range(rounds)]
        print(
            f"Import of {rows:,} deliveries: {median(ratios):.1f} times as fast as the default resource "
            f"(target 15); rounds: {rounds}, from {min(ratios):.1f} to {max(ratios):.1f}"
        )


def processor_time():
    rows = min(sizes(400_000)[0], 400_000)
    now, memory = measure(parcels, rows, clock=time.process_time)
    then, their_memory = measure(parcels, rows, code=first_release(), clock=time.process_time)
    print(
        f"Preview and confirmation of {rows:,} parcels: {now / then:.3f} of 0.1.0's processor time "
        f"(target 0.2), {now:.1f} s against {then:.1f} s; peak {memory:.0f} MB against {their_memory:.0f} MB"
    )


def memory():
    rows = min(sizes(36_000)[0], 36_000) // MONTHS * MONTHS
    for way, less, more in zip(("command", "admin"), peaks(rows), peaks(10 * rows), strict=True):
        print(
            f"Import of {10 * rows:,} deliveries by the {way}: {more / less:.2f} times the memory of "
            f"{rows:,} (target 1.5), {more:.0f} MB against {less:.0f} MB"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        globals()[sys.argv[1]](*sys.argv[2:])
    else:
        speed()
        processor_time()
        memory()
