"""Which billed months a run must price again, judged by what has been edited since each last invoice."""

from datetime import date
from functools import cache
from typing import Any

from django.db.models import Max

from agencies.core.backups.schema import release
from agencies.core.outdated import edit_marks, first_day_touched, watched_models
from agencies.core.quantities.periods import Month
from agencies.models import Contact, Membership, StepRule, Utility
from tariffs.billing import models

# A year's tiers and penalties join its months, so a run also looks this far before any change.
MARGIN = 12
# These price no month. Readings and meter volumes count through the deliveries that they make.
NO_PRICE = (
    *(models.Payment, models.Charge, models.Query, models.OpeningBalance, models.LateWaiver),
    *(models.SalesBudget, models.LedgerAccount, models.MeterReading, Contact, Membership, StepRule),
)
WHOLE = "whole"


def price_marks(utility: Utility) -> dict[str, Any]:
    """After a withdrawal or an upgrade, which `WHOLE` shows, every month is priced again."""
    marks, tables = edit_marks(utility), watched_models()
    kept = (table for table, model in tables.items() if hasattr(model, "history") and model not in NO_PRICE)
    withdrawn = models.Invoice.objects.filter(utility=utility, status="withdrawn").count()
    return {WHOLE: f"{release()} {withdrawn}"} | {table: marks[table] for table in kept if marks[table]}


def recheck_from(
    utility: Utility, setup: models.BillingSetup, month: Month, marks: dict[str, Any]
) -> dict[int, Month]:
    """Gives the first month to price, by customer."""
    issued = models.Invoice.objects.filter(models.Invoice.in_force(), utility=utility, month__lt=month)
    latest = dict(issued.order_by().values_list("agency").annotate(Max("month")))
    rows = issued.filter(month__in=set(latest.values())).values_list("agency", "month", "priced_at")
    before = {agency: old for agency, billed, old in rows if billed == latest[agency] and old}
    own = dict(models.Account.objects.filter(utility=utility).values_list("agency", "first_month"))
    touched = cache(lambda table, mark: first_day_touched(utility, watched_models()[table], mark))
    starts = {}
    for agency in utility.customers().values_list("pk", flat=True):
        first = max(setup.first_month, own.get(agency) or setup.first_month)
        if (old := before.get(agency, {})).get(WHOLE) == marks[WHOLE]:
            days = [touched(table, old.get(table, 0)) for table in marks if marks[table] != old.get(table)]
            day: date = min([(latest[agency] + 1).first, *days])
            first = max(first, Month.of(max(day, first.first)) - MARGIN)
        starts[agency] = first
    return starts
