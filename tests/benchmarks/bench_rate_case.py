"""A city's rate case, against one with 400 parcels. In both, a quarter of the parcels protest."""

import tempfile
import time
from itertools import count
from statistics import median

from tests.benchmarks.harness import peak_mb, sizes, start_django

ADMIN, HOST = "/admin/ratecases", {"host": "localhost"}


def number(n):
    return f"{n // 10_000 + 1:03}-{n // 50 % 200 + 1000}-{n % 50 + 1:03}"


def fill(model, case, numbers, **values):
    """Copies one saved row and its history in SQL, since the import is not what is measured."""
    from django.db import connection, transaction

    from tariffs.ratecases.rules.protests import parcel_stem

    row = model.objects.create(utility=case.utility, case=case, parcel=next(numbers), name="Owner", **values)
    table, history = model._meta.db_table, model.history.model._meta.db_table
    same = ", ".join(f.column for f in model._meta.fields if f.name not in ("id", "parcel", "stem", "name"))
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {table} (parcel, stem, name, {same}) SELECT %s, %s, %s, {same} FROM {table} "
            f"WHERE id = {row.pk}",
            ((each, parcel_stem(each), f"Owner of {each}") for each in numbers),
        )
        columns = f"id, parcel, stem, name, {same}"
        cursor.execute(
            f"INSERT INTO {history} ({columns}, history_date, history_type) "
            f"SELECT {columns}, CURRENT_TIMESTAMP, '+' FROM {table} WHERE id > {row.pk}"
        )


def timed(work, repeat=15):
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def city(parcels):
    from tariffs.ratecases.models import Addressee, Protest, RateCase
    from tests.helpers import person, signed_in
    from tests.production.rate_case import draft, mail

    case = draft()
    fill(Addressee, case, map(number, range(parcels)), address="PO Box 1")
    mail(case)
    fill(Protest, case, map(number, range(0, parcels, 4)), received=case.hearing_on)
    client, fresh = signed_in(person(case.utility, "staff")), count(1, 4)

    def page():
        assert b"Needed to block" in client.get(f"{ADMIN}/ratecase/{case.pk}/change/", headers=HOST).content

    def enter():
        letter = {"case": case.pk, "parcel": number(next(fresh)), "name": "A", "role": "owner"}
        sent = client.post(f"{ADMIN}/protest/add/", letter | {"received": case.hearing_on}, headers=HOST)
        assert sent.status_code == 302

    first = timed(page, 1)
    times = {"The case's page": timed(page), "Entering a protest": timed(enter)}
    times["Entering one, then the page"] = timed(lambda: (enter(), page()))
    tally = client.get(f"/api/v1/rate-cases/{RateCase.objects.get().pk}/tally/", headers=HOST).json()["water"]
    assert (tally["parcels"], tally["protests"]) == (parcels, parcels // 4 + 30)
    return times, first, peak_mb()


def both(counts):
    """One database serves every size, since each is rolled back."""
    with tempfile.TemporaryDirectory() as home:
        start_django(home)
        from django.db import transaction

        for parcels in counts:
            with transaction.atomic():
                yield city(parcels)
                transaction.set_rollback(True)


if __name__ == "__main__":
    counts = sizes(400_000)
    (small, _, _), *results = both([400, *counts])
    for parcels, (times, first, memory) in zip(counts, results, strict=True):
        for name, seconds in times.items():
            ratio = f"{seconds / small[name]:.2f} times as long as with 400 (target 2)"
            print(f"{name}, with {parcels:,} parcels: {seconds * 1000:.0f} ms, {ratio}")
        print(f"The first full count: {first:.1f} s; peak {memory:.0f} MB")
