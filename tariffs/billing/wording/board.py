"""What the board's packet says."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Block, Chart, Fact, Facts, Grid, Heading, Note, Row, Series, Text
from agencies.core.documents.letters import Letter
from agencies.core.quantities.figures import ccf, dollars, in_unit, percent, rounded, unit_figure, unit_name
from agencies.core.quantities.periods import Month, long_date, name_months
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.sales import SalesYear, whole
from tariffs.billing.rules.settlement import AGE_LABELS

Amount = Fraction | None
UNKNOWN, UNDER_MINIMUM = "–", "Under minimum"
VOLUMES, REVENUES = ("ccf", "budget_ccf", "last_year_ccf"), ("revenue", "budget_revenue", "last_year_revenue")
AGES = {**AGE_LABELS, "unapplied": "Credits"}


@dataclass(frozen=True)
class BoardCustomer:
    """Volumes are in CCF: `bought` in the year so far, and the others for the whole year."""

    name: str
    bought: Amount
    expected: Amount
    minimum: Amount
    guarantee: Amount
    overdue: Decimal
    waived: bool = False

    @property
    def remark(self) -> str:
        if self.expected is not None and self.minimum and self.expected < self.minimum:
            return "Minimum waived" if self.waived else UNDER_MINIMUM
        is_over = self.expected is not None and self.guarantee and self.expected > self.guarantee
        return "Over guarantee" if is_over else ""


@dataclass(frozen=True)
class BoardFigures:
    """`ahead` has the CCF forecast for each month to come, and `revenue` the forecast for the whole year."""

    month: Month
    sales: SalesYear
    customers: tuple[BoardCustomer, ...]
    ahead: dict[Month, Amount]
    revenue: Amount
    ageing: dict[str, Decimal]
    drought: tuple[str, ...]
    notes: tuple[str, ...]
    is_closed: bool
    revenue_ahead: dict[Month, Amount]

    @property
    def past(self) -> list[Month]:
        return [month for month in self.sales.year.months if month <= self.month]

    @property
    def expected(self) -> Amount:
        return whole(each.expected for each in self.customers)


@dataclass(frozen=True)
class BoardPacket:
    month: Month
    blocks: tuple[Block, ...]
    rules: FrozenCalls = NO_CALLS


def packet_title(month: Month) -> str:
    return f"Sales and receivables, {month.name}"


def compose(packet: BoardPacket) -> Letter:
    summary = f"This is the board's packet for {packet.month.name}."
    return Letter(packet_title(packet.month), summary, packet.blocks, (), addressee="The board", signed=False)


def _volume(value: Amount) -> str:
    return UNKNOWN if value is None else in_unit(value, 0)


def _money(value: Amount | Decimal) -> str:
    return UNKNOWN if value is None else dollars(value, 0)


def _against(value: Amount, **others: Amount) -> str:
    return "; ".join(
        f"{percent(abs(value / other - 1))} {'under' if value < other else 'over'} {name.replace('_', ' ')}"
        for name, other in others.items()
        if value is not None and other
    )


def _headlines(figures: BoardFigures) -> Facts:
    sales, end = figures.sales, figures.sales.year.months[-1]
    sold, budget, last_year = (sales.through(figures.month, name) for name in VOLUMES)
    billed = [month for month in figures.past if sales.month(month, "revenue") is not None]
    earned, planned, before = (whole(sales.month(month, name) for month in billed) for name in REVENUES)
    since = f" since {billed[0].first:%B}" if billed and billed != figures.past else " so far"
    return Facts(
        (
            Fact(
                "Sold so far",
                UNKNOWN if sold is None else ccf(sold),
                _against(sold, budget=budget, last_year=last_year),
            ),
            Fact(f"Invoiced{since}", _money(earned), _against(earned, budget=planned, last_year=before)),
            Fact(
                "Year's sales, forecast",
                UNKNOWN if figures.expected is None else ccf(figures.expected),
                _against(figures.expected, budget=sales.through(end, "budget_ccf")),
            ),
            Fact(
                "Year's revenue, forecast",
                _money(figures.revenue),
                _against(figures.revenue, budget=sales.through(end, "budget_revenue")),
            ),
        )
    )


def _chart(figures: BoardFigures, title: str, names: tuple[str, ...]) -> Chart:
    months, is_volume = figures.sales.year.months, names == VOLUMES
    ahead = figures.ahead if is_volume else figures.revenue_ahead
    actual, budget, before = ([figures.sales.month(month, name) for month in months] for name in names)

    def drawn(values: list[Amount]) -> tuple[Decimal | None, ...]:
        return tuple(None if v is None else unit_figure(v) if is_volume else rounded(v, 0) for v in values)

    series = (
        Series(
            "This year",
            drawn([v if m <= figures.month else None for m, v in zip(months, actual, strict=True)]),
        ),
        Series("Forecast", drawn([ahead.get(month) for month in months]), "faint"),
        Series("Budget", drawn(budget), "line"),
        Series("Last year", drawn(before), "dashed"),
    )
    shown = tuple(each for each in series if any(value is not None for value in each.values))
    labels = tuple(f"{month.first:%b}" for month in months)
    unit = unit_name() if is_volume else "dollars"
    return Chart(title, unit, labels, shown, "The table by month has the figures.", large=True)


def _month_headers() -> tuple[str, ...]:
    return "Month", f"Sold, {unit_name()}", "Budget", "Last year", "Revenue", "Budget", "Last year"


def _months(figures: BoardFigures) -> list[tuple[str, list[Amount]]]:
    sales, names = figures.sales, (*VOLUMES, *REVENUES)
    rows = [(month.name, [sales.month(month, name) for name in names]) for month in figures.past]
    billed = [month for month in figures.past if sales.month(month, "revenue") is not None]
    sums = [sales.through(figures.month, name) for name in VOLUMES]
    sums += [whole(sales.month(month, name) for month in billed) for name in REVENUES]
    return [*rows, ("Year to date", sums)]


def _customers(figures: BoardFigures) -> Grid:
    sold = whole(each.bought for each in figures.customers)
    rows = tuple(
        Row(
            (
                *(each.name, _volume(each.bought)),
                percent(each.bought / sold) if sold and each.bought is not None else UNKNOWN,
                *map(_volume, (each.expected, each.minimum, each.guarantee)),
                *(dollars(each.overdue, 0) if each.overdue else "", each.remark),
            )
        )
        for each in sorted(figures.customers, key=lambda each: -(each.bought or 0))
    )
    headers = ("Customer", "So far", "Share", "Forecast", "Minimum", "Guarantee", "Overdue", "Outlook")
    return Grid(headers, rows, f"Purchases in {figures.sales.year}, in {unit_name()}", "lrrrrrrl")


def _cautions(figures: BoardFigures) -> list[str]:
    """A total that leaves out some customers must not be read as the utility's."""
    names = {
        "revenue": "Revenue",
        "budget_ccf": "The budget's volume",
        "budget_revenue": "The budget's revenue",
    }
    found = list(figures.notes)
    for measure, name in names.items():
        counts = {month: n for month in figures.past if (n := figures.sales.lacking(month, measure))}
        if counts:
            found.append(
                f"{name} leaves out up to {max(counts.values())} of the customers that bought water in "
                f"{name_months(counts)}, since none is on record for them."
            )
    return found


