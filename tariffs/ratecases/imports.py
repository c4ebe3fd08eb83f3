from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import lru_cache, partial

from agencies.core.tables.definition import Column, Finding, Table
from agencies.core.tables.staging import StagedRows
from agencies.models import Utility
from tariffs.ratecases.models import Addressee, BudgetYear, Protest, RateCase
from tariffs.ratecases.models.parcels import unknown_schedule
from tariffs.ratecases.rules.protests import COUNTED
from tariffs.ratecases.rules.revenue import Budget
from tariffs.ratecases.services.counting import is_listed, verdicts_of
from tariffs.schedules.models import RateSchedule


def only_case(status: RateCase.Status) -> Callable[[Utility], RateCase]:
    """A file may leave out the case when only one could be meant."""

    def find(utility: Utility) -> RateCase:
        cases = list(RateCase.objects.filter(utility=utility, status=status))
        if not cases:
            raise ValueError(f"no rate case is at the stage “{status.label}”: add one, or name the case")
        if len(cases) > 1:
            raise ValueError(f"name the case: {' or '.join(case.code for case in cases)}")
        return cases[0]

    return find


def screen_addressees(utility: Utility, rows: StagedRows) -> Iterator[Finding]:
    codes = list(RateSchedule.objects.filter(utility=utility).values_list("code", flat=True))
    cause_of = lru_cache(1000)(partial(unknown_schedule, codes=codes))
    for number, text in rows.values("schedules"):
        if cause := cause_of(text):
            yield Finding(number, "schedules", cause)


def review_protests(utility: Utility, records: list[Protest]) -> Iterator[Finding]:
    """A protest that does not count is still entered in the register, with a warning."""
    for case in {record.case for record in records}:
        codes = set(case.proposals.values_list("version__schedule__code", flat=True))
        verdicts = verdicts_of([case], [record for record in records if record.case == case])
        for record in (record for record in records if record.case == case):
            if cause := unknown_schedule(record.schedules, codes):
                yield Finding(record, "schedules", cause)
            elif record.listed_as and not is_listed(case, record.listed_as):
                yield Finding(
                    record, "listed_as", f"“{record.listed_as}” is not one parcel on the mailing list"
                )
            elif (verdict := verdicts.get(record.pk, COUNTED)) != COUNTED:
                yield Finding(record, "parcel", f"not counted. {verdict}", warning=True)


DRAFT_CASE = Column("case", default=only_case(RateCase.Status.DRAFT))
IMPORTS = (
    Table(
        "revenue-requirements",
        BudgetYear,
        key=("case", "system", "year"),
        columns=(DRAFT_CASE, "system", *(field.name for field in fields(Budget))),
    ),
    Table(
        "mailing-list",
        Addressee,
        key=("case", "parcel", "role", "name"),
        columns=(DRAFT_CASE, "parcel", "role", "name", "address", "city", "state", "zip", "schedules"),
        screen=screen_addressees,
        bulk=True,
    ),
    Table(
        "protests",
        Protest,
        key=("case", "parcel", "name", "received", "schedules"),
        columns=(
            Column("case", default=only_case(RateCase.Status.NOTICED)),
            *("parcel", "name", "role", "received", "schedules", "withdrawn", "set_aside"),
            *("address", "listed_as"),
        ),
        review=review_protests,
        bulk=True,
    ),
)
