from dataclasses import asdict
from functools import partial
from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.errors import Refused
from agencies.core.fields import FigureField
from agencies.core.web.api import ParsedText, RecordSerializer, records, require_staff, validated
from agencies.core.web.pages import download
from agencies.core.web.posting import imported
from agencies.models import Utility
from tariffs.ratecases import models
from tariffs.ratecases.models.cases import validate_day
from tariffs.ratecases.services import adjusting, adopting, counting, drafting, noticing
from tariffs.ratecases.wording.results import study_file

Cases = records(
    models.RateCase,
    [
        *("code", "title", "status", "reason", "basis", "basis_url", "hearing_on", "hearing_at"),
        *("hearing_place", "continued_to", "objections_due", "protest_address", "mailed_on"),
        *("decided_on", "authority", "published"),
    ],
    ["code", "status"],
)
JOB = ["bills", "status", "progress", "error", "result"]
Studies = records(
    models.ImpactStudy,
    [*JOB, "case", "current", "proposed", "income", "limit", "households", "cut", "stage"],
    ["case", "status"],
)


class StrictFields(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name: ["There is no such field."] for name in sorted(unknown)})
        return super().to_internal_value(data)


def _part(model: Any, *names: str) -> Any:
    fields = {"schedule": serializers.SlugField()} if "schedule" in names else {}
    meta = type("Meta", (), {"model": model, "fields": names})
    serializer = type(
        f"Written{model.__name__}Serializer", (StrictFields, RecordSerializer), {**fields, "Meta": meta}
    )
    return serializer(many=True, required=False, max_length=200)


class ProposedVersionSerializer(StrictFields):
    version = serializers.IntegerField(required=False, min_value=1, max_value=2**31 - 1)
    schedule = serializers.SlugField(required=False)
    effective = serializers.DateField(required=False, validators=[validate_day])
    tables = serializers.CharField(
        required=False, help_text="A schedule's CSV, which becomes a draft version."
    )


class DraftCaseSerializer(StrictFields, RecordSerializer):
    utility = serializers.SlugField()
    versions = ProposedVersionSerializer(many=True, required=False)
    examples = _part(models.ExampleBill, "schedule", "label", "answers")
    adjustments = _part(
        models.AdjustmentClause, "schedule", "kind", "follows", "charges", "starts", "cap", "share"
    )
    languages = _part(
        models.NoticeLanguage,
        *("language", "title", "reason", "basis", "hearing_place", "protest_address", "phrases", "reviewed"),
    )

    class Meta:
        model = models.RateCase
        fields = [
            *("utility", "code", "title", "reason", "basis", "basis_url", "hearing_on", "hearing_at"),
            *("hearing_place", "objections_due", "protest_address", *drafting.PARTS),
        ]


class IssuingSerializer(StrictFields):
    publish = serializers.BooleanField(default=True)


class MailingSerializer(StrictFields):
    day = serializers.DateField()


class VoteSerializer(StrictFields):
    on = serializers.DateField(validators=[validate_day])
    authority = serializers.CharField(max_length=200)
    codes = serializers.ListField(
        child=serializers.SlugField(), required=False, help_text="All, if left out."
    )


class FiguresSerializer(StrictFields):
    effective = serializers.DateField(validators=[validate_day])
    earlier = ParsedText(FigureField())
    later = ParsedText(FigureField())
    source = serializers.CharField(max_length=300)  # type: ignore[assignment]


