"""Prices a month's water under a stored schedule, with any drought stage that is declared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars, figure
from agencies.core.quantities.parsing import fold
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Utility
from agencies.rules.prices import DeliveredWater, OwedItem, short
from agencies.rules.purchases import UnitRate
from tariffs.engine import BillLine, price
from tariffs.engine.answers import spellings
from tariffs.engine.errors import Unpriced
from tariffs.engine.validation import compiled
from tariffs.schedules.models import DeliverySchedule, DroughtStage, Version
from tariffs.schedules.services.lookup import Timeline, timelines
from tariffs.schedules.services.quotes import period_bill

SPELLINGS = {
    "ccf": ("hcf", "hundred cubic feet"),
    "af": ("acre-foot", "acre-feet"),
    "gal": ("gallon",),
    "kgal": ("1,000 gallons", "1000 gal"),
    "mg": ("million gallons",),
}
USAGE_UNITS = {fold(word): unit for unit, more in SPELLINGS.items() for word in (unit, UNITS[unit], *more)}


def asked(version: Version, known: Mapping[str, object]) -> dict[str, object]:
    """Keeps the answers that a schedule asks for, under its own names for them."""
    names = spellings(compiled(version.tables))
    return {names[fold(name)]: answer for name, answer in known.items() if fold(name) in names}


def owed_item(key: str, description: str, lines: Sequence[BillLine], working: Working) -> OwedItem:
    """Makes one invoice line of a bill's lines. A percentage of other charges has no quantity to add up."""
    amount = sum(Fraction(line.amount) for line in lines)
    if lines[0].unit == "$" or not lines[0].charge:
        return OwedItem(key, description, amount, working=working)
    quantity = sum(Fraction(line.quantity or 0) for line in lines)
    rate = lines[0].rate if len({line.rate for line in lines}) == 1 else None
    return OwedItem(key, description, amount, "water", quantity, lines[0].unit, rate, working)


class WaterSchedules:
    """Holds a utility's schedules and declared stages. `unit` serves a schedule whose usage names none."""

    def __init__(self, utility: Utility, unit: str = "") -> None:
        self.utility, self.unit = utility, unit
        self._rates: dict[object, UnitRate] = {}

    @cached_property
    def timelines(self) -> dict[str, Timeline]:
        return timelines(self.utility)

    @cached_property
    def droughts(self) -> list[DroughtStage]:
        return list(DroughtStage.objects.filter(utility=self.utility))

    def usage_unit(self, version: Version) -> str:
        name = next(iter(asked(version, {"usage": 0})), "")
        if not name:
            raise Missing(f"{version} has no input “usage”, so it cannot price deliveries.")
        written = compiled(version.tables).fields[name].unit
        if unit := USAGE_UNITS.get(fold(written)) if written else "ccf" if name == "usage_ccf" else self.unit:
            return unit
        raise Missing(f"The input “{name}” of {version} needs one of these units: {', '.join(SPELLINGS)}.")

    def _answers(
        self, version: Version, volumes: Mapping[str, Fraction], known: Mapping[str, object]
    ) -> dict[str, object]:
        unit = self.usage_unit(version)
        converted = {name: self.utility.units.from_ccf(ccf, unit) for name, ccf in volumes.items()}
        answers = asked(version, {**converted, **known})
        if answers.get("treated", False) is None:
            raise Missing(
                f"{version.schedule} prices treated water apart, and it is not known whether this "
                "was treated: record the connections, and the deliveries of each."
            )
        return answers

    def lines(
        self, timeline: Timeline, month: Month, volumes: Mapping[str, Fraction], **known: object
    ) -> tuple[BillLine, ...]:
        """Prices a month. `volumes` gives `usage`, and any other input that is a volume, in CCF."""
        first, last = timeline.on(month.first), timeline.on(month.last)
        if first != last and self.usage_unit(first) != self.usage_unit(last):
            raise Missing(
                f"{timeline.schedule} changes its unit within {month.name}, not on a month's first."
            )
        droughts = [
            each
            for each in self.droughts
            if each.schedule_id == first.schedule_id
            and each.starts <= month.last
            and month.first <= (each.ends or date.max)
        ]
        answers = self._answers(first, volumes, known)
        try:
            return period_bill(timeline, droughts, answers, month.first, month.last).lines
        except Unpriced as error:
            raise Missing(f"{timeline.schedule} cannot price {month.name}: {error}") from None

    def rates(self, timeline: Timeline, month: Month, **known: object) -> list[UnitRate]:
        """Gives the price of the first unit under each version in force in the month."""
        first, last = timeline.on(month.first).effective, timeline.on(month.last).effective
        versions = [version for version in timeline.versions if first <= version.effective <= last]
        return [
            self._rate(version, known | {"month": month.month, "days": month.days}) for version in versions
        ]

    def _rate(self, version: Version, known: Mapping[str, object]) -> UnitRate:
        """Leaves out fixed charges, minimum bills and the drought surcharge."""
        answers = self._answers(version, {}, known)
        if (key := (version.pk, *answers.items())) not in self._rates:
            tables = version.tables.with_settings(rounding="bill")
            only = [rule.name for rule in compiled(tables).billed if rule.kind != "minimum"]
            none, one = (
                sum(
                    line.exact
                    for line in price(tables, answers | asked(version, {"usage": n}), only=only).lines
                )
                for n in (0, 1)
            )
            if one <= none:
                raise Refused(f"The first unit is free under {version}, so it gives no price for a unit.")
            unit, name = self.usage_unit(version), version.schedule.name
            self._rates[key] = UnitRate(short(Fraction(one - none), 9), unit, version.effective, name)
        return self._rates[key]


