"""A customer's deliveries, and its what-if page."""

from django.http import HttpResponse

from agencies.core.documents.blocks import Ask, Grid, Link, Note, Row
from agencies.core.quantities.figures import in_unit, number, unit_code, unit_name
from agencies.core.quantities.periods import Month
from agencies.core.quantities.style import house_style
from agencies.core.quantities.units import UNITS
from agencies.core.tables.definition import TABLES
from agencies.core.tables.writer import write_csv, write_xlsx
from agencies.core.web.pages import Request, agency_page, download, kept_page, page
from agencies.models import Agency, Delivery, Program
from agencies.models.deliveries import within


def _deliveries_grid(deliveries: list[Delivery]) -> Grid:
    """A column that would say the same in every row is left out, so that the volumes fit on a phone."""
    programs = any(row.program.code != Program.FULL_SERVICE for row in deliveries)
    flows = ["mgd"] if house_style().unit == "mgd" else []
    rows = [
        Row(
            (
                row.period.name if isinstance(row.period, Month) else str(row.period),
                in_unit(row.ccf),
                *([number(row.utility.units.from_ccf(row.ccf, "mgd", row.period.days), 3)] if flows else []),
                "" if row.unit == unit_code() else f"{row.volume:,f} {UNITS[row.unit]}",
                *(row.program.name if programs else "", str(row.connection or ""), row.note),
            )
        )
        for row in deliveries
    ]
    if len(rows) > 1:
        rows.append(Row(("Total", in_unit(sum(row.ccf for row in deliveries))), total=True))
    headers = ("Period", unit_name(), *flows, "As reported", "Program", "Connection", "Note")
    return Grid(headers, tuple(rows), align=f"lr{'r' * len(flows)}rlll")


@agency_page
@kept_page
def deliveries(request: Request, agency: Agency) -> HttpResponse:
    utility, label = agency.utility, request.GET.get("year", "")
    visible = Delivery.objects.restrict(request.user).filter(agency=agency)
    if (form := request.GET.get("format")) in ("csv", "xlsx"):
        table = list(TABLES["deliveries"].export(visible.order_by("period", "pk")))
        content = write_csv(table) if form == "csv" else write_xlsx(table)
        return download(f"deliveries-{agency.code}.{form}", content)
    periods = visible.order_by().values_list("period", flat=True).distinct()
    years = {utility.year_of(period.first) for period in periods}
    try:
        year = utility.parse_year(label) if label else max(years, default=utility.this_year())
    except ValueError as error:
        return page(
            request, "Deliveries", [Ask(request.path, "year", "Year", value=label), Note(str(error), "bad")]
        )
    choices = tuple(map(str, sorted({year, *years}, reverse=True)))
    rows = visible.filter(within(year.months)).select_related("utility", "program", "connection").reverse()
    ask = Ask(request.path, "year", "Year", value=str(year), choices=choices)
    links = (Link(f"All years as {each.upper()}", f"?format={each}") for each in ("csv", "xlsx"))
    return page(request, f"Deliveries, {year}", [ask, _deliveries_grid(list(rows)), *links])
