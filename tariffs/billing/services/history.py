"""Gathers a line with its corrections and credits, from whichever of them is asked about."""

from collections.abc import Sequence
from decimal import Decimal

from django.db.models import Q, QuerySet

from agencies.models import Agency, Notice
from tariffs.billing.models import Charge, InvoiceLine, Query
from tariffs.billing.rules.history import LineEvent, LineHistory
from tariffs.billing.rules.lines import BilledLine, total


def credited(queries: QuerySet[Query]) -> Decimal:
    keys = [query.key for query in queries.only("pk")]
    return -total(Charge.objects.filter(key__in=keys).values_list("amount", flat=True))


def credits_on(agency: Agency, line: BilledLine) -> Decimal:
    """Returns what queries have been granted on the earlier lines that this one corrects."""
    rows, _ = _related(agency, line)
    return credited(Query.objects.filter(line__in=rows))


def queries_on(charge: Charge) -> QuerySet[Query]:
    """Returns the queries about a posted charge, or about any of its corrections."""
    same = {"line__charge__kind": charge.kind, "line__charge__key__in": _keys(charge)}
    return Query.objects.filter(agency=charge.agency, **same)


def queried_line(row: InvoiceLine) -> InvoiceLine:
    """Gives the line itself or, if it carries a query's credit, the line that earned the credit."""
    if row.charge and row.charge.key.startswith(Query.KEY):
        return queried_line(Query.objects.get(pk=row.charge.key.removeprefix(Query.KEY)).line)
    return row


def line_history(row: InvoiceLine, coming: Sequence[BilledLine] = ()) -> LineHistory:
    """`coming` are the corrections that today's records would put on the next invoice."""
    rows, charges = _related(row.invoice.agency, queried_line(row).line)
    billed = rows.filter(InvoiceLine.in_force()).select_related("invoice")
    first = charges.order_by("pk").values_list("pk", flat=True).first()
    events = [
        LineEvent(
            "billed",
            f"{each.invoice}: {each}",
            each.amount,
            each.pk,
            each.is_correction or each.charge_id != first,
        )
        for each in billed.order_by("is_correction", "charge_id", "invoice__sequence", "position")
    ]
    waiting = charges.exclude(pk__in=billed.exclude(charge=None).values("charge")).order_by("pk")
    later = [*((each.description, each.amount) for each in waiting), *((c.title, c.amount) for c in coming)]
    events += [LineEvent("waiting", f"For the next invoice: {title}", amount) for title, amount in later]
    asked = list(Query.objects.filter(line__in=rows).order_by("pk"))
    granted = list(Charge.objects.filter(key__in=[query.key for query in asked]))
    for query in asked:
        if amount := total(charge.amount for charge in granted if charge.key == query.key):
            events.append(LineEvent("credit", f"Credit in answer to query {query.pk}", amount, query.line_id))
    return LineHistory(tuple(events))


def _related(agency: Agency, line: BilledLine) -> tuple[QuerySet[InvoiceLine], QuerySet[Charge]]:
    rows, charges = InvoiceLine.objects.filter(invoice__agency=agency), Charge.objects.filter(agency=agency)
    if not (charge := charges.filter(pk=line.charge).first() if line.charge else None):
        return rows.filter(key=line.key, month=line.month), charges.none()
    charges = charges.filter(Q(kind=charge.kind, key__in=_keys(charge)) if charge.key else Q(pk=charge.pk))
    return rows.filter(charge__in=charges), charges


def _keys(charge: Charge) -> list[str]:
    """Each revision of a notice, and its withdrawal, posts its difference under a key of its own."""
    sort, _, pk = charge.key.partition(":")
    if sort != "notice" or not (notice := Notice.objects.filter(pk=pk).first() if pk.isdecimal() else None):
        return [charge.key]
    notice = notice.corrects if notice.corrects and notice.corrects.is_withdrawn else notice
    revisions = Notice.objects.filter(kind=notice.kind, subject=notice.subject, agency=notice.agency_id)
    keys = revisions.values_list("pk", "correction")
    return [f"notice:{each}" for pair in keys for each in pair if each]
