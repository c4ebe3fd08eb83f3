from collections.abc import Iterator

from django.urls import reverse

from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.web.menu import ToDo
from agencies.models import Utility
from tariffs.fees.models import EstimatePart, FrontFootPayment, Quote

SHOWN = 10


def offers_estimates(utility: Utility) -> bool:
    return EstimatePart.objects.filter(utility=utility).exists()


def waiting(utility: Utility) -> Iterator[ToDo]:
    for quote in Quote.objects.filter(utility=utility, notice=None).order_by("pk")[:SHOWN]:
        text = f"Quote for {quote.applicant}, {quote.site}, asked for on {long_date(quote.requested_on)}"
        yield ToDo(text, reverse("admin:fees_quote_change", args=[quote.pk]))
    refunds = FrontFootPayment.objects.filter(utility=utility, refunded_on=None).exclude(refund_due=None)
    for paid in refunds.order_by("refund_due")[:SHOWN]:
        url = reverse("admin:fees_frontfootpayment_change", args=[paid.pk])
        yield ToDo(f"Front foot refund of {dollars(paid.refund)}, from {paid}", url, paid.refund_due)
