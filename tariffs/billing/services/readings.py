"""Checks readings as they arrive, and keeps their deliveries in line when a connection changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from django.core.exceptions import ValidationError

from agencies.core.errors import Refused
from agencies.core.quantities.figures import figure
from agencies.core.quantities.periods import Month, name_months
from agencies.core.quantities.units import UNITS
from agencies.core.tables.definition import Finding
from agencies.models import Connection, Utility
from agencies.services.purchases import load_purchases
from tariffs.billing.models.readings import MeterReading, ReadMeter
from tariffs.billing.rules import registers
from tariffs.billing.rules.registers import ImpossibleReading, MeteredInterval, RegisterReading

# A first month that the readings cover for fewer days than this is taken to lack some water.
WHOLE_MONTH = 25


def read_meters(connections: Iterable[Connection]) -> list[ReadMeter]:
    """Loads the readings of those that have a register, in one query."""
    registered, rows = [each for each in connections if each.unit], defaultdict(list)
    for row in MeterReading.objects.filter(connection__in=registered).order_by():
        rows[row.connection_id].append(row)
    return [ReadMeter(each, rows[each.pk]) for each in registered]


def _above_deliveries(connection: Connection, interval: MeteredInterval) -> list[str]:
    """A meter with no past of its own is compared with all that its customer took in the last year."""
    utility, agency, month = connection.utility, connection.agency, min(interval.shares)
    year = utility.year_of(month.first)
    years = load_purchases(utility, [year - 1, year], [agency]).values()
    earlier = sorted(
        (m, ccf / m.days) for each in years for m, ccf in each[agency].months.items() if m < month
    )
    most, unit = max((flow for _, flow in earlier[-12:]), default=0), connection.unit
    if not most or utility.units.to_ccf(interval.volume, unit, 1) <= most * registers.UNUSUAL * max(
        interval.days, 1
    ):
        return []
    gives = f"this gives {figure(interval.volume)} {UNITS[unit]} in {interval.days} days"
    return [f"{gives}, over {registers.UNUSUAL} times what {agency} took in any of its last twelve months"]


def doubts_about(meter: ReadMeter, reading: RegisterReading) -> list[str]:
    """Says why a reading may be wrong, or may not count as its sender expects."""
    if reading not in meter.readings:
        return ["another reading of the same day stands in for this one, which does not count"]
    found, connection = meter.intervals, meter.connection
    index = next((n for n, each in enumerate(found) if each.end == reading), None)
    if index is None:
        return []
    causes, month = list(registers.doubts(found, index, UNITS[connection.unit])), min(found[index].shares)
    if not registers.usual_flows(found[:index], reading.day):
        causes += _above_deliveries(connection, found[index])
    if index and found[index - 1].end == found[index].start:
        if (passed := max(found[index - 1].shares) + 1) < month:
            causes.append(f"{passed.name} gets no water, since most days fall in {month.name}: set the month")
    elif not index and found[0].start.kind != registers.INSTALLED:
        start = found[0].start.day
        is_older = (connection.in_service_from or month - 1) < month
        if is_older and (month.last - start).days < WHOLE_MONTH and found[0].days < WHOLE_MONTH:
            causes.append(f"the readings begin on day {start.day}, so {month.name} lacks the water before it")
    if idle := [
        each for each, part in found[index].shares.items() if part and not connection.in_service(each)
    ]:
        causes.append(f"{connection} is not in service in {name_months(idle)}, whose invoice will be held")
    return causes


def take_readings(utility: Utility, readings: list[MeterReading]) -> Iterator[Finding]:
    """Judges each connection's readings together, in any order of rows, and makes their deliveries."""
    written: dict[Connection, dict[RegisterReading, MeterReading]] = defaultdict(dict)
    for reading in sorted(readings, key=lambda reading: reading.date):
        written[reading.connection][reading.entry] = reading
    for meter in read_meters(written):
        rows = written[meter.connection]
        try:
            replaced = meter.deliver()
        except ImpossibleReading as fault:
            row = (
                rows.get(fault.reading)
                or rows.get(fault.before or fault.reading)
                or next(iter(rows.values()))
            )
            yield Finding(row, fault.column, str(fault), about_total=True)
            continue
        except Refused as refusal:
            yield Finding(next(iter(rows.values())), "date", str(refusal), about_total=True)
            continue
        for entry, row in rows.items():
            closed = [replaced.pop(month) for month in list(replaced) if month <= Month.of(entry.day)]
            for cause in (*row.replaced, *closed, *doubts_about(meter, entry)):
                yield Finding(row, "reading", cause, warning=True)


def check_register(connection: Connection) -> Iterable[tuple[str, str]]:
    """Refuses a change to a connection that its readings would not bear."""
    if not connection.pk or not connection.readings.exists():
        return ()
    if not connection.unit:
        raise ValidationError({"unit": "the connection has readings, which need it"})
    try:
        changed, _, _ = ReadMeter(connection).changes()
    except Refused as refusal:
        raise ValidationError({"digits": refusal.reasons}) from None
    months = name_months(Month.of(row.period.first) for row in changed if row.pk)
    advice = "for a new meter, change it back and enter “removed” and “installed” readings"
    return [("multiplier", f"this corrects the deliveries of {months}: {advice}")] if months else []


def follow_connection(connection: Connection) -> None:
    if connection.readings.exists():
        ReadMeter(connection).deliver()
