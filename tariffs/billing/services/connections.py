"""Keeps a new or changed connection from reaching back into months that have been invoiced."""

from collections.abc import Iterator

from django.core.exceptions import ValidationError

from agencies.core.quantities.periods import Month
from agencies.models import Connection, Delivery
from tariffs.billing.models import Invoice, MeterVolume


def date_connection(connection: Connection) -> Iterator[tuple[str, str]]:
    """Fills in the dates that are left empty. A date that staff give is kept, however early it is."""
    stored = Connection.objects.filter(pk=connection.pk).first()
    invoiced = Invoice.objects.filter(Invoice.in_force(), agency=connection.agency).order_by("-month")
    last = invoiced.values_list("month", flat=True).first()
    if not connection.in_service_from and (start := _first_month(connection, stored, last)):
        connection.in_service_from = start
        cause = f"with no first month, it is taken to be in service from {start.name}"
        yield "in_service_from", f"{cause}: enter another if that is wrong"
    if stored and (since := _treated_since(connection, stored, last)):
        connection.treated_since = since
        kind = "treated" if connection.treated else "untreated"
        cause = f"its water counts as {kind} from {since.name}, so earlier invoices stand"
        yield "treated_since", f"{cause}: to correct them too, enter an earlier month"


def _first_month(connection: Connection, stored: Connection | None, last: Month | None) -> Month | None:
    if stored:
        return stored.in_service_from if last else None
    waiting = MeterVolume.objects.filter(agency=connection.agency, meter__iexact=connection.code)
    start = min(waiting.values_list("month", flat=True), default=last + 1 if last else None)
    if not start or start > (connection.in_service_until or start):
        return None
    return start if Delivery.objects.filter(agency=connection.agency, period__lt=start).exists() else None


def _treated_since(connection: Connection, stored: Connection, last: Month | None) -> Month | None:
    before, given = stored.treated_since, connection.treated_since
    if connection.treated == stored.treated:
        return before if last and not given else None
    if not before:
        was_billed = last and (stored.in_service_from or last) <= last
        return last + 1 if last and was_billed and not given else None
    if given == before and not (last and before <= last):
        connection.treated_since = None  # This takes back a change that no invoice has used.
    elif given:
        cause = f"its water has changed once already, in {before.name}"
        advice = "To take that back, empty this month. For a second change, end its service and add another"
        raise ValidationError({"treated_since": f"{cause}. {advice} connection"})
    return None
