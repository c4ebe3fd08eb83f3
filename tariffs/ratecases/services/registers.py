"""The mailing list, and the register of protests."""

from collections.abc import Iterator

from agencies.core.quantities.parsing import tidy
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.protests import named_schedules
from tariffs.ratecases.services import loading


def mailing_list(case: RateCase) -> Iterator[tuple[str, ...]]:
    """Returns one piece of mail for each name at each address, however many parcels it has, in
    order of ZIP code.
    """
    codes = {loading.code_of(version) for version in loading.versions_of(case)}
    columns = ("name", "address", "city", "state", "zip")
    pieces: dict[str, tuple[list[str], dict[str, None], dict[str, None]]] = {}
    rows = case.addressees.order_by("zip", "pk").values_list("schedules", "role", "parcel", *columns)
    for schedules, role, parcel, *label in rows.iterator(5000):
        if not schedules or named_schedules(schedules) & codes:
            _, roles, parcels = pieces.setdefault(tidy(" ".join(label)).casefold(), (label, {}, {}))
            roles[role] = parcels[parcel] = None
    yield *columns, "role", "parcels"
    for label, roles, parcels in pieces.values():
        yield *label, " and ".join(sorted(roles)), "; ".join(parcels)


def register_rows(case: RateCase) -> Iterator[tuple[object, ...]]:
    verdicts = loading.count_protests(case).verdicts
    columns = ("parcel", "name", "role", "schedules", "received", "withdrawn")
    yield *columns, "verdict"
    for pk, *cells in case.protests.order_by("received", "pk").values_list("pk", *columns):
        yield *cells, verdicts.get(pk, "")
