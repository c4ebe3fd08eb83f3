"""One case priced under a stored schedule, with any drought stage that is declared."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from agencies.core.quantities.periods import DAY
from agencies.core.tables.writer import plain
from tariffs.engine import Bill, Schedule, price, price_period
from tariffs.engine.answers import by_input, read_case
from tariffs.engine.validation import compiled
from tariffs.schedules.models import DroughtStage, RateSchedule, Version
from tariffs.schedules.models.droughts import STAGE
from tariffs.schedules.services.lookup import Timeline

Answers = Mapping[str, object]
LINE_FIELDS = ("charge", "label", "quantity", "unit", "rate", "amount", "working", "clause")


@dataclass(frozen=True)
class PricedCase:
    """`version` is the one in force on the last day."""

    version: Version
    bill: Bill
    droughts: Sequence[DroughtStage] = ()

    def data(self) -> dict[str, Any]:
        version = self.version
        return {
            "utility": version.utility.code,
            "schedule": version.schedule.code,
            "version": version.pk,
            "effective": str(version.effective),
            "status": version.status,
            "declared": [str(drought) for drought in self.droughts],
            **bill_data(self.bill),
        }


def bill_data(bill: Bill) -> dict[str, Any]:
    """Returns a bill for JSON, with figures as strings so that no reader takes them for floats."""
    return {
        "lines": [{name: plain(getattr(line, name)) for name in LINE_FIELDS} for line in bill.lines],
        "total": plain(bill.total),
        "working": [asdict(step) for step in bill.working],
        "notes": list(bill.notes),
    }


def declared(schedule: RateSchedule, first: date, last: date) -> list[DroughtStage]:
    return list(schedule.drought_stages.filter(starts__lte=last).exclude(ends__lt=first).order_by("starts"))


def _applying(version: Version, answers: Answers, first: date, last: date) -> list[DroughtStage]:
    """Someone who asks about another stage is told of that stage, at its maximum."""
    tariff, droughts = compiled(version.tables), declared(version.schedule, first, last)
    if STAGE not in by_input(tariff, answers):
        return droughts
    asked = read_case(tariff, answers, strict=False).answers.get(STAGE)
    return [drought for drought in droughts if str(asked) == str(drought.stage)]


def _as_on(version: Version, droughts: Sequence[DroughtStage], day: date, month: int) -> Schedule:
    """Returns the tables, with the day's drought and the bill's month as the defaults of those inputs."""
    tables = version.tables
    drought = next((each for each in droughts if each.covers(day)), None)
    defaults = drought.answers(tables) if drought else {}
    if any(row.name == "month" and row.kind in ("whole", "number") for row in tables.inputs):
        defaults["month"] = month
    inputs = tuple(replace(row, value=plain(defaults.get(row.name, row.value))) for row in tables.inputs)
    return replace(tables, inputs=inputs)


def quote_version(version: Version, answers: Answers, day: date | None = None) -> PricedCase:
    """Prices a case under any version, a draft too, as on `day` or on its first."""
    day = day or version.effective
    droughts = _applying(version, answers, day, day)
    return PricedCase(version, price(_as_on(version, droughts, day, day.month), answers), droughts)


def quote(schedule: RateSchedule, answers: Answers, day: date, first: date | None = None) -> PricedCase:
    """Prices a case under the version in force on `day` or, with `first`, for the period that ends then.

    A drought that starts or ends within the period counts as a change of rates.
    """
    timeline = Timeline(schedule)
    version = timeline.on(day)
    if not first:
        return quote_version(version, answers, day)
    droughts = _applying(version, answers, first, day)
    return PricedCase(version, period_bill(timeline, droughts, answers, first, day), droughts)


def period_bill(
    timeline: Timeline, droughts: Sequence[DroughtStage], answers: Answers, first: date, last: date
) -> Bill:
    """Prices a period with no query. Quotes and invoices both come here, so that they agree."""
    changes = {each.effective for each in timeline.versions} | {each.starts for each in droughts}
    changes |= {each.ends + DAY for each in droughts if each.ends and each.ends < last}
    dated = [
        (start, _as_on(found, droughts, start, last.month) if droughts else found.tables)
        for start in {max(first, change) for change in changes}
        if start <= last and (found := timeline.find(start))
    ]
    return price_period(dated, answers, first, last)
