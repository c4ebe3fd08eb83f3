"""An agency's year, as its own pages and the admin show it."""

from collections.abc import Iterable
from contextlib import suppress

from agencies.core.documents.blocks import Block, Chart, Fact, Facts, Grid, Heading, Note, Row, Series
from agencies.core.documents.frozen import thaw
from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, dollars, figure, price
from agencies.core.quantities.periods import DAY, Year, long_date
from agencies.core.quantities.working import Working
from agencies.models import Agency
from tariffs.recycled.models import Replacement, Surcharge
from tariffs.recycled.rules.purchase import Lot
from tariffs.recycled.rules.reconciliation import NONE, total
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.credits import sent_reports, year_credits
from tariffs.recycled.services.surcharges import SurchargeStatus, settlements


def latest_year(books: RecycledBooks, agency: Agency) -> Year | None:
    """Returns the latest year that has its figures."""
    return max((year for year in books.years(agency) if not books.missing(agency, year)), default=None)


def surcharge_fact(row: Surcharge, settlement: SurchargeStatus) -> Fact:
    hint = f"On {af(row.af)}. {settlement}" if row.amount else "Taken back in full"
    return Fact(f"Surcharge for {row.year}", dollars(row.amount), hint, thaw(Working, row.working))


def cost_facts(books: RecycledBooks, agency: Agency, year: Year) -> list[Fact]:
    """Returns the surcharge as posted, or else as it would be."""
    if row := books.surcharges.get((agency.pk, year)):
        return [surcharge_fact(row, settlements(books)[agency.pk, year])]
    position, label = books.position(agency, year), f"Surcharge for {year}"
    if not position.unreplaced:
        return []
    try:
        priced = books.price(position.unreplaced, year)
    except Refused as refusal:
        return [Fact(label, "Not known", str(refusal))]
    hint = f"Not billed. It applies if {af(position.unreplaced)} is not replaced"
    return [Fact(label, dollars(priced.amount), hint, position.working + priced.working, "warning")]


def credit_facts(books: RecycledBooks, agency: Agency, year: Year) -> list[Fact]:
    position, sent = books.position(agency, year), sent_reports(books.utility)[year]
    reported = sent[-1].frozen_inputs.reported_by_id.get(agency.pk, NONE) if sent else NONE
    label, hint = "Credit to your storage account", f"{af(reported)} reported to the Watermaster"
    if not position.surplus and not reported:
        return []
    try:
        credit = year_credits(books, year).get(agency.code)
    except Refused:
        return [Fact(label, "Not known", "It waits for the figures of other agencies")]
    if not reported:
        hint = (
            "Not yet reported to the Watermaster" if credit and credit.af else "No replacement water so far"
        )
    working = position.working + (credit.working if credit else ())
    return [Fact(label, af(credit.af if credit else NONE), hint, working)]


def standing(books: RecycledBooks, agency: Agency, year: Year) -> Note:
    """Says where the year stands, in a sentence or two."""
    position = books.position(agency, year)
    try:
        deadline = books.require_notice(agency, year).document_by
    except Refused as refusal:
        return Note(str(refusal))
    row, waiting = books.surcharges.get((agency.pk, year)), books.pending(agency, year)
    if not position.to_replace:
        return Note(f"Your use in {year} was within your entitlement.", "good")
    if not position.unreplaced:
        return Note(f"All of your use over entitlement in {year} has been replaced.", "good")
    left = f"{af(position.unreplaced)} of your use in {year}"
    if row and row.af >= position.unreplaced:
        if books.bought(agency, year) >= position.unreplaced:
            return Note(f"{left} was surcharged, and we have bought the water to replace it.", "good")
        return Note(f"{left} has been surcharged, and we will buy the water to replace it.")
    text = f"{left} is still to be replaced. "
    text += f"Documents {'are' if books.today <= deadline else 'were'} due by {long_date(deadline)}."
    return Note(
        text + (f" Those for {af(waiting)} are waiting to be verified." if waiting else ""), "warning"
    )


def documents_grid(rows: Iterable[Replacement], agency: Agency) -> Grid:
    def what(row: Replacement) -> str:
        if row.agency != agency:
            return f"Entitlement passed to {row.agency}"
        return f"Entitlement from {row.seller}" if row.seller else row.get_kind_display()

    listed = (
        Row((what(r), figure(r.af), long_date(r.received), r.decision), url=r.document.url) for r in rows
    )
    return Grid(
        ("Document", "AF", "Received", "Decision"),
        tuple(listed),
        "Replacement documents",
        "lrll",
        stacked=True,
    )