class ScheduledPrices:
    """Prices an agency's purchases together, so that tiers see the whole month."""

    def __init__(self, utility: Utility, rows: list[DeliverySchedule]) -> None:
        self.schedules, self.units = WaterSchedules(utility), utility.units
        self.rows = sorted(rows, key=lambda row: row.agency_id is None)

    def _row(self, agency: Agency, month: Month) -> DeliverySchedule | None:
        own = (row for row in self.rows if row.agency_id in (agency.pk, None))
        return next((row for row in own if row.first_month <= month <= (row.last_month or month)), None)

    def _timeline(self, agency: Agency, month: Month) -> Timeline:
        row = self._row(agency, month)
        assert row
        return self.schedules.timelines[row.schedule.code]

    def covers(self, agency: Agency, month: Month) -> bool:
        return self._row(agency, month) is not None

    def delivered(self, agency: Agency, month: Month, waters: Sequence[DeliveredWater]) -> list[OwedItem]:
        """Water that the schedule tells apart is priced apart, and its fixed charges are billed once."""
        if not (bought := [water for water in waters if water.is_purchase]):
            return []
        timeline, kinds = self._timeline(agency, month), defaultdict(list)
        version = timeline.on(month.first)
        for water in bought:
            treated = water.treated if water.volume else bool(water.treated)
            told = {"program": water.program_code, "treated": treated, "agency": agency.code}
            kinds[tuple(pair for pair in told.items() if asked(version, dict([pair])))].append(water)
        items, billed = [], set[tuple[str, Fraction]]()
        for kind, alike in kinds.items():
            ccf = sum((self.units.to_ccf(each.volume, each.unit, month.days) for each in alike), Fraction())
            origin, name = self._origin(version, alike, ccf), _kind_name(dict(kind), alike[0])
            empty = self.schedules.lines(timeline, month, {"usage": Fraction()}, **dict(kind))
            fixed = {(line.label, line.exact) for line in empty}
            for line in self.schedules.lines(timeline, month, {"usage": ccf}, **dict(kind)):
                if line.amount and (line.label, line.exact) not in billed:
                    dated = f", the rate from {long_date(version.effective)}"
                    how = line.working + dated * (version == timeline.on(month.last))
                    working = origin, WorkingStep("Charge", how, dollars(line.amount), line.clause)
                    key = f"schedule:{version.schedule_id}:{name}:{line.charge}:{line.label}"
                    item = owed_item(key, f"{line.label}{name}", [line], working)
                    if (line.label, line.exact) in fixed:
                        item = OwedItem(key, line.label, item.amount, "fixed", working=working[1:])
                    items.append(item)
            billed |= fixed
        return items

    planned = delivered

    def _origin(self, version: Version, waters: Sequence[DeliveredWater], ccf: Fraction) -> WorkingStep:
        unit = self.schedules.usage_unit(version)
        parts = (f"{w.volume:,f} {UNITS[w.unit]}{f' at {w.meter}' if w.meter else ''}" for w in waters)
        return WorkingStep(
            "Delivered", " + ".join(parts), f"{figure(self.units.from_ccf(ccf, unit))} {UNITS[unit]}"
        )

    def rates(self, agency: Agency, month: Month, program: str, treated: bool | None) -> list[UnitRate]:
        timeline = self._timeline(agency, month)
        return self.schedules.rates(timeline, month, program=program, treated=treated, agency=agency.code)


def _kind_name(answers: Mapping[str, object], water: DeliveredWater) -> str:
    parts = [water.program] * ("program" in answers)
    parts += ["treated" if water.treated else "untreated"] * ("treated" in answers)
    return f" ({', '.join(parts)})" if parts else ""


def scheduled_prices(utility: Utility, agencies: list[Agency] | None) -> ScheduledPrices | None:
    rows = list(DeliverySchedule.objects.filter(utility=utility).select_related("schedule"))
    return ScheduledPrices(utility, rows) if rows else None
