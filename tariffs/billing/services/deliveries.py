"""A utility's deliveries as billing sees them, loaded in a fixed number of queries."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from django.core.exceptions import ValidationError

from agencies.core.quantities.periods import Month, Period
from agencies.models import Agency, Connection, Delivery, Utility
from agencies.services.purchases import wholesale_rates
from tariffs.billing.models import MeterVolume
from tariffs.billing.rules.lines import OwedItem, short
from tariffs.billing.rules.water import DeliveredWater, gaps, price_water


def match_meters(utility: Utility) -> None:
    """Makes deliveries of the volumes whose meters have been added since."""
    for volume in MeterVolume.objects.filter(utility=utility, matched=False):
        with suppress(ValidationError):
            if volume.delivery():
                volume.check_against_others()
                volume.save()


class Deliveries:
    def __init__(self, utility: Utility, since: Month) -> None:
        self.utility, self.rates = utility, wholesale_rates(utility)
        self.waters: dict[tuple[int, Period], list[DeliveredWater]] = defaultdict(list)
        rows = Delivery.objects.filter(utility=utility, period__gte=since).order_by("program", "connection")
        for agency, period, program, connection, name, is_purchase, meter, volume, unit in rows.values_list(
            *("agency", "period", "program", "connection", "program__name", "program__is_purchase"),
            *("connection__code", "volume", "unit"),
        ):
            key = f"delivery:{program}:{connection or ''}"
            self.waters[agency, period].append(
                DeliveredWater(key, name, is_purchase, meter or "", volume, unit)
            )
        self.connections = defaultdict(list)
        for each in Connection.objects.filter(utility=utility):
            self.connections[each.agency_id].append(each)
        self.unmatched = defaultdict(list)
        for unknown in MeterVolume.objects.filter(utility=utility, matched=False):
            self.unmatched[unknown.agency_id, unknown.month].append(unknown)
        in_af = [water.unit == "af" for waters in self.waters.values() for water in waters]
        self.unit = "af" if sum(in_af) * 2 > len(in_af) else "ccf"

    def gaps(self, agency: Agency, month: Month) -> list[str]:
        waters, year = self.waters[agency.pk, month], self.utility.year_of(month.first)
        if self.waters[agency.pk, year]:
            return [f"{year} is recorded as a total. An invoice needs the figure for {month.name}."]
        connections = self.connections[agency.pk]
        known = {connection.code.lower() for connection in connections}
        unknown = [
            f"The volume of meter “{volume.meter}” for {month.name} would count the same water twice."
            if volume.meter.lower() in known
            else f"Meter “{volume.meter}”, reported for {month.name}, is not a connection of {agency}. "
            "Add the connection, or correct the meter under Meter volumes."
            for volume in self.unmatched[agency.pk, month]
        ]
        in_service = [connection.code for connection in connections if connection.in_service(month)]
        return unknown + gaps(month, waters, in_service, agency.is_served(month) and not unknown)

    def price(self, agency: Agency, month: Month) -> list[OwedItem]:
        waters, units = self.waters[agency.pk, month], self.utility.units
        return [item for water in waters for item in price_water(month, water, self.rates, units)]

    def volume(self, agency: Agency, month: Month) -> Decimal | None:
        waters, units = self.waters[agency.pk, month], self.utility.units
        if not waters or self.gaps(agency, month):
            return None
        ccf = sum(units.to_ccf(water.volume, water.unit, month.days) for water in waters)
        return short(units.from_ccf(ccf, self.unit))
