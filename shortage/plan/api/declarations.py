from dataclasses import asdict
from typing import Any

from django.forms import Form
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.quantities.figures import rounded
from agencies.core.web.api import records, require_staff
from shortage.plan import forms
from shortage.plan.api.base import OWNER, body, checked, sent, shown, staff_action, utility_named, writable
from shortage.plan.imports import DRAFTED, SUPPLY
from shortage.plan.models import Declaration, Ending, Estimate
from shortage.plan.rules.scenarios import cut
from shortage.plan.services import correcting, declaring, sending
from shortage.plan.services.scenarios import compare, starting_figures

Estimates = writable(Estimate, ["year", "stage", *SUPPLY, "remarks"], ["issued_on"], ["year"])


class SupplyEstimateViewSet(Estimates):  # type: ignore[misc, valid-type]
    """Supply estimates. Agencies see those that have been sent."""

    send = staff_action("send", Form, "Sends it ahead of the calendar.", sending.send_estimate)


def _for_year(verb: Any) -> Any:
    return lambda row: verb(row.utility, row.year)


Drafts = writable(
    Declaration, list(DRAFTED), ["status", "resolution", "declared_on", "document"], ["year", "status"]
)


class DeclarationViewSet(Drafts):  # type: ignore[misc, valid-type]
    """Declarations. One that is posted is a draft until it is declared."""

    declare = staff_action("declare", forms.DeclareForm, "Declares the draft.", declaring.declare_shortage)
    split = staff_action(
        "split", forms.SplitForm, "Enters the split agreed beyond the table.", declaring.agree_split
    )
    correct = staff_action(
        "correct", forms.MonthCorrectionForm, "Corrects the first month.", correcting.correct_first_month
    )
    propose = staff_action(
        "propose", Form, "Sends the default schedules.", _for_year(sending.send_allocations)
    )
    finalize = staff_action(
        "finalize", Form, "Sends the final allocations.", _for_year(sending.send_final_allocations)
    )
    reconcile = staff_action(
        "reconcile", Form, "Settles the year's excess use.", _for_year(sending.reconcile)
    )

    @extend_schema(
        parameters=[
            OpenApiParameter("utility", required=True),
            *map(OpenApiParameter, forms.ScenarioForm.base_fields),
        ],
        responses=OpenApiTypes.OBJECT,
    )
    @action(detail=False)
    def scenarios(self, request: Any) -> Response:
        """Returns each customer's allocation and cut under each of the `reductions`. It changes no record."""
        utility = utility_named(request, request.GET.get("utility"))
        if not may(request.user, "inspect", utility):
            raise exceptions.PermissionDenied("Scenarios are for the utility's staff.")
        asked = starting_figures(utility) | request.GET.dict()
        compared = compare(
            utility, **checked(request, forms.ScenarioForm, data=asked, also=["utility"]).cleaned_data
        )

        def customer(code: str, volume: Any) -> dict[str, Any]:
            share = cut(volume, compared.customers[code][1])
            return {
                "agency": code,
                "ccf": str(rounded(volume)),
                "cut_percent": None if share is None else str(rounded(share * 100)),
            }

        scenarios = [
            {
                "reduction_percent": str(rounded(each.tier1.supply.reduction * 100)),
                "split_assumed": each.assumed,
            }
            | {
                f"{part}_mgd": str(rounded(getattr(each.tier1, part), 3))
                for part in ("retail", "wholesale", "storage")
            }
            | {"working": [asdict(step) for step in each.tier1.working]}
            | {"customers": [customer(code, each.allocations[code]) for code in compared.customers]}
            for each in compared.scenarios
        ]
        about = {"year": str(compared.year), "base_year": str(compared.base_year), "shares": compared.basis}
        return Response({**about, "scenarios": scenarios})


class EndingViewSet(records(Ending, ["year", "resolution", "ended_on", "last_month"])):  # type: ignore[misc]
    """The resolutions that ended shortages."""

    correct = staff_action(
        "correct", forms.MonthCorrectionForm, "Corrects the last month.", correcting.correct_last_month
    )

    @extend_schema(request=body("NewEnding", forms.EndForm, **OWNER))
    def create(self, request: Any) -> Response:
        """Ends the shortage that is under way."""
        utility = utility_named(request, sent(request).get("utility"))
        require_staff(request, utility)
        form = checked(request, forms.EndForm, also=["utility"])
        ending = declaring.end_shortage(utility, **form.cleaned_data)
        sending.wake_calendar()
        return shown(self, ending, 201)
