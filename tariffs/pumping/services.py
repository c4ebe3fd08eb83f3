"""A pumping account's bills, worked out from its readings, and the choice of its season."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import DAY, Month, Year, long_date
from agencies.core.quantities.recording import RuleCall, recording
from tariffs.billing.models import Invoice, InvoiceLine
from tariffs.engine import Bill, BillLine
from tariffs.pumping.models import PumpingAccount, PumpingReading, SeasonChoice, period_words
from tariffs.pumping.rules import (
    NOTHING,
    PumpedPeriod,
    PumpingSeason,
    SeasonCost,
    rank_seasons,
    reconnection,
    season_cost,
)
from tariffs.schedules.services.lookup import Timeline

KEY, PARTS = "pump:", ("bill:", "reconnection:")


@dataclass(frozen=True)
class Period:
    """A reading with its bill or, in `held`, the reason that it has none.

    `reconnection` was due before the service that this period opens. Once it is on an `invoice`, the bill is
    what was invoiced, and `coming` is the correction that today's records would put on the next.
    """

    reading: PumpingReading
    bill: Bill | None = None
    on_season: bool = False
    reconnection: Bill | None = None
    held: str = ""
    invoice: Invoice | None = None
    coming: Decimal = NOTHING
    calls: tuple[RuleCall, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class SeasonComparison:
    """`billed` is what the periods cost under the seasons that were chosen."""

    periods: list[Period]
    ranked: list[SeasonCost]
    billed: Decimal
    brought_forward: Decimal

    @property
    def saving(self) -> Decimal:
        return self.billed - self.ranked[0].total

    @property
    def span(self) -> str:
        return period_words(self.periods[0].reading.first_day, self.periods[-1].reading.last_day)


def _invoiced(rows: Sequence[InvoiceLine], key: str) -> Bill:
    """Makes a bill of the invoice lines whose keys start so, corrections included."""
    own = [row for row in rows if row.key.startswith(key)]
    lines = tuple(
        BillLine(
            row.key.removeprefix(key).partition(":")[0],
            str(row),
            row.quantity or Decimal(1),
            row.unit,
            row.amount if row.rate is None else row.rate,
            row.amount,
        )
        for row in own
    )
    working = tuple(step for row in own for step in row.line.working)
    return Bill(lines, sum((line.amount for line in lines), NOTHING), working)


class PumpingHistory:
    """One account's records. `histories` loads many in a fixed number of queries."""

    def __init__(self, account: PumpingAccount, invoiced: Sequence[InvoiceLine] = ()) -> None:
        self.invoiced = invoiced
        self.account, self.timeline = account, Timeline(account.schedule, account.schedule.versions.all())
        self.readings = sorted(account.readings.all(), key=lambda reading: reading.last_day)
        self.months: dict[PumpingReading, Month] = {}
        before = None
        for row in self.readings:
            before = PumpedPeriod(row.first_day, row.last_day, row.kwh, row.opening, row.closing).after(
                before
            )
            self.months[row] = before.billed_in

    def season_on(self, day: date) -> PumpingSeason | None:
        return next(
            (c.season for c in reversed(list(self.account.seasons.all())) if c.year.first <= day), None
        )

    def _season(self, day: date) -> PumpingSeason:
        if season := self.season_on(day):
            return season
        raise Missing(f"No on season has been chosen for {Month.of(day).name}.")

    def _load(self, day: date) -> dict[str, object]:
        if loads := [load for load in self.account.loads.all() if load.effective <= day]:
            return loads[-1].answers
        raise Missing(f"No connected load is recorded for {long_date(day)}.")

    def _reading(self, row: PumpingReading) -> PumpedPeriod:
        self.timeline.on(row.last_day)
        return PumpedPeriod(
            row.first_day,
            row.last_day,
            row.kwh,
            row.opening,
            row.closing,
            self._load(row.last_day),
            self.months[row],
        )

    def reconnecting(self, cancelled: date, resumed: date) -> Bill:
        """Prices a reconnection at the load and season with which service ended."""
        return reconnection(
            self.timeline.dated, self._load(cancelled), self._season(cancelled), cancelled, resumed
        )

    def _period(self, row: PumpingReading, before: Period | None) -> Period:
        carried, back = NOTHING, None
        if before and before.reading.closing != row.opening:
            raise Refused("A closing bill must be followed by an opening bill, and no other may be.")
        if before and before.reading.closing:
            back = self.reconnecting(before.reading.last_day, row.first_day)
        elif before and before.reading.opening:
            if not before.bill:
                raise Missing("The opening bill comes first, since part of it may be carried here.")
            carried = -before.bill.amount("deferred")
        if before and not back and row.first_day == before.reading.last_day + DAY:
            passed = self.months[before.reading] + 1
            if passed < self.months[row] and self._season(passed.last).covers(passed.last):
                raise Refused(
                    f"No period belongs to {passed.name}, a month of the on season. Split one in two."
                )
        cost = season_cost(
            self.timeline.dated, {}, self._season(self.months[row].last), [self._reading(row)], carried
        )
        return Period(row, cost.bills[0].bill, cost.bills[0].on_season, back if back and back.lines else None)

    @cached_property
    def priced(self) -> list[Period]:
        """Prices each period from today's records."""
        periods: list[Period] = []
        for row in self.readings:
            try:
                with recording() as calls:
                    period = self._period(row, periods[-1] if periods else None)
                periods.append(replace(period, calls=tuple(calls)))
            except Refused as refusal:
                periods.append(Period(row, held=str(refusal)))
        return periods

    @cached_property
    def periods(self) -> list[Period]:
        """Gives each period as it was invoiced or, until then, as today's records price it."""
        return [self._as_invoiced(period) for period in self.priced]

    def key(self, reading: PumpingReading, part: str = "") -> str:
        """Gives the start of the keys of a period's invoice lines."""
        return f"{KEY}{self.account.pk}:{reading.last_day}:{part}"

    def _as_invoiced(self, period: Period) -> Period:
        own = self.key(period.reading)
        if not (rows := [row for row in self.invoiced if row.key.startswith(own)]):
            return period
        bill, back = (_invoiced(rows, self.key(period.reading, part)) for part in PARTS)
        now = sum((each.total for each in (period.bill, period.reconnection) if each), NOTHING)
        frozen = replace(period, invoice=rows[0].invoice)
        if period.bill and now == bill.total + back.total:
            return frozen
        coming = now - bill.total - back.total if period.bill else NOTHING
        return replace(frozen, bill=bill, reconnection=back if back.lines else None, coming=coming)

    def within(self, year: Year | None) -> list[Period]:
        """Returns those that end in the year or, without one, in the latest twelve months that were read."""
        if year or not self.readings:
            return [period for period in self.periods if year and period.reading.last_day in year]
        start = Month.of(self.readings[-1].last_day) - 11
        return [period for period in self.periods if period.reading.last_day >= start.first]

    def gaps(self, periods: list[Period]) -> Iterator[str]:
        for before, after in pairwise(periods):
            first, last = before.reading.last_day + DAY, after.reading.first_day - DAY
            if first <= last and not before.reading.closing:
                yield period_words(first, last)

    def compare(self, periods: list[Period]) -> SeasonComparison:
        if held := next((period for period in periods if not period.bill), None):
            raise Missing(f"Seasons cannot be compared until {held.reading} has a bill. {held.held}")
        ranked = rank_seasons(self.timeline.dated, {}, [self._reading(period.reading) for period in periods])
        # What an earlier opening bill carried in is the same whichever season is compared.
        billed = sum((period.bill.total for period in periods if period.bill), NOTHING)
        earlier = periods[0].bill.amount("brought_forward") if periods[0].bill else NOTHING
        return SeasonComparison(periods, ranked, billed - earlier, earlier)

    def open_year(self) -> Year:
        """Returns the year for which the customer may choose: the next, or this one if it has
        no season yet.
        """
        utility = self.account.utility
        today = utility.today()
        return utility.year_of(today) + bool(self.season_on(today))


