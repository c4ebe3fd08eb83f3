"""Puts each pumping bill on its customer's invoice for the period's month."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import DAY, Month
from agencies.core.quantities.recording import note_again
from agencies.core.quantities.working import WorkingStep
from agencies.models import Agency, Utility
from agencies.rules.prices import OwedItem
from tariffs.billing.services.sources import LineSource, Pricer
from tariffs.pumping.models import PumpingAccount, period_words
from tariffs.pumping.services import PARTS, Period, PumpingHistory, histories
from tariffs.pumping.wording import basis
from tariffs.schedules.services.water import owed_item


def _lacking(history: PumpingHistory, month: Month) -> Iterator[str]:
    """An account that is in service needs a reading for each day, even where it was idle."""
    missing, months = [], list(history.months.items())
    for (before, earlier), (reading, later) in pairwise(months):
        first, last = before.last_day + DAY, reading.first_day - DAY
        is_of_month = max(first, month.first) <= min(last, month.last) and (earlier < month or later == month)
        if is_of_month and not before.closing:
            missing.append(period_words(first, last))
    if months and not months[-1][0].closing and months[-1][1] < month:
        missing.append(month.name)
    for days in missing:
        yield f"Account {history.account.code} has no reading for {days}. Enter it, as 0 kWh if it was idle."


def _items(history: PumpingHistory, period: Period) -> Iterator[OwedItem]:
    reading, code = period.reading, history.account.code
    if not period.bill:
        raise Missing(f"Account {code}, {reading}: {period.held}")
    note_again(period.calls)
    used = WorkingStep("Energy used", f"{reading}: {basis(period)}", f"{reading.kwh:,f} kWh")
    parts = ((period.bill, str(reading), (used,)), (period.reconnection, "on reconnecting", ()))
    for part, (bill, when, origin) in zip(PARTS, parts, strict=True):
        for line in bill.lines if bill else ():
            key = f"{history.key(reading, part)}{line.charge}:{line.label}"
            working = *origin, WorkingStep(line.label, line.working, dollars(line.amount), line.clause)
            yield replace(
                owed_item(key, f"Account {code}, {when}: {line.label}", [line], working), kind="pumping"
            )


def pumping_bills(utility: Utility) -> Pricer | None:
    accounts = defaultdict(list)
    for history in histories(PumpingAccount.objects.filter(utility=utility)):
        accounts[history.account.agency_id].append(history)

    def price(agency: Agency, month: Month) -> list[OwedItem]:
        own = [each for each in accounts[agency.pk] if (each.account.first_month or month) <= month]
        if lacking := [reason for history in own for reason in _lacking(history, month)]:
            raise Missing(*lacking)
        return [
            item
            for history in own
            for period in history.priced
            if history.months[period.reading] == month
            for item in _items(history, period)
        ]

    return price if accounts else None


PUMPING_BILLS = LineSource("pumping-bills", pumping_bills)
