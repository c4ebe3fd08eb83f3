"""Each report shows a year as if its drafts were declared."""

from collections.abc import Callable
from fractions import Fraction

from agencies.core.documents.blocks import Steps, Text
from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.errors import Missing
from agencies.core.quantities.figures import ccf, in_unit, number
from agencies.core.quantities.periods import Year, name_months
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import WorkingStep
from agencies.models import Utility
from shortage.plan import clauses
from shortage.plan.models import Allocation, Declaration
from shortage.plan.rules.budgets import total
from shortage.plan.rules.excess_use import liable_excess
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.services.history import customers_in
from shortage.plan.services.supply import load_rationed, year_in_view
from shortage.plan.wording.accounting import group_position

CUSTOMER = ReportColumn("agency", "Customer")


def _warnings(books: DroughtBooks) -> list[str]:
    drafts = [f"“{row}” is a draft." for row in books.rationed.tiers if row.is_draft]
    left_out = [a for a in customers_in(books.utility, books.year) if a.code not in books.agencies]
    return drafts + [f"{agency} has no share, and is left out." for agency in left_out]


def _sums(lines: list[ReportLine], *names: str) -> ReportLine:
    columns = {name: [line.values.get(name) for line in lines] for name in names}
    sums = {name: sum(filter(None, values)) for name, values in columns.items() if None not in values}
    return ReportLine({"agency": "All customers", **sums})


def tier1(utility: Utility, year: Year) -> ReportResult:
    """The lines are those of the latest declaration; any earlier one follows with its working."""
    rationed = load_rationed(utility, year, drafts=True)
    split = rationed.tiers[rationed.latest]
    parts = {"retail": split.retail, "wholesale": split.wholesale, "storage": split.storage}
    months = name_months(rationed.months_of(rationed.latest))

    def line(party: str, flow: Fraction) -> ReportLine:
        values = {
            "party": party,
            "mgd": flow,
            "percent": 100 * flow / split.supply.available,
            "months": months,
        }
        return ReportLine(values, split.working if party == "wholesale" else ())

    earlier = [(row, tier) for row, tier in rationed.tiers.items() if row != rationed.latest]
    return ReportResult(
        [line(party, flow) for party, flow in parts.items()],
        line("Available supply", split.supply.available),
        [Steps(tier.working, f"Earlier: {name_months(rationed.months_of(row))}") for row, tier in earlier],
        [f"“{row}” is a draft." for row in rationed.tiers if row.is_draft],
    )


def allocations(utility: Utility, year: Year) -> ReportResult:
    books = load_books(utility, year, drafts=True)
    lines = [
        ReportLine(
            {
                "agency": agency,
                "percent": books.shares[code],
                "ccf": total(books.accounts[code].scheduled),
                "mgd": books.annual_mgd(code),
                "adjusted_ccf": books.accounts[code].allocation,
            },
            books.allocation_working(code),
        )
        for code, agency in books.agencies.items()
    ]
    return ReportResult(
        lines, _sums(lines, "percent", "ccf", "mgd", "adjusted_ccf"), warnings=_warnings(books)
    )


def budgets(utility: Utility, year: Year) -> ReportResult:
    books = load_books(utility, year, drafts=True)
    if books.no_base_year:
        raise books.no_base_year
    lines = []
    for code, agency in books.agencies.items():
        account, row, base = books.accounts[code], books.allocations.get(code), books.base_years[code]
        schedule = "own" if row and row.own else f"default, from {base or 'the days of the months'}"
        for month, budget in account.budgets.items():
            scheduled = account.scheduled[month]
            values = {
                "month": month,
                "ccf": budget,
                "transferred_ccf": budget - scheduled,
                "schedule": schedule,
            }
            annual = account.annual[month]
            how = f"{number(100 * scheduled / (annual or 1), 4)}% of {in_unit(annual)}"
            lines.append(
                ReportLine(
                    {"agency": agency, **values},
                    (WorkingStep(month.name, how, ccf(scheduled, 2), cite(clauses.BUDGETS)),),
                )
            )
    return ReportResult(lines, _sums(lines, "ccf", "transferred_ccf"), warnings=_warnings(books))


