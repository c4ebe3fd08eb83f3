"""The rate cycle (§2.2). A utility that levies no annual charge gets none of these steps."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Step, StepRule, Utility
from tariffs.wholesale.models import Assessment, StandbyYear
from tariffs.wholesale.notices import CHARGES, STATEMENT, levied_in, payers
from tariffs.wholesale.services import assessments
from tariffs.wholesale.services.ledger import CUT_OFF_STEP, has_charges

YearOf = Callable[[Utility, date], Year | None]
near = assessments.fiscal_year_near


def next_calendar_year(utility: Utility, due: date) -> Year:
    return Year(due.year + 1, 1)


def yearly(
    name: str,
    title: str,
    clause: str,
    on: tuple[int, int],
    year_of: YearOf,
    *,
    admin: str = "",
    audience: Callable[[Utility, Year], Iterable[Agency]] | None = None,
    **options: Any,
) -> StepKind:
    """Makes a step for one month and day of each year: for each agency of `audience`, or else for all."""

    def occasions(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
        utility = rule.utility
        if not utility.recall("has charges", lambda: has_charges(utility)):
            return
        url = utility.admin_url(f"wholesale_{admin}_changelist") if admin else ""
        for due in rule.yearly(first, last):
            if first <= due <= last and (year := year_of(utility, due)):
                for agency in audience(utility, year) if audience else [None]:
                    yield Occasion(
                        str(year), f"{title}, {year}", due, agency=agency, shared=not agency, url=url
                    )

    return StepKind(
        name, title, occasions, clause=f"Rate handbook {clause}", month=on[0], day=on[1], **options
    )


def charges_adopted(step: Step) -> None:
    for charge in assessments.levied(step.utility):
        assessments.require_adopted(step.utility, charge, Year(int(step.subject), 1))


def standby_decided(step: Step) -> None:
    if not StandbyYear.objects.filter(
        utility=step.utility, year=step.utility.parse_year(step.subject)
    ).exists():
        raise Missing(f"Enter the standby year {step.subject} and its levies.")


def standby_year(utility: Utility, due: date) -> Year | None:
    return near(utility, due) if levied_in(utility, near(utility, due) - 1) else None


def send_charges(step: Step) -> None:
    assessments.assess_once(step.utility, step.utility.parse_year(step.subject))
    issue_notice(CHARGES, step.utility, step.subject, step.agency)


def send_statement(step: Step) -> None:
    utility, year = step.utility, step.utility.parse_year(step.subject)
    if not Assessment.objects.filter(utility=utility, charge=Assessment.ADJUSTMENT, year=year).exists():
        assessments.reconcile(utility, year)
    issue_notice(STATEMENT, utility, step.subject, step.agency)


def passes(step: Step) -> None:
    """A deadline needs nothing done; the services read its date."""


STEPS = (
    yearly(
        CUT_OFF_STEP,
        "Last day for certifications to count in the fixed charges",
        "§5.7, §6.5",
        (3, 1),
        next_calendar_year,
        run=passes,
    ),
    yearly(
        "biennial-rates",
        "Board adopts the budget and two years of water rates",
        "§2.2",
        (4, 30),
        lambda utility, due: None if due.year % 2 else next_calendar_year(utility, due),
        owner="staff",
    ),
    yearly(
        "adopt-charges",
        "Board adopts the Readiness-to-Serve and Capacity Charges",
        "§2.2",
        (4, 30),
        next_calendar_year,
        admin="annualcharge",
        run=charges_adopted,
        owner="staff",
    ),
    yearly(
        "continue-standby",
        "Board decides whether to continue the Standby Charge",
        "§2.2",
        (5, 31),
        standby_year,
        admin="standbyyear",
        run=standby_decided,
        owner="staff",
    ),
    yearly(
        "fixed-charges",
        "Notice of fixed charges and payment plans",
        "§6.5",
        (6, 15),
        near,
        audience=payers,
        run=send_charges,
    ),
    yearly(
        assessments.CHOICE_STEP, "Last day to choose a payment plan", "§5.7, §6.5", (7, 31), near, run=passes
    ),
    yearly("property-tax", "Board sets the property tax rate", "§2.2", (8, 31), near, owner="staff"),
    yearly(
        "standby-statement",
        "Standby Charge reconciliation",
        "§7.6",
        (9, 30),
        lambda utility, due: utility.year_of(due) - 1,
        audience=levied_in,
        run=send_statement,
    ),
    yearly(
        "peak-review",
        "Review the summer's peaks and their exempt water",
        "§5.3",
        (11, 30),
        lambda utility, due: Year(due.year, 1),
        admin="peakflow",
        owner="staff",
    ),
)
