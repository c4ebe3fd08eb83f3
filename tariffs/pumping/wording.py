"""What the pumping pages, the home panel and the admin show of an account."""

from agencies.core.documents.blocks import (
    Block,
    Chart,
    Fact,
    Facts,
    Grid,
    Heading,
    Link,
    Note,
    Row,
    Series,
    Steps,
    Text,
)
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.engine import Bill
from tariffs.pumping.rules import NOTHING, SeasonCost
from tariffs.pumping.services import Period, PumpingHistory, SeasonComparison
from tariffs.schedules.wording import bill_grid, signed

CLAUSE = "Special Condition 7"


def basis(period: Period) -> str:
    """Says which rates the bill is at, in a few words."""
    bill, reading = period.bill, period.reading
    if not bill:
        return period.held
    if period.held:
        return "As invoiced"
    if period.on_season:
        words = "On season"
    elif bill.lines:
        lesser = any(line.charge == "connected_load" for line in bill.lines)
        words = "Off season, at the lower on-season rates" if lesser else "Off season"
    else:
        words = "Off season and idle: no bill"
    notes = ["opening bill"] * reading.opening + ["closing bill"] * reading.closing
    return "; ".join([words, *notes, *["carried to the next"] * bool(bill.amount("deferred"))])


def bills_blocks(history: PumpingHistory, periods: list[Period]) -> list[Block]:
    rows, total, account = [], NOTHING, history.account
    for period in periods:
        reading, bill = period.reading, period.bill
        url = account.agency.url("schedules:pump-bill", account.code, reading.pk)
        if period.reconnection:
            total += period.reconnection.total
            cells = (
                "Reconnection",
                "Charges since service was canceled",
                "",
                dollars(period.reconnection.total),
            )
            rows.append(Row(cells, url=url))
        total += bill.total if bill else 0
        rows.append(
            Row(
                (str(reading), basis(period), f"{reading.kwh:,f}", dollars(bill.total) if bill else "held"),
                url=url,
            )
        )
    if rows:
        used = sum(period.reading.kwh for period in periods)
        label = (
            "Total" if all(period.bill for period in periods) else "Total, without the bills that are held"
        )
        rows.append(Row((label, "", f"{used:,f}", dollars(total)), total=True))
    gaps = [
        Note(f"There is no reading for {gap}, so it is not counted.", "warning")
        for gap in history.gaps(periods)
    ]
    return [*gaps, Grid(("Period", "Billed as", "kWh", "Amount"), tuple(rows), "Bills", "llrr", stacked=True)]


def _invoiced(period: Period) -> list[Block]:
    if not period.invoice:
        return []
    text = f"This bill is as on invoice {period.invoice}, with any corrections since."
    if period.coming:
        text += f" The records have changed, so the next invoice corrects it by {signed(period.coming)}."
    text += f" It cannot be checked against today's records. {period.held}" if period.held else ""
    link = Link(f"Invoice {period.invoice}", period.invoice.get_absolute_url())
    return [Note(text, "warning" if period.coming or period.held else ""), link]


def _amount(period: Period, bill: Bill) -> Fact:
    if not (back := period.reconnection):
        return Fact("Amount", dollars(bill.total), basis(period))
    parts = f"{dollars(bill.total)} for the period, and {dollars(back.total)} for reconnecting"
    return Fact("Amount", dollars(bill.total + back.total), f"{basis(period)}: {parts}")


def bill_blocks(history: PumpingHistory, period: Period) -> list[Block]:
    reading, bill, account = period.reading, period.bill, history.account
    if not bill:
        return [Note(period.held, "warning")]
    days = (reading.last_day - reading.first_day).days + 1
    facts = (
        _amount(period, bill),
        Fact("Energy used", f"{reading.kwh:,f} kWh", f"In {days} day{'s' * (days > 1)}"),
        Fact("On season", str(history.season_on(history.months[reading].last))),
    )
    rates = history.timeline.find(reading.last_day)
    about = f"{account.agency}, account {account}.{f' Rates: {rates}.' if rates else ''}"
    blocks: list[Block] = [Text(about), Facts(facts), *_invoiced(period)]
    blocks += [Note(note)] if rates and (note := rates.tables.setting("note")) else []
    blocks.append(bill_grid(bill, explained=False))
    if period.reconnection:
        blocks.append(bill_grid(period.reconnection, "Due before service resumed (Special Condition 3)"))
    return [*blocks, Steps(bill.working, "Working")]


def _months(cost: SeasonCost) -> Working:
    return tuple(
        WorkingStep(
            each.reading.billed_in.name,
            f"{each.reading.kwh:,f} kWh, {'on' if each.on_season else 'off'} season",
            dollars(each.bill.total),
        )
        for each in cost.bills
    )


def saving_facts(comparison: SeasonComparison) -> Facts:
    best, saving = comparison.ranked[0], comparison.saving
    ties = [str(cost.season) for cost in comparison.ranked[1:] if cost.total == best.total]
    hint = f"It would have cost {dollars(best.total)}" + (f", as would {len(ties)} more" if ties else "")
    working = (
        WorkingStep(
            "Saving", f"{dollars(comparison.billed)} − {dollars(best.total)}", dollars(saving), CLAUSE
        ),
    )
    billed = tuple(
        WorkingStep(
            Month.of(each.reading.last_day).name, f"{each.reading.kwh:,f} kWh", dollars(each.bill.total)
        )
        for each in comparison.periods
        if each.bill
    )
    if earlier := comparison.brought_forward:
        billed += (WorkingStep("Left out", "carried in from an earlier month", dollars(-earlier)),)
    return Facts(
        (
            Fact("Billed", dollars(comparison.billed), comparison.span, billed),
            Fact("Cheapest season", str(best.season), hint, _months(best)),
            Fact("You would have saved", dollars(saving), "", working, "warning")
            if saving > 0
            else Fact("You would have saved", "Nothing", "No season was cheaper than yours", tone="good"),
        )
    )


def comparison_blocks(history: PumpingHistory, comparison: SeasonComparison) -> list[Block]:
    best, readings = comparison.ranked[0], [period.reading for period in comparison.periods]
    chosen = {history.season_on(reading.last_day) for reading in readings}
    rows = tuple(
        Row(
            (
                f"{cost.season}{' (yours)' * (cost.season in chosen)}",
                dollars(cost.total),
                signed(cost.total - best.total) if cost.total > best.total else "Cheapest",
            ),
            total=cost.season in chosen,
        )
        for cost in comparison.ranked
    )
    inside = tuple(r.kwh if best.season.covers(history.months[r].last) else None for r in readings)
    outside = tuple(None if best.season.covers(history.months[r].last) else r.kwh for r in readings)
    use = Series(f"In the cheapest season, {best.season}", inside), Series("Outside it", outside, "faint")
    months = len({history.months[reading].month for reading in readings})
    short = f"These readings cover {months} of the 12 months, so a whole year may favor another season."
    return [
        Heading("Which season would have been cheapest?", CLAUSE),
        *([Note(short, "warning")] if months < 12 else []),
        saving_facts(comparison),
        Chart("Energy used", "kWh", tuple(f"{history.months[reading].last:%b}" for reading in readings), use),
        Grid(
            ("On season", "The same use would have cost", "Above the cheapest"), rows, "Every season compared"
        ),
    ]
