"""One-off charges, which other apps post for the next invoice."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, Sum

from agencies.core.documents.frozen import freeze
from agencies.core.quantities.figures import Exact, dollars, rounded
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Notice, Utility
from tariffs.billing.models import Charge, Query
from tariffs.billing.rules.lines import KINDS, NO_MONEY
from tariffs.billing.services.history import credited, line_history, queries_on


@transaction.atomic
def post_charge(
    agency: Agency,
    kind: str,
    key: str,
    description: str,
    amount: Exact,
    working: Working = (),
    *,
    on: date | None = None,
) -> Charge | None:
    """Makes `amount` the total owed under this kind and key, by posting the difference if there is one.

    What is posted before the first month to bill is taken to have been billed elsewhere.
    """
    if kind not in KINDS:
        raise ValueError(f"“{kind}” is not a kind of charge")
    utility, owed = agency.utility, rounded(amount)
    utility.lock()
    same = {"utility": utility, "agency": agency, "kind": kind, "key": key}
    before = Charge.objects.filter(**same).aggregate(sum=Sum("amount"))["sum"]
    if not (difference := owed - (before or 0)):
        return None
    if before is not None:
        how = f"{dollars(owed)} now − {dollars(before)} charged before"
        description, working = (
            f"Corrected: {description}",
            (*working, WorkingStep("Difference", how, dollars(difference))),
        )
    charge = Charge.objects.create(
        description=description[:300],
        amount=difference,
        working=freeze(Working, working),
        posted_on=on or utility.today(),
        **same,
    )
    if difference < 0 and not key.startswith(Query.KEY):
        _trim_credits(charge)
    return charge


def _trim_credits(lowered: Charge) -> None:
    """Credits on a charge that has since been lowered may not give back more than was charged."""
    for query in queries_on(lowered).order_by("-pk"):
        credit = credited(Query.objects.filter(pk=query.pk))
        if (over := min(credit, -line_history(query.line).stands)) > 0:
            cut_credit(query, credit - over, "the charge itself has been lowered or withdrawn")


def cut_credit(query: Query, credit: Decimal, since: str) -> Charge | None:
    """Lowers what the answer granted, and says so in the answer."""
    if charge := post_credit(query, credit, f"{dollars(credit)}, since {since}"):
        day = long_date(query.utility.today())
        query.answer += f"\n\nOn {day} this credit was cut to {dollars(credit)}, since {since}."
        query.save()
    return charge


def post_credit(query: Query, credit: Decimal, why: str) -> Charge | None:
    """Makes `credit` all that is granted in answer to the query."""
    title = f"Credit on invoice {query.line.invoice}: {query.line}"
    working = (WorkingStep("Credit", why, dollars(-credit)),)
    return post_charge(query.agency, "adjustment", query.key, title, -credit, working)


@transaction.atomic
def post_imputed_sales(utility: Utility) -> None:
    """Each minimum purchase notice posts its charge, and a correction or withdrawal the difference."""
    utility.lock()
    ours = Q(kind="minimum-purchase") | Q(corrects__kind="minimum-purchase")
    notices = Notice.objects.filter(Notice.released(), ours, utility=utility)
    posted = set(Charge.objects.filter(utility=utility, kind="imputed-sales").values_list("key", flat=True))
    owed: dict[int | None, Decimal] = {}
    for notice in notices.select_related("agency__utility").defer("inputs").order_by("pk"):
        before = owed.get(notice.corrects_id, NO_MONEY)
        now = owed[notice.pk] = notice.figures.get("imputed_charge", NO_MONEY)
        if notice.agency and now != before and (key := f"notice:{notice.pk}") not in posted:
            how = f"{dollars(now)} now − {dollars(before)} charged before" if before else "as it shows"
            working = (WorkingStep(f"Notice {notice.reference}", how, dollars(now - before)),)
            about = notice.corrects if notice.corrects and notice.corrects.is_withdrawn else notice
            what = "Imputed sales" if "group_mgd" in about.figures else "Shortfall against the minimum"
            opening = "Withdrawn: " if about != notice else "Corrected: " * bool(notice.corrects_id)
            title = f"{opening}{what} for {about.subject}"
            post_charge(
                notice.agency, "imputed-sales", key, title, now - before, working, on=notice.issued_on
            )
