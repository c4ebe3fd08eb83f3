"""A utility's recycled water records, loaded in a fixed number of queries, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from agencies.core.errors import Missing
from agencies.core.models.terms import TermKind, Terms
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Notice, Utility
from tariffs.engine import price
from tariffs.recycled.models import (
    Entitlement,
    RecycledYear,
    Replacement,
    Surcharge,
    TemporaryEntitlement,
    Use,
)
from tariffs.recycled.rules.reconciliation import UseReconciliation, reconcile, reconcile_temporary, total
from tariffs.recycled.rules.replacement import PricedSurcharge, ReplacementPosition, surcharge
from tariffs.recycled.terms import DOCUMENT_DAYS, RECONCILE_DAYS, TEMPORARY
from tariffs.recycled.wording.notices import RecycledNoticeInputs
from tariffs.schedules.services.lookup import Timeline, timelines

RECONCILIATION_NOTICE = "recycled-reconciliation"
Key = tuple[int, Year]


def has_entitlements(**whose: Any) -> bool:
    """Says whether there are any entitlements for `utility=` or `agency=`."""
    models = Entitlement, TemporaryEntitlement
    return any(model.objects.filter(**whose).exists() for model in models)


class RecycledBooks:
    """Each table is read when it is first needed, so make new books after writing."""

    def __init__(self, utility: Utility) -> None:
        self.utility, self.today = utility, utility.today()

    def _keyed(self, rows: Any) -> dict[Key, Any]:
        return {(row.agency_id, row.year): row for row in rows.filter(utility=self.utility)}

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.utility)

    @cached_property
    def agencies(self) -> list[Agency]:
        return list(self.utility.customers().select_related("utility"))

    @cached_property
    def entitlements(self) -> dict[Key, Entitlement]:
        return self._keyed(Entitlement.objects)

    @cached_property
    def uses(self) -> dict[Key, Use]:
        return self._keyed(Use.objects)

    @cached_property
    def surcharges(self) -> dict[Key, Surcharge]:
        rows = Surcharge.objects.select_related("agency__utility")
        return self._keyed(rows.prefetch_related("purchases__source"))

    @cached_property
    def temporaries(self) -> list[TemporaryEntitlement]:
        return list(TemporaryEntitlement.objects.filter(utility=self.utility))

    @cached_property
    def rates(self) -> dict[Year, RecycledYear]:
        rows = RecycledYear.objects.filter(utility=self.utility).select_related("schedule")
        return {row.year: row for row in rows}

    @cached_property
    def timelines(self) -> dict[str, Timeline]:
        return timelines(self.utility)

    @cached_property
    def replacements(self) -> dict[Year, list[Replacement]]:
        found = defaultdict(list)
        for row in Replacement.objects.filter(utility=self.utility).select_related("agency", "seller"):
            found[row.year].append(row)
        return found

    @cached_property
    def notices(self) -> dict[tuple[int | None, Year], Notice]:
        """Returns the reconciliation notices in force."""
        rows = Notice.objects.filter(Notice.released(), utility=self.utility, kind=RECONCILIATION_NOTICE)
        latest = rows.filter(correction=None).defer("content")
        return {(row.agency_id, self.utility.parse_year(row.subject)): row for row in latest}

    def count(self, kind: TermKind, year: Year) -> int:
        return int(self.terms.on(kind, year.last).figure)

    def clause(self, year: Year, kind: TermKind = DOCUMENT_DAYS) -> str:
        return self.terms.on(kind, year.last).clause

    def years(self, agency: Agency | None = None) -> list[Year]:
        """Returns the years with an entitlement or a use, oldest first."""
        keys = [*self.entitlements, *self.uses]
        return sorted({year for pk, year in keys if not agency or pk == agency.pk})

    def temporary(self, agency: Agency, year: Year) -> TemporaryEntitlement | None:
        return next(
            (row for row in self.temporaries if row.agency_id == agency.pk and row.covers(year)), None
        )

    def parties(self, year: Year) -> list[Agency]:
        """An agency that took part the year before is expected again, so a row left out is noticed."""

        def takes_part(agency: Agency) -> bool:
            tables: Iterable[dict[Key, Any]] = self.entitlements, self.uses
            before = any(row.af for table in tables if (row := table.get((agency.pk, year - 1))))
            now = any((agency.pk, year) in table for table in tables) or self.temporary(agency, year)
            return bool(now or (before and agency.is_served(year.months[0])))

        return list(filter(takes_part, self.agencies))

    def missing(self, agency: Agency, year: Year) -> list[str]:
        use, temporary, causes = self.uses.get((agency.pk, year)), self.temporary(agency, year), []
        if not temporary and (agency.pk, year) not in self.entitlements:
            causes.append(f"No recycled water entitlement is entered for {agency} in {year}.")
        if not use:
            causes.append(f"No use of recycled water is entered for {agency} in {year}.")
        elif temporary and use.grandfathered_af is None:
            causes.append(
                f"The use of {agency} in {year} does not say how much was grandfathered: "
                f"used by the customers connected in {temporary.base_year}."
            )
        return causes

    def require_complete(self, year: Year) -> None:
        if not (parties := self.parties(year)):
            raise Missing(f"No recycled water entitlement is entered for {year}.")
        if causes := [cause for agency in parties for cause in self.missing(agency, year)]:
            raise Missing(*causes)

    def reconciliation(self, agency: Agency, year: Year) -> UseReconciliation:
        if causes := self.missing(agency, year):
            raise Missing(*causes)
        use = self.uses[agency.pk, year]
        if (row := self.temporary(agency, year)) and use.grandfathered_af is not None:
            clause = self.clause(year, TEMPORARY)
            return reconcile_temporary(row.af, row.base_year, use.af, use.grandfathered_af, clause)
        return reconcile(self.entitlements[agency.pk, year].af, use.af, self.clause(year, RECONCILE_DAYS))

    def sent(self, agency: Agency, year: Year) -> list[Replacement]:
        return [row for row in self.replacements[year] if row.agency_id == agency.pk]

    def pending(self, agency: Agency, year: Year) -> Decimal:
        return total(row.af for row in self.sent(agency, year) if row.is_pending)

    def position(self, agency: Agency, year: Year) -> ReplacementPosition:
        sent = self.sent(agency, year)
        return ReplacementPosition(
            self.reconciliation(agency, year),
            groundwater=total(row.verified_af for row in sent if not row.seller_id),
            acquired=total(row.verified_af for row in sent if row.seller_id),
            sold=total(row.verified_af for row in self.replacements[year] if row.seller_id == agency.pk),
            clause=self.clause(year),
        )

    def bought(self, agency: Agency, year: Year) -> Decimal:
        row = self.surcharges.get((agency.pk, year))
        return total(purchase.af for purchase in (row.purchases.all() if row else ()))

    def price(self, volume: Decimal, year: Year) -> PricedSurcharge:
        """Prices the water at the year's rate, or under the version of its schedule in force
        on its last day.
        """
        if not volume:
            return PricedSurcharge(Decimal("0.00"))
        row = self.rates.get(year)
        if row and row.schedule:
            bill = price(self.timelines[row.schedule.code].on(year.last).tables, {"usage": volume})
            return PricedSurcharge(bill.total, bill.working)
        if not row or row.rate is None:
            raise Missing(f"No recycled water surcharge rate is entered for {year}.")
        return surcharge(volume, row.rate, row.authority or self.clause(year))

    def reconcile_by(self, year: Year) -> date:
        return year.last + timedelta(self.count(RECONCILE_DAYS, year))

    def noticed(self, agency: Agency, year: Year) -> RecycledNoticeInputs | None:
        """Returns what the notice in force told the agency."""
        notice = self.notices.get((agency.pk, year))
        return notice.frozen_inputs if notice else None

    def require_notice(self, agency: Agency, year: Year) -> RecycledNoticeInputs:
        """Nothing is billed, verified or credited on figures that the agency has not been told."""
        if not (told := self.noticed(agency, year)):
            raise Missing(f"The reconciliation notice for {year} has not been issued to {agency}.")
        if told.result.figures != self.reconciliation(agency, year).figures:
            raise Missing(
                f"The figures of {agency} for {year} have changed since its reconciliation notice, "
                "which must be corrected first."
            )
        return told
