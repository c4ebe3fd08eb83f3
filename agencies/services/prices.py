"""The one price of water. Invoices, imputed sales, excess use, forecasts and what-ifs all ask it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from agencies.core.errors import Refused
from agencies.core.quantities.figures import percent
from agencies.core.quantities.periods import Month, Period
from agencies.core.registry import Registry
from agencies.models import Agency, Connection, Delivery, Program, Utility
from agencies.rules.prices import DeliveredWater, OwedItem, average_rate, price_water, short, spans
from agencies.rules.purchases import UnitRate
from agencies.services.purchases import wholesale_rates


class PriceList(Protocol):
    """A way to price water in place of the single wholesale rate. Each method raises Refused if it cannot."""

    def covers(self, agency: Agency, month: Month) -> bool:
        """Says whether this list prices the agency's water of that month."""

    def delivered(self, agency: Agency, month: Month, waters: Sequence[DeliveredWater]) -> list[OwedItem]:
        """Prices the deliveries on record, as the invoice does."""

    def planned(self, agency: Agency, month: Month, waters: Sequence[DeliveredWater]) -> list[OwedItem]:
        """Prices full service water that is not on record."""

    def rates(self, agency: Agency, month: Month, program: str, treated: bool | None) -> list[UnitRate]:
        """Gives the price of one unit, for each set of rates that is in force in the month."""


# Each loads a list for these agencies, or for all, and gives None where the utility has no such prices.
PRICE_LISTS: Registry[Callable[[Utility, list[Agency] | None], PriceList | None]] = Registry("price_lists")


class WaterPrices:
    """It keeps what it loads, so make a new one after a change. `since` is the first month to be priced."""

    def __init__(
        self, utility: Utility, since: Month | None = None, agencies: Iterable[Agency] | None = None
    ) -> None:
        self.utility, self.since, self.units = utility, since, utility.units
        self.agencies = None if agencies is None else list(agencies)
        self._averages: dict[object, Fraction] = {}
        self.single = wholesale_rates(utility)
        self.lists = [found for load in PRICE_LISTS if (found := load(utility, self.agencies))]

    def price_list(self, agency: Agency, month: Month) -> PriceList | None:
        """Finds the list that prices the month. With none, the single wholesale rate does."""
        return next((each for each in self.lists if each.covers(agency, month)), None)

    def delivered(self, agency: Agency, month: Month) -> list[OwedItem]:
        """Gives the invoice's lines for the month's water, or raises Refused with what is lacking."""
        waters = self.waters[agency.pk, month]
        if listed := self.price_list(agency, month):
            return listed.delivered(agency, month, waters)
        return [item for water in waters for item in price_water(month, water, self.single, self.units)]

    def planned(self, agency: Agency, month: Month, ccf: Fraction) -> list[OwedItem]:
        """Gives the lines for a month with this much full service water, of the agency's usual kind."""
        listed = self.price_list(agency, month)
        mix = self._mix(agency, month) if listed else {None: Fraction(1)}
        waters = [
            DeliveredWater("planned", "Full service", True, "", volume, "ccf", Program.FULL_SERVICE, treated)
            for treated, volume in ((treated, short(ccf * share, 9)) for treated, share in mix.items())
        ]
        if listed:
            return listed.planned(agency, month, waters)
        return list(price_water(month, waters[0], self.single, self.units))

    def rates(self, agency: Agency, month: Month, program: str = Program.FULL_SERVICE) -> list[UnitRate]:
        """Gives the price of a unit. An agency with treated and untreated water pays a blend of the two."""
        if not (listed := self.price_list(agency, month)):
            return self.single
        mix = self._mix(agency, month)
        priced = [listed.rates(agency, month, program, treated) for treated in mix]
        if priced[0] == priced[-1]:
            return priced[0]
        treated, blend = mix[True], []
        for dear, cheap in zip(*priced, strict=True):
            dollars = short(Fraction(dear.dollars) * treated + Fraction(cheap.dollars) * (1 - treated), 4)
            basis = f"{dear.basis}, {percent(treated)} treated"
            blend.append(UnitRate(dollars, dear.unit, dear.effective, basis))
        return blend

    def rate_on(self, agency: Agency, day: date, program: str = Program.FULL_SERVICE) -> UnitRate | None:
        """Gives None where no price is on record. `why_unpriced` says why."""
        try:
            begun = [rate for rate in self.rates(agency, Month.of(day), program) if rate.effective <= day]
        except Refused:
            return None
        return max(begun, key=lambda rate: rate.effective, default=None)

    def month_rate(self, agency: Agency, month: Month) -> Fraction | None:
        """Gives the month's dollars per CCF, weighted by days, or None if any day has no price."""
        try:
            key = month, tuple(self.rates(agency, month))
            if key not in self._averages:
                self._averages[key] = average_rate(*key, self.units)
        except Refused:
            return None
        return self._averages[key]

    def why_unpriced(self, agency: Agency, month: Month) -> list[str]:
        try:
            spans(month, self.rates(agency, month))
        except Refused as refusal:
            return refusal.reasons
        return []

    @cached_property
    def connections(self) -> dict[int, list[Connection]]:
        found = defaultdict(list)
        for each in Connection.objects.filter(utility=self.utility, **self._whose):
            found[each.agency_id].append(each)
        return found

    @cached_property
    def waters(self) -> dict[tuple[int, Period], list[DeliveredWater]]:
        """Holds the deliveries by agency and period, from a year before `since`."""
        found: dict[tuple[int, Period], list[DeliveredWater]] = defaultdict(list)
        rows = Delivery.objects.filter(utility=self.utility, **self._whose).order_by("program", "connection")
        rows = rows.filter(period__gte=self.since - 12) if self.since else rows
        meters = {each.pk: each for own in self.connections.values() for each in own}
        for agency, period, program, connection, name, is_purchase, code, volume, unit in rows.values_list(
            *("agency", "period", "program", "connection", "program__name", "program__is_purchase"),
            *("program__code", "volume", "unit"),
        ):
            meter, month = meters.get(connection), Month.of(period.last)
            treated = meter.treated_in(month) if meter else self._treated(agency, month)
            key, through = f"delivery:{program}:{connection or ''}", meter.code if meter else ""
            found[agency, period].append(
                DeliveredWater(key, name, is_purchase, through, volume, unit, code, treated)
            )
        return found

    @property
    def _whose(self) -> dict[str, list[Agency]]:
        return {} if self.agencies is None else {"agency__in": self.agencies}

    def _treated(self, agency: int, month: Month) -> bool | None:
        kinds = {each.treated_in(month) for each in self.connections[agency] if each.in_service(month)}
        return kinds.pop() if len(kinds) == 1 else None

    def _mix(self, agency: Agency, month: Month) -> dict[bool | None, Fraction]:
        """Gives the shares of treated and untreated water in the purchases of the twelve months to this."""
        if (treated := self._treated(agency.pk, month)) is not None:
            return {treated: Fraction(1)}
        volumes = {True: Fraction(), False: Fraction()}
        latest = min(month, Month.of(self.utility.today()))
        for past in (latest - back for back in range(12)):
            for water in self.waters[agency.pk, past]:
                if water.is_purchase and water.treated is not None:
                    volumes[water.treated] += self.units.to_ccf(water.volume, water.unit, past.days)
        whole = sum(volumes.values())
        return {kind: volume / whole for kind, volume in volumes.items() if volume} or {None: Fraction(1)}
