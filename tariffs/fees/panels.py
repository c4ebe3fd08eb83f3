from django.urls import reverse

from agencies.core.documents.blocks import Block, Grid, Heading, Row
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs.fees.models import EstimatePart, FrontFootPayment, Quote

SHOWN = 10


def offers_estimates(utility: Utility) -> bool:
    return EstimatePart.objects.filter(utility=utility).exists()


def waiting(utility: Utility) -> list[Block]:
    requests = Quote.objects.filter(utility=utility, notice=None).order_by("pk")
    refunds = FrontFootPayment.objects.filter(utility=utility, refunded_on=None).order_by("refund_due")
    rows = [
        Row(
            (f"Quote for {quote.applicant}, {quote.site}", f"Asked for on {long_date(quote.requested_on)}"),
            url=reverse("admin:fees_quote_change", args=[quote.pk]),
        )
        for quote in requests[:SHOWN]
    ] + [
        Row(
            (
                f"Front foot refund of {dollars(paid.refund)}, from {paid}",
                f"Due by {long_date(paid.refund_due)}",
            ),
            url=reverse("admin:fees_frontfootpayment_change", args=[paid.pk]),
        )
        for paid in refunds.exclude(refund_due=None)[:SHOWN]
        if paid.refund_due
    ]
    return [Heading("Connections"), Grid(("Waiting", "When"), tuple(rows), align="l")] if rows else []
