from collections.abc import Iterable, Iterator
from datetime import date

from django.urls import reverse

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.issuing import issue_notice
from agencies.core.notices.mail import absolute, queue_mail, staff_addresses
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month
from agencies.models import Step, StepRule, Utility
from tariffs.billing.models import BillingSetup, Invoice, OpeningBalance, Run
from tariffs.billing.notices import BOARD_PACKET
from tariffs.billing.rules.settlement import Receivable
from tariffs.billing.services.accounts import receivable, receivables
from tariffs.billing.services.drafting import draft_month, tally


def _months(rule: StepRule, first: date, last: date) -> Iterator[tuple[Month, date]]:
    """Returns each month to bill, with the rule's day in the month after it."""
    if setup := BillingSetup.objects.filter(utility=rule.utility).first():
        month = max(setup.first_month, Month.of(first) - 1)
        while (due := (month + 1).day(rule.day or 1)) <= last:
            yield month, due
            month += 1


def drafting(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for month, due in _months(rule, first, last):
        yield Occasion(str(month), f"Draft the invoices for {month.name}", due)


def draft_ahead(step: Step) -> Run:
    return draft_month(step.utility, parse_month(step.subject))


def draft(step: Step) -> None:
    drafted = Run.objects.filter(utility=step.utility, month=step.subject, drafted_on=step.utility.today())
    run = drafted.first() or draft_ahead(step)
    if run.invoices.exclude(Invoice.released()).exists():
        held = [f"{each.agency}: {each.remark}" for each in run.invoices.filter(status=Invoice.Status.HELD)]
        body = "\n\n".join([tally(run), *held, absolute(reverse("admin:billing_run_change", args=[run.pk]))])
        queue_mail(step.utility, f"run:{run.month}", staff_addresses(step.utility), f"To review: {run}", body)


def issuing(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    url = rule.utility.admin_url("billing_run_changelist")
    runs = Run.objects.filter(utility=rule.utility)
    unfinished = Invoice.objects.filter(utility=rule.utility).exclude(Invoice.released())
    finished = set(runs.exclude(invoices__in=unfinished).values_list("month", flat=True))
    for month, due in _months(rule, first, last):
        if month not in finished:
            yield Occasion(str(month), f"Review and issue the invoices for {month.name}", due, url=url)


def check_issued(step: Step) -> None:
    if not (run := Run.objects.filter(utility=step.utility, month=step.subject).first()):
        raise Missing("The invoices have not been drafted.")
    if run.invoices.exclude(Invoice.released()).exists():
        raise Missing(tally(run))


def paying(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """A paid invoice leaves the calendar, so nobody is reminded of it."""
    today, accounts = rule.utility.today(), receivables(utility=rule.utility)
    unpaid = [bill.number for account in accounts.values() for bill in account.unpaid(today)]
    invoices = Invoice.objects.filter(utility=rule.utility, number__in=unpaid)
    for each in invoices.select_related("agency__utility"):
        if each.due_on:
            title = f"Pay invoice {each} for {each.month.name}"
            yield Occasion(each.number, title, each.due_on, agency=each.agency, url=each.get_absolute_url())
    balances = OpeningBalance.objects.filter(utility=rule.utility, reference__in=unpaid)
    for old in balances.select_related("agency__utility"):
        url = old.agency.url("billing:statement")
        yield Occasion(old.reference, f"Pay invoice {old}", old.due_on, agency=old.agency, url=url)


def _not_received(accounts: Iterable[Receivable], today: date) -> dict[str, str]:
    unpaid = (pair for account in accounts for pair in account.unpaid(today).items())
    return {bill.number: f"{dollars(left)} has not been received." for bill, left in unpaid}


def not_received(utility: Utility) -> dict[str, str]:
    return _not_received(receivables(utility=utility).values(), utility.today())


def check_paid(step: Step) -> None:
    accounts = [receivable(step.agency)] if step.agency else []
    if reason := _not_received(accounts, step.utility.today()).get(step.subject):
        raise Missing(reason)


def reporting(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    if BillingSetup.objects.filter(utility=rule.utility).exclude(board_addresses="").exists():
        for month, due in _months(rule, first, last):
            yield Occasion(str(month), f"Send the board's packet for {month.name}", due)


def send_packet(step: Step) -> None:
    check_issued(step)
    issue_notice(BOARD_PACKET, step.utility, step.subject, None)


STEPS = (
    StepKind("board-packet", "Invoices: the board's packet", reporting, send_packet, day=20),
    StepKind("draft-invoices", "Invoices: draft", drafting, draft, day=5, ahead=draft_ahead),
    StepKind(
        "issue-invoices", "Invoices: review and issue", issuing, check_issued, "staff", day=10, remind_days=2
    ),
    StepKind("pay-invoice", "Invoices: payment due", paying, check_paid, "customer", waiting=not_received),
)
