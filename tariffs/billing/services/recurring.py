"""The recurring charges, as a source of invoice lines."""

from collections import defaultdict
from collections.abc import Iterable

from agencies.core.quantities.periods import Month
from agencies.models import Agency, Connection, Utility
from agencies.rules.prices import OwedItem
from tariffs.billing.models import RecurringCharge
from tariffs.billing.rules.recurring import SizedMeter, in_force, owed
from tariffs.billing.services.sources import LineSource, Pricer
from tariffs.engine.keys import meter_key


def recurring_charges(utility: Utility) -> Pricer | None:
    if not (charges := [row.terms for row in RecurringCharge.objects.filter(utility=utility)]):
        return None
    connections = defaultdict(list)
    for connection in Connection.objects.filter(utility=utility):
        connections[connection.agency_id].append(connection)

    def price(agency: Agency, month: Month) -> Iterable[OwedItem]:
        meters = [
            SizedMeter(each.pk, each.code, meter_key(each.meter_size) if each.meter_size else "")
            for each in connections[agency.pk]
            if each.in_service(month)
        ]
        return owed(in_force(charges, agency.pk, month), meters, month) if agency.is_served(month) else ()

    return price


RECURRING = LineSource("recurring-charges", recurring_charges, foreseeable=True)
