from dataclasses import asdict
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.documents.frozen import freeze
from agencies.core.documents.letters import Letter
from agencies.core.errors import Refused
from agencies.core.fields import MonthField, YearField
from agencies.core.quantities.figures import rounded
from agencies.core.web.api import ParsedText, records
from agencies.models import Agency
from shortage.plan.api.base import OWNER, acting_party, body, checked, sent, shown, utility_named
from shortage.plan.forms import BudgetForm, StaffSharesForm
from shortage.plan.models import Allocation, ShareList
from shortage.plan.notices.accounting import stated
from shortage.plan.services.allocating import default_budgets, submit_budget, submit_shares
from shortage.plan.services.books import load_books
from shortage.plan.services.sending import wake_calendar
from shortage.plan.wording.accounting import statement


def _figures(request: Any, name: str) -> dict[str, Any]:
    """Returns the object under that name, as a totalled form's fields.

    A multipart request has it as JSON text.
    """
    value = sent(request).get(name, {})
    figures = serializers.JSONField(binary=isinstance(value, str)).run_validation(value)
    if not isinstance(figures, dict):
        raise exceptions.ValidationError({name: ["Send an object of figures."]})
    return {f"figure-{key}": figure for key, figure in figures.items()}


Lists = records(ShareList, ["year", "source", "authority", "document", "percents", "submitted_on"], ["year"])


class ShareListViewSet(Lists):  # type: ignore[misc, valid-type]
    """The lists of Tier 2 shares. The latest of a year is in force."""

    @extend_schema(
        request=body(
            "NewShareList",
            StaffSharesForm,
            **OWNER,
            year=serializers.CharField(),
            percents=serializers.JSONField(
                required=False, help_text="By agency code, unless `table` is sent."
            ),
        )
    )
    def create(self, request: Any) -> Response:
        """The association submits its list, as a multipart request; staff may give `source` as supplier."""
        values = sent(request)
        utility = utility_named(request, values.get("utility"))
        if (party := acting_party(request, utility)) and party.is_customer:
            raise exceptions.PermissionDenied("Only the association or the staff can submit shares.")
        year = ParsedText(YearField()).run_validation(values.get("year", "")).starting_in(utility.first_month)
        values |= {"source": ShareList.Source.ASSOCIATION} if party else {}
        read = ["utility", "agency", "year", "percents"]
        form = checked(
            request,
            StaffSharesForm,
            utility,
            year,
            {},
            data=values | _figures(request, "percents"),
            also=read,
        )
        listed = submit_shares(utility, year, **form.terms())
        wake_calendar()
        return shown(self, listed, 201)


Allocations = records(
    Allocation,
    [
        "year",
        "agency",
        "base_year",
        "default",
        "own",
        "proposed_on",
        "budget_due",
        "submitted_on",
        "final_on",
    ],
    ["year"],
)


class AllocationViewSet(Allocations):  # type: ignore[misc, valid-type]
    """Each party's schedule as it was proposed; the budgets report has it with changes and transfers."""

    def _customer(self) -> tuple[Allocation, Agency]:
        allocation = self.get_object()
        if not allocation.agency:
            raise Refused("This allocation is the supplier's own.")
        return allocation, allocation.agency

    @extend_schema(
        request=body(
            "OwnBudget",
            BudgetForm,
            months=serializers.JSONField(
                required=False, help_text="CCF by month, as 2027-07, unless `table` is sent."
            ),
        )
    )
    @action(detail=True, methods=["post"])
    def budget(self, request: Any, pk: str) -> Response:
        """Submits the customer's own monthly budgets. Staff may enter those that it sent in writing."""
        allocation, agency = self._customer()
        if not (may(request.user, "act", allocation) or may(request.user, "change", allocation)):
            raise exceptions.PermissionDenied("Only this customer or the staff can submit its budgets.")
        values = sent(request) | _figures(request, "months")
        form = checked(request, BudgetForm, agency, default_budgets(allocation), data=values, also=["months"])
        submit_budget(allocation, form.budgets(), request.user)
        return shown(self, self.get_object())

    @extend_schema(
        parameters=[OpenApiParameter("month", description="By default the latest.")],
        responses=OpenApiTypes.OBJECT,
    )
    @action(detail=True)
    def statement(self, request: Any, pk: str) -> Response:
        """Returns a month's statement, from today's records."""
        allocation, agency = self._customer()
        utility = allocation.utility
        with utility.remembering():
            use = load_books(utility, allocation.year).account_of(agency).use
            asked = request.GET.get("month") or str(max(use, default=allocation.year.months[0]))
            letter = statement(stated(utility, ParsedText(MonthField()).run_validation(asked), agency))
        return Response(freeze(Letter, letter))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def outlook(self, request: Any, pk: str) -> Response:
        """Returns the forecast for the year's end, the likely charge, and what would avoid it."""
        allocation, agency = self._customer()
        books = load_books(allocation.utility, allocation.year)
        party = books.account_of(agency).party
        ahead = books.outlooks[party]
        figures = {
            "allocation_ccf": ahead.line.allocation,
            "bank_ccf": books.balance(party),
            "forecast_ccf": ahead.line.purchased,
            "excess_ccf": ahead.line.excess,
            "group_excess_ccf": ahead.group.excess,
            "likely_charge": ahead.line.charge,
            "to_save_ccf": ahead.to_save,
            "to_acquire_ccf": ahead.to_acquire,
        }
        text = {name: None if figure is None else str(rounded(figure)) for name, figure in figures.items()}
        return Response({**text, "working": [asdict(step) for step in ahead.working + ahead.line.working]})
