from dataclasses import asdict
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.web.api import records
from agencies.core.web.pages import download
from tariffs.ratecases import models
from tariffs.ratecases.services import loading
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


class RateCaseViewSet(Cases):  # type: ignore[misc, valid-type]
    """The rate cases that you may see."""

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
        counts = loading.count_protests(case).counts
        return Response(
            {k: asdict(c) | {"needed": c.needed, "majority": c.majority} for k, c in counts.items()}
        )


class ImpactStudyViewSet(Studies):  # type: ignore[misc, valid-type]
    """Impact studies, each with its progress and, once it is done, its result."""

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def csv(self, request: Any, pk: str) -> HttpResponse:
        return download(f"impact-study-{pk}.csv", study_file(self.get_object(), "csv"))


ON_PARCEL = ["case", "parcel", "name", "role", "schedules"]
routes = {
    "rate-cases": RateCaseViewSet,
    "revenue-requirements": records(
        models.BudgetYear,
        [
            *("case", "system", "year", "operations", "debt_service", "capital", "other_sources"),
            *("bond_proceeds", "sales_change", "stated", "at_prior_rates"),
        ],
        ["case", "year"],
    ),
    "impact-studies": ImpactStudyViewSet,
    "solver-runs": records(
        models.SolverRun, [*JOB, "version", "charges", "target", "increase", "sales_change"], ["status"]
    ),
    "mailing-list": records(
        models.Addressee, [*ON_PARCEL, "address", "city", "state", "zip"], ["case", "parcel"]
    ),
    "protests": records(
        models.Protest, [*ON_PARCEL, "received", "withdrawn", "set_aside"], ["case", "parcel"]
    ),
    "objections": records(
        models.Objection, ["case", "name", "parcel", "received", "grounds", "answer", "answered_on"], ["case"]
    ),
    "later-steps": records(models.LaterStep, ["case", "effective", "notice_by", "mailed_on"], ["case"]),
}
