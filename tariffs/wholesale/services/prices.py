"""Asks the stored rate schedules what water costs. No rate is computed here."""

from fractions import Fraction
from functools import cached_property

from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month, long_date
from agencies.models import Agency, Program
from tariffs.engine import BillLine, Schedule, price_period, value_of
from tariffs.schedules.services.lookup import Timeline, timelines
from tariffs.wholesale.rules.sales import Sale
from tariffs.wholesale.services.ledger import SalesLedger

# The names that a schedule gives its two supply charges.
TIER1, TIER2 = "tier1", "tier2"


def _answers(schedule: Schedule, **known: object) -> dict[str, object]:
    """A schedule is told only what it asks about."""
    asked = {row.name for row in schedule.inputs}
    return {name: answer for name, answer in known.items() if name in asked}


class Prices:
    def __init__(self, ledger: SalesLedger) -> None:
        self.ledger = ledger
        self._rates: dict[int, Fraction] = {}

    @cached_property
    def timelines(self) -> dict[str, Timeline]:
        return timelines(self.ledger.utility)

    def timeline(self, agency: Agency | None, program: str, month: Month) -> Timeline:
        rule = self.ledger.rule(agency, program, month)
        if rule.schedule not in self.timelines:
            raise Missing(
                f"The program rule “{rule}” names the schedule “{rule.schedule}”, which does not exist."
            )
        return self.timelines[rule.schedule]

    def _lines(
        self, agency: Agency | None, month: Month, program: str, **known: object
    ) -> tuple[BillLine, ...]:
        timeline = self.timeline(agency, program, month)
        answers = _answers(timeline.on(month.first).tables, program=program, **known)
        if answers.get("treated", False) is None:
            raise Missing(
                f"It is not known whether {agency}'s water of {month.name} was treated: "
                "record its connections, and the deliveries of each."
            )
        timeline.on(month.last)
        return price_period(timeline.dated, answers, month.first, month.last).lines

    def water(self, agency: Agency | None, sale: Sale) -> tuple[BillLine, ...]:
        """Prices all of the water at Tier 1 (§4.3)."""
        return self._lines(agency, sale.month, sale.program, usage=sale.af, treated=sale.treated)

    def dated(self, agency: Agency, sale: Sale) -> str:
        """Says which rates priced it. Where they changed within the month, its lines say so themselves."""
        timeline, month = self.timeline(agency, sale.program, sale.month), sale.month
        effective = timeline.on(month.last).effective
        return f", the rate from {long_date(effective)}" if effective <= month.first else ""

    def tier2(self, agency: Agency | None, month: Month, af: Fraction) -> list[BillLine]:
        lines = self._lines(agency, month, Program.FULL_SERVICE, usage=af, tier2_usage=af, treated=False)
        if not (found := [line for line in lines if line.charge == TIER2]):
            raise Missing(f"The schedule in force in {month.name} has no charge “{TIER2}” for Tier 2 water.")
        return found

    def tier1_rate(self, agency: Agency, month: Month) -> Fraction:
        version = self.timeline(agency, Program.FULL_SERVICE, month).on(month.first)
        if version.pk not in self._rates:
            answers = _answers(version.tables, program=Program.FULL_SERVICE, usage=1, treated=False)
            self._rates[version.pk] = value_of(version.tables, TIER1, answers)
        return self._rates[version.pk]
