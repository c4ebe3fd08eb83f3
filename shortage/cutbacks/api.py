from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.fields import FigureField, MonthField
from agencies.core.web.api import ForAgencySerializer, ParsedText, records, require_staff, validated
from agencies.core.web.posting import imported
from shortage.cutbacks.models import VOLUME_UNITS, BaseAdjustment
from shortage.cutbacks.services.acts import ask_for_adjustment, decide_adjustment

Adjustments = records(
    BaseAdjustment,
    ["agency", "first_month", "last_month", "volume", "unit", "reason", "status", "granted", "answer"],
    ["status"],
)


class AskedAdjustmentSerializer(ForAgencySerializer):
    first_month = ParsedText(MonthField())
    last_month = ParsedText(MonthField())
    volume = ParsedText(FigureField(), help_text="More base in each month.")
    unit = serializers.ChoiceField(list(VOLUME_UNITS.items()))
    reason = serializers.CharField(max_length=2000)


class DecidedAdjustmentSerializer(serializers.Serializer[Any]):
    granted = ParsedText(
        FigureField(signed=True), help_text="For each month, in the unit asked for. 0 refuses."
    )
    answer = serializers.CharField(max_length=500)


class BaseAdjustmentViewSet(Adjustments):  # type: ignore[misc, valid-type]
    """The adjustments of cutbacks' bases that you may see."""

    @extend_schema(request=AskedAdjustmentSerializer)
    def create(self, request: Any) -> Response:
        """Asks for an adjustment for your agency."""
        agency, data = AskedAdjustmentSerializer(data=request.data).read(request.user)
        asked = ask_for_adjustment(BaseAdjustment(utility=agency.utility, agency=agency, **data))
        return Response(self.get_serializer(asked).data, status=201)

    @extend_schema(request=DecidedAdjustmentSerializer)
    @action(detail=True, methods=["post"])
    def decide(self, request: Any, pk: str) -> Response:
        """Grants or refuses it, for staff."""
        require_staff(request, asked := self.get_object())
        decide_adjustment(asked, by=request.user, **validated(DecidedAdjustmentSerializer, request.data))
        return Response(self.get_serializer(asked).data)


routes = {
    **imported("cutback-stages"),
    **imported("cutbacks"),
    **imported("penalty-bands"),
    **imported("cutback-bases"),
    "cutback-adjustments": BaseAdjustmentViewSet,
}
