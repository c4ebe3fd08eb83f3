from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, parsers, serializers
from rest_framework.response import Response

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from agencies.core.web.api import ForAgencySerializer, records
from agencies.core.web.posting import imported
from agencies.models import Agency
from tariffs.recycled import models
from tariffs.recycled.forms import ReplacementForm
from tariffs.recycled.services.replacements import submit
from tariffs.recycled.services.surcharges import request_purchase

SENT = ["agency", "year", "kind", "seller", "af", "document", "received"]
Replacements = records(
    models.Replacement, [*SENT, "status", "verified_af", "decided_on", "reason"], ["year", "status"]
)
Surcharges = records(
    models.Surcharge,
    ["agency", "year", "af", "amount", "working", "revision", "posted_on", "requested", "paid_elsewhere_on"],
    ["year"],
)


class ForAgencyYearSerializer(ForAgencySerializer):
    year = serializers.CharField(help_text="FY2024-25.")

    def read_year(self, user: Any) -> tuple[Agency, Year, dict[str, Any]]:
        agency, data = self.read(user)
        try:
            return agency, agency.utility.parse_year(data.pop("year")), data
        except ValueError as error:
            raise Refused(f"The year {error}.") from None


class SentReplacementSerializer(ForAgencyYearSerializer):
    kind = serializers.CharField(help_text=f"{' or '.join(models.Replacement.Kind.values)}.")
    af = serializers.CharField()
    seller = serializers.SlugField(required=False, allow_blank=True, help_text="The other agency's code.")
    document = serializers.FileField()


class ReplacementViewSet(Replacements):  # type: ignore[misc, valid-type]
    """The documents of replacement water that you may see."""

    parser_classes = [parsers.MultiPartParser]

    @extend_schema(request=SentReplacementSerializer)
    def create(self, request: Any) -> Response:
        """Sends your agency's document to staff to be verified."""
        agency, year, data = SentReplacementSerializer(data=request.data).read_year(request.user)
        if not (form := ReplacementForm(agency, year, data=data, files=data)).is_valid():
            raise exceptions.ValidationError(
                {name: list(map(str, each)) for name, each in form.errors.items()}
            )
        return Response(self.get_serializer(submit(form.instance)).data, status=201)


class SurchargeViewSet(Surcharges):  # type: ignore[misc, valid-type]
    """The recycled water surcharges that you may see."""

    @extend_schema(request=ForAgencyYearSerializer)
    def create(self, request: Any) -> Response:
        """Asks the utility to buy your agency's replacement water, and so to bill the surcharge now."""
        agency, year, _ = ForAgencyYearSerializer(data=request.data).read_year(request.user)
        return Response(self.get_serializer(request_purchase(agency, year)).data, status=201)


routes = {
    **imported("recycled-rates", "year"),
    **imported("recycled-entitlements", "year"),
    **imported("recycled-use", "year"),
    **imported("temporary-entitlements"),
    **imported("replacement-sources"),
    **imported("storage-accounts"),
    "replacement-documents": ReplacementViewSet,
    "recycled-surcharges": SurchargeViewSet,
    "replacement-purchases": records(
        models.Purchase, ["surcharge", "source", "af", "price", "bought_on"], ["surcharge"]
    ),
}
