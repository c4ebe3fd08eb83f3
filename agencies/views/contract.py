"""A customer's contracts, and what the features have to say about them."""

from collections.abc import Callable

from django.http import HttpResponse

from agencies.core.documents.blocks import Block, Grid, Row
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import long_date
from agencies.core.registry import Registry
from agencies.core.web.pages import Request, agency_page, page
from agencies.models import Agency, Attachment, Contract, User

CONTRACT_PARTS: Registry[Callable[[User, Agency], list[Block]]] = Registry("contract_parts")


def _term(contract: Contract) -> Row:
    guarantee, ends = contract.supply_guarantee_mgd, long_date(contract.ends) if contract.ends else ""
    return Row(
        (contract.title, long_date(contract.starts), ends, "None" if guarantee is None else mgd(guarantee))
    )


@agency_page
def contract(request: Request, agency: Agency) -> HttpResponse:
    user = request.user
    files = [
        Row((a.title,), url=a.file.url)
        for a in Attachment.objects.restrict(user).filter(contract__agency=agency)
    ]
    contracts = tuple(map(_term, Contract.objects.restrict(user).filter(agency=agency)))
    blocks: list[Block] = [Grid(("Contract", "Starts", "Ends", "Supply guarantee"), contracts, align="l")]
    blocks += [Grid(("Document",), tuple(files), "Attachments", "l")] if files else []
    return page(
        request,
        "Contract",
        blocks + [block for part in CONTRACT_PARTS.used_by(agency.utility) for block in part(user, agency)],
    )
