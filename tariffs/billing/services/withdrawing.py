"""Withdrawing an invoice credits it in full, and opens its month to be billed again."""

from agencies.core.quantities.figures import dollars
from agencies.models import Notice
from tariffs.billing.models import Invoice, Query
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.services.charges import cut_credit


def withdraw_invoice(notice: Notice) -> list[str]:
    """The held invoice that it leaves keeps later ones waiting, so the month is not billed again unseen.

    Its corrections and one-off charges count as not billed, and so return on the agency's next invoice.
    """
    invoice, today = Invoice.objects.get(notice=notice), notice.utility.today()
    Invoice.objects.filter(pk=invoice.pk).update(status=Invoice.Status.WITHDRAWN, withdrawn_on=today)
    Invoice.objects.create(
        utility=invoice.utility,
        run=invoice.run,
        agency=invoice.agency,
        month=invoice.month,
        status=Invoice.Status.HELD,
        remark=f"Invoice {invoice} was withdrawn. Put the records right, then draft the month again.",
    )
    amount, sentences = invoice.total or NO_MONEY, []
    if amount > 0:
        sentences.append(
            f"Its {dollars(amount)} is credited to your account today. "
            "Anything that you paid toward it counts toward your other invoices."
        )
    elif amount:
        sentences.append(f"Its credit of {dollars(-amount)} is taken off your account today.")
    for query in Query.objects.filter(line__invoice=invoice).order_by("pk"):
        if charge := cut_credit(query, NO_MONEY, f"invoice {invoice} was withdrawn"):
            sentences.append(f"The credit of {dollars(charge.amount)} on query {query.pk} ends with it.")
    return [*sentences, f"Whatever is owed for {invoice.month.name} will be on a new invoice."]
