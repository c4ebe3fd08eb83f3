"""In a drought the supply is split, each customer gets a budget and a bank, and excess use is charged."""

from django.db.models import Q

from agencies.core.features import Feature
from agencies.core.models.terms import clause_terms
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import SALES
from agencies.minimums.services.resets import DROUGHT_YEARS
from shortage.plan import audits, clauses, imports, invoicing, panels, reports, steps, terms
from shortage.plan.models import Estimate
from shortage.plan.notices import accounting, allocating, declaring, purchase_list, transferring
from shortage.plan.services import watches
from shortage.plan.services.supply import declared
from tariffs.billing.services.sources import BOARD_NOTES, ENCLOSURES

FEATURE = Feature(
    "shortage-plan",
    "Drought",
    does="In a drought we split the supply by a contract's plan, with monthly budgets and a water bank",
    first_steps=[
        *SALES,
        FirstStep("Enter an estimate of the supply, and send it", Estimate, having=~Q(issued_on=None)),
    ],
    mail_topic="drought",
    choices=["excess-use", "transfer-costs"],
    terms=[
        *(terms.PLAN, terms.PURCHASE_LIST_CLAUSE, terms.RETAIL_MINIMUM, terms.MEET_DAYS, terms.AGREE_DAYS),
        *(terms.BUDGET_DAYS, terms.TRANSFER_DAYS, terms.COSTS_DAYS, *clause_terms(clauses)),
    ],
    steps=steps.STEPS,
    notices=[
        *(purchase_list.PURCHASE_LIST, declaring.ESTIMATE, declaring.DECLARATION, declaring.ENDING),
        *(allocating.PROPOSED, allocating.FINAL, transferring.TRANSFER, transferring.COSTS),
        *(accounting.STATEMENT, accounting.RECONCILIATION),
    ],
    reports=reports.DROUGHT_REPORTS,
    imports=imports.IMPORTS,
    menu=[MenuItem("Drought", "shortage:overview", "agency", lambda a: declared(a.utility).exists(), 20)],
    agency_panels=[panels.drought],
    staff_panels=[panels.drought_for_staff],
    staff_tasks=[panels.transfers_to_answer],
    defaults=[terms.add_bands],
    audits=[audits.transfers_balance, audits.books_agree, audits.excess_use_is_charged],
    watches=[watches.BANK],
    hooks={
        DROUGHT_YEARS: [terms.declared_years],
        ENCLOSURES: [invoicing.bank_statements],
        BOARD_NOTES: [panels.for_the_board],
    },
)
