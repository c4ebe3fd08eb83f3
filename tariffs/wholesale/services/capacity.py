"""The Capacity Charge from entered peaks, daily flows, meter reads and H-constant meters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import F, Q

from agencies.core.errors import Refused
from agencies.core.quantities.figures import cfs
from agencies.core.quantities.periods import Day, Month, Year, long_date
from agencies.core.quantities.recording import for_agency
from agencies.models import Agency, Connection, Utility
from tariffs.wholesale import terms
from tariffs.wholesale.models import AnnualCharge, ChargeKind, ConstantMeterRun, MeterDay, PeakFlow
from tariffs.wholesale.rules import capacity_charge as rule
from tariffs.wholesale.rules.reads import ENOUGH_PERCENT, SCALE, too_few
from tariffs.wholesale.rules.sales import by_month
from tariffs.wholesale.services.ledger import SalesLedger

NONE = Fraction(0)
MOST_NAMED = 5


def season_for(handbook: terms.Handbook, year: int) -> rule.PeakSeason:
    kinds = terms.SEASON_FIRST, terms.SEASON_LAST, terms.PEAK_YEARS
    season = rule.PeakSeason(*(handbook.count(kind, year) for kind in kinds))
    if season.first_month > season.last_month:
        raise Refused(f"In the terms for {year}, the Capacity Charge's season ends before it begins.")
    return season


def adopted(utility: Utility, charge: str) -> dict[int, Decimal]:
    rows = AnnualCharge.objects.filter(utility=utility, charge=charge)
    return {year.starts: amount for year, amount in rows.values_list("year", "amount")}


@dataclass
class Flows:
    days: dict[int, list[rule.Flow]]
    entered: dict[tuple[int, int], Fraction]


def _load_flows(ledger: SalesLedger, summers: Sequence[int]) -> Flows:
    """Later flows replace earlier ones for the same meter and day, so an entered day corrects the reads."""
    flows = Flows(defaultdict(list), {})
    span = date(summers[0], 1, 1), date(summers[-1], 12, 31)
    meters = {"connection__agency__in": ledger.agencies}
    constant: dict[tuple[int, date, str], Fraction] = defaultdict(Fraction)
    for run in ConstantMeterRun.objects.filter(first_day__range=span, **meters).select_related("connection"):
        since = date(ledger.handbook.count(terms.IN_OPERATION_FROM, run.first_day.year), 1, 1)
        for flow in rule.constant_meter_flows(
            run.connection.code, run.first_day, run.last_day, Fraction(run.af), since
        ):
            constant[run.connection.agency_id, flow.day, flow.meter] += flow.cfs
    for (agency, day, meter), average in constant.items():
        flows.days[agency].append(rule.Flow(day, meter, average))
    read = MeterDay.objects.filter(utility=ledger.utility, day__range=span, **meters).order_by()
    for agency, meter, day, total, reads, expected, spike in read.values_list(
        "connection__agency", "connection__code", "day", "total", "reads", "expected", "spike"
    ):
        gap = f"{reads} of {expected} reads" if reads < expected else ""
        doubts = too_few(reads, expected), Fraction(spike, SCALE) if spike else NONE
        flows.days[agency].append(rule.Flow(day, meter, Fraction(total, reads * SCALE), gap, *doubts))
    entered = PeakFlow.objects.filter(
        agency__in=ledger.agencies, period__gte=Month(summers[0], 1), period__lt=Month(summers[-1] + 1, 1)
    )
    for agency, meter, period, figure in entered.order_by().values_list(
        "agency", "connection__code", "period", "cfs"
    ):
        if isinstance(period, Day):
            flows.days[agency].append(rule.Flow(period.on, meter or "", Fraction(figure)))
        else:
            flows.entered[agency, period.first.year] = Fraction(figure)
    return flows


def _exempt(ledger: SalesLedger, agency: Agency, summer: int, received_by: date) -> dict[Month, rule.Exempt]:
    sales = [
        sale for sale in ledger.sales(agency, received_by) if sale.month.year == summer and not sale.spread
    ]
    exempt = by_month(sales, lambda sale: not ledger.counts(agency, sale).capacity)
    return {
        month: rule.Exempt(exempt[month], total) for month, total in by_month(sales, lambda _: True).items()
    }


def summer_peaks(
    ledger: SalesLedger, summers: Sequence[int], season: rule.PeakSeason, received_by: date = date.max
) -> dict[Agency, dict[int, rule.Peak]]:
    """A summer in which the agency was not served has a peak of zero; one with no flows is left out."""
    flows, found = _load_flows(ledger, summers), {}
    for agency in ledger.agencies:
        days, peaks = flows.days[agency.pk], {}
        for summer in summers:
            entered = flows.entered.get((agency.pk, summer))
            if entered is None and not any(agency.is_served(month) for month in season.months(summer)):
                entered = Fraction()
            exempt = _exempt(ledger, agency, summer, received_by) if days else {}
            if peak := rule.summer_peak(summer, season, days, exempt, entered):
                peaks[summer] = peak
        found[agency] = peaks
    return found


def capacity_charges(ledger: SalesLedger, year: Year) -> dict[Agency, rule.CapacityCharge]:
    number, rate = year.starts, adopted(ledger.utility, ChargeKind.CAPACITY).get(year.starts)
    season = season_for(ledger.handbook, number)
    peaks = summer_peaks(ledger, season.summers(number), season, ledger.cut_off(number))
    found = {}
    for agency, own in peaks.items():
        with for_agency(agency.pk):
            charge = rule.capacity_charge(number, season, own, rate)
        found[agency] = replace(charge, working=ledger.handbook.cite(charge.working, number))
    return found


def missing_summers(agency: Agency, charge: rule.CapacityCharge) -> list[str]:
    summers = ", ".join(map(str, charge.missing))
    return [f"{agency} has no flow on record for the summer of {summers}."] if summers else []


def unread_connections(utility: Utility, first: date, last: date) -> list[Connection]:
    """Those in service that have no flow of any kind between the days. H-constant meters give no reads."""
    read = MeterDay.objects.filter(utility=utility, day__range=(first, last)).values("connection")
    runs = ConstantMeterRun.objects.filter(utility=utility).values("connection")
    entered = PeakFlow.objects.filter(utility=utility, period__gte=Day(first), period__lte=Day(last))
    rest = Connection.objects.filter(utility=utility).exclude(pk__in=read).exclude(pk__in=runs)
    rest = rest.exclude(pk__in=entered.filter(connection__isnull=False).values("connection"))
    start, end = Month.of(first), Month.of(last)
    return [
        each
        for each in rest
        if (each.in_service_from or end) <= end and start <= (each.in_service_until or start)
    ]


def doubtful_reads(ledger: SalesLedger, year: Year) -> dict[Agency, list[str]]:
    """What staff should look at before that year's Capacity Charge rests on an agency's meter reads."""
    season = season_for(ledger.handbook, year.starts)
    summers, found = season.summers(year.starts), defaultdict(list)
    days = MeterDay.objects.filter(utility=ledger.utility).order_by()
    odd = days.filter(Q(reads__lt=F("expected")) | Q(spike__gt=0), day__year__range=(summers[0], summers[-1]))
    keys = set(odd.values_list("connection__agency", flat=True).distinct())
    doubted = [agency for agency in ledger.agencies if agency.pk in keys]
    flows = _load_flows(SalesLedger(ledger.utility, doubted), summers).days if doubted else {}
    for agency in doubted:
        own = rule.in_force(flow for flow in flows[agency.pk] if season.holds(flow.day))
        if held := [(flow.cfs, flow, f" ({flow.gap})") for flow in own if flow.held]:
            about = f"days with under {ENOUGH_PERCENT}% of their reads set no peak until they are accepted"
            found[agency].append(f"{about}: {_highest(held)}")
        if spikes := [(flow.spike, flow, "") for flow in own if flow.spike]:
            found[agency].append(
                f"reads far above their meter's others count as they are: {_highest(spikes)}"
            )
    agencies = {agency.pk: agency for agency in ledger.agencies}
    for summer in summers:
        first, *_, last = season.days(summer)
        metered = set(
            days.filter(day__range=(first, last)).values_list("connection__agency", flat=True).distinct()
        )
        for each in unread_connections(ledger.utility, first, last) if metered else ():
            if each.agency_id in metered & agencies.keys():
                found[agencies[each.agency_id]].append(
                    f"{each.code} has no reads at all in the summer of {summer}"
                )
    return found


def _highest(flows: list[tuple[Fraction, rule.Flow, str]]) -> str:
    first = sorted(flows, key=lambda each: -each[0])[:MOST_NAMED]
    named = ", ".join(
        f"{cfs(figure)} at {flow.meter} on {long_date(flow.day)}{gap}" for figure, flow, gap in first
    )
    return named + f" and {len(flows) - len(first):,} lower" * (len(flows) > len(first))
