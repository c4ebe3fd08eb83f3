from rest_framework import serializers

from agencies.core.quantities.figures import rounded
from agencies.core.web.api import records
from agencies.minimums.models import Consent, EmergencyNotice, MinimumPurchase, Reset, Waiver

Minimums = records(
    MinimumPurchase, ["agency", "kind", "first_year", "last_year", "mgd", "note", "volume", "unit"], ["kind"]
)


class MinimumPurchaseSerializer(Minimums.serializer_class):  # type: ignore[name-defined]
    mgd = serializers.SerializerMethodField(help_text="For a volume, its daily average in the first year.")

    def get_mgd(self, row: MinimumPurchase) -> str:
        return f"{rounded(row.flow(row.first_year, row.utility.units), 6) if row.mgd is None else row.mgd:f}"


Minimums.serializer_class = MinimumPurchaseSerializer
routes = {
    "minimum-purchases": Minimums,
    "waivers": records(Waiver, ["year", "agency", "reason", "drought"], ["year"]),
    "resets": records(
        Reset, ["year", "status", "notice_by", "agree_by", "proposed_on", "review_ends", "adopted_on"]
    ),
    "consents": records(Consent, ["agency", "source", "granted", "expires", "mgd", "conditions", "document"]),
    "emergency-notices": records(
        EmergencyNotice, ["agency", "starts", "expected_end", "nature", "source", "volume", "unit"]
    ),
}