def packet_blocks(figures: BoardFigures) -> tuple[Block, ...]:
    months = tuple(
        Row((name, *map(_volume, row[:3]), *map(_money, row[3:])), total=name == "Year to date")
        for name, row in _months(figures)
    )
    owed = Row(
        ("All customers", *map(_money, figures.ageing.values()), _money(total(figures.ageing.values())))
    )
    closed = "closed, though a later correction of its water is still counted here in its own month"
    state = closed if figures.is_closed else "not closed yet, so these figures may change"
    return (
        Text(f"{figures.sales.year}, to {long_date(figures.month.last)}. The month is {state}."),
        _headlines(figures),
        *(Note(text, "warning") for text in _cautions(figures)),
        _chart(figures, "Water sold", VOLUMES),
        _chart(figures, "Revenue", REVENUES),
        Heading("Month by month"),
        Grid(_month_headers(), months),
        Heading("Customers"),
        _customers(figures),
        Heading("Receivables"),
        Grid(
            ("Owed by", *AGES.values(), "Total"),
            (owed,),
            f"By days overdue on {long_date(figures.month.last)}",
        ),
        *([Heading("Drought")] if figures.drought else []),
        *map(Text, figures.drought),
        Text(
            "Revenue is what was invoiced here for each month's service, and its totals compare those months "
            "only. The forecast follows each customer's seasonal pattern, and prices every month that has "
            f"no invoice at the adopted rates. “{UNKNOWN}” is a figure that is not on record."
        ),
    )


def packet_rows(figures: BoardFigures) -> list[Sequence[object]]:
    """Gives the packet for a workbook, with figures as numbers."""

    def volume(value: Amount) -> Decimal | None:
        return None if value is None else unit_figure(value, 2)

    def money(value: Amount) -> Decimal | None:
        return None if value is None else rounded(value)

    sold = whole(each.bought for each in figures.customers)
    return [
        list(_month_headers()),
        *([name, *map(volume, row[:3]), *map(money, row[3:])] for name, row in _months(figures)),
        ["Forecast for the year", volume(figures.expected), None, None, money(figures.revenue)],
        [],
        ["Customer", f"So far, {unit_name()}", "Share, %", "Forecast", "Minimum", "Guarantee", "Overdue"],
        *(
            [
                *(each.name, volume(each.bought)),
                money(100 * each.bought / sold) if sold and each.bought is not None else None,
                *(*map(volume, (each.expected, each.minimum, each.guarantee)), each.overdue),
            ]
            for each in figures.customers
        ),
        [],
        ["Receivables", *AGES.values()],
        [figures.month.last, *figures.ageing.values()],
        [],
        *([text] for text in (*figures.drought, *_cautions(figures))),
    ]
