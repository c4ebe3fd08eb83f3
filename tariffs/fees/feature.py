"""The public fee book, estimates and quotes for new connections, and capacity charge studies."""

from django.db.models import Q

from agencies.core.features import Feature
from agencies.core.models.terms import clause_terms
from agencies.core.web.menu import FirstStep, MenuItem
from tariffs.fees import audits, clauses, imports, notices, panels, reports, terms
from tariffs.fees.models import EstimatePart, Quote
from tariffs.fees.services import book

FEATURE = Feature(
    "fees",
    "Fees",
    does="We publish a fee book, and quote for new connections",
    first_steps=[
        FirstStep("Say which fee schedules go into an estimate", EstimatePart),
        FirstStep("Price a project, and issue its quote", Quote, having=~Q(notice=None)),
    ],
    needs=["rates"],
    terms=[terms.QUOTE_DAYS, *clause_terms(clauses)],
    notices=[notices.CONNECTION_QUOTE],
    reports=[reports.FEE_CHANGES_REPORT],
    imports=imports.IMPORTS,
    menu=[
        MenuItem(
            "Fee book",
            "fees:book",
            "public",
            book.is_published,
            44,
            "Every fee and charge, with a search and a PDF.",
        ),
        MenuItem(
            "Connection estimate",
            "fees:estimate",
            "public",
            panels.offers_estimates,
            45,
            "Price a new connection, and ask for a written quote.",
        ),
    ],
    staff_tasks=[panels.waiting],
    audits=[audits.quotes_are_whole],
)
