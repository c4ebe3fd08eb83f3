from celery import shared_task

from agencies.models import Utility
from tariffs.billing.models import Invoice
from tariffs.billing.services.issuing import issue_approved


@shared_task(acks_late=False)  # It may run for long, and a sweep sends it again.
def issue_invoices() -> None:
    """Issues the approved invoices. It is safe to run twice at once, or late."""
    approved = Invoice.objects.filter(status=Invoice.Status.APPROVED)
    for utility in Utility.objects.filter(pk__in=approved.values("utility")):
        issue_approved(utility, approved)
