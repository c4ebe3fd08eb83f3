"""A customer's year so far, and its likely cost, as its home page shows them."""

from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Block, Chart, Fact, Facts, Note, Series
from agencies.core.errors import Refused
from agencies.core.quantities.figures import ccf, dollars, figure, mgd, price, rounded, unit_figure, unit_name
from agencies.core.quantities.periods import Month, name_months
from agencies.core.quantities.working import WorkingStep
from agencies.minimums.rules.outlook import PurchaseOutlook
from agencies.rules.forecast import running_totals
from agencies.rules.purchases import daily_average


def where_we_stand(outlook: PurchaseOutlook) -> list[Block]:
    bought, forecast, standing = outlook.purchases, outlook.forecast, outlook.standing
    year, so_far = bought.year, bought.so_far
    months = tuple(
        WorkingStep(month.name, "Delivered", ccf(volume, 2)) for month, volume in bought.months.items()
    )
    known = name_months(bought.months) or ("The year's total" if bought.lump else "No month is in yet")
    recorded = months or bought.lump is not None
    facts = [Fact(f"Bought in {year}", ccf(so_far) if recorded else "Not known yet", known, months)]
    line = None
    if outlook.guarantee:
        line = Series("Supply guarantee", (unit_figure(outlook.volume(outlook.guarantee)),) * 12, "dashed")
    minimum = standing.minimum if standing and standing.met != "waived" else None
    if forecast:
        working = (*forecast.working, daily_average(forecast.total, year, outlook.units))
        short = standing and standing.met == "no"
        parts = [f"{'Below' if short else 'On course for'} the minimum"] * (minimum is not None)
        if not standing or standing.customer.unit == "mgd":
            parts.append(mgd(outlook.flow(forecast.total)))
        hint = f"{', at '.join(parts)}. A forecast, not a commitment".removeprefix(". ")
        facts.append(
            Fact("Forecast for year end", ccf(forecast.total), hint, working, "warning" if short else "")
        )
    if standing and standing.met == "waived":
        facts.append(Fact("Minimum", "Waived", standing.customer.waiver, standing.working[-1:], "good"))
    elif standing and minimum is not None:
        required = outlook.volume(minimum)
        needed, line = (
            max(required - so_far, Fraction()),
            Series("Minimum", (unit_figure(required),) * 12, "dashed"),
        )
        how = f"{mgd(minimum)} × {outlook.units.to_volume(year.days)}"
        by_flow = standing.customer.unit == "mgd"
        working = (*standing.quantity_working, *[WorkingStep("As a volume", how, ccf(required, 2))] * by_flow)
        gap = (WorkingStep("Still needed", f"{ccf(required, 2)} − {ccf(so_far, 2)}", ccf(needed, 2)),)
        facts += [
            Fact(
                "Minimum",
                ccf(required),
                mgd(minimum) * by_flow + ", a rebound year" * standing.customer.rebound,
                working,
            ),
            Fact("Still needed", ccf(needed), "To reach the minimum", gap, "" if needed else "good"),
        ]
    if bought.lump is not None or not forecast:
        return [Facts(tuple(facts))]
    totals = running_totals(bought, forecast.ahead)
    series = [
        Series("Bought", tuple(t[0] for t in totals)),
        Series("Forecast", tuple(t[1] for t in totals), "faint"),
    ]
    chart = Chart(
        f"Purchases so far and forecast, {year}",
        f"{unit_name()}, running total",
        tuple(f"{month.first:%b}" for month in year.months),
        (*series, *filter(None, [line])),
        f"{ccf(so_far)} bought, and {ccf(forecast.total)} forecast.",
    )
    return [Facts(tuple(facts)), chart]


def _priced(outlook: PurchaseOutlook, label: str, hint: str, ahead: dict[Month, Fraction]) -> list[Fact]:
    """Prices the months on record and those `ahead`. Raises Refused if any of them has no price."""
    steps, total = [], Decimal()
    for month, volume in sorted((outlook.purchases.months | ahead).items()):
        lines = outlook.lines(month, ahead.get(month))
        total += (amount := sum((rounded(line.amount) for line in lines), Decimal()))
        parts = "; ".join(
            f"{line.description}, "
            + (
                f"{figure(line.quantity)} {line.unit} × {price(line.rate)}"
                if line.quantity and line.rate
                else dollars(line.amount)
            )
            for line in lines
        )
        steps.append(WorkingStep(month.name, parts or ccf(volume, 2), dollars(amount)))
    return [Fact(label, dollars(total), hint, tuple(steps))] if steps else []


def what_it_costs(outlook: PurchaseOutlook) -> list[Block]:
    forecast, standing, facts = outlook.forecast, outlook.standing, []
    notes: list[Block] = []
    try:
        facts += _priced(outlook, "Water so far", "At the prices on your invoices", {})
        if forecast and forecast.ahead:
            facts += _priced(outlook, "Water for the year", "A forecast", dict(forecast.ahead))
    except Refused as refusal:
        if outlook.rates or facts:
            notes.append(Note(f"Not all of the year's water can be priced. {' '.join(refusal.reasons)}"))
    unit = standing.customer.unit if standing else "mgd"
    label = (
        "Charge for a shortfall" if standing and standing.customer.individual is not None else "Imputed sales"
    )
    if standing and standing.imputed is None:
        notes.append(Note(f"{label} cannot be forecast until more deliveries are recorded."))
    elif outlook.minimums and standing and standing.imputed is not None:
        short = mgd(standing.imputed) if unit == "mgd" else outlook.minimums.written(standing.imputed, unit)
        value = short if standing.charge is None else dollars(standing.charge)
        hint = f"A forecast: {short}" if standing.imputed else "A forecast: none"
        hint += ". No rate is set to price them" if standing.charge is None else ""
        facts.append(Fact(label, value, hint, standing.working, "warning" if standing.imputed else "good"))
    return [*([Facts(tuple(facts))] if facts else []), *notes]
