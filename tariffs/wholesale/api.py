from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from agencies.core.quantities.figures import figure
from agencies.core.web.api import ForAgencySerializer, records
from agencies.core.web.posting import imported
from tariffs.wholesale import models
from tariffs.wholesale.forms import CertificationForm
from tariffs.wholesale.services.assessments import choose_plan
from tariffs.wholesale.services.claims import submit

DECISION = ["received", "status", "reason", "document"]
Plans = records(models.PaymentChoice, ["agency", "charge", "year", "plan"], ["charge", "year"])
Certifications = records(
    models.Certification,
    ["agency", "month", "source", "program", "treated", "af", *DECISION],
    ["month", "status"],
)
MeterDays = records(
    models.MeterDay, ["connection", "day", "reads", "expected", "repeats"], ["connection", "day"]
)


class ChosenPlanSerializer(ForAgencySerializer):
    charge = serializers.ChoiceField(models.ChargeKind.choices)
    plan = serializers.SlugField(help_text="The code of a plan on offer, such as monthly.")


class SentCertificationSerializer(ForAgencySerializer):
    month = serializers.CharField(help_text="2024-07.")
    program = serializers.SlugField(help_text="The program's code.")
    treated = serializers.BooleanField(default=False)
    af = serializers.CharField()

    def get_fields(self) -> dict[str, Any]:
        """`source` cannot be declared above, since every serializer has an attribute of that name."""
        return super().get_fields() | {"source": serializers.SlugField(default="full-service")}


class PlanViewSet(Plans):  # type: ignore[misc, valid-type]
    """The payment plans that you may see."""

    @extend_schema(request=ChosenPlanSerializer)
    def create(self, request: Any) -> Response:
        """Chooses your agency's plan for the first year whose deadline has not passed."""
        agency, data = ChosenPlanSerializer(data=request.data).read(request.user)
        return Response(self.get_serializer(choose_plan(agency, **data)).data, status=201)


class CertificationViewSet(Certifications):  # type: ignore[misc, valid-type]
    """The certifications that you may see."""

    @extend_schema(request=SentCertificationSerializer)
    def create(self, request: Any) -> Response:
        """Sends your agency's certification to staff for a decision."""
        agency, data = SentCertificationSerializer(data=request.data).read(request.user)
        if not (form := CertificationForm(agency, data=data)).is_valid():
            raise exceptions.ValidationError(
                {name: list(map(str, errors)) for name, errors in form.errors.items()}
            )
        return Response(self.get_serializer(submit(form.instance)).data, status=201)


class DailyFlowSerializer(MeterDays.serializer_class):  # type: ignore[name-defined]
    cfs = serializers.SerializerMethodField()

    class Meta(MeterDays.serializer_class.Meta):  # type: ignore[name-defined]
        fields = [*MeterDays.serializer_class.Meta.fields, "cfs"]

    def get_cfs(self, day: models.MeterDay) -> str:
        return figure(day.cfs, 6).replace(",", "")


class MeterDayViewSet(MeterDays):  # type: ignore[misc, valid-type]
    """The daily average flows, from meter reads, that you may see."""

    serializer_class = DailyFlowSerializer


routes = {
    **imported("peak-flows", "period", "connection"),
    **imported("h-constant-runs", "connection"),
    **imported("annual-charges", "year", "charge"),
    **imported("program-rules", "program"),
    **imported("purchase-orders"),
    **imported("base-demands", "kind"),
    **imported("allocation-years"),
    **imported("standby-years", "year"),
    **imported("standby-levies", "year"),
    **imported("standby-exemptions", "status"),
    **imported("effective-rates", "year"),
    **imported("incentive-structures"),
    **imported("local-projects"),
    **imported("local-production", "project", "month"),
    "daily-flows": MeterDayViewSet,
    "payment-plans": PlanViewSet,
    "plans-on-offer": records(models.InstallmentPlan, ["code", "name", "effective", "months", "is_default"]),
    "certifications": CertificationViewSet,
    "appeals": records(models.Appeal, ["agency", "order", "project", "began", "af", *DECISION], ["status"]),
    "assessments": records(
        models.Assessment,
        ["agency", "charge", "year", "amount", "standby", "carried_forward", "month", "assessed_on", "steps"],
        ["charge", "year"],
    ),
}
