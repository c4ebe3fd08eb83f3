from agencies import models
from agencies.api.documents import NoticeViewSet, ReportViewSet
from agencies.core.web.api import records
from agencies.core.web.posting import imported

routes = {
    "utilities": records(
        models.Utility,
        ["code", "name", "first_month", "time_zone", "gallons_per_ccf", "features", "unit"],
        ["code"],
    ),
    "agencies": records(
        models.Agency,
        ["code", "name", "role", "member", "address", "served_from", "served_until", "on_paper"],
        ["code", "role"],
    ),
    "contacts": records(
        models.Contact,
        [
            "agency",
            "name",
            "email",
            "title",
            "phone",
            "receives_notices",
            "receives_invoices",
            "receives_drought",
        ],
    ),
    "contracts": records(
        models.Contract, ["agency", "title", "starts", "ends", "supply_guarantee_mgd", "notes"]
    ),
    "attachments": records(models.Attachment, ["contract", "title", "file"], ["contract"]),
    "connections": records(
        models.Connection,
        [
            *(
                "agency",
                "code",
                "location",
                "treated",
                "treated_since",
                "in_service_from",
                "in_service_until",
            ),
            *("meter_size", "unit", "multiplier", "digits"),
        ],
    ),
    "holidays": records(models.Holiday, ["name", "when"]),
    "programs": records(models.Program, ["code", "name", "is_purchase"]),
    **imported("deliveries", "period", "program", "connection"),
    "wholesale-rates": records(models.WholesaleRate, ["effective", "rate", "unit", "authority"]),
    "terms": records(models.Term, ["name", "effective", "value", "clause"], ["name"]),
    "steps": records(
        models.Step,
        ["agency", "title", "subject", "owner", "opens", "due", "status", "done_on"],
        ["status", "due"],
    ),
    "mail": records(
        models.Mail, ["to", "subject", "notice", "status", "attempts", "last_error", "sent_at"], ["status"]
    ),
    "notices": NoticeViewSet,
    "reports": ReportViewSet,
}