class RateCaseViewSet(Cases):  # type: ignore[misc, valid-type]
    """The rate cases that you may see."""

    def _own(self, request: Any) -> models.RateCase:
        require_staff(request, case := self.get_object())
        return cast(models.RateCase, case)

    def _shown(self, case: models.RateCase, status: int = 200) -> Response:
        return Response(self.get_serializer(case).data, status=status)

    @extend_schema(request=DraftCaseSerializer, responses={201: Cases.serializer_class})
    def create(self, request: Any) -> Response:
        """Makes a draft case with its parts, all or nothing."""
        if not (utilities := Utility.objects.restrict(request.user, "change")).exists():
            raise PermissionDenied
        values = validated(DraftCaseSerializer, request.data)
        if not (utility := utilities.filter(code=values.pop("utility")).first()):
            raise PermissionDenied
        return self._shown(drafting.write_case(models.RateCase(utility=utility), values), 201)

    @extend_schema(request=DraftCaseSerializer)
    def partial_update(self, request: Any, pk: str) -> Response:
        """Changes a draft. A list that is given takes the place of the case's own."""
        case = self._own(request)
        values = validated(partial(DraftCaseSerializer, partial=True), request.data)
        if values.pop("utility", case.utility.code) != case.utility.code:
            raise Refused("A case cannot move to another utility.")
        return self._shown(drafting.write_case(case, values))

    @extend_schema(request=IssuingSerializer)
    @action(detail=True, methods=["post"])
    def issue(self, request: Any, pk: str) -> Response:
        """Issues the notice."""
        case = self._own(request)
        noticing.issue_hearing_notice(case, request.user, **validated(IssuingSerializer, request.data))
        return self._shown(case)

    @extend_schema(request=MailingSerializer)
    @action(detail=True, methods=["post"])
    def mailing(self, request: Any, pk: str) -> Response:
        """Records the day on which the last piece was mailed."""
        noticing.record_mailing(case := self._own(request), **validated(MailingSerializer, request.data))
        return self._shown(case)

    @extend_schema(request=VoteSerializer)
    @action(detail=True, methods=["post"])
    def adopt(self, request: Any, pk: str) -> Response:
        """Records the vote, under the same checks as the admin's."""
        adopting.adopt_case(
            case := self._own(request), **validated(VoteSerializer, request.data), by=request.user
        )
        return self._shown(case)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def notice(self, request: Any, pk: str) -> Response:
        """Returns the notice's text and tables, as issued."""
        if not (notice := self.get_object().notice):
            raise Http404
        return Response(
            {"reference": notice.reference, "checksum": notice.checksum, "content": notice.content}
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def tally(self, request: Any, pk: str) -> Response:
        """Returns the count of protests under each schedule, for staff."""
        case = self.get_object()
        if not may(request.user, "inspect", case):
            raise PermissionDenied
        counts = counting.running_tally(case)[0].counts
        return Response(
            {k: asdict(c) | {"needed": c.needed, "majority": c.majority} for k, c in counts.items()}
        )


class ImpactStudyViewSet(Studies):  # type: ignore[misc, valid-type]
    """Impact studies, each with its progress and, once it is done, its result."""

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def csv(self, request: Any, pk: str) -> HttpResponse:
        return download(f"impact-study-{pk}.csv", study_file(self.get_object(), "csv"))


Clauses = records(
    models.AdjustmentClause,
    ["case", "schedule", "kind", "follows", "charges", "starts", "cap", "share"],
    ["case"],
)


class AdjustmentClauseViewSet(Clauses):  # type: ignore[misc, valid-type]
    """The clauses by which adopted rates follow an index or a wholesaler's price."""

    @extend_schema(request=FiguresSerializer, responses={201: OpenApiTypes.OBJECT})
    @action(detail=True, methods=["post"])
    def adjust(self, request: Any, pk: str) -> Response:
        """Works out an adjustment, and puts its notice on the calendar."""
        require_staff(request, clause := self.get_object())
        given = validated(FiguresSerializer, request.data)
        step = adjusting.plan_adjustment(clause, given.pop("effective"), **given)
        working = [asdict(line) for *_, lines in adjusting.worked_out(step) for line in lines]
        return Response({"later_step": step.pk, "notice_by": step.notice_by, "working": working}, status=201)


routes = {
    "rate-cases": RateCaseViewSet,
    **imported("revenue-requirements", "case", "year"),
    "impact-studies": ImpactStudyViewSet,
    "solver-runs": records(
        models.SolverRun, [*JOB, "version", "charges", "target", "increase", "sales_change"], ["status"]
    ),
    **imported("mailing-list", "case", "parcel"),
    **imported("protests", "case", "parcel"),
    "automatic-adjustments": AdjustmentClauseViewSet,
    "objections": records(
        models.Objection, ["case", "name", "parcel", "received", "grounds", "answer", "answered_on"], ["case"]
    ),
    "later-steps": records(models.LaterStep, ["case", "effective", "notice_by", "mailed_on"], ["case"]),
}
