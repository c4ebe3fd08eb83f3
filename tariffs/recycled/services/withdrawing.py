"""Takes back what a reconciliation notice or a report to the Watermaster set in motion."""

from agencies.core.documents.frozen import freeze
from agencies.core.errors import Refused
from agencies.core.notices.mail import agency_addresses, queue_mail
from agencies.core.quantities.figures import af, dollars
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Notice
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.services.charges import post_charge
from tariffs.recycled.models import Surcharge
from tariffs.recycled.rules.reconciliation import NONE
from tariffs.recycled.wording.notices import WatermasterReport


def withdraw_reconciliation(notice: Notice) -> list[str]:
    """Nothing more is surcharged for the year until a new notice has gone out and its days have run."""
    year = notice.frozen_inputs.year
    row = Surcharge.objects.filter(agency=notice.agency_id, year=year).first()
    if not row or not (row.af or row.amount):
        return [f"No surcharge for {year} will be billed under it."]
    sentence = f"Your next invoice takes back the surcharge of {dollars(row.amount)} on {af(row.af)}."
    working = (WorkingStep("Surcharge", f"notice {notice} was withdrawn", dollars(0)),)
    row.af, row.amount, row.working = NONE, NO_MONEY, freeze(Working, working)
    row.revision, row.requested = row.revision + 1, False
    row.save()
    post_charge(row.agency, "surcharge", row.key, f"Recycled water surcharge for {year}", 0, working)
    return [sentence]


def withdraw_report(notice: Notice) -> list[str]:
    """Each report asks for the difference from the one before, so only the latest can be withdrawn."""
    report: WatermasterReport = notice.frozen_inputs
    utility, sentences = notice.utility, []
    later = Notice.objects.filter(utility=utility, kind=notice.kind, pk__gt=notice.pk, correction=None)
    if last := next((each for each in later.order_by("-pk") if each.frozen_inputs.year == report.year), None):
        raise Refused(
            f"{last} builds on this report. Withdraw that first, or send a report that corrects both."
        )
    agencies = {agency.pk: agency for agency in utility.customers()}
    for holder in report.holders:
        if not (change := report.changes.get(holder.code)):
            continue
        move = f"take {af(change)} back from" if change > 0 else f"return {af(-change)} to"
        sentences.append(f"Please {move} the storage account of {holder.name}.")
        body = (
            f"We have withdrawn {notice}, and asked the Watermaster to {move} the storage account of "
            f"{holder.name}. Its reported credit for {report.year} is {af(holder.reported)} again."
        )
        if agency := agencies.get(holder.id):
            key, subject = (
                f"recycled-credit:{notice.pk}:{holder.id}:withdrawn",
                f"Withdrawn: credit for {report.year}",
            )
            queue_mail(utility, key, agency_addresses(agency), subject, body)
    return sentences
