"""What the drought pages have in common."""

from django.http import Http404

from agencies.core.documents.blocks import Block, Link, Note
from agencies.core.quantities.periods import Year
from agencies.core.web.pages import Request
from agencies.models import Agency
from shortage.plan.services.transfers import to_answer
from shortage.plan.terms import declared_years

FOR_ALL = {"transfers": "Transfers", "board": "Water board"}
FOR_CUSTOMERS = {"overview": "Overview", "budget": "Monthly budgets", "bank": "Water bank", **FOR_ALL}
FOR_THE_ASSOCIATION = {"overview": "Overview", "shares": "Tier 2 shares", **FOR_ALL}


def sections(agency: Agency, here: str = "", year: Year | None = None) -> list[Block]:
    """Links to the other pages. Those that show one year keep to `year`."""
    labels = FOR_CUSTOMERS if agency.is_customer else FOR_THE_ASSOCIATION
    query = dict.fromkeys(["overview", "budget"], f"?year={year}") if year else {}
    return [
        Link(label, agency.url(f"shortage:{route}") + query.get(route, ""))
        for route, label in labels.items()
        if route != here
    ]


def year_asked(request: Request, agency: Agency) -> Year | None:
    """Another year's figures never stand in for those of a year without a shortage."""
    if not (asked := request.GET.get("year")):
        return None
    if year := next((year for year in declared_years(agency.utility) if str(year) == asked), None):
        return year
    raise Http404


def awaiting(agency: Agency) -> list[Block]:
    blocks: list[Block] = []
    for transfer in to_answer(agency.utility, agency):
        blocks.append(Note(f"{transfer} waits for your answer: {transfer.deal}.", "warning"))
        blocks.append(Link(f"Answer transfer {transfer.pk}", agency.url("shortage:transfer", transfer.pk)))
    return blocks
