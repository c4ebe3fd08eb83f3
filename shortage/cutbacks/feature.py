"""In a drought every customer's use is cut by a percentage of its base, and use above that is penalised."""

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import SALES
from agencies.minimums.services.outlook import EXPECTED_USE
from shortage.cutbacks import imports, invoicing, notices, panels, reports, steps, terms
from shortage.cutbacks.models import Cutback, CutbackStage, PenaltyBand
from tariffs.billing.services.sources import BOARD_NOTES, SOURCES
from tariffs.planning.services.records import STAGE_CUTS

FEATURE = Feature(
    "cutbacks",
    "Cutbacks",
    does="In a drought we cut every customer by a percentage, with a penalty above that",
    first_steps=[
        *SALES,
        FirstStep("Set out your drought stages", CutbackStage),
        FirstStep("Enter the penalty's bands", PenaltyBand),
        FirstStep("In a drought, draft a cutback and declare it", Cutback, having=Cutback.released()),
    ],
    mail_topic="drought",
    choices=["excess-use"],
    terms=[terms.ALLOCATION, terms.PENALTY, terms.BY_MONTH],
    steps=steps.STEPS,
    notices=[notices.ALLOCATION],
    reports=[reports.CUTBACK_REPORT],
    imports=imports.IMPORTS,
    menu=[MenuItem("Cutback", "cutbacks:overview", "agency", panels.has_cutbacks, 21)],
    agency_panels=[panels.cutback],
    staff_tasks=[panels.to_decide],
    hooks={
        SOURCES: [invoicing.PENALTIES],
        STAGE_CUTS: [panels.stage_cuts],
        EXPECTED_USE: [panels.expected_use],
        BOARD_NOTES: [panels.for_the_board],
    },
)
