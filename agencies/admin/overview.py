"""An agency's page in the admin: where it stands, what it has and what is open. Also the search."""

from typing import Any

from django.contrib import admin
from django.http import HttpResponse
from django.utils.text import capfirst

from agencies.core.admin.verbs import VerbsMixin, verb
from agencies.core.documents.blocks import Ask, Block, Chart, Facts, Grid, Link, Note, Row, Series
from agencies.core.quantities.figures import ccf, rounded, unit_figure, unit_name
from agencies.core.quantities.periods import Month, long_date
from agencies.core.web.menu import AGENCY_PANELS
from agencies.models import Agency, Contract, Notice, Step, Utility
from agencies.services.purchases import load_purchases

SHOWN = 8


def _chart(agency: Agency) -> list[Block]:
    utility = agency.utility
    months = [Month.of(utility.today()) - back for back in range(24, 0, -1)]
    years = load_purchases(utility, {utility.year_of(month.first) for month in months}, [agency]).values()
    known = {month: volume for year in years for month, volume in year[agency].months.items()}
    unit, shown = unit_name(), {month: unit_figure(volume, 2) for month, volume in known.items()}
    if utility.unit == "mgd":
        unit, shown = (
            "mgd",
            {m: rounded(utility.units.from_ccf(v, "mgd", m.days), 3) for m, v in known.items()},
        )
    values = tuple(map(shown.get, months))
    if not any(values):
        return []
    series = (Series("The last twelve months", values[12:]), Series("The year before", values[:12], "dashed"))
    labels, total = (
        tuple(f"{month.first:%b}" for month in months[12:]),
        sum(known.get(m, 0) for m in months[12:]),
    )
    title = f"Purchases, {months[12].name} to {months[-1].name}"
    return [Chart(title, unit, labels, series, f"{ccf(total)} are recorded for these months.")]


def _listed(headers: tuple[str, ...], rows: list[Row], caption: str) -> list[Block]:
    return [Grid(headers, tuple(rows), caption, "l")] if rows else []


def overview(agency: Agency) -> list[Block]:
    utility, today = agency.utility, agency.utility.today()

    def row(record: Any, *cells: str) -> Row:
        page = f"{record._meta.app_label}_{record._meta.model_name}_change"
        return Row(cells, url=utility.admin_url(page, record.pk))

    panels = [panel(agency) for panel in AGENCY_PANELS.used_by(utility)]
    facts = tuple(fact for panel in panels for fact in panel.lead)
    steps = Step.objects.filter(agency=agency, status__in=Step.OPEN, opens__lte=today)
    waiting = [row(step, step.title, long_date(step.due), step.state(today)) for step in steps[:SHOWN]]
    waiting += [
        Row((task.text, long_date(task.due) if task.due else "", "Waiting for the agency"), url=task.url)
        for panel in panels
        for task in panel.next
    ]
    contacts = [row(each, each.name, each.email, each.phone) for each in agency.contacts.all()]
    contracts = [
        row(each, each.title, long_date(each.starts), long_date(each.ends) if each.ends else "")
        for each in Contract.objects.filter(agency=agency)
    ]
    meters = [
        row(each, each.code, each.location, "" if each.in_service(Month.of(today)) else "Not in service")
        for each in agency.connections.all()
    ]
    issued = agency.notices.filter(Notice.released()).select_related("correction").defer(*Notice.LARGE)
    documents = [
        row(each, each.title, long_date(each.issued_on or today), each.state) for each in issued[:SHOWN]
    ]
    theirs = f"?agency__id__exact={agency.pk}&"
    return [
        *([Facts(facts)] if facts else []),
        *(_listed(("What", "By", "State"), waiting, "Open") or [Note("Nothing is open.", "good")]),
        *(_chart(agency) if agency.is_customer else []),
        *_listed(("Name", "Email", "Phone"), contacts, "Contacts"),
        *_listed(("Contract", "Starts", "Ends"), contracts, "Contracts"),
        *_listed(("Connection", "Location", "State"), meters, "Connections"),
        *_listed(("Document", "Issued", "State"), documents, "Latest documents"),
        Link("All its documents", utility.admin_url("agencies_notice_changelist").replace("?", theirs)),
        Link("All its deliveries", utility.admin_url("agencies_delivery_changelist").replace("?", theirs)),
        Link("What it sees in the portal", agency.get_absolute_url()),
    ]


class SearchMixin(VerbsMixin):
    @verb("Search everything", on_list=True, page=True, action="inspect")
    def search(self, request: Any, utility: Utility) -> HttpResponse:
        words, blocks = request.GET.get("q", "").replace("\0", "").strip()[:200], list[Block]()
        pages: Any = [page for page in admin.site._registry.values() if getattr(page, "searched", False)]
        for page in sorted(pages, key=lambda page: page.searched) if words else ():
            found = page.get_search_results(request, page.get_queryset(request), words)[0][: 3 * SHOWN + 1]
            rows = [
                Row((str(each), str(getattr(each, "full_title", ""))), url=page.url("change", each.pk))
                for each in found
            ]
            more = f", the first {3 * SHOWN}" * (len(rows) > 3 * SHOWN)
            blocks += _listed(
                ("Found", "About"), rows[: 3 * SHOWN], capfirst(page.opts.verbose_name_plural) + more
            )
        ask = Ask(request.path, "q", "An agency, an invoice or a notice", value=words, button="Search")
        nothing = [Note(f"Nothing has “{words}” in its name, number or title.")] if words else []
        return self.page(request, "Search", [ask, *(blocks or nothing)])
