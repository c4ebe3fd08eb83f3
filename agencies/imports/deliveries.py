from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from agencies.core.quantities.periods import Month, Period, Year
from agencies.core.tables.definition import Column, Finding, Table
from agencies.models import Delivery, Program, Utility
from agencies.models.deliveries import tell_followers
from agencies.rules.deliveries import DeliveryKey, double_count, out_of_line, usual_daily_ccf


def review(utility: Utility, records: list[Delivery]) -> Iterator[Finding]:
    """Refuses water counted twice, and flags a volume that is out of line or in the future."""
    units, imported = utility.units, {record.pk for record in records}
    # Only a year's total or a connection's figure can overlap a different row.
    by_year: dict[tuple[int, int, Year], list[tuple[int, DeliveryKey]]] = defaultdict(list)
    mixed = set()
    daily: dict[int, Fraction] = {}
    series: dict[tuple[int, int, int | None], list[int]] = defaultdict(list)
    rows = Delivery.objects.filter(utility=utility).order_by()
    periods: dict[Period, tuple[Year, int]] = {}
    for pk, agency, program, meter, period, volume, unit in rows.values_list(
        "pk", "agency", "program", "connection", "period", "volume", "unit"
    ):
        year, days = periods.get(period) or periods.setdefault(period, _place(utility, period))
        by_year[agency, program, year].append((pk, DeliveryKey(agency, program, meter, period)))
        if meter or not isinstance(period, Month):
            mixed.add((agency, program, year))
        daily[pk] = units.to_ccf(volume, unit, days) / days
        series[agency, program, meter].append(pk)
    usual = {
        key: usual_daily_ccf([daily[pk] for pk in pks if pk not in imported])
        or usual_daily_ccf([daily[pk] for pk in pks])
        for key, pks in series.items()
    }
    idle = {key for key, pks in series.items() if not all(daily[pk] for pk in pks if pk not in imported)}
    today = utility.today()
    for record in records:
        entry = record.entry
        group = (entry.agency, entry.program, periods[entry.period][0])
        own = (entry.agency, entry.program, entry.connection)
        others = by_year[group] if group in mixed else []
        causes = (double_count(entry, other) for pk, other in others if pk != record.pk)
        if cause := next(filter(None, causes), None):
            yield Finding(record, "period", cause)
        elif cause := out_of_line(daily[record.pk], usual[own], own in idle):
            yield Finding(record, "volume", cause, warning=True)
        elif entry.period.last > today:
            cause = f"{entry.period} has not ended, but this will count as all of it: is the period right?"
            yield Finding(record, "period", cause, warning=True)


def _place(utility: Utility, period: Period) -> tuple[Year, int]:
    return utility.year_of(period.first), period.days


DELIVERIES = Table(
    "deliveries",
    Delivery,
    key=("agency", "period", "program", "connection"),
    columns=(
        *("agency", "period", "volume", "unit"),
        Column("program", default=Program.full_service),
        *("connection", "note"),
    ),
    review=review,
    bulk=True,
    after_bulk=tell_followers,
)
