"""The mailing list, and the register of protests."""

from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter

from agencies.core.quantities.parsing import tidy
from agencies.core.tables.writer import write_csv
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.protests import named_schedules
from tariffs.ratecases.services import loading


def mailing_list(case: RateCase) -> Iterator[tuple[str, ...]]:
    """Returns one piece of mail for each name at each address, however many parcels it has, in
    order of ZIP code.
    """
    codes = {loading.code_of(version) for version in loading.versions_of(case)}
    columns = ("name", "address", "city", "state", "zip")
    yield *columns, "role", "parcels"
    rows = case.addressees.order_by("zip", "pk").values_list("zip", "schedules", "role", "parcel", *columns)
    for _, area in groupby(rows.iterator(5000), key=itemgetter(0)):  # One ZIP code is in memory at a time.
        pieces: dict[str, tuple[list[str], dict[str, None], dict[str, None]]] = {}
        for _, schedules, role, parcel, *label in area:
            if not schedules or named_schedules(schedules) & codes:
                _, roles, parcels = pieces.setdefault(tidy(" ".join(label)).casefold(), (label, {}, {}))
                roles[role] = parcels[parcel] = None
        for label, roles, parcels in pieces.values():
            yield *label, " and ".join(sorted(roles)), "; ".join(parcels)


def in_chunks(rows: Iterator[tuple[object, ...]]) -> Iterator[bytes]:
    """Writes a CSV file a part at a time, with the mark by which a spreadsheet knows UTF-8."""
    yield "".encode("utf-8-sig")
    while part := list(islice(rows, 2000)):
        yield write_csv(part).encode()


def register_rows(case: RateCase) -> Iterator[tuple[object, ...]]:
    verdicts = loading.count_protests(case).verdicts
    columns = ("parcel", "name", "role", "schedules", "received", "withdrawn")
    yield *columns, "verdict", "listed_as"
    for pk, listed_as, *cells in case.protests.order_by("received", "pk").values_list(
        "pk", "listed_as", *columns
    ):
        yield *cells, verdicts.get(pk, ""), listed_as
