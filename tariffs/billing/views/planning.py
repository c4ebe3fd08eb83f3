"""The board's packet, and a customer's rates and budget."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.http import Http404, HttpResponse

from agencies.core.access import may
from agencies.core.documents.blocks import Ask, Block, Fact, Facts, Grid, Heading, Link, Note, Row, Text
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Refused
from agencies.core.fields import FigureField
from agencies.core.quantities.figures import (
    dollars,
    in_unit,
    price,
    rounded,
    unit_figure,
    unit_name,
    unit_size,
)
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month, long_date, name_months
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import WorkingStep
from agencies.core.tables.writer import write_xlsx
from agencies.core.web.pages import Request, agency_page, download, page, utility_page
from agencies.models import Agency, Utility
from agencies.services.prices import WaterPrices
from tariffs.billing.models import BillingSetup, Invoice, RecurringCharge
from tariffs.billing.rules.lines import NO_MONEY, total
from tariffs.billing.rules.recurring import in_force
from tariffs.billing.services.board import board_figures
from tariffs.billing.services.budgets import BudgetMonth, CustomerBudget, customer_budget, expected_purchases
from tariffs.billing.services.sales import BillEstimator
from tariffs.billing.wording.board import UNKNOWN, packet_blocks, packet_rows, packet_title
from tariffs.schedules.models import Version
from tariffs.schedules.wording import rate_tables

MONTHS_AHEAD = 60


@utility_page
def board(request: Request, utility: Utility) -> HttpResponse:
    if not may(request.user, "inspect", utility):
        raise Http404
    issued = Invoice.objects.filter(Invoice.in_force(), utility=utility).values_list("month", flat=True)
    typed, form = request.GET.get("month"), request.GET.get("format")
    try:
        month = parse_month(typed) if typed else issued.first() or Month.of(utility.today()) - 1
    except ValueError as error:
        raise Refused(f"The month {error}.") from None
    figures, name = board_figures(utility, month), f"board-{month}.{form}"
    if form == "xlsx":
        return download(name, write_xlsx(packet_rows(figures)))
    if form == "pdf":
        return download(name, render_pdf(utility, packet_title(month), packet_blocks(figures)))
    links = (Link(each.upper(), f"?month={month}&format={each}") for each in ("pdf", "xlsx"))
    ask = Ask(request.path, "month", "Month", value=str(month))
    return page(request, packet_title(month), [ask, *links, *packet_blocks(figures)])


@agency_page
def rates(request: Request, agency: Agency) -> HttpResponse:
    utility, today = agency.utility, agency.utility.today()
    now = Month.of(today)
    prices, found = WaterPrices(utility, now, [agency]), set()
    for month in (now + ahead for ahead in range(MONTHS_AHEAD)):
        with suppress(Refused):
            found |= set(prices.rates(agency, month))
    begun = max((rate.effective for rate in found if rate.effective <= today), default=today)
    shown = sorted((rate for rate in found if rate.effective >= begun), key=lambda rate: rate.effective)
    rows = (Row((long_date(r.effective), f"{price(r.dollars)} per {UNITS[r.unit]}", r.basis)) for r in shown)
    blocks: list[Block] = [Note("No price of water is on record for you.")]
    if shown:
        blocks = [Grid(("From", "Price", "Basis"), tuple(rows), "Full service water", "lrl", stacked=True)]
    blocks += [*_recurring(agency, now), *_installments(agency, now)]
    versions = Version.objects.filter(Version.shared() | Version.public(), utility=utility)
    for name in sorted({version.schedule.name for version in versions.select_related("schedule")}):
        if any(rate.basis == name or rate.basis.startswith(f"{name}, ") for rate in shown):
            own = list(versions.filter(schedule__name=name).order_by("effective"))
            first = max((v.effective for v in own if v.is_adopted and v.effective <= today), default=today)
            columns = [(version.title, version.tables) for version in own if version.effective >= first]
            blocks += [Heading(name), *rate_tables(columns)]
    setup = BillingSetup.objects.filter(utility=utility).first()
    if setup and setup.late_percent:
        blocks.append(
            Text(f"The late charge is {setup.late_percent:f}% for each 30 days begun after the due date.")
        )
    return page(request, "Your rates", [*blocks, Link("Price next year", agency.url("billing:budget"))])


def _recurring(agency: Agency, now: Month) -> list[Block]:
    charges = [row.terms for row in RecurringCharge.objects.filter(utility=agency.utility_id)]
    months = sorted({now, *(charge.first for charge in charges if charge.first > now)})
    rows = tuple(
        Row(
            (
                each.description,
                each.size,
                each.first.name,
                each.last.name if each.last else "",
                dollars(each.amount),
            )
        )
        for each in dict.fromkeys(each for month in months for each in in_force(charges, agency.pk, month))
    )
    headers = ("Charge", "For each meter of size", "From", "Through", "A month")
    return [Grid(headers, rows, "Fixed charges", "llllr", stacked=True)] if rows else []


def _installments(agency: Agency, now: Month) -> list[Block]:
    """Lists the yearly charges by what the coming invoices carry of each, up to the first not assessed."""
    estimator, sums = BillEstimator(agency.utility, now, {agency: {}}), defaultdict[str, Decimal](Decimal)
    months = []
    with suppress(Refused):
        for month in (now + ahead for ahead in range(12)):
            items = [item for pricer in estimator.fixed for item in pricer(agency, month)]
            months.append(month)
            for item in (each for each in items if each.kind == "installment"):
                sums[item.description.rpartition(", installment")[0]] += rounded(item.amount)
    rows = tuple(Row((name, dollars(amount))) for name, amount in sums.items())
    return (
        [Grid(("Charge", f"Installments for {name_months(months)}"), rows, "Yearly charges")] if rows else []
    )


class ExpectedPurchasesForm(forms.Form):
    def __init__(self, months: Iterable[Month], data: Any) -> None:
        super().__init__(data)
        for month in months:
            self.fields[str(month)] = FigureField(blank=True).formfield(label=f"{month.name}, {unit_name()}")


def _sum(amounts: Iterable[Decimal | None]) -> Decimal | None:
    parts = list(amounts)
    return None if None in parts else total(filter(None, parts))


def _budget_rows(budget: CustomerBudget) -> list[tuple[Any, ...]]:
    """Gives each month's name, next year's volume, water, fixed charges and total, then this year's."""

    def volume(each: BudgetMonth) -> Decimal | None:
        return None if each.ccf is None else unit_figure(each.ccf)

    rows: list[tuple[Any, ...]] = [
        (new.month.name, volume(new), new.part(True), new.part(False), new.cost, volume(old), old.cost)
        for new, old in zip(budget.months, budget.this_year, strict=True)
    ]
    sums = [_sum(column) for column in list(zip(*rows, strict=True))[1:]]
    new, old = (each.charge if each else None for each in (budget.minimum, budget.minimum_this_year))
    if new or old:
        rows.append(("Shortfall against your minimum", None, None, None, new, None, old))
        sums[3], sums[5] = _sum([sums[3], new or NO_MONEY]), _sum([sums[5], old or NO_MONEY])
    return [*rows, ("Total", *sums)]


