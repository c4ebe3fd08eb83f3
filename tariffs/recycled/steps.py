"""The procedure's deadlines. A subject is a year, followed by a count where a step can come again."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from agencies.core.errors import Missing, Refused
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import DAY, Year
from agencies.models import Agency, Step, StepRule
from tariffs.recycled.models import Replacement
from tariffs.recycled.notices import RECONCILIATION
from tariffs.recycled.rules.reconciliation import NONE
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.credits import next_report, report_to_watermaster, sent_reports, supplies
from tariffs.recycled.services.purchases import left_to_buy
from tariffs.recycled.services.surcharges import bill_surcharge, is_unbilled, settlements


def _year(step: Step) -> Year:
    return step.utility.parse_year(step.subject.partition(":")[0])


def _whose(step: Step) -> tuple[Agency, Year]:
    assert step.agency
    return step.agency, _year(step)


def _years(books: RecycledBooks) -> list[Year]:
    """Returns the years on record and the year after each, for which figures are expected."""
    return sorted({each for year in books.years() for each in (year, year + 1) if books.parties(each)})


def _noticed(books: RecycledBooks) -> Iterator[tuple[Agency, Year, date]]:
    for year in books.years():
        for agency in books.parties(year):
            if (told := books.noticed(agency, year)) and not books.missing(agency, year):
                yield agency, year, told.document_by


def entering(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    books, url = RecycledBooks(rule.utility), rule.utility.admin_url("recycled_use_changelist")
    for year in _years(books):
        due = max(books.reconcile_by(year) - timedelta(rule.days or 0), year.last + DAY)
        title = f"Enter recycled water entitlements, use and the surcharge rate for {year}"
        yield Occasion(str(year), title, due, year.last + DAY, url=url)


def check_entered(step: Step) -> None:
    books, year = RecycledBooks(step.utility), _year(step)
    books.require_complete(year)
    books.price(max(books.reconciliation(agency, year).excess for agency in books.parties(year)), year)


def reconciling(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """It goes out some days early, so that a missing figure need not make it late."""
    books = RecycledBooks(rule.utility)
    for year in _years(books):
        due = books.reconcile_by(year)
        earliest = max(due - timedelta(rule.days or 0), year.last + DAY, rule.utility.calendar_began or first)
        for agency in books.parties(year):
            yield Occasion(
                str(year), f"Recycled water reconciliation for {year}", due, min(earliest, due), agency
            )


def _undocumented(books: RecycledBooks, agency: Agency, year: Year) -> str:
    row = books.surcharges.get((agency.pk, year))
    left = books.position(agency, year).unreplaced - books.pending(agency, year) - (row.af if row else NONE)
    return af(left) if left > 0 else ""


def documenting(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """Paying the surcharge is the agency's right, so the step leaves the calendar and is never late."""
    books = RecycledBooks(rule.utility)
    for agency, year, deadline in _noticed(books):
        if books.today <= deadline and _undocumented(books, agency, year):
            opens, url = books.notices[agency.pk, year].issued_on, agency.url("recycled:replacement", year)
            yield Occasion(
                str(year), f"Document replacement water for {year}", deadline, opens, agency, url=url
            )


def check_documented(step: Step) -> None:
    """Planning removes the step once it is done, and brings it back if a document is declined."""
    left = _undocumented(RecycledBooks(step.utility), *_whose(step))
    raise Missing(f"{left or 'Nothing'} is left to document. What is not documented is surcharged.")


