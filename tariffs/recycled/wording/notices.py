"""What the reconciliation notice and the report to the Watermaster say."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import af, dollars, number, share
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls
from agencies.core.tables.writer import write_csv
from tariffs.recycled.rules.credits import PLACES, credit_surplus
from tariffs.recycled.rules.reconciliation import NONE, UseReconciliation, total
from tariffs.recycled.rules.replacement import PricedSurcharge


@dataclass(frozen=True)
class RecycledNoticeInputs:
    """`estimate` is the surcharge on the whole excess, if the rate was known."""

    year: Year
    result: UseReconciliation
    document_by: date
    estimate: PricedSurcharge | None
    purchase_months: int
    clause: str
    rules: FrozenCalls = NO_CALLS


def headlines(result: UseReconciliation) -> tuple[Fact, ...]:
    if result.base_year:
        hint = f"For the customers connected in {result.base_year}"
        entitled = Fact("Temporary entitlement", af(result.entitlement), hint)
    else:
        entitled = Fact("Entitlement", af(result.entitlement))
    if result.excess:
        outcome = Fact("Over entitlement", af(result.excess), working=result.working, tone="warning")
    else:
        outcome = Fact("Surplus entitlement", af(result.surplus), working=result.working, tone="good")
    return entitled, Fact("Recycled water used", af(result.use)), outcome


def _choices(notice: RecycledNoticeInputs) -> list[Block]:
    ways = {
        "Transfer stored groundwater": "Upload the record of the transfer in the portal. We verify it.",
        "Acquire entitlement": "Upload your agreement with an agency that has surplus. We verify it.",
        "Pay the surcharge": "We invoice whatever you have not documented by then, or sooner if you ask. "
        f"We buy the water, cheapest first, within {notice.purchase_months} months of your payment.",
    }
    blocks: list[Block] = [
        Heading(f"Your choices, by {long_date(notice.document_by)}", notice.clause),
        Grid(("You may combine these", "How"), tuple(Row(way) for way in ways.items()), align="ll"),
    ]
    if not notice.estimate:
        return [*blocks, Text(f"The surcharge rate for {notice.year} has not been set yet.")]
    cost = dollars(notice.estimate.amount)
    return [
        *blocks,
        Text(f"With no replacement water the surcharge would be {cost}. This is not an invoice."),
    ]


def compose_reconciliation(notice: RecycledNoticeInputs) -> Letter:
    result, year = notice.result, notice.year
    summary = f"In {year} you used {af(result.use)} of recycled water"
    after: list[Block] = []
    if result.excess:
        summary += (
            f", of which {af(result.excess)} is over your entitlement. Please document replacement water "
            f"by {long_date(notice.document_by)}, or the surcharge applies."
        )
        after = _choices(notice)
    else:
        summary += f", within your entitlement of {af(result.entitlement)}. No surcharge is due."
    if result.surplus:
        after = [
            Text(
                "You may pass surplus entitlement to an agency that is over its own. On what you keep, you "
                "share in any replacement water for the year, which we ask the Watermaster to place in your "
                "storage account."
            )
        ]
    working = result.working + (notice.estimate.working if notice.estimate else ())
    return Letter(
        f"Recycled water reconciliation, {year}",
        summary,
        (
            Note(summary, "warning" if result.excess else "good"),
            Facts(headlines(result)),
            Steps(working, "Working"),
            *after,
        ),
        (
            Figure("entitlement_af", "Entitlement", result.entitlement, "AF"),
            Figure("use_af", "Use", result.use, "AF"),
            Figure("excess_af", "Over entitlement", result.excess, "AF"),
            Figure("surplus_af", "Surplus entitlement", result.surplus, "AF"),
        ),
    )


@dataclass(frozen=True)
class ReplacementSupply:
    """Replacement water for one agency's excess, with the day it was verified or bought."""

    agency: str
    origin: str
    on: date
    af: Decimal


@dataclass(frozen=True)
class Holder:
    """An agency with surplus, or one that earlier reports credited. Its `id` outlasts a change of code."""

    id: int
    code: str
    name: str
    account: str
    surplus: Decimal
    reported: Decimal


@dataclass(frozen=True)
class WatermasterReport:
    """A year's replacement water so far. Each report asks for the difference from those before it."""

    year: Year
    number: int
    addressee: str
    supplies: tuple[ReplacementSupply, ...]
    holders: tuple[Holder, ...]
    clause: str

    @property
    def water(self) -> Decimal:
        return total(supply.af for supply in self.supplies)

    @property
    def credited(self) -> dict[str, Decimal]:
        credits = credit_surplus(self.water, {holder.code: holder.surplus for holder in self.holders})
        return {h.code: credits[h.code].af if h.code in credits else NONE for h in self.holders}

    @property
    def reported_by_id(self) -> dict[int, Decimal]:
        """Returns what each agency has been credited once this report is sent."""
        credited = self.credited
        return {holder.id: credited[holder.code] for holder in self.holders}

    @property
    def changes(self) -> dict[str, Decimal]:
        credited = self.credited
        return {h.code: change for h in self.holders if (change := credited[h.code] - h.reported)}


def _cell(volume: Decimal) -> str:
    return number(volume, PLACES).replace("-", "−")


def supplies_grid(supplies: tuple[ReplacementSupply, ...]) -> Grid:
    rows = [Row((each.agency, each.origin, long_date(each.on), _cell(each.af))) for each in supplies]
    rows.append(Row(("Total", "", "", _cell(total(each.af for each in supplies))), total=True))
    headers = "For the use of", "Origin", "Verified or bought", "AF"
    return Grid(headers, tuple(rows), "Replacement water", "lllr")


def compose_allocation(report: WatermasterReport) -> Letter:
    credited, holders = report.credited, report.holders
    table = [(h.surplus, credited[h.code], h.reported, credited[h.code] - h.reported) for h in holders]
    whole, water, before, now = (total(row[column] for row in table) for column in range(4))
    rows = [
        Row((h.name, h.account, _cell(surplus), share(surplus / (whole or 1)), *map(_cell, rest)))
        for h, (surplus, *rest) in zip(holders, table, strict=True)
    ]
    rows.append(Row(("Total", "", _cell(whole), "", *map(_cell, (water, before, now))), total=True))
    summary = (
        f"Please allocate {af(now)} of replacement water for {report.year} to the storage accounts shown."
    )
    if any(change < 0 for change in report.changes.values()):
        summary = (
            f"Please adjust the storage accounts shown, for replacement water of {report.year}. "
            "A negative figure takes back water that we reported before."
        )
    headers = "Agency", "Account", "Surplus", "Share", "Credit to date", "Reported before", "Allocate now"
    columns = ["agency", "name", "account", "surplus_af", "credit_af", "reported_af", "allocate_af"]
    return Letter(
        f"Replacement water for {report.year}: report {report.number} to the Watermaster",
        summary,
        (
            Note(summary),
            Grid(headers, tuple(rows), "Credits, in acre-feet", "llrrrrr"),
            supplies_grid(report.supplies),
            Heading("How the credits are found", report.clause),
            Text(
                "An agency's surplus is its entitlement, less its use and any entitlement that it passed to "
                f"another. Its credit is {af(water)} × its surplus ÷ {af(whole)}. Credits are rounded to "
                "0.001 AF by largest remainder, so they add up to the water."
            ),
        ),
        (
            Figure("water_af", "Replacement water", water, "AF"),
            Figure("allocate_af", "To allocate", now, "AF"),
        ),
        write_csv(
            [columns, *([h.code, h.name, h.account, *row] for h, row in zip(holders, table, strict=True))]
        ),
        report.addressee,
    )
