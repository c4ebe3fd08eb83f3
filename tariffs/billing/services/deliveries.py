"""A utility's deliveries as billing sees them, loaded in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction

from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Connection, Delivery, Program, Utility
from agencies.rules.prices import OwedItem, short
from agencies.services.prices import WaterPrices
from tariffs.billing.models import MeterVolume
from tariffs.billing.models.readings import ReadMeter
from tariffs.billing.rules.registers import MeterLine
from tariffs.billing.rules.water import gaps, stray_meter, unread
from tariffs.billing.services.readings import read_meters


def match_meters(utility: Utility) -> None:
    """Makes deliveries of the volumes whose meters have been added since."""
    for volume in MeterVolume.objects.filter(utility=utility, matched=False):
        with suppress(ValidationError):
            if volume.delivery():
                volume.check_against_others()
                volume.save()


def follow_deliveries(changed: Sequence[Delivery]) -> None:
    deliveries = {delivery.pk: delivery for delivery in changed}
    volumes = MeterVolume.objects.filter(utility=changed[0].utility_id)
    for volume in volumes.filter(became__gte=min(deliveries), became__lte=max(deliveries)):
        if volume.became_id in deliveries:
            volume.follow(deliveries[volume.became_id])


@transaction.atomic
def move_volume(volume: MeterVolume, connection: Connection | None, add: bool) -> Delivery:
    """Gives the water to a connection, or to the agency's total, on top of its figure or in place of it."""
    volume.lock()
    utility, month = volume.utility, volume.month
    same = {"agency": volume.agency, "period": month, "connection": connection}
    same["program"] = Program.full_service(utility)
    if volume.became_id:
        Delivery.objects.get(pk=volume.became_id).delete()
    else:
        volume.delete()
    delivery = Delivery.objects.filter(**same).first() or Delivery(utility=utility, **same)
    if not (add and delivery.pk):
        delivery.volume, delivery.unit = volume.volume, volume.unit
    elif delivery.unit == volume.unit:
        delivery.volume += volume.volume
    else:
        ccf = delivery.ccf + utility.units.to_ccf(volume.volume, volume.unit, month.days)
        delivery.volume, delivery.unit = short(ccf, 9), "ccf"
    delivery.check_against_others()
    delivery._change_reason = f"From meter {volume.meter}"  # type: ignore[attr-defined]
    delivery.save()
    return delivery


class Deliveries:
    def __init__(self, utility: Utility, since: Month) -> None:
        self.utility, self.prices = utility, WaterPrices(utility, since + 12)
        self.waters, self.connections = self.prices.waters, self.prices.connections
        self.unmatched = defaultdict(list)
        for unknown in MeterVolume.objects.filter(utility=utility, matched=False):
            self.unmatched[unknown.agency_id, unknown.month].append(unknown)
        self.is_empty = not (self.waters or self.unmatched or self.prices.single or self.prices.lists)
        in_af = [water.unit == "af" for waters in self.waters.values() for water in waters]
        usual = "af" if sum(in_af) * 2 > len(in_af) else "ccf"
        self.unit = "mg" if utility.unit == "mgd" else utility.unit or usual

    def gaps(self, agency: Agency, month: Month) -> list[str]:
        waters, year = self.waters[agency.pk, month], self.utility.year_of(month.first)
        if self.is_empty and agency.is_served(month) and not self.connections[agency.pk]:
            advice = "If you bill no deliveries, switch that off under Billing setup."
            return [*gaps(month, (), (), True), advice]
        if self.waters[agency.pk, year]:
            return [f"{year} is recorded as a total. An invoice needs the figure for {month.name}."]
        connections = self.connections[agency.pk]
        known = {connection.code.lower() for connection in connections}
        has_total = any(not water.meter and water.is_purchase for water in waters)
        unknown = [
            stray_meter(volume.meter, month, str(agency), volume.meter.lower() in known, has_total)
            for volume in self.unmatched[agency.pk, month]
        ]
        in_service = [connection.code for connection in connections if connection.in_service(month)]
        reported = {water.meter for water in waters}
        registers = [each.code for each in connections if each.unit and each.code in in_service]
        if agency.is_served(month) and not has_total:
            unknown += [unread(code, month) for code in registers if code not in reported]
            in_service = [code for code in in_service if code in reported or code not in registers]
        return unknown + gaps(month, waters, in_service, agency.is_served(month) and not unknown)

    def price(self, agency: Agency, month: Month) -> list[OwedItem]:
        return self.prices.delivered(agency, month)

    @cached_property
    def meters(self) -> dict[int, list[ReadMeter]]:
        found = defaultdict(list)
        for meter in read_meters(each for own in self.connections.values() for each in own):
            found[meter.connection.agency_id].append(meter)
        return found

    def readings(self, agency: Agency, month: Month) -> tuple[MeterLine, ...]:
        """Gives the intervals between readings that have water in the month."""
        return tuple(
            MeterLine(meter.connection.code, UNITS[meter.connection.unit], interval, interval.shares[month])
            for meter in self.meters[agency.pk]
            for interval in meter.intervals
            if month in meter.months and (month - 1).first <= interval.end.day and month in interval.shares
        )

    def volume(self, agency: Agency, month: Month) -> Decimal | None:
        waters, units = self.waters[agency.pk, month], self.utility.units
        if not waters or self.gaps(agency, month):
            return None
        ccf = sum(units.to_ccf(water.volume, water.unit, month.days) for water in waters)
        return short(units.from_ccf(ccf, self.unit))
