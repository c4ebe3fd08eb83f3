from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.models.terms import Terms
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Utility
from agencies.services.purchases import load_purchases, missing_deliveries
from shortage.plan.notices.issued import issued_to
from shortage.plan.services.history import customers_in
from shortage.plan.terms import PURCHASE_LIST_CLAUSE
from shortage.plan.wording.purchase_list import Buyer, PurchaseList, compose


def _listed(utility: Utility, sent: PurchaseList) -> dict[int, str]:
    """The name of each agency's figure on an issued list. An older list has only the codes of its day."""
    versions = Agency.history.filter(utility=utility).order_by("-history_id")
    first_to_hold = dict(versions.values_list("code", "id"))
    return {buyer.number or first_to_hold[buyer.code]: buyer.listed_as or buyer.code for buyer in sent.buyers}


def _members(utility: Utility, year: Year, listed: dict[int, str] | None) -> list[Agency]:
    """An issued list keeps its customers, and gains only a member whose purchases were entered late."""
    members = [agency for agency in customers_in(utility, year) if agency.member]
    if listed is None:
        return members
    outside = set(Agency.history.filter(utility=utility, member=False).values_list("id", flat=True))
    others = [agency for agency in members if agency.pk not in listed.keys() | outside]
    late = [
        agency for agency, bought in load_purchases(utility, [year], others)[year].items() if bought.so_far
    ]
    return [agency for agency in utility.customers() if agency.pk in listed or agency in late]


def gather(utility: Utility, subject: str, association: Agency) -> PurchaseList:
    year = utility.parse_year(subject)
    sent = issued_to(association, utility, "purchase-list", subject).get(subject)
    listed = _listed(utility, sent.frozen_inputs) if sent else None
    purchases = load_purchases(utility, [year], _members(utility, year, listed))[year]
    if missing := missing_deliveries(purchases):
        raise Missing(*missing)
    buyers = tuple(
        Buyer(agency.code, agency.name, bought.so_far, agency.pk, (listed or {}).get(agency.pk, ""))
        for agency, bought in purchases.items()
    )
    clause = Terms(utility).on(PURCHASE_LIST_CLAUSE, year.last).clause
    return PurchaseList(year, buyers, utility.units, clause)


PURCHASE_LIST = NoticeKind(
    "purchase-list",
    "Purchase list for the association",
    "PL",
    PurchaseList,
    gather,
    compose,
    correctable=True,
    audience=lambda utility, year: filter(None, [utility.association()]),
    goes_to="It goes to the agency whose role is association.",
    recompute=as_frozen,
)
