"""A customer's query about a line, and its answer. Each side hears by mail."""

from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from agencies.core.access import may
from agencies.core.errors import Refused
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.working import WorkingStep
from agencies.models import User
from tariffs.billing.models import Charge, InvoiceLine, Query
from tariffs.billing.rules.lines import total
from tariffs.billing.services.charges import post_charge


@transaction.atomic
def ask(line: InvoiceLine, question: str, by: User) -> Query:
    invoice, utility = line.invoice, line.utility
    if not may(by, "act", line):
        raise Refused(f"Only a user of {invoice.agency} can query its invoice.")
    utility.lock()
    if line.queries.filter(answered_on=None, question=question).exists():
        raise Refused("You have asked this already. We will mail you the answer.")
    query = Query.objects.create(
        utility=utility,
        agency=invoice.agency,
        line=line,
        question=question,
        asked_on=utility.today(),
        asked_by=by,
    )
    body = f"{query.agency} asks about “{line}” ({dollars(line.amount)}):\n\n{question}\n\n{_link(query)}"
    queue_mail(utility, f"query:{query.pk}", staff_addresses(utility), f"Query about invoice {invoice}", body)
    return query


@transaction.atomic
def answer(query: Query, answer: str, by: User, credit: Decimal | None = None) -> Query:
    """A `credit` goes on the next invoice. A wrong delivery needs none: correcting it brings its own."""
    query.utility.lock()
    query = Query.objects.get(pk=query.pk)
    if not may(by, "change", query):
        raise Refused(f"Only the staff of {query.utility} can answer a query.")
    if query.answered_on:
        raise Refused("This query has been answered already.")
    line, utility = query.line, query.utility
    if credit:
        if credit + (before := credited(line.queries.all())) > abs(line.amount):
            less = f", less {dollars(before)} credited already" if before else ""
            raise Refused(f"The credit is more than the line's {dollars(abs(line.amount))}{less}.")
        working = (WorkingStep("Credit", f"agreed in answer to query {query.pk}", dollars(-credit)),)
        title = f"Credit on invoice {line.invoice}: {line}"
        post_charge(query.agency, "adjustment", f"query:{query.pk}", title, -credit, working)
        answer += f"\n\nYour next invoice will carry a credit of {dollars(credit)}."
    query.answer, query.answered_on, query.answered_by = answer, utility.today(), by
    query.save()
    addresses = [query.asked_by.email, *agency_addresses(query.agency)]
    body = f"You asked about “{line}”:\n\n{query.question}\n\nOur answer:\n\n{answer}\n\n{_link(query)}"
    queue_mail(utility, f"answer:{query.pk}", addresses, f"Your query about invoice {line.invoice}", body)
    return query


def credited(queries: QuerySet[Query]) -> Decimal:
    keys = [f"query:{pk}" for pk in queries.values_list("pk", flat=True)]
    return -total(Charge.objects.filter(key__in=keys).values_list("amount", flat=True))


def _link(query: Query) -> str:
    return absolute(query.get_absolute_url())
