"""What invoices and the readings' pages say of meters."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from agencies.core.documents.blocks import Block, Chart, Grid, Row, Series, Text
from agencies.core.quantities.figures import figure
from agencies.core.quantities.periods import Month
from tariffs.billing.rules.registers import ACTUAL, ESTIMATED, MeterLine, RegisterReading


def short_date(day: date) -> str:
    return f"{day:%b} {day.day}, {day.year}"


def _shown(reading: RegisterReading) -> str:
    return f"{reading.value:f}" + ("" if reading.kind == ACTUAL else f" ({reading.kind})")


def _remarks(line: MeterLine) -> list[str]:
    interval, said = line.interval, []
    if interval.rolled_over:
        said.append("the register passed its highest figure and began again from zero.")
    if interval.is_evened:
        said.append("an estimate was too high, and its water has been lowered to match the later reading.")
    elif interval.end.kind == ESTIMATED:
        said.append("the reading is an estimate, which the next actual reading evens out.")
    elif interval.start.kind == ESTIMATED:
        said.append("this reading evens out the estimate before it.")
    if line.volume != interval.volume:
        whole = f"{figure(interval.volume)} {line.unit} in {interval.days} days"
        said.append(f"the readings give {whole}, which are shared between the months by days.")
    return [f"Meter {line.meter}: {text}" for text in said]


def readings_blocks(lines: Sequence[MeterLine], caption: str = "Meter readings") -> list[Block]:
    rows = tuple(
        Row(
            (
                *(line.meter, short_date(line.interval.start.day), short_date(line.interval.end.day)),
                *(_shown(line.interval.start), _shown(line.interval.end)),
                *(figure(line.interval.multiplier, 9), f"{figure(line.volume)} {line.unit}"),
            )
        )
        for line in lines
    )
    headers = ("Meter", "From", "To", "Previous", "Present", "Multiplier", "Volume")
    remarks = " ".join(dict.fromkeys(text for line in lines for text in _remarks(line)))
    grid = Grid(headers, rows, caption, "lllrrrr", stacked=True)
    return [grid, *([Text(remarks)] if remarks else [])] if rows else []


def use_chart(month: Month, use: Sequence[Decimal | None], unit: str) -> list[Block]:
    """Draws the months up to this one. One whose deliveries are not known is a gap."""
    months = [month - back for back in reversed(range(len(use)))]
    known = [
        f"{each.name} {figure(volume)}"
        for each, volume in zip(months, use, strict=True)
        if volume is not None
    ]
    if not known:
        return []
    labels, title = (
        tuple(f"{each.first:%b}" for each in months),
        f"Deliveries, {months[0].name} to {month.name}",
    )
    return [Chart(title, unit, labels, (Series("Delivered", tuple(use)),), f"In {unit}: {'; '.join(known)}.")]
