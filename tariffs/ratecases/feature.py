"""New rates go through Proposition 218: studies, the notice, protests, the hearing and adoption."""

from django.db.models import Q

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from tariffs.ratecases import audits, imports, jobs, notices, panels, reports, steps, terms
from tariffs.ratecases.models import Addressee, RateCase
from tariffs.ratecases.services import guards, studies
from tariffs.schedules.services.versions import ADOPTION_GUARDS

FEATURE = Feature(
    "rate-cases",
    "Rate cases",
    does="We raise retail rates by mailed notice and public hearing",
    first_steps=[
        FirstStep("Open a rate case", RateCase),
        FirstStep("Import its mailing list", Addressee),
        FirstStep("Issue its notice", RateCase, having=~Q(notice=None)),
    ],
    needs=["rates"],
    terms=[*terms.LIMITS.values(), terms.PROTESTS],
    steps=steps.STEPS,
    notices=[notices.HEARING, notices.STEP, notices.ANSWER],
    reports=[reports.REVENUE_REQUIREMENT_REPORT],
    imports=imports.IMPORTS,
    jobs=jobs.JOBS,
    menu=[
        MenuItem(
            "Rate notices",
            "ratecases:cases",
            "public",
            panels.has_notices,
            66,
            "Proposed changes, their hearings, and how to protest.",
        )
    ],
    staff_panels=[panels.open_cases],
    public_panels=[panels.hearings],
    audits=[audits.cases_match_their_notices],
    sweeps=[studies.restart_lost_jobs],
    hooks={ADOPTION_GUARDS: [guards.through_its_case]},
)
