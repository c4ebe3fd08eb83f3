"""Stores a file of 15-minute reads as daily flows, and says what was odd about it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import IO, Any
from zoneinfo import ZoneInfo

from django.db import transaction

from agencies.core.errors import BadFile, Refused
from agencies.core.quantities.figures import cfs, rounded
from agencies.core.quantities.periods import DAY, Day
from agencies.core.tables.cells import finder
from agencies.core.tables.wanted import ReadOptions
from agencies.models import Connection, User, Utility
from tariffs.wholesale.models import MeterDay, PeakFlow, ReadImport
from tariffs.wholesale.rules.reads import PLACES, SCALE, USUAL_READS, DailyFlow, too_few
from tariffs.wholesale.services.capacity import unread_connections

FIGURES = ("total", "reads", "expected", "repeats", "partial", "spike")
Finding = tuple[str, str, str]


def import_reads(
    utility: Utility,
    file: IO[bytes],
    name: str,
    *,
    user: User | None = None,
    dry_run: bool = False,
    stamps: str = "start",
    options: ReadOptions | None = None,
    last: Callable[[ReadImport], object] = lambda record: None,
) -> ReadImport:
    """Imports all or nothing. A whole day replaces the stored one, and part of a day fills in a stored part.

    `stamps` says whether a read's time is the "start" of its quarter hour or the "end".
    `last` is called in the transaction that saves, if there is anything to save.
    """
    from tariffs.wholesale.rules.reads.chunks import open_reads  # Polars is slow to load
    from tariffs.wholesale.rules.reads.daily import daily_flows

    find, zone, order = (
        finder(Connection, utility),
        ZoneInfo(utility.time_zone),
        (options or ReadOptions()).date_order,
    )
    try:
        stream = open_reads(file, options)
        flows = daily_flows(stream, zone, lambda text: find(text).pk, stamps == "end", order)
    except BadFile as error:
        raise BadFile(error.faults, name) from None
    record = ReadImport(utility=utility, name=name[-255:], imported_at=utility.now(), by=user)
    with nullcontext() if dry_run else transaction.atomic():
        if not dry_run:
            utility.lock()
        days = _compare(record, flows)
        record.findings[:0] = [("", "", str(warning)) for warning in stream.warnings]
        if stamps == "start" and (closing := _closing_read(flows)):
            cause = "the file ends at midnight: if each time is the end of its quarter hour, say so"
            record.findings.append(("", str(closing), cause))
        if days and not dry_run:
            record.save()
            again: dict[str, Any] = {
                "unique_fields": ["connection", "day"],
                "update_fields": [*FIGURES, "source"],
            }
            MeterDay.objects.bulk_create(days, 2000, update_conflicts=True, **again)
            last(record)
    return record


def _compare(record: ReadImport, flows: list[DailyFlow]) -> list[MeterDay]:
    """Gives the record its findings, and returns the days to be written."""
    codes = dict(Connection.objects.filter(utility=record.utility).values_list("pk", "code"))
    span = min(flow.day for flow in flows), max(flow.day for flow in flows)
    rows = MeterDay.objects.filter(connection__in={flow.meter for flow in flows}, day__range=span).order_by()
    stored = {row[:2]: DailyFlow(*row) for row in rows.values_list("connection", "day", *FIGURES)}
    written, states = [], Counter[str]()
    findings, today = list(_absent_days(flows, codes)), record.utility.today()
    entered = PeakFlow.objects.filter(utility=record.utility, connection__isnull=False)
    replaced = {(meter, day.first) for meter, day in entered.values_list("connection", "period")}
    for read in flows:
        old = stored.get(read[:2])
        flow = read.over(old) if old else read
        notes = list(_oddities(flow, read))
        notes += ["this day has not come: is the year right?"] if flow.day > today else []
        notes += ["a flow that was entered for this day stands in place of its reads"] * (
            read[:2] in replaced
        )
        state = "new" if old is None else "unchanged" if old.same_reads(flow) else "changed"
        if old and state == "changed":
            notes.append(f"was {cfs(old.cfs, 6)} from {old.reads} reads, is now {cfs(flow.cfs, 6)}")
        if state != "unchanged":
            figures = dict(zip(FIGURES, flow[2:], strict=True))
            written.append(
                MeterDay(
                    utility=record.utility, connection_id=flow.meter, day=flow.day, source=record, **figures
                )
            )
        states[state] += 1
        findings += [(codes[flow.meter], str(flow.day), note) for note in notes]
    nothing = "no reads at all" + f" from this day to {span[1]}" * (span[0] < span[1])
    unread, metered = unread_connections(record.utility, *span), {flow.meter for flow in flows}
    findings += [(each.code, str(span[0]), nothing) for each in unread if each.pk not in metered]
    record.findings = sorted(findings)
    record.outcome = (
        f"{sum(flow.reads for flow in flows):,} reads gave {len(flows):,} daily flows: "
        f"{states['new']:,} new, {states['changed']:,} changed, {states['unchanged']:,} unchanged. "
        f"Days with gaps: {sum(flow.reads < flow.expected for flow in flows):,}. "
        f"Days with a clock change: {sum(flow.expected != USUAL_READS for flow in flows):,}. "
        f"Repeated reads: {sum(flow.repeats for flow in flows):,}."
    )
    return written


def _oddities(flow: DailyFlow, read: DailyFlow) -> Iterator[str]:
    if flow.expected != USUAL_READS:
        yield f"the clocks changed, so the day has {flow.expected} quarter hours"
    if flow.reads < flow.expected:
        held = ", so the day sets no peak until staff accept it" * too_few(flow.reads, flow.expected)
        yield f"gap: the average is of {flow.reads} reads out of {flow.expected}{held}"
    elif read.partial:
        yield f"the file has {read.reads} of its reads, and the day is whole with those on record"
    if flow.spike:
        yield f"a read of {cfs(Fraction(flow.spike, SCALE))} is far above the meter's others, but counts"
    if read.repeats:
        yield f"repeated reads, counted once: {read.repeats}"


def _closing_read(flows: list[DailyFlow]) -> date | None:
    """The last day, if it has no read but its first."""
    last = max(flow.day for flow in flows)
    slots = {slot for flow in flows if flow.day == last for slot in flow.partial or "?"}
    return last if slots == {"0"} and len({flow.day for flow in flows}) > 1 else None


def _absent_days(flows: list[DailyFlow], codes: dict[int, str]) -> Iterator[Finding]:
    """Returns the days without any read, between two days of one meter in the same year."""
    days: dict[int, list[date]] = defaultdict(list)
    for flow in flows:
        days[flow.meter].append(flow.day)
    for meter, read in days.items():
        for before, after in pairwise(read):
            if after - before > DAY and before.year == after.year:
                yield codes[meter], str(before + DAY), f"gap: no reads in this file until {after}"


def entered_flow(day: MeterDay) -> PeakFlow | None:
    """The flow that stands in place of that day's reads."""
    return PeakFlow.objects.filter(connection=day.connection_id, period=Day(day.day)).first()


@transaction.atomic
def accept_day(day: MeterDay, reason: str) -> PeakFlow:
    """Enters the average of a day with gaps as its flow. Deleting that flow takes the acceptance back."""
    day.lock()
    if entered := entered_flow(day):
        raise Refused(f"A flow of {cfs(entered.cfs)} is entered for this day already.")
    return PeakFlow.objects.create(
        utility=day.utility,
        agency=day.connection.agency,
        connection=day.connection,
        period=Day(day.day),
        cfs=rounded(day.cfs, PLACES).normalize(),
        note=f"Accepted from {day.reads} of {day.expected} reads. {reason}"[:300],
    )
