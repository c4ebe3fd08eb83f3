"""Whether a month's deliveries can be billed."""

from collections.abc import Sequence

from agencies.core.quantities.periods import Month
from agencies.rules.prices import DeliveredWater


def gaps(
    month: Month, waters: Sequence[DeliveredWater], in_service: Sequence[str], served: bool
) -> list[str]:
    """Says why the month cannot be billed yet. `in_service` are the agency's connections in that month."""
    if not waters:
        return [f"No delivery is recorded for {month.name}. If there was none, enter 0."] if served else []
    reported = {water.meter for water in waters if water.meter}
    has_total = any(not water.meter and water.is_purchase for water in waters)
    strays = sorted({water.meter for water in waters if water.volume} - {"", *in_service})
    return [
        *(
            f"Connection {meter} has a delivery in {month.name}, when it was not in service. "
            "Correct the delivery, or the connection's months of service."
            for meter in strays
        ),
        *(
            f"No delivery is recorded for connection {meter} in {month.name}. "
            "Enter it, as 0 if there was none, or correct the connection's months of service."
            for meter in in_service
            if meter not in reported and not has_total
        ),
    ]


def stray_meter(meter: str, month: Month, agency: str, is_known: bool, has_total: bool) -> str:
    """Says why a meter's volume is no delivery, and what would put that right."""
    cause = f"Meter “{meter}”, reported for {month.name}, is not a connection of {agency}."
    if is_known:
        cause = f"The volume of meter “{meter}” for {month.name} would count the same water twice."
    if has_total:
        return f"{cause} Under Meter volumes, add it to the month's total, or delete it if the total has it."
    return f"{cause} Under Meter volumes, add the connection, move it to the right meter, or delete it."


def unread(meter: str, month: Month) -> str:
    return (
        f"Connection {meter} has no readings that cover {month.name}. It needs one from before the month, "
        "and one from its last five days or later, which may be an estimate."
    )
