from collections.abc import Iterator

from django.db.models import Count
from django.urls import reverse

from agencies.core.documents.blocks import Block, Fact, Facts
from agencies.core.kept import has_any
from agencies.core.quantities.figures import dollars
from agencies.core.web.menu import AgencyPanel, ToDo
from agencies.models import Agency, Utility
from tariffs.billing.models import BillingSetup, Invoice, Query
from tariffs.billing.rules.lines import total
from tariffs.billing.services.accounts import receivable, receivables
from tariffs.billing.wording.account import balance_facts


def is_billed(agency: Agency) -> bool:
    return agency.is_customer and has_any(agency.utility, BillingSetup)


def account(agency: Agency) -> AgencyPanel:
    books = receivable(agency)
    return AgencyPanel(lead=balance_facts(books, agency.utility.today()).facts if books.bills else [])


def billing(utility: Utility) -> list[Block]:
    if not BillingSetup.objects.filter(utility=utility).exists():
        return []
    today, accounts = utility.today(), receivables(utility=utility).values()
    overdue = total(account.overdue(today) for account in accounts)
    facts = (
        Fact("Owed by customers", dollars(total(account.balance(today) for account in accounts))),
        Fact("Overdue invoices", dollars(overdue), tone="bad" if overdue else ""),
    )
    return [Facts(facts)]


def waiting(utility: Utility) -> Iterator[ToDo]:
    open_ = Invoice.objects.filter(utility=utility, status__in=[Invoice.Status.DRAFT, Invoice.Status.HELD])
    groups = open_.order_by("month", "status").values_list("run", "month", "status").annotate(Count("pk"))
    for run, month, status, count in groups:
        url = reverse("admin:billing_run_change", args=[run])
        if status == Invoice.Status.HELD:
            yield ToDo(f"Invoices for {month.name} that are held: {count}", url)
        else:
            yield ToDo(f"Invoices for {month.name} to review and issue: {count}", url, to_approve=count)
    if count := Query.objects.filter(utility=utility, answered_on=None).count():
        yield ToDo(f"Queries to answer: {count}", reverse("admin:billing_query_changelist"))
