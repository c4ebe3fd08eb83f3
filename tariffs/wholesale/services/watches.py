"""Compares assessments with what today's records would assess."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache

from agencies.core.errors import Refused
from agencies.core.notices.corrections import FigureChange
from agencies.core.outdated import Moved, Watch
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from tariffs.billing.services.sources import Caution
from tariffs.wholesale.models import Assessment
from tariffs.wholesale.rules.standby_charge import ZERO
from tariffs.wholesale.services.assessments import figures_today
from tariffs.wholesale.services.ledger import SalesLedger

COMPARED = {"amount": "payable", "carried_forward": "carried forward"}


def differences(ledger: SalesLedger, charge: str, year: Year) -> dict[Agency, list[FigureChange]]:
    """Includes an agency that has no assessment and should. Raises Refused where it cannot be assessed."""
    now, found = figures_today(ledger, charge, year), defaultdict(list)
    rows = Assessment.objects.filter(utility=ledger.utility, charge=charge, year=year)
    stored = {row["agency"]: row for row in rows.values("agency", *COMPARED)}
    for agency in ledger.agencies:
        for name, label in COMPARED.items():
            old, new = stored.get(agency.pk, {}).get(name), now.get(agency.pk, {}).get(name, ZERO)
            if (old or ZERO) != new:
                found[agency].append(FigureChange(label, "$", old, new))
    return dict(found)


def changes_by_name(ledger: SalesLedger, charge: str, year: Year) -> list[FigureChange]:
    found = differences(ledger, charge, year).items()
    return [replace(each, label=f"{agency}, {each.label}") for agency, changes in found for each in changes]


def _assessed(utility: Utility) -> list[Assessment]:
    """One row for each charge and year that has been assessed."""
    rows = Assessment.objects.filter(utility=utility).defer("steps").order_by("year", "charge", "-pk")
    return list({(row.charge, row.year): row for row in rows}.values())


def moved_assessments(utility: Utility, since: date) -> Iterator[Moved]:
    ledger = None
    for row in _assessed(utility):
        if (until := (row.month or row.year).last) < since:
            continue
        ledger = ledger or SalesLedger(utility)
        title, url = (
            f"Assessment of the {row.title}",
            utility.admin_url("wholesale_assessment_change", row.pk),
        )
        try:
            if changes := changes_by_name(ledger, row.charge, row.year):
                yield Moved(title, url, until, changes)
        except Refused as refusal:
            yield Moved(title, url, until, [], " ".join(refusal.reasons[:3]))


ASSESSMENTS = Watch("assessments", moved_assessments)


def stale_assessments(utility: Utility) -> Caution | None:
    """Flags each draft that is billed from an assessment which today's records would change."""
    if not (assessed := _assessed(utility)):
        return None
    ledger = SalesLedger(utility)

    @cache
    def compared(row: Assessment) -> dict[Agency, list[FigureChange]] | Refused:
        try:
            return differences(ledger, row.charge, row.year)
        except Refused as refusal:
            return refusal

    def cautions(agency: Agency, month: Month) -> Iterator[str]:
        for row in assessed:
            if month.first not in (row.month or row.year):
                continue
            if isinstance(found := compared(row), Refused):
                yield f"The {row.title}, cannot be checked against today's records. {found.reasons[0]}"
                continue
            for label, old, new, _ in (change.cells for change in found.get(agency, ())):
                yield (
                    f"The {row.title}, is billed as assessed, at {old} {label}, but today's records give "
                    f"{new}. Use “Assess again” under Assessments."
                )

    return cautions
