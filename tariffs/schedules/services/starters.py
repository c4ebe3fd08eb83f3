"""What a schedule's first version can start from. Every rate is 0 until staff enter it."""

from tariffs.engine import Choice, Input, ScheduleCharge, ScheduleRate, ScheduleRow

CLASSES = {"single-family": "Single-family", "multi-family": "Multi-family", "other": "All other use"}
METERS = ("5/8", "3/4", "1", "1-1/2", "2", "3", "4", "6")
USAGE = Input("usage", "Water used", "number", unit="CCF")
MONTHS = (
    Input("months", "Billing period", "choice", "1"),
    Choice("months", "1", "One month", "monthly"),
    Choice("months", "2", "Two months", "bimonthly"),
)
SERVICE = ScheduleCharge("service", "Service charge", quantity="months", unit="month")

STARTERS: dict[str, tuple[str, tuple[ScheduleRow, ...]]] = {
    "tiered": (
        "A service charge by meter size, and tiers by class",
        (
            Input("class", "Customer class", "choice"),
            *(Choice("class", value, label) for value, label in CLASSES.items()),
            Input("meter", "Meter size", "meter"),
            *(USAGE, *MONTHS, SERVICE),
            *(ScheduleRate("service", "0.00", f"meter={size}") for size in METERS),
            ScheduleCharge("flow", "Flow charge", "tiered", quantity="usage", unit="CCF", scale="months"),
            *(ScheduleRate("flow", "0.00", "class=single-family", limit) for limit in ("10", "20", "")),
            *(ScheduleRate("flow", "0.00", f"class={value}") for value in ("multi-family", "other")),
        ),
    ),
    "uniform": (
        "One service charge and one rate for all use",
        (
            *(USAGE, *MONTHS, SERVICE, ScheduleRate("service", "0.00")),
            *(
                ScheduleCharge("flow", "Flow charge", quantity="usage", unit="CCF"),
                ScheduleRate("flow", "0.00"),
            ),
        ),
    ),
    "fee": ("A single fee", (ScheduleCharge("fee", "Fee"), ScheduleRate("fee", "0.00"))),
}
