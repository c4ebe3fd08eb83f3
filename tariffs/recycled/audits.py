from collections.abc import Iterator

from django.db.models import Sum

from agencies.core.quantities.figures import dollars
from agencies.models import Utility
from tariffs.billing.models import Charge
from tariffs.recycled.models import Surcharge


def surcharges_are_posted(utility: Utility) -> Iterator[str]:
    """The one-off charges of each surcharge add up to it."""
    for row in Surcharge.objects.filter(utility=utility).select_related("agency"):
        posted = (
            Charge.objects.filter(agency=row.agency, key=row.key).aggregate(sum=Sum("amount"))["sum"] or 0
        )
        if posted != row.amount:
            yield f"The charges of the recycled water surcharge of {row} come to {dollars(posted)}."
