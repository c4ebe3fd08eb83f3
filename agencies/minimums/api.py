from agencies.core.web.api import records
from agencies.minimums.models import Consent, EmergencyNotice, MinimumPurchase, Reset, Waiver

routes = {
    "minimum-purchases": records(
        MinimumPurchase,
        ["agency", "kind", "first_year", "last_year", "mgd", "note", "volume", "unit"],
        ["kind"],
    ),
    "waivers": records(Waiver, ["year", "agency", "reason", "drought"], ["year"]),
    "resets": records(
        Reset, ["year", "status", "notice_by", "agree_by", "proposed_on", "review_ends", "adopted_on"]
    ),
    "consents": records(Consent, ["agency", "source", "granted", "expires", "mgd", "conditions", "document"]),
    "emergency-notices": records(
        EmergencyNotice, ["agency", "starts", "expected_end", "nature", "source", "volume", "unit"]
    ),
}
