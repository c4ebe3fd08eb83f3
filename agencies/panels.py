"""Staff home: what is due, late, missing or waiting for approval."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.urls import reverse

from agencies.core.calendar.grouping import together
from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Link, Note, Row
from agencies.core.outdated import moved_results
from agencies.core.quantities.periods import Month, long_date, name_months
from agencies.models import Mail, Notice, Step, Utility
from agencies.services.purchases import lacking, reports_monthly

SOON = timedelta(days=45)


def _steps(caption: str, steps: Iterable[Step], today: date) -> list[Block]:
    rows = []
    for step, whom, group in together(steps):
        page = reverse("admin:agencies_step_changelist") + f"?rule__id__exact={step.rule_id}&due={step.due}"
        url = page if len(group) > 1 else reverse("admin:agencies_step_change", args=[step.pk])
        rows.append(
            Row((step.title, whom, long_date(step.due), step.waiting_for or step.state(today)), url=url)
        )
    return [Grid(("Step", "For", "Due", "State"), tuple(rows), caption, "l")] if rows else []


def _attention(utility: Utility) -> list[Block]:
    notices, mail = reverse("admin:agencies_notice_changelist"), reverse("admin:agencies_mail_changelist")
    mails, drafts = (
        Mail.objects.filter(utility=utility),
        Notice.objects.filter(utility=utility, status="draft"),
    )
    counts = (
        ("Results that today's records would change", len(moved_results(utility)), f"{notices}outdated/"),
        ("Draft notices to issue", drafts.count(), f"{notices}?status__exact=draft"),
        (
            "Mail that keeps failing",
            mails.filter(status="retrying").count(),
            f"{mail}?status__exact=retrying",
        ),
        (
            "Mail that the server refused",
            mails.filter(status="refused").count(),
            f"{mail}?status__exact=refused",
        ),
        (
            "Mail that may or may not have arrived",
            mails.filter(status="unconfirmed").count(),
            f"{mail}?status__exact=unconfirmed",
        ),
    )
    rows = tuple(Row((label, str(count)), url=url) for label, count, url in counts if count)
    return [Grid(("What", "How many"), rows, "Needs attention")] if rows else []


def work(utility: Utility) -> list[Block]:
    today = utility.today()
    open_steps = Step.objects.filter(utility=utility, status__in=Step.OPEN)
    steps = list(
        (open_steps.filter(due__lte=today + SOON) | open_steps.filter(opens__lte=today)).select_related(
            "agency"
        )
    )
    approval = [step for step in steps if step.status == Step.Status.APPROVAL]
    late = [step for step in steps if step.due < today and step.status != Step.Status.APPROVAL]
    due = [step for step in steps if step.due >= today and step.status != Step.Status.APPROVAL]
    year = utility.year_of(today)
    past = [month for month in (year - 1).months + year.months if month < Month.of(today)]
    missing = lacking(utility, past) if reports_monthly(utility) else {}
    facts = (
        Fact("Late", str(len(together(late))), "Steps past their date", tone="bad" if late else ""),
        Fact(
            "To approve", str(len(approval)), "Ready, and waiting for you", tone="warning" if approval else ""
        ),
        Fact(
            "Missing deliveries", str(len(missing)), "Customers with a gap", tone="warning" if missing else ""
        ),
        Fact("Due soon", str(len(together(due))), f"Open now, or within {SOON.days} days"),
    )
    blocks: list[Block] = [Facts(facts), *_attention(utility)]
    blocks += _steps("Late", late, today) + _steps("Waiting for approval", approval, today)
    if missing:
        deliveries = reverse("admin:agencies_delivery_changelist")
        rows = tuple(
            Row((agency.name, name_months(months)), url=f"{deliveries}?agency__id__exact={agency.pk}")
            for agency, months in missing.items()
        )
        blocks.append(Grid(("Customer", "Months"), rows, f"Missing deliveries since {past[0].name}", "l"))
    blocks += _steps("Due soon", due, today) or [
        Note(f"Nothing is due in the next {SOON.days} days.", "good")
    ]
    return [*blocks, Link("The whole calendar", reverse("agencies:calendar", args=[utility.code]))]
