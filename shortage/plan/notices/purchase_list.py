from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind
from agencies.core.models.terms import Terms
from agencies.models import Agency, Utility
from agencies.services.purchases import load_purchases, missing_deliveries
from shortage.plan.terms import PURCHASE_LIST_CLAUSE
from shortage.plan.wording.purchase_list import Buyer, PurchaseList, compose


def gather(utility: Utility, subject: str, association: Agency) -> PurchaseList:
    year = utility.parse_year(subject)
    members = utility.customers().filter(member=True)
    purchases = load_purchases(utility, [year], members)[year]
    if missing := missing_deliveries(purchases):
        raise Missing(*missing)
    buyers = tuple(Buyer(agency.code, agency.name, bought.so_far) for agency, bought in purchases.items())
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
)
