"""A customer's home at a large utility, against one with 26 agencies. Both have 30 years of deliveries.

Each is a first view, with nothing kept.
"""

from tests.benchmarks.harness import deliveries, measure, sizes


def home(agencies):
    from django.core.cache import caches
    from django.utils import timezone

    from agencies.core.quantities.periods import Month
    from tests.helpers import agency, load, person, signed_in

    utility, text = deliveries(min(agencies, 26), 360, Month.of(timezone.now()) - 1)
    load(utility, "deliveries", text)
    copy_first_agency(utility, agencies)
    minimums = "".join(f"a{n},original,FY2000-01,3\n" for n in range(4))
    load(utility, "minimum-purchases", f"agency,kind,first_year,mgd\n{minimums}")
    load(utility, "wholesale-rates", "effective,rate\n1990-01-01,5")
    client = signed_in(person(utility, "customer", agency(utility, "a0")))

    def work():
        caches["kept"].clear()
        assert b"Still needed" in client.get("/u/bench/a/a0/", headers={"host": "localhost"}).content

    return work


def copy_first_agency(utility, agencies):
    from django.db import connection

    from agencies.models import Agency

    Agency.objects.bulk_create(
        Agency(utility=utility, code=f"b{n}", name=f"Copy {n}") for n in range(26, agencies)
    )
    same = "period, volume, unit, program_id, note, from_readings"
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO agencies_delivery (utility_id, agency_id, {same}) "
            f"SELECT d.utility_id, a.id, {same} "
            "FROM agencies_delivery d, agencies_agency a "
            "WHERE a.code LIKE 'b%' AND d.agency_id = (SELECT MIN(id) FROM agencies_agency)"
        )


if __name__ == "__main__":
    small, _ = measure(home, 26, repeat=31)
    for agencies in sizes(500):
        large, memory = measure(home, agencies, repeat=31)
        print(
            f"Customer's home with {agencies:,} agencies: "
            f"{large / small:.2f} times as long as with 26 (target 2); peak {memory:.0f} MB"
        )
