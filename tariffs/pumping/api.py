from dataclasses import asdict
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.errors import Refused
from agencies.core.tables.writer import plain
from agencies.core.web.api import records
from tariffs.pumping.models import LOADS, ConnectedLoad, PumpingAccount, PumpingReading, SeasonChoice
from tariffs.pumping.services import PumpingHistory, histories
from tariffs.schedules.services.quotes import bill_data

Accounts = records(PumpingAccount, ["agency", "code", "location", "schedule", "first_month"], ["code"])
YEAR = OpenApiParameter("year", description="The latest twelve months if left out.")


class PumpingAccountViewSet(Accounts):  # type: ignore[misc, valid-type]
    """The pumping accounts that you may see."""

    def _periods(self) -> tuple[PumpingHistory, Any]:
        (history,) = histories(PumpingAccount.objects.filter(pk=self.get_object().pk))
        text = self.request.GET.get("year")
        try:
            return history, history.within(history.account.utility.parse_year(text) if text else None)
        except ValueError as error:
            raise Refused(f"The year {error}.") from None

    @extend_schema(parameters=[YEAR], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def bills(self, request: Any, pk: str) -> Response:
        """Returns each period's bill, or why it is held."""
        bills = [
            {"first_day": each.reading.first_day, "last_day": each.reading.last_day, "held": each.held}
            | {"on_season": each.on_season, "bill": each.bill and bill_data(each.bill)}
            | {"reconnection": each.reconnection and bill_data(each.reconnection)}
            | {"invoice": each.invoice and each.invoice.pk, "coming": plain(each.coming)}
            for each in self._periods()[1]
        ]
        return Response({"bills": bills})

    @extend_schema(parameters=[YEAR], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def seasons(self, request: Any, pk: str) -> Response:
        """Returns what the same use would have cost under each season, cheapest first."""
        history, periods = self._periods()
        comparison = history.compare(periods)
        seasons = [asdict(cost.season) | {"total": plain(cost.total)} for cost in comparison.ranked]
        return Response({"billed": plain(comparison.billed), "seasons": seasons})


routes = {
    "pumping-accounts": PumpingAccountViewSet,
    "pumping-loads": records(ConnectedLoad, ["account", "effective", *LOADS], ["account"]),
    "pumping-seasons": records(SeasonChoice, ["account", "year", "first_month", "months"], ["account"]),
    "pumping-readings": records(
        PumpingReading, ["account", "first_day", "last_day", "kwh", "opening", "closing"], ["account"]
    ),
}