def lots_grid(lots: list[Lot], caption: str) -> Grid:
    rows = [Row((lot.source, figure(lot.af), price(lot.price), dollars(lot.cost))) for lot in lots]
    sums = figure(total(lot.af for lot in lots)), "", dollars(total(lot.cost for lot in lots))
    return Grid(("Source", "AF", "Price", "Cost"), (*rows, Row(("Total", *sums), total=True)), caption)


def dates_grid(books: RecycledBooks, agency: Agency, year: Year) -> Grid:
    """Returns the procedure's steps for this agency, as far as they apply."""
    notice, told = books.notices.get((agency.pk, year)), books.noticed(agency, year)
    verb = "Corrected" if notice and notice.corrects_id else "Issued"
    issued = f"{verb} on {long_date(notice.issued_on)}" if notice and notice.issued_on else "Not issued"
    url = notice.get_absolute_url() if notice else ""
    rows = [Row(("Reconciliation notice", f"By {long_date(books.reconcile_by(year))}", issued), url=url)]
    position, row = books.position(agency, year), books.surcharges.get((agency.pk, year))
    if told and position.to_replace:
        verified = f"{af(position.groundwater + position.acquired)} verified"
        rows.append(Row(("Documents of replacement water", f"By {long_date(told.document_by)}", verified)))
    if told and row:
        settled = settlements(books)[agency.pk, year]
        posted = f"{'Asked for' if row.requested else 'Posted'} on {long_date(row.posted_on)}"
        url = settled.invoice.get_absolute_url() if settled.invoice else ""
        rows.append(Row(("Surcharge", posted, str(settled) if row.amount else "Taken back"), url=url))
        due = f"By {long_date(settled.buy_by)}" if settled.buy_by else "Counted from the payment"
        bought = f"{af(books.bought(agency, year))} of {af(row.af)} bought"
        rows += [Row(("Purchase of replacement water", due, bought))] if row.af else []
    elif told and position.unreplaced:
        rows.append(Row(("Surcharge", f"From {long_date(told.document_by + DAY)}", "Not billed")))
    return Grid(("Step", "When", "So far"), tuple(rows), "Dates", "lll", stacked=True)


def records(books: RecycledBooks, agency: Agency, year: Year) -> list[Block]:
    blocks: list[Block] = [dates_grid(books, agency, year)]
    if rows := [row for row in books.replacements[year] if agency.pk in (row.agency_id, row.seller_id)]:
        blocks.append(documents_grid(rows, agency))
    if books.bought(agency, year):
        lots = [purchase.lot for purchase in books.surcharges[agency.pk, year].purchases.all()]
        blocks.append(lots_grid(lots, "Water bought, cheapest first"))
    return blocks


def history(books: RecycledBooks, agency: Agency) -> list[Block]:
    rows, results = [], {}
    for year in books.years(agency):
        entitled = books.temporary(agency, year) or books.entitlements.get((agency.pk, year))
        cells = [str(year), figure(entitled.af) if entitled else "", "", "", "", ""]
        cells[1] += " (temporary)" if books.temporary(agency, year) else ""
        with suppress(Refused):
            result = results[year] = books.reconciliation(agency, year)
            row = books.surcharges.get((agency.pk, year))
            cells[2:] = *map(figure, result.figures[1:]), dollars(row.amount) if row else ""
        rows.append(Row(tuple(cells), url=agency.url("recycled:year", year)))
    shown = dict(list(results.items())[-10:])
    series = (
        Series("Used", tuple(result.use for result in shown.values())),
        Series("Entitlement", tuple(result.entitlement for result in shown.values()), "dashed"),
    )
    summary = "Recycled water used against the entitlement. The table below has the figures."
    chart = Chart(
        "Use and entitlement", "AF", tuple(str(y).removeprefix("FY") for y in shown), series, summary
    )
    headers = "Year", "Entitlement (AF)", "Use", "Over", "Surplus", "Surcharge billed"
    return [
        Heading("Year by year"),
        *([chart] if len(shown) > 1 else []),
        Grid(headers, tuple(rows[::-1]), stacked=True),
    ]


def facts(*found: Fact) -> list[Block]:
    return [Facts(found)] if found else []