def _budget_notes(budget: CustomerBudget) -> list[str]:
    notes = list(budget.notes)
    if budget.minimum and budget.minimum.charge is None:
        notes.append("A shortfall against your minimum cannot be priced yet, and is left out.")
    elif budget.minimum and not budget.minimum.charge:
        notes.append("At these volumes nothing is due for a shortfall against your minimum.")
    return [
        *notes,
        "This is an estimate at the rates adopted so far. It leaves out drought penalties. This year is as "
        "invoiced, or estimated. One-off and late charges are in neither year.",
    ]


@agency_page
def budget(request: Request, agency: Agency) -> HttpResponse:
    volumes, year = expected_purchases(agency), agency.utility.this_year() + 1
    usual = {str(m): f"{unit_figure(volumes[m - 12]):f}" for m in year.months if m - 12 in volumes}
    form = ExpectedPurchasesForm(
        year.months, usual | {k: v for k, v in request.GET.items() if str(v).strip()}
    )
    title, context = f"Your budget for {year}", {"form": form, "method": "get", "submit": "Price it"}
    if not form.is_valid():
        return page(request, title, **context)  # type: ignore[arg-type]
    typed = {month: form.cleaned_data[str(month)] for month in year.months}
    volumes |= {month: Fraction(v) * unit_size() for month, v in typed.items() if v is not None}
    priced = customer_budget(agency, volumes)
    headers = ("Month", unit_name(), "Water", "Fixed", "Total", f"This year, {unit_name()}", "This year")
    figures, notes = _budget_rows(priced), _budget_notes(priced)
    if request.GET.get("format") == "xlsx":
        return download(f"budget-{year}.xlsx", write_xlsx([headers, *figures, (), *((n,) for n in notes)]))
    workings = [
        tuple(
            WorkingStep(
                item.description, item.working[-1].calculation if item.working else "", dollars(item.amount)
            )
            for item in each.items or ()
        )
        for each in priced.months
    ]
    short = [each for each in (priced.minimum, priced.minimum_this_year) if each and each.charge]
    workings += [tuple(step for each in short for step in each.working)] if short else []

    def cell(place: int, value: Decimal | None) -> str:
        if value is None:
            return UNKNOWN
        return in_unit(Fraction(value) * unit_size(), 0) if place in (0, 4) else dollars(value)

    rows = tuple(
        Row((name, *map(cell, range(6), values)), working, total=name == "Total")
        for (name, *values), working in zip(figures, [*workings, ()], strict=True)
    )
    totals = rows[-1].cells
    blocks: list[Block] = [
        Facts((Fact(str(year), totals[4]), Fact(f"{year - 1}, this year", totals[6]))),
        Link("Change your expected purchases", f"#id_{year.months[0]}"),
        Link("XLSX", f"?{request.GET.urlencode()}&format=xlsx"),
        *(Note(text, "warning") for text in priced.notes),
        Grid(headers, rows, stacked=True),
        *map(Text, notes[len(priced.notes) :]),
        Heading("Your expected purchases"),
        Text("They start as this year's, to which an empty month goes back. Change any, and price it again."),
    ]
    return page(request, title, blocks, **context)  # type: ignore[arg-type]