def histories(accounts: Any) -> list[PumpingHistory]:
    rows = accounts.select_related("utility", "agency__utility", "schedule")
    found = list(rows.prefetch_related("loads", "seasons", "readings", "schedule__versions"))
    lines = InvoiceLine.objects.filter(InvoiceLine.in_force(), kind="pumping", key__startswith=KEY)
    lines = lines.filter(invoice__agency__in={account.agency_id for account in found})
    invoiced = defaultdict(list)
    for line in lines.select_related("invoice__agency__utility").order_by("invoice__sequence", "position"):
        invoiced[int(line.key.split(":")[1])].append(line)
    return [PumpingHistory(account, invoiced[account.pk]) for account in found]


@transaction.atomic
def choose_season(account: PumpingAccount, year: Year, first_month: int, months: int) -> SeasonChoice:
    """Records the customer's own choice, which cannot reach back into a year that has one."""
    account.utility.lock()
    (history,) = histories(PumpingAccount.objects.filter(pk=account.pk))
    if str(year) != str(history.open_year()):
        raise Refused(f"You can now choose the season for {history.open_year()}, but not for {year}.")
    year = history.open_year()
    choice = account.seasons.filter(year=year).first()
    choice = choice or SeasonChoice(utility=account.utility, account=account, year=year)
    choice.first_month, choice.months = first_month, months
    choice.full_clean()
    choice.save()
    return choice
