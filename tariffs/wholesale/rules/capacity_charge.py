"""The Capacity Charge: the highest summer day of three trailing years (§5)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import af, cfs, dollars, figure, price, rounded
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses
from tariffs.wholesale.rules.reads import ENOUGH_PERCENT
from tariffs.wholesale.rules.tier1_maximum import LAG

CUBIC_FEET_PER_AF = 43_560
SECONDS_PER_DAY = 86_400


@dataclass(frozen=True)
class PeakSeason:
    """The months whose days count, and for how many trailing years."""

    first_month: int = 5
    last_month: int = 9
    years: int = 3

    def summers(self, charge_year: int) -> range:
        return range(charge_year - LAG - self.years + 1, charge_year - LAG + 1)

    def charge_years(self, summer: int) -> range:
        return range(summer + LAG, summer + LAG + self.years)

    def holds(self, day: date) -> bool:
        return self.first_month <= day.month <= self.last_month

    def months(self, summer: int) -> list[Month]:
        return [Month(summer, month) for month in range(self.first_month, self.last_month + 1)]

    def days(self, summer: int) -> list[date]:
        first, last = Month(summer, self.first_month).first, Month(summer, self.last_month).last
        return [first + DAY * index for index in range((last - first).days + 1)]


@dataclass(frozen=True)
class Flow:
    """A day's average at one meter. With no meter it is the agency's whole flow, in place of its meters."""

    day: date
    meter: str
    cfs: Fraction
    gap: str = ""  # as "1 of 96 reads"
    held: bool = False  # with too few reads to set a peak
    spike: Fraction = Fraction(0)  # a read that is far above the meter's others


@dataclass(frozen=True)
class Exempt:
    """A month's water that is exempt from the charge, and all of that month's water."""

    af: Fraction
    of: Fraction


@dataclass(frozen=True)
class Peak:
    """`day` is None for a peak that was entered. `days` holds every adjusted day of the season."""

    summer: int
    cfs: Fraction
    day: date | None
    working: Working
    days: Mapping[date, Fraction]
    days_missing: int = 0
    has_gap: bool = False


@dataclass(frozen=True)
class CapacityCharge:
    """`missing` lists the summers with no flow on record; the charge may rise when they arrive."""

    peaks: Mapping[int, Peak]
    missing: tuple[int, ...]
    peak: Peak | None
    charge: Decimal | None
    working: Working


@dataclass(frozen=True)
class Saving:
    year: int
    before: Fraction
    after: Fraction
    rate: Decimal
    amount: Decimal

    @property
    def working(self) -> Working:
        how = f"({cfs(self.before, 6)} − {cfs(self.after, 6)}) × {price(self.rate)}"
        return (
            (WorkingStep("Saving", how, dollars(self.amount), cite(clauses.CAPACITY)),) if self.amount else ()
        )


def constant_meter_flows(
    meter: str, first: date, last: date, volume: Fraction, in_operation_from: date
) -> list[Flow]:
    """An H-constant meter's volume over the days it ran, or over the whole month before that rule (§5.6)."""
    if first < in_operation_from:
        first, last = Month.of(first).first, Month.of(last).last
    days = (last - first).days + 1
    average = volume * CUBIC_FEET_PER_AF / (days * SECONDS_PER_DAY)
    return [Flow(first + DAY * index, meter, average) for index in range(days)]


def in_force(flows: Iterable[Flow]) -> list[Flow]:
    """A later flow replaces an earlier one of its meter and day. An agency's whole flow replaces all."""
    latest = {(flow.day, flow.meter): flow for flow in flows}
    return [flow for flow in latest.values() if not flow.meter or (flow.day, "") not in latest]


