from dataclasses import asdict
from typing import Any

from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.quantities.figures import rounded
from agencies.core.tables.writer import plain
from agencies.core.web.api import records, require_staff, validated
from agencies.core.web.pages import download
from agencies.models import Utility
from tariffs import engine
from tariffs.fees.models import EstimatePart, FrontFootPayment, IndexValue, MainExtension, Quote, Study
from tariffs.fees.rules import estimates
from tariffs.fees.rules.wastewater_capacity import WastewaterCharges
from tariffs.fees.services import book, quotes, studies

LINE = ("label", "clause", "quantity", "unit", "rate", "amount", "working")


class OnDay(serializers.Serializer[Any]):
    utility = serializers.SlugRelatedField("code", queryset=Utility.objects.all())
    date = serializers.DateField(required=False, help_text="Today by default.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        return {"date": values["utility"].today()} | values


class FeeSearch(OnDay):
    q = serializers.CharField(default="", allow_blank=True, max_length=200, help_text="Words to look for.")


class AnswerField(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> Any:
        """JSON's true, false and null are yes, no and no answer."""
        words = {True: "yes", False: "no", None: ""}
        return super().run_validation(words[data] if data is None or isinstance(data, bool) else data)


class Project(OnDay):
    needs = serializers.ListField(child=serializers.SlugField(), max_length=50)
    answers = serializers.DictField(child=AnswerField(allow_blank=True, max_length=60), default=dict)


class QuoteRequest(Project):
    date = None  # type: ignore[assignment]
    applicant = serializers.CharField(max_length=200)
    site = serializers.CharField(max_length=250)
    contact = serializers.CharField(max_length=200, default="", allow_blank=True)


class Expiry(serializers.Serializer[Any]):
    expires = serializers.DateField(required=False)


def _question(question: engine.Field) -> dict[str, object]:
    told = {name: getattr(question, name) for name in ("name", "label", "kind", "unit", "default")}
    return told | {"choices": dict(question.choices), "staff": estimates.for_staff(question.name)}


class FeeViewSet(viewsets.ViewSet):
    """The adopted fee book, one row for each price."""

    @extend_schema(parameters=[FeeSearch], responses=OpenApiTypes.OBJECT)
    def list(self, request: Any) -> Response:
        asked = validated(FeeSearch, request.query_params)
        found = book.search(book.published_on(asked["utility"], asked["date"]), asked["q"])
        return Response({"results": [{"schedule": schedule.code, **asdict(fee)} for schedule, fee in found]})


class EstimateViewSet(viewsets.ViewSet):
    """Prices a project, and stores nothing. What is `pending` waits for staff, and is not in the total."""

    @extend_schema(request=Project, responses=OpenApiTypes.OBJECT)
    def create(self, request: Any) -> Response:
        asked = validated(Project, request.data)
        estimate = quotes.estimate_project(asked["utility"], asked["date"], asked["needs"], asked["answers"])
        sections = [
            {
                "schedule": section.code,
                "title": section.title,
                "note": section.note,
                "lines": [{name: plain(getattr(line, name)) for name in LINE} for line in section.lines],
                "working": [asdict(step) for step in section.working],
            }
            for section in estimate.sections
        ]
        return Response({"total": plain(estimate.total), "pending": estimate.pending, "sections": sections})

    @extend_schema(request=Project, responses=OpenApiTypes.OBJECT)
    @action(detail=False, methods=["post"])
    def questions(self, request: Any) -> Response:
        """Returns the inputs that apply, given the answers so far."""
        asked = validated(Project, request.data)
        project = asked["utility"], asked["date"], asked["needs"]
        answers = estimates.spelt_out(quotes.project_parts(*project, {}), asked["answers"])
        questions = estimates.questions(quotes.project_parts(*project, answers), answers)
        return Response({"questions": map(_question, questions.values())})


Quotes = records(
    Quote,
    [
        "number",
        "applicant",
        "site",
        "contact",
        "remarks",
        "needs",
        "answers",
        "requested_on",
        "total",
        "expires",
    ],
    ["number"],
)


class QuoteViewSet(Quotes):  # type: ignore[misc, valid-type]
    """Requests and issued quotes, for staff."""

    @extend_schema(request=QuoteRequest)
    def create(self, request: Any) -> Response:
        asked = validated(QuoteRequest, request.data)
        require_staff(request, asked["utility"])
        needs = asked.pop("needs")
        estimate = quotes.estimate_project(asked["utility"], asked.pop("date"), needs, asked.pop("answers"))
        return Response(
            self.get_serializer(quotes.describe_project(Quote(**asked), needs, estimate)).data, 201
        )

    @extend_schema(request=Expiry)
    @action(detail=True, methods=["post"])
    def issue(self, request: Any, pk: str) -> Response:
        require_staff(request, quote := self.get_object())
        issued = quotes.issue_quote(quote, validated(Expiry, request.data).get("expires"), request.user)
        return Response(self.get_serializer(issued).data)

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Any, pk: str) -> HttpResponse:
        quote = self.get_object()
        if quote.is_request:
            raise Http404
        return download(f"{quote.number}.pdf", quote.notice.pdf.read())


Studies = records(Study, ["code", "name", "kind", "schedule", "reserves", "debt", "new_demand_mgd"], ["code"])


class StudyViewSet(Studies):  # type: ignore[misc, valid-type]
    """Capacity charge studies, for staff."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def result(self, request: Any, pk: str) -> Response:
        """Returns unit charges (per 100 gpd, or per CCF or pound a year) and derived rates, with working."""
        result = studies.derive(self.get_object())
        charges = result.charges
        units: Any = charges.units.values() if isinstance(charges, WastewaterCharges) else charges.units
        return Response(
            {
                "net_value": plain(rounded(charges.value.net)),
                "units": [
                    {
                        "name": unit.name,
                        "rate": plain(rounded(unit.rate)),
                        "working": map(asdict, unit.working),
                    }
                    for unit in units
                ],
                "rates": [asdict(rate) | {"amount": plain(rate.amount)} for rate in result.rates],
            }
        )


routes = {
    "fees": FeeViewSet,
    "estimates": EstimateViewSet,
    "estimate-parts": records(EstimatePart, ["position", "need", "question", "schedule", "instead_of"]),
    "connection-quotes": QuoteViewSet,
    "main-extensions": records(MainExtension, ["code", "name", "began", "charge", "frontage", "financed_by"]),
    "front-foot-payments": records(
        FrontFootPayment,
        [
            "extension",
            "premises",
            "frontage",
            "collected_on",
            "amount",
            "refund",
            "refund_due",
            "refunded_on",
        ],
        ["extension"],
    ),
    "index-values": records(IndexValue, ["index", "month", "value"], ["index"]),
    "capacity-studies": StudyViewSet,
}