def verifying(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    rows = Replacement.objects.filter(utility=rule.utility, status=Replacement.Status.PENDING)
    for row in rows.select_related("agency"):
        due = max(row.received + timedelta(rule.days or 0), first)
        url = rule.utility.admin_url("recycled_replacement_change", row.pk)
        yield Occasion(f"{row.year}:{row.pk}", f"Verify {row}", due, row.received, url=url)


def check_verified(step: Step) -> None:
    if Replacement.objects.filter(pk=step.subject.partition(":")[2], status=Replacement.Status.PENDING):
        raise Missing("It has been neither verified nor declined.")


def surcharging(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    books = RecycledBooks(rule.utility)
    for agency, year, deadline in _noticed(books):
        if not is_unbilled(books, agency, year):
            continue
        title, due = f"Recycled water surcharge for {year}, on water not replaced", deadline + DAY
        if row := books.surcharges.get((agency.pk, year)):
            rises = books.position(agency, year).unreplaced > row.af
            title = f"Correction of the recycled water surcharge for {year}"
            due = max(due, books.today) if rises else books.today
        subject = f"{year}:{(row.revision if row else 0) + 1}"
        yield Occasion(subject, title, max(due, first), agency=agency, url=agency.url("recycled:year", year))


def buying(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    books = RecycledBooks(rule.utility)
    for key, settlement in settlements(books).items():
        row = books.surcharges[key]
        if settlement.buy_by and not books.missing(row.agency, row.year) and left_to_buy(books, row):
            title, url = (
                f"Buy replacement water for {row.year}",
                rule.utility.admin_url("recycled_surcharge_change", row.pk),
            )
            yield Occasion(str(row.year), title, settlement.buy_by, settlement.paid_on, row.agency, url=url)


def check_bought(step: Step) -> None:
    """Planning removes the step once it is done, and brings it back if more must be bought."""
    books, (agency, year) = RecycledBooks(step.utility), _whose(step)
    raise Missing(f"{af(left_to_buy(books, books.surcharges[agency.pk, year]))} is left to buy.")


def reporting(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """After a withdrawal the days run again, so that staff can put the records right first."""
    books, reports = RecycledBooks(rule.utility), sent_reports(rule.utility)
    withdrawn = sent_reports(rule.utility, withdrawn=True)
    for year in sorted({year for _, year in books.notices}):
        water, sent = supplies(books, year), reports[year]
        if not water and not sent:
            continue
        with suppress(Refused):  # The step itself says what it is waiting for.
            if not next_report(books, year, sent).changes:
                continue
        known = sent[-1].frozen_inputs.supplies if sent else ()
        new = [supply.on for supply in water if supply not in known]
        due = max(new[0] + timedelta(rule.days or 0), first) if new else books.today
        for day in filter(None, (each.correction.issued_on for each in withdrawn[year])):
            due = max(due, day + timedelta(rule.days or 0))
        yield Occasion(
            f"{year}:{len(sent) + len(withdrawn[year]) + 1}",
            f"Report the credits for {year} to the Watermaster",
            due,
        )


EARLY, REPLACEMENT = "before the last day to reconcile", "Replacement water"
STEPS = (
    StepKind(
        *("recycled-figures", "Recycled water: enter the year", entering, check_entered, "staff"),
        days_meaning=EARLY,
        clause="Reconciliation",
        days=21,
    ),
    StepKind(
        *("recycled-reconciliation", "Recycled water: reconciliation notices", reconciling),
        lambda step: issue_notice(RECONCILIATION, step.utility, step.subject, step.agency),
        days_meaning=EARLY,
        clause="Reconciliation",
        days=7,
        notice=RECONCILIATION,
    ),
    StepKind(
        *("recycled-documents", "Recycled water: documents due", documenting, check_documented, "customer"),
        clause=REPLACEMENT,
        remind_days=14,
    ),
    StepKind(
        *("recycled-verify", "Recycled water: verify documents", verifying, check_verified, "staff"),
        days_meaning="after a document arrives",
        clause=REPLACEMENT,
        days=14,
        remind_days=3,
    ),
    StepKind(
        *("recycled-surcharge", "Recycled water: surcharge", surcharging),
        lambda step: bill_surcharge(*_whose(step)),
        clause=REPLACEMENT,
    ),
    StepKind(
        *("recycled-purchase", "Recycled water: buy replacement water", buying, check_bought, "staff"),
        clause=REPLACEMENT,
        remind_days=60,
    ),
    StepKind(
        *("recycled-watermaster", "Recycled water: report to the Watermaster", reporting),
        lambda step: report_to_watermaster(step.utility, _year(step)),
        days_meaning="after water is verified or bought",
        clause=REPLACEMENT,
        days=30,
    ),
)
