"""Asks the stored rate schedules what water costs. No rate is computed here."""

from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.units import CCF_PER_AF
from agencies.models import Agency, Program
from tariffs.engine import BillLine, value_of
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.water import WaterSchedules, asked
from tariffs.wholesale.rules.sales import Sale
from tariffs.wholesale.services.ledger import SalesLedger

# The names that a schedule gives its two supply charges.
TIER1, TIER2 = "tier1", "tier2"


class Prices:
    def __init__(self, ledger: SalesLedger) -> None:
        self.ledger, self.schedules = ledger, WaterSchedules(ledger.utility, "af")
        self._rates: dict[int, Fraction] = {}

    @property
    def timelines(self) -> dict[str, Timeline]:
        return self.schedules.timelines

    def timeline(self, agency: Agency | None, program: str, month: Month) -> Timeline:
        rule = self.ledger.rule(agency, program, month)
        if rule.schedule not in self.timelines:
            raise Missing(
                f"The program rule “{rule}” names the schedule “{rule.schedule}”, which does not exist."
            )
        return self.timelines[rule.schedule]

    def water(self, agency: Agency | None, sale: Sale) -> tuple[BillLine, ...]:
        """Prices all of the water at Tier 1 (§4.3)."""
        timeline, volumes = self.timeline(agency, sale.program, sale.month), {"usage": sale.af * CCF_PER_AF}
        return self.schedules.lines(timeline, sale.month, volumes, program=sale.program, treated=sale.treated)

    def has_tier2(self, agency: Agency, sale: Sale) -> bool:
        tables = self.timeline(agency, sale.program, sale.month).on(sale.month.first).tables
        return any(row.name == "tier2_usage" for row in tables.inputs)

    def dated(self, agency: Agency, sale: Sale) -> str:
        """Says which rates priced it. Where they changed within the month, its lines say so themselves."""
        timeline, month = self.timeline(agency, sale.program, sale.month), sale.month
        effective = timeline.on(month.last).effective
        return f", the rate from {long_date(effective)}" if effective <= month.first else ""

    def tier2(self, agency: Agency | None, month: Month, af: Fraction) -> list[BillLine]:
        timeline = self.timeline(agency, Program.FULL_SERVICE, month)
        volumes = dict.fromkeys(("usage", "tier2_usage"), af * CCF_PER_AF)
        lines = self.schedules.lines(timeline, month, volumes, program=Program.FULL_SERVICE, treated=False)
        if not (found := [line for line in lines if line.charge == TIER2]):
            raise Missing(f"The schedule in force in {month.name} has no charge “{TIER2}” for Tier 2 water.")
        return found

    def tier1_rate(self, agency: Agency, month: Month) -> Fraction:
        version = self.timeline(agency, Program.FULL_SERVICE, month).on(month.first)
        if version.pk not in self._rates:
            usage = self.ledger.utility.units.from_ccf(CCF_PER_AF, self.schedules.usage_unit(version))
            answers = asked(version, {"program": Program.FULL_SERVICE, "usage": usage, "treated": False})
            self._rates[version.pk] = value_of(version.tables, TIER1, answers)
        return self._rates[version.pk]