def summer_peak(
    summer: int,
    season: PeakSeason,
    flows: Iterable[Flow],
    exempt: Mapping[Month, Exempt],
    entered: Fraction | None = None,
) -> Peak | None:
    """Meters are added up by day, and each day is adjusted, before the highest is taken (§5.3, §5.7)."""
    season_days = set(season.days(summer))
    meters: dict[date, dict[str, Fraction]] = defaultdict(dict)
    gaps: dict[tuple[date, str], str] = {}
    counted = in_force(flow for flow in flows if flow.day in season_days)
    held = {flow.day for flow in counted if flow.held}
    for flow in counted:
        if flow.day not in held:
            meters[flow.day][flow.meter] = flow.cfs
            gaps[flow.day, flow.meter] = flow.gap and f" (only {flow.gap})"
    kept = {month: 1 - water.af / water.of for month, water in exempt.items() if water.af}
    metered = {day: read.get("", sum(read.values(), Fraction())) for day, read in sorted(meters.items())}
    days = {day: total * kept.get(Month.of(day), 1) for day, total in metered.items()}
    if entered is not None and entered >= max(days.values(), default=0):
        return Peak(
            summer,
            entered,
            None,
            (WorkingStep(f"Peak of {summer}", "as entered", cfs(entered), cite(clauses.CAPACITY)),),
            days,
        )
    if not days:
        return None
    day = max(days, key=days.__getitem__)
    parts = " + ".join(
        f"{figure(flow)} at {meter}{gaps[day, meter]}" for meter, flow in sorted(meters[day].items())
    )
    how = "the day's average, as entered" if "" in meters[day] else parts
    working: Working = (
        WorkingStep(
            f"Peak of {summer}: {long_date(day)}", how, cfs(metered[day]), cite(clauses.CAPACITY_BILLING)
        ),
    )
    if Month.of(day) in kept:
        water = exempt[Month.of(day)]
        how = f"{cfs(metered[day])} × (1 − {af(water.af)} exempt ÷ {af(water.of)} in {Month.of(day).name})"
        working += (WorkingStep("Adjusted for exempt water", how, cfs(days[day]), cite(clauses.EXEMPT_FLOW)),)
    if held:
        named = ", ".join(long_date(each) for each in sorted(held)[:5]) + " and others" * (len(held) > 5)
        working += (
            WorkingStep(f"Days with under {ENOUGH_PERCENT}% of a meter's reads", named, "set no peak"),
        )
    has_gap = "" not in meters[day] and any(gaps[day, meter] for meter in meters[day])
    return Peak(summer, days[day], day, working, days, len(season_days) - len(days) - len(held), has_gap)


@money_rule("capacity-charge", lambda found: [("Capacity Charge", found.charge)])
def capacity_charge(
    year: int, season: PeakSeason, peaks: Mapping[int, Peak], rate: Decimal | None
) -> CapacityCharge:
    summers = season.summers(year)
    known = {summer: peaks[summer] for summer in summers if summer in peaks}
    missing = tuple(summer for summer in summers if summer not in known)
    if not known:
        return CapacityCharge(known, missing, None, None, ())
    # Of equal peaks the latest is named, since it is the one that stays in the charge longest.
    peak = max(reversed(known.values()), key=lambda peak: peak.cfs)
    working = tuple(step for each in known.values() for step in each.working)
    working += (
        WorkingStep(
            "Trailing peak",
            f"the highest of {summers[0]} to {summers[-1]}",
            cfs(peak.cfs),
            cite(clauses.CAPACITY),
        ),
    )
    if rate is None:
        return CapacityCharge(known, missing, peak, None, working)
    charge = rounded(peak.cfs * Fraction(rate))
    working += (
        WorkingStep(
            f"Capacity Charge for {year}",
            f"{cfs(peak.cfs, 6)} × {price(rate)}",
            dollars(charge),
            cite(clauses.CAPACITY),
        ),
    )
    return CapacityCharge(known, missing, peak, charge, working)


def savings(
    summer: int,
    lower: Fraction,
    season: PeakSeason,
    peaks: Mapping[int, Fraction],
    rates: Mapping[int, Decimal],
) -> list[Saving]:
    """What holding one summer to `lower` saves in each year that it reaches, if later summers stay as low."""
    found = []
    for year in season.charge_years(summer):
        others = [peaks[other] for other in season.summers(year) if other != summer and other in peaks]
        before, after = max([peaks[summer], *others]), max([min(lower, peaks[summer]), *others])
        rate = Fraction(rates[year])
        found.append(Saving(year, before, after, rates[year], rounded(before * rate) - rounded(after * rate)))
    return found
