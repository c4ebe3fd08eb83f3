"""Stores a file of 15-minute reads as daily flows, and says what was odd about it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import IO
from zoneinfo import ZoneInfo

from django.db import transaction

from agencies.core.errors import BadFile
from agencies.core.quantities.figures import cfs
from agencies.core.quantities.periods import DAY
from agencies.core.tables.cells import finder
from agencies.models import Connection, User, Utility
from tariffs.wholesale.models import MeterDay, ReadImport
from tariffs.wholesale.rules.reads import USUAL_READS, DailyFlow

FIGURES = ("total", "reads", "expected", "repeats", "partial")
Finding = tuple[str, str, str]


def import_reads(
    utility: Utility, file: IO[bytes], name: str, *, user: User | None = None, dry_run: bool = False
) -> ReadImport:
    """All or nothing. A whole day replaces the stored one, and part of a day fills in a stored part."""
    from tariffs.wholesale.rules.reads.daily import daily_flows  # Polars is slow to load

    find = finder(Connection, utility)
    try:
        flows = daily_flows(file, ZoneInfo(utility.time_zone), lambda text: find(text).pk)
    except BadFile as error:
        raise BadFile(error.faults, name) from None
    with transaction.atomic():
        utility.lock()
        record = ReadImport.objects.create(
            utility=utility, name=name[-255:], imported_at=utility.now(), by=user
        )
        changed = _store(record, flows)
        record.save()
        transaction.set_rollback(dry_run or not changed)
    record.pk = None if dry_run or not changed else record.pk
    return record


def _store(record: ReadImport, flows: list[DailyFlow]) -> bool:
    codes = dict(Connection.objects.filter(utility=record.utility).values_list("pk", "code"))
    span = min(flow.day for flow in flows), max(flow.day for flow in flows)
    rows = MeterDay.objects.filter(connection__in={flow.meter for flow in flows}, day__range=span).order_by()
    stored = {row[:2]: DailyFlow(*row) for row in rows.values_list("connection", "day", *FIGURES)}
    written, states = [], Counter[str]()
    findings, today = list(_absent_days(flows, codes)), record.utility.today()
    for read in flows:
        old = stored.get(read[:2])
        flow = read.over(old) if old else read
        notes = list(_oddities(flow, read))
        notes += ["this day has not come: is the year right?"] if flow.day > today else []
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
    MeterDay.objects.bulk_create(
        written,
        2000,
        update_conflicts=True,
        unique_fields=["connection", "day"],
        update_fields=[*FIGURES, "source"],
    )
    record.findings = sorted(findings)
    record.outcome = (
        f"{sum(flow.reads for flow in flows):,} reads gave {len(flows):,} daily flows: "
        f"{states['new']:,} new, {states['changed']:,} changed, {states['unchanged']:,} unchanged. "
        f"Days with gaps: {sum(flow.reads < flow.expected for flow in flows):,}. "
        f"Days with a clock change: {sum(flow.expected != USUAL_READS for flow in flows):,}. "
        f"Repeated reads: {sum(flow.repeats for flow in flows):,}."
    )
    return bool(written)


def _oddities(flow: DailyFlow, read: DailyFlow) -> Iterator[str]:
    if flow.expected != USUAL_READS:
        yield f"the clocks changed, so the day has {flow.expected} quarter hours"
    if flow.reads < flow.expected:
        yield f"gap: the average is of {flow.reads} reads out of {flow.expected}"
    elif read.partial:
        yield f"the file has {read.reads} of its reads, and the day is whole with those on record"
    if read.repeats:
        yield f"repeated reads, counted once: {read.repeats}"


def _absent_days(flows: list[DailyFlow], codes: dict[int, str]) -> Iterator[Finding]:
    """Days without any read, between two days of one meter in the same year."""
    days: dict[int, list[date]] = defaultdict(list)
    for flow in flows:
        days[flow.meter].append(flow.day)
    for meter, read in days.items():
        for before, after in pairwise(read):
            if after - before > DAY and before.year == after.year:
                yield codes[meter], str(before + DAY), f"gap: no reads in this file until {after}"
