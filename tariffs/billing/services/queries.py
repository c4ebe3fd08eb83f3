"""A customer's query about a line, and its answer. Each side hears by mail."""

from contextlib import suppress
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from agencies.core.access import may
from agencies.core.errors import Refused
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.models import User
from tariffs.billing.models import InvoiceLine, Query
from tariffs.billing.rules.history import LineHistory
from tariffs.billing.rules.lines import NO_MONEY, BilledLine, corrections
from tariffs.billing.services.charges import post_credit, post_imputed_sales
from tariffs.billing.services.history import credited, line_history, queried_line
from tariffs.billing.services.pricing import Pricing, billed_lines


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
def answer(
    query: Query, answer: str, by: User, credit: Decimal | None = None, further: bool = False
) -> Query:
    """A `credit` goes on the next invoice. A wrong delivery needs none: correcting it brings its own.

    A credit of just the amount that has been given back already must be confirmed as a `further` one.
    """
    query = _for_staff(query, by)
    if query.answered_on:
        raise Refused("This query has been answered already.")
    line, utility = query.line, query.utility
    if credit:
        history = history_today(line)
        _require_room(history, line, credit)
        if not further and (same := history.given_back(credit)):
            cause = f"{dollars(credit)} is given back already ({same.description})."
            raise ValidationError({"further": f"{cause} If this is for another error, say so here."})
        post_credit(query, credit, f"agreed in answer to query {query.pk}")
        answer += f"\n\nYour next invoice will carry a credit of {dollars(credit)}."
    query.answer, query.answered_on, query.answered_by = answer, utility.today(), by
    query.save()
    addresses = [query.asked_by.email, *agency_addresses(query.agency, "invoices")]
    body = f"You asked about “{line}”:\n\n{query.question}\n\nOur answer:\n\n{answer}\n\n{_link(query)}"
    queue_mail(utility, f"answer:{query.pk}", addresses, f"Your query about invoice {line.invoice}", body)
    return query


@transaction.atomic
def change_credit(query: Query, credit: Decimal, reason: str, by: User) -> Query:
    """Makes `credit` all that the answer grants. The next invoice carries the difference."""
    query = _for_staff(query, by)
    if not query.answered_on:
        raise Refused("This query has not been answered yet.")
    if credit == (before := credit_of(query)):
        raise Refused(f"The credit is {dollars(credit)} already.")
    if credit > before:
        _require_room(history_today(query.line), query.line, credit - before)
    post_credit(query, credit, reason)
    text = (
        f"On {long_date(query.utility.today())} we changed the credit from {dollars(before)} to "
        f"{dollars(credit)}, and your next invoice carries the difference. Reason: {reason}"
    )
    query.answer += f"\n\n{text}"
    query.save()
    queue_mail(
        query.utility,
        f"answer:{query.pk}:{query.history.count()}",
        [query.asked_by.email, *agency_addresses(query.agency, "invoices")],
        f"Corrected: your query about invoice {query.line.invoice}",
        f"You asked about “{query.line}”.\n\n{text}\n\n{_link(query)}",
    )
    return query


def credit_of(query: Query) -> Decimal:
    return NO_MONEY + credited(Query.objects.filter(pk=query.pk))


def history_today(line: InvoiceLine) -> LineHistory:
    """Includes the correction that today's records would bring, where its month can be priced."""
    first, agency = queried_line(line), line.invoice.agency
    if first.kind == "imputed-sales":
        with transaction.atomic():  # A notice's correction is posted for good only by the next run.
            post_imputed_sales(line.utility)
            history = line_history(line)
            transaction.set_rollback(True)
        return history
    coming: list[BilledLine] = []
    if first.month and not first.invoice.withdrawn_on:
        with suppress(Refused):
            owed = Pricing(line.utility, first.month).month_lines(agency, first.month)
            coming = corrections(
                owed, billed_lines(invoice__agency=agency, month=first.month)[agency.pk][first.month]
            )
    return line_history(line, [each for each in coming if each.key == first.key])


def _for_staff(query: Query, by: User) -> Query:
    query.utility.lock()
    query = Query.objects.get(pk=query.pk)
    if not may(by, "change", query):
        raise Refused(f"Only the staff of {query.utility} can answer a query.")
    return query


def _require_room(history: LineHistory, line: InvoiceLine, credit: Decimal) -> None:
    if credit <= (most := history.most_credit(line.pk)):
        return
    if line.invoice.withdrawn_on:
        raise Refused(f"Invoice {line.invoice} was withdrawn and credited in full, so nothing of it stands.")
    if not most and (line.amount < 0 or queried_line(line) != line):
        raise Refused("Nothing stands on this line, which is itself a credit or corrects one.")
    less = f", less {dollars(before)} credited already" if (before := history.credited(line.pk)) else ""
    if most == abs(line.amount) - before:
        raise Refused(f"The credit is more than the line's {dollars(abs(line.amount))}{less}.")
    raise Refused(f"The credit is more than the {dollars(most)} that stands after corrections and credits.")


def _link(query: Query) -> str:
    return absolute(query.get_absolute_url())
