"""Records the purchase of replacement water for a surcharge."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import long_date
from tariffs.recycled.models import Purchase, Surcharge, WaterSource
from tariffs.recycled.rules.purchase import Lot, cheapest_first
from tariffs.recycled.rules.reconciliation import NONE, total
from tariffs.recycled.services.books import RecycledBooks


def left_to_buy(books: RecycledBooks, row: Surcharge) -> Decimal:
    """Water that has been documented since the surcharge was posted is not bought as well."""
    needed = min(row.af, books.position(row.agency, row.year).unreplaced)
    return max(needed - books.bought(row.agency, row.year), NONE)


def plan_purchase(row: Surcharge, day: date, volume: Decimal | None = None) -> list[Lot]:
    """Plans to buy `volume`, or else as much of what is left as the sources have on that day."""
    if not (left := left_to_buy(RecycledBooks(row.utility), row)):
        raise Refused(f"Nothing is left to buy for {row}.")
    if volume is not None and not 0 < volume <= left:
        raise ValidationError({"volume": f"it must be above zero, and at most the {af(left, 9)} left to buy"})
    sources = WaterSource.objects.filter(utility=row.utility).prefetch_related("purchases")
    offers = [Lot(source.name, source.left, source.price) for source in sources if source.is_available(day)]
    lots = cheapest_first(volume or left, offers)
    if not lots or total(lot.af for lot in lots) < (volume or 0):
        have = af(total(lot.af for lot in lots))
        raise Missing(f"The sources of replacement water have {have} on {long_date(day)}. Add another.")
    return lots


@transaction.atomic
def buy(row: Surcharge, day: date, volume: Decimal | None = None) -> list[Purchase]:
    utility = row.utility
    utility.lock()
    row.refresh_from_db()
    if not row.posted_on <= day <= utility.today():
        raise ValidationError({"day": f"it must be from {long_date(row.posted_on)} to today"})
    sources = {source.name: source for source in WaterSource.objects.filter(utility=utility)}
    return [
        Purchase.objects.create(
            utility=utility,
            surcharge=row,
            source=sources[lot.source],
            af=lot.af,
            price=lot.price,
            bought_on=day,
        )
        for lot in plan_purchase(row, day, volume)
    ]
