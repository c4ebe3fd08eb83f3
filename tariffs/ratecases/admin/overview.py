"""What a case's page shows above its form: where it stands, and what comes next."""

from collections.abc import Iterator
from contextlib import suppress

from django.urls import reverse

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Link, Note, Row
from agencies.core.errors import Refused
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.working import WorkingStep
from tariffs.engine import price
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.notices import basis_is_posted, gather_hearing
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import read_answers
from tariffs.ratecases.rules.protests import UNMATCHED
from tariffs.ratecases.rules.revenue import needs
from tariffs.ratecases.services import counting, loading
from tariffs.ratecases.services.adopting import against_adoption
from tariffs.ratecases.services.noticing import against_notice
from tariffs.ratecases.wording.phrases import clock_time
from tariffs.ratecases.wording.proposals import bills_grid
from tariffs.ratecases.wording.revenue import requirement_grid
from tariffs.ratecases.wording.tally import tally_grid


def _mailing(case: RateCase, times: Timetable) -> Fact:
    law = times.law.hearing
    if not case.mailed_on:
        late = case.is_open and case.utility.today() > times.mail_by
        return Fact("Mail the notice by", long_date(times.mail_by), law.clause, tone="bad" if late else "")
    days = (case.hearing_on - case.mailed_on).days
    gap = f"{long_date(case.mailed_on)} to {long_date(case.hearing_on)}"
    working = (WorkingStep(f"At least {law.count} days", gap, f"{days} days", law.clause),)
    return Fact("Mailed", long_date(case.mailed_on), f"{days} days before the hearing", working, "good")


def _facts(case: RateCase, times: Timetable) -> Facts:
    shown = "On the public page" if case.published else "Not public"
    hearing = (
        f"Continued to {long_date(case.continued_to)}" if case.continued_to else clock_time(case.hearing_at)
    )
    facts = [
        Fact("Stage", case.get_status_display(), shown),
        _mailing(case, times),
        Fact("Hearing", long_date(case.hearing_on), hearing),
    ]
    if case.decided_on:
        facts.append(Fact("Decided", long_date(case.decided_on), case.authority))
    elif times.steps:
        later = len(times.steps) - 1
        hint = f"Then {later} more step{'s' * (later > 1)}" if later else ""
        facts.append(Fact("Rates would change", long_date(times.steps[0]), hint))
    return Facts(tuple(facts))


def _rivals(case: RateCase) -> list[Block]:
    """The law allows two cases on one schedule, but a version of either replaces the whole of the other's."""
    others = RateCase.objects.exclude(pk=case.pk).filter(
        status__in=RateCase.OPEN, proposals__version__schedule__in=case.proposals.values("version__schedule")
    )
    effect = "If both are adopted, each step replaces the one before it, whichever case it is from."
    return [
        Note(f"“{other}” is open on the same schedule. {effect}", "warning") for other in others.distinct()
    ]


def _cautions(case: RateCase) -> Iterator[Block]:
    """Names what a draft's notice would pass over."""
    if not case.is_draft:
        return
    if not basis_is_posted(case):
        yield Note(
            "The written basis has no web address, so the notice will not say that only those who "
            "object may sue."
        )
    for proposal in loading.proposals(case, loading.versions_of(case)):
        for example in proposal.examples:
            with suppress(Refused):
                for note in price(proposal.steps[0].schedule, read_answers(example.answers)).notes:
                    yield Note(f"In the example bill “{example.label}”: {note}", "warning")


def obstacles(case: RateCase) -> list[Block]:
    """Lists what stands in the way of the next stage today."""
    try:
        if case.is_draft:
            reasons = list(against_notice(case, gather_hearing(case.utility, case.subject)))
        else:
            reasons = list(
                against_adoption(case, case.utility.today(), tally=counting.running_tally(case)[0])
            )
    except Refused as refusal:
        reasons = refusal.reasons
    stage = "the notice can be issued" if case.is_draft else "the rates can be adopted"
    if not reasons:
        return [Note(f"Nothing stands in the way: {stage}.", "good"), *_rivals(case), *_cautions(case)]
    before = "\n".join([f"Before {stage}:", *(f"• {reason}" for reason in reasons)])
    return [Note(before, "warning"), *_rivals(case), *_cautions(case)]


def _records(case: RateCase, names: int, letters: int) -> Grid:
    waiting = loading.unanswered(case).count()
    parts = {
        "budgetyear": ("Revenue requirement, by system and year", f"{case.budgets.count():,}"),
        "impactstudy": ("Impact studies", f"{case.studies.count():,}"),
        "addressee": ("Owners and tenants", f"{names:,}"),
        "protest": ("Protests received", f"{letters:,}"),
        "objection": (
            "Objections" + f" ({waiting} to answer)" * bool(waiting),
            f"{case.objections.count():,}",
        ),
        "noticelanguage": ("Other languages of the notice", f"{case.languages.count():,}"),
        "adjustmentclause": ("Automatic adjustments", f"{case.clauses.count():,}"),
        "laterstep": ("Notices of later steps", f"{case.later_steps.count():,}"),
    }
    rows = (
        Row(cells, url=f"{reverse(f'admin:ratecases_{model}_changelist')}?case={case.pk}")
        for model, cells in parts.items()
    )
    return Grid(("Records of this case", "How many"), tuple(rows))


def overview(case: RateCase) -> Iterator[Block]:
    versions = loading.versions_of(case)
    yield _facts(case, loading.timetable(case, versions))
    if case.is_open:
        yield from obstacles(case)
    if case.notice:
        tally, verdicts = counting.running_tally(case)
        yield tally_grid(case, tally)
        if verdicts[UNMATCHED]:
            url = reverse("admin:ratecases_ratecase_unmatched", args=[case.pk])
            yield Link(f"Letters that match no parcel: {verdicts[UNMATCHED]:,}", url)
    names = counting.roll_size(case, set(map(loading.code_of, versions))).names
    yield _records(case, names, verdicts.total() if case.notice else case.protests.count())
    for system, budgets in loading.budgets(case).items():
        yield requirement_grid(system, needs(budgets))
    for proposal in loading.proposals(case, versions):
        with suppress(Refused):  # It is among the obstacles.
            yield from [bills_grid(proposal)] if proposal.examples else []
