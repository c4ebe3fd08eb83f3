from agencies.core.web.api import records
from shortage.plan import models
from shortage.plan.api.allocations import AllocationViewSet, ShareListViewSet
from shortage.plan.api.base import writable
from shortage.plan.api.declarations import DeclarationViewSet, EndingViewSet, SupplyEstimateViewSet
from shortage.plan.api.transfers import PostViewSet, TransferViewSet

routes = {
    "tier1-bands": records(models.Tier1Band, ["effective", "up_to", "retail_percent"]),
    "supply-estimates": SupplyEstimateViewSet,
    "shortages": DeclarationViewSet,
    "shortage-endings": EndingViewSet,
    "share-lists": ShareListViewSet,
    "shares": records(models.Share, ["year", "agency", "percent"], ["year"]),
    "allocations": AllocationViewSet,
    "retail-use": writable(models.RetailUse, ["month", "volume", "unit"], filters=["month"]),
    "bank-limits": writable(models.BankLimit, ["from_month", "kind", "percent", "authority"]),
    "bank-entries": records(
        models.BankEntry,
        ["agency", "year", "month", "kind", "is_correction", "volume", "note", "transfer", "posted_on"],
        ["year", "month", "kind"],
    ),
    "transfers": TransferViewSet,
    "board-posts": PostViewSet,
}
