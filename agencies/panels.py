"""Staff home: the one list of what to do today, and what is coming."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from django.db.models import Count, Q
from django.urls import reverse

from agencies.core.calendar.grouping import together
from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Link, Note, Row
from agencies.core.outdated import moved_results
from agencies.core.quantities.periods import Month, long_date, name_months
from agencies.core.web.menu import STAFF_TASKS, ToDo
from agencies.models import Agency, Mail, Notice, PaperCopy, Step, Utility
from agencies.services.purchases import lacking, reports_monthly

SOON = timedelta(days=45)
MAIL_TROUBLES = {
    "retrying": "Mail that keeps failing",
    "refused": "Mail that the server refused",
    "unconfirmed": "Mail that may or may not have arrived",
}


def documents_and_mail(utility: Utility) -> Iterator[ToDo]:
    notices, mail = reverse("admin:agencies_notice_changelist"), reverse("admin:agencies_mail_changelist")
    if count := len(moved_results(utility)):
        yield ToDo(f"Results that today's records would change: {count}", f"{notices}outdated/")
    if count := Notice.objects.filter(utility=utility, status="draft").count():
        yield ToDo(f"Draft notices to issue: {count}", f"{notices}?status__exact=draft", to_approve=count)
    if count := PaperCopy.objects.filter(utility=utility, posted_on=None).count():
        yield ToDo(f"Documents to print and post: {count}", reverse("admin:agencies_papercopy_changelist"))
    troubled = Mail.objects.filter(utility=utility, status__in=MAIL_TROUBLES).order_by("status")
    for status, count in troubled.values_list("status").annotate(Count("pk")):
        yield ToDo(f"{MAIL_TROUBLES[status]}: {count}", f"{mail}?status__exact={status}")


def _step_rows(steps: Iterable[Step], today: date) -> Iterator[Row]:
    for step, whom, group in together(steps):
        page = reverse("admin:agencies_step_changelist") + f"?rule__id__exact={step.rule_id}&due={step.due}"
        url = page if len(group) > 1 else reverse("admin:agencies_step_change", args=[step.pk])
        url = step.url if step.url and step.owner == "staff" and len(group) == 1 else url
        state = f"Late. {step.waiting_for}" if step.due < today else step.waiting_for or step.state(today)
        title = f"{step.title} ({whom})" if whom else step.title
        yield Row((title, long_date(step.due), state if len(state) < 200 else f"{state[:180]}…"), url=url)


def _gap_rows(missing: dict[Agency, list[Month]]) -> Iterator[Row]:
    for month in sorted({month for months in missing.values() for month in months})[-3:]:
        names = [agency.name for agency, months in missing.items() if month in months]
        whose = ", ".join(names) if len(names) < 4 else f"{len(names)} customers"
        url = f"{reverse('admin:agencies_delivery_type_month')}?month={month}"
        yield Row((f"Enter the deliveries of {month.name}", "", f"Missing for {whose}"), url=url)
    months = sorted({month for months in missing.values() for month in months})[:-3]
    if months:
        url = f"{reverse('admin:agencies_delivery_type_month')}?month={months[0]}"
        yield Row(("Enter earlier deliveries", "", f"There are gaps in {name_months(months)}"), url=url)


def work(utility: Utility) -> list[Block]:
    today, year = utility.today(), utility.this_year()
    near = Q(due__lte=today + SOON) | Q(opens__lte=today)
    steps = Step.objects.filter(near, utility=utility, status__in=Step.OPEN).select_related("agency")
    late = [step for step in steps if step.due < today and step.status != Step.Status.APPROVAL]
    ours = [
        step
        for step in steps
        if step.due < today or (step.status != Step.Status.PLANNED and step.owner in ("staff", "calendar"))
    ]
    coming = [step for step in steps if step not in ours]
    past = [month for month in (year - 1).months + year.months if month < Month.of(today)]
    missing = lacking(utility, past) if reports_monthly(utility) else {}
    tasks = [task for find in STAFF_TASKS.used_by(utility) for task in find(utility)]
    ready = sum(step.status == Step.Status.APPROVAL for step in ours) + sum(t.to_approve for t in tasks)
    facts = (
        Fact("Late", str(len(together(late))), "Steps past their date", tone="bad" if late else ""),
        Fact("To approve", str(ready), "Ready, and waiting for you", tone="warning" if ready else ""),
        Fact(
            "Missing deliveries", str(len(missing)), "Customers with a gap", tone="warning" if missing else ""
        ),
        Fact("Due soon", str(len(together(coming))), f"Open now, or within {SOON.days} days"),
    )
    rows = (
        *_gap_rows(missing),
        *(Row((task.text, long_date(task.due) if task.due else ""), url=task.url) for task in tasks),
        *_step_rows(ours, today),
    )
    headers = ("What", "By", "State")
    return [
        Facts(facts),
        Grid(headers, rows, "To do today", "l") if rows else Note("Nothing is waiting for you.", "good"),
        *([Grid(headers, tuple(_step_rows(coming, today)), "Coming up", "l")] if coming else []),
        Link("The whole calendar", reverse("agencies:calendar", args=[utility.code])),
    ]
