from collections.abc import Iterator

from django.urls import reverse

from agencies.core.documents.blocks import Block, Fact, Facts, Note
from agencies.core.errors import Refused
from agencies.core.kept import has_any
from agencies.core.web.menu import AgencyPanel, ToDo, leading
from agencies.models import Agency, Utility
from tariffs.wholesale.models import (
    AnnualCharge,
    Appeal,
    Assessment,
    Certification,
    ChargeKind,
    Claim,
    PaymentChoice,
    ProgramRule,
    StandbyExemption,
)
from tariffs.wholesale.services.assessments import charge_year, open_choice
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.supply import SupplyAccounts
from tariffs.wholesale.views.charges import current_charges
from tariffs.wholesale.views.peaks import peak_facts
from tariffs.wholesale.views.supply import standing_now, supply_facts
from tariffs.wholesale.wording.notices import headline


def buys(agency: Agency) -> bool:
    return agency.is_customer and has_any(agency.utility, ProgramRule)


def pays(agency: Agency) -> bool:
    return agency.is_customer and has_any(agency.utility, AnnualCharge)


def _choice(agency: Agency) -> list[ToDo]:
    """Offers the choice of plan from when charges are assessed until the agency chooses or the
    deadline passes.
    """
    fiscal, deadline = open_choice(agency.utility)
    years = [charge_year(charge, fiscal) for charge in ChargeKind]
    if (
        PaymentChoice.objects.filter(agency=agency, year=fiscal).exists()
        or not Assessment.objects.filter(agency=agency, year__in=years).exists()
    ):
        return []
    return [
        ToDo(f"Keep or change your payment plans for {fiscal}", agency.url("wholesale:charges"), deadline)
    ]


def agency_panel(agency: Agency) -> AgencyPanel:
    buying, paying = buys(agency), pays(agency)
    if not buying and not paying:
        return AgencyPanel()
    ledger = SalesLedger(agency.utility, [agency])
    facts: list[Fact] = []
    notes: list[str] = []
    try:
        facts += peak_facts(ledger, agency, agency.utility.today().year) if paying else []
        if buying:
            supply = SupplyAccounts(ledger)
            standing = standing_now(supply, agency)
            facts, notes = supply_facts(supply, standing, agency) + facts, standing.missing
    except Refused as refusal:
        notes = refusal.reasons
    stand: list[Block] = [Facts(tuple(facts))] if facts else []
    costs = tuple(map(headline, current_charges(agency)))
    return AgencyPanel(
        [*stand, *(Note(note, "warning") for note in notes)],
        [Facts(costs)] if costs else [],
        _choice(agency),
        lead=leading(stand),
    )


def to_decide(utility: Utility) -> Iterator[ToDo]:
    for model in (Certification, Appeal, StandbyExemption):
        if count := model.objects.filter(utility=utility, status=Claim.Status.PENDING).count():
            url = f"{reverse(f'admin:wholesale_{model._meta.model_name}_changelist')}?status__exact=pending"
            yield ToDo(f"{str(model._meta.verbose_name_plural).capitalize()} to decide: {count}", url)
