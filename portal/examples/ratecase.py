"""EBMUD's published case for FY2026 and FY2027, and a made-up one whose hearing is a few weeks away."""

from datetime import date, time, timedelta
from decimal import Decimal

from agencies.core import clock
from agencies.core.notices.issuing import issue_notice
from agencies.models import Utility
from portal.examples.common import add_rows
from portal.examples.ebmud import HEARING, ebmud
from portal.examples.ratecase_records import (
    BILLS,
    BUDGETS,
    add_clause_and_spanish,
    add_letters,
    add_mailing_list,
    billing_history,
)
from tariffs.engine import scalable, scaled
from tariffs.ratecases import notices as letters
from tariffs.ratecases.models import ImpactStudy, RateCase, SolverRun
from tariffs.ratecases.services import adopting, loading, noticing, studies
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import find_schedule, timelines
from tariffs.schedules.services.versions import make_draft

ORDER = 40
RISES = {"water": Decimal("6.5"), "wastewater": Decimal(8), "wet-weather": Decimal(8)}
REASON = (
    "Rates pay to run, repair and replace the water and wastewater systems. The cost of energy, chemicals "
    "and labor is rising, and so is spending on aging pipes and plants, with the debt that finances it. "
    "Without an increase, revenue would fall short of the budget in both years."
)
BASIS = (
    "The revenue needed each year is the cost of operations, debt service and capital work, less bond "
    "proceeds and other income. A cost of service study divides it among customers by what it costs to "
    "serve them. A unit of water is one CCF, about 748 gallons. The example bills are for one month, but for "
    "the wet weather charge, which is yearly."
)


def start_case(utility: Utility, code: str, title: str, hearing: date, versions: list[Version]) -> RateCase:
    case = RateCase.objects.create(
        utility=utility,
        code=code,
        title=title,
        reason=REASON,
        basis=BASIS,
        basis_url="https://example.org/rate-study",
        hearing_on=hearing,
        hearing_at=time(13, 15),
        hearing_place="the Board Room, 100 Example Street, Oakland",
        objections_due=hearing - timedelta(7),
        protest_address="the Secretary of the District, 100 Example Street, Oakland, CA 94607",
    )
    for version in versions:
        case.proposals.create(utility=utility, version=version)
    for name, bills in BILLS.items():
        schedule = find_schedule(utility, name)
        for label, answers in bills.items():
            case.examples.create(utility=utility, schedule=schedule, label=label, answers=answers)
    add_mailing_list(case)
    return case


def add_budgets(case: RateCase, rows: list[list[object]]) -> None:
    columns = (
        "case,system,year,operations,debt_service,capital,other_sources,bond_proceeds,sales_change,stated"
    )
    add_rows("revenue-requirements", case.utility, columns, ([case.code, *row] for row in rows))


def published_case(utility: Utility) -> None:
    """Its rates are adopted already, so its outcome is written in and not voted on."""
    steps = date(2025, 7, 1), date(2026, 7, 1)
    adopted = Version.objects.filter(utility=utility, schedule__code__in=RISES, effective__in=steps)
    title, mailed = "Water and wastewater rates for FY2026 and FY2027", HEARING - timedelta(60)
    case = start_case(utility, "fy2026", title, HEARING, list(adopted.filter(status="adopted")))
    add_budgets(
        case,
        [
            [system, utility.year_of(steps[0]) + index - 1, *(Decimal(f) * 10**6 for f in row.split())]
            for system, rows in BUDGETS.items()
            for index, row in enumerate(rows)
        ],
    )
    with clock.pretend(mailed):
        case.notice = issue_notice(letters.HEARING, utility, case.subject, None)
    case.status, case.first_noticed_on, case.mailed_on = RateCase.Status.NOTICED, mailed, mailed
    case.save()
    with clock.pretend(HEARING):
        add_letters(case, mailed, HEARING)
    case.status, case.published = RateCase.Status.ADOPTED, True
    case.decided_on, case.authority = HEARING, "a made-up resolution"
    case.save()
    notice_by = loading.timetable(case).step_notice_by(steps[1])
    step = case.later_steps.create(utility=utility, effective=steps[1], notice_by=notice_by)
    if (day := notice_by - timedelta(14)) <= utility.today():
        with clock.pretend(day):
            adopting.issue_step_notice(step)
            adopting.record_step_mailing(step, day)


def two_steps(base: Version, first: date) -> list[Version]:
    """Water's first step also moves some revenue from the service charge to the flow charge."""
    rise, tables = RISES[base.schedule.code], base.tables.with_settings(source="A made-up proposal")
    charges = [name for name in scalable(tables) if not name.startswith("pollution")]
    if base.schedule.code == "water":
        tables = scaled(scaled(tables, 10, set(charges) - {"service"}), -7, ["service"])
    else:
        tables = scaled(tables, rise, charges)
    later = scaled(tables, rise, charges), first.replace(year=first.year + 1)
    return [make_draft(base.schedule, *step, "made up") for step in ((tables, first), later)]


def made_up_budgets(utility: Utility, first: date) -> list[list[object]]:
    """Adds FY2027's lines, each growing by its system's rise a year."""
    return [
        [
            system,
            utility.year_of(first) + index - 1,
            *(round(Decimal(f) * (1 + RISES[system.lower()] / 100) ** index, 1) * 10**6 for f in lines),
            0,
            None,
        ]
        for system, rows in BUDGETS.items()
        for lines in [rows[-1].split()[:5]]
        for index in range(3)
    ]


def made_up_case(utility: Utility) -> None:
    today = utility.today()
    hearing = today + timedelta(22 + (1 - (today + timedelta(22)).weekday()) % 7)  # a Tuesday
    bases = [timeline.versions[-1] for code, timeline in timelines(utility).items() if code in RISES]
    first = (utility.year_of(max(hearing, *(base.effective for base in bases))) + 1).first
    steps = {base.schedule.code: [base, *two_steps(base, first)] for base in bases}
    title = f"A made-up proposal for FY{first.year + 1} and FY{first.year + 2}"
    versions = [version for _, *proposed in steps.values() for version in proposed]
    case = start_case(utility, f"proposal-{hearing:%Y-%m}", title, hearing, versions)
    add_budgets(case, made_up_budgets(utility, first))
    add_clause_and_spanish(case, first)
    current, proposed, _ = steps["water"]
    common = {"utility": utility, "bills": billing_history(utility)}
    asked = {"income": 120_000, "cut": 15, "stage": "3"}
    for job in (
        SolverRun(**common, version=current, charges=["flow", "elevation"], increase=RISES["water"]),
        ImpactStudy(**common, case=case, current=current, proposed=proposed, **asked),
    ):
        job.save()
        studies.run_job(type(job).__name__, job.pk)
    with clock.pretend(mailed := hearing - timedelta(56)):
        noticing.issue_hearing_notice(case)
        noticing.record_mailing(case, mailed)
    add_letters(case, mailed, today)
    answered, _ = case.objections.order_by("pk")
    answer = "Each tier's rate recovers the cost of the supply that serves it, so the proposal is unchanged."
    noticing.answer_objection(answered, answer)


def load() -> None:
    utility = ebmud()
    cases, recent = RateCase.objects.filter(utility=utility), utility.today() - timedelta(14)
    if utility.today() >= HEARING and not cases.filter(code="fy2026").exists():
        published_case(utility)
    made_up = cases.filter(code__startswith="proposal-")
    for stale in made_up.filter(status__in=RateCase.OPEN, hearing_on__lt=recent):
        adopting.close_case(stale)
    if not made_up.filter(hearing_on__gte=recent).exists():
        made_up_case(utility)