def excess_use(utility: Utility, year: Year) -> ReportResult:
    """While a month is missing, the figures that depend on it stay empty."""
    books = load_books(utility, year, drafts=True)
    try:
        settled = books.settlement
    except Missing as missing:
        lines, mandatory = [], any(rationing.mandatory for rationing in books.regime.values())
        for code, agency in books.agencies.items():
            account = books.accounts[code]
            bought = {
                "purchased_ccf": total(account.use),
                "excess_ccf": account.cumulative_excess(year.months[-1]),
            }
            known = {} if books.gaps(only=code) else bought
            # Whatever the others bought, nothing is charged without an excess under mandatory rationing.
            if not mandatory or (known and not liable_excess([account], books.regime, account.carried)):
                known |= {"chargeable_ccf": Fraction(), "charge": Fraction()}
            lines.append(ReportLine({"agency": agency, "allocation_ccf": account.allocation, **known}))
        return ReportResult(lines, warnings=_warnings(books) + missing.reasons)
    names = ("allocation_ccf", "purchased_ccf", "excess_ccf", "chargeable_ccf", "charge")
    lines = []
    for code, line in settled.lines.items():
        figures = (line.allocation, line.purchased, line.excess, line.chargeable, line.charge)
        lines.append(
            ReportLine(
                {"agency": books.agencies[code], **dict(zip(names, figures, strict=True))}, line.working
            )
        )
    warnings = _warnings(books)
    if any(line.charge is None for line in settled.lines.values()):
        warnings += [*books.why_unpriced(), "A charge that depends on this is left empty."]
    return ReportResult(
        lines, _sums(lines, *names), [Text(group_position(settled.group, "bought"))], warnings
    )


def _declared(utility: Utility, year: Year) -> bool:
    drafts = {row.is_draft for row in Declaration.objects.filter(utility=utility, year=year)}
    return drafts == {False}


def _proposed(utility: Utility, year: Year) -> bool:
    return _declared(utility, year) and Allocation.objects.filter(utility=utility, year=year).exists()


def _report(
    name: str, title: str, about: str, build: Callable[[Utility, Year], ReportResult], *columns: ReportColumn
) -> Report:
    return Report(
        name,
        title,
        about,
        columns,
        build,
        applies=lambda utility: Declaration.objects.filter(utility=utility).exists(),
        released=_declared if build is tier1 else _proposed,
        default_year=year_in_view,
    )


DROUGHT_REPORTS = (
    _report(
        "tier1",
        "Tier 1 allocation",
        "How a shortage year's supply is split between retail and wholesale customers.",
        tier1,
        ReportColumn("party", "Party"),
        ReportColumn("mgd", "mgd", 3),
        ReportColumn("percent", "% of supply", 2),
        ReportColumn("months", "In force"),
    ),
    _report(
        "allocations",
        "Tier 2 allocations",
        "Each customer's share of the wholesale allocation.",
        allocations,
        CUSTOMER,
        ReportColumn("percent", "Share, %", 4),
        ReportColumn("ccf", "CCF", 2),
        ReportColumn("mgd", "mgd", 3),
        ReportColumn("adjusted_ccf", "With transfers and credits", 2),
    ),
    _report(
        "budgets",
        "Monthly budgets",
        "Each customer's monthly water budgets, adjusted for transfers.",
        budgets,
        CUSTOMER,
        ReportColumn("month", "Month"),
        ReportColumn("ccf", "CCF", 2),
        ReportColumn("transferred_ccf", "Of which transferred", 2),
        ReportColumn("schedule", "Schedule"),
    ),
    _report(
        "excess-use",
        "Excess use",
        "A shortage year's purchases against allocations, and each customer's charge.",
        excess_use,
        CUSTOMER,
        ReportColumn("allocation_ccf", "Allocation, CCF", 2),
        ReportColumn("purchased_ccf", "Purchased, CCF", 2),
        ReportColumn("excess_ccf", "Excess, CCF", 2),
        ReportColumn("chargeable_ccf", "Chargeable, CCF", 2),
        ReportColumn("charge", "Charge", 2, money=True),
    ),
)
