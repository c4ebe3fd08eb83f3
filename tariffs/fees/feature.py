"""The public fee book, estimates and quotes for new connections, and capacity charge studies."""

from agencies.core.features import Feature
from agencies.core.web.menu import MenuItem
from tariffs.fees import audits, imports, notices, panels, reports, terms
from tariffs.fees.services import book

FEATURE = Feature(
    "fees",
    "Fees",
    needs=["rates"],
    terms=[terms.QUOTE_DAYS],
    notices=[notices.CONNECTION_QUOTE],
    reports=[reports.FEE_CHANGES_REPORT],
    imports=imports.IMPORTS,
    menu=[
        MenuItem("Fee book", "fees:book", "public", book.is_published, 44),
        MenuItem("Connection estimate", "fees:estimate", "public", panels.offers_estimates, 45),
    ],
    staff_panels=[panels.waiting],
    audits=[audits.quotes_are_whole],
)
