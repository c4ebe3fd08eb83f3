from collections.abc import Iterator
from dataclasses import replace

from django.urls import reverse

from agencies.core.documents.blocks import Link
from agencies.core.kept import has_any
from agencies.core.quantities.periods import long_date
from agencies.core.web.menu import AgencyPanel, ToDo, leading
from agencies.models import Agency, Utility
from tariffs.recycled.models import Entitlement, Replacement, TemporaryEntitlement
from tariffs.recycled.services.books import RecycledBooks, has_entitlements
from tariffs.recycled.wording import year as blocks
from tariffs.recycled.wording.notices import headlines


def is_entitled(agency: Agency) -> bool:
    return has_any(agency.utility, Entitlement, TemporaryEntitlement) and has_entitlements(agency=agency)


def agency_panel(agency: Agency) -> AgencyPanel:
    books = RecycledBooks(agency.utility)
    if not is_entitled(agency) or not (year := blocks.latest_year(books, agency)):
        return AgencyPanel()
    result = books.reconciliation(agency, year)
    figures = [replace(f, hint=f.hint or str(year), working=result.working) for f in headlines(result)]
    stand = [
        blocks.standing(books, agency, year),
        *blocks.facts(*figures, *blocks.credit_facts(books, agency, year)),
        Link("Recycled water in full", agency.url("recycled:overview")),
    ]
    return AgencyPanel(stand, blocks.facts(*blocks.cost_facts(books, agency, year)), lead=leading(stand))


def to_verify(utility: Utility) -> Iterator[ToDo]:
    waiting = Replacement.objects.filter(utility=utility, status=Replacement.Status.PENDING)
    for row in waiting.select_related("agency"):
        url = reverse("admin:recycled_replacement_change", args=[row.pk])
        yield ToDo(f"Replacement water to verify: {row}, received on {long_date(row.received)}", url)
