"""Certifications, appeals and exemptions: sent in, then accepted or declined."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from agencies.core.errors import Refused
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.periods import long_date
from tariffs.wholesale.models import Certification, Claim
from tariffs.wholesale.rules.sales import certify
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.terms import CERTIFY_MONTHS


def check_certification(claim: Certification) -> None:
    """It must be in time, for a program that the agency has, and within the water not yet claimed."""
    agency, month = claim.agency, claim.month
    ledger = SalesLedger(claim.utility, [agency])
    if claim.received > (last := (month + ledger.handbook.count(CERTIFY_MONTHS, month.year)).last):
        raise ValidationError({"month": f"water of {month.name} could be certified until {long_date(last)}"})
    others = claim.others().filter(agency=agency, month=month).exclude(status=Claim.Status.DECLINED)
    try:
        ledger.rule(agency, claim.program.code, month)
    except Refused as refusal:
        raise ValidationError({"program": str(refusal)}) from None
    try:
        certify(ledger.delivered[agency.pk], [each.reclassification for each in (*others, claim)])
    except Refused as refusal:
        raise ValidationError({"af": str(refusal)}) from None


@transaction.atomic
def submit(claim: Claim) -> Claim:
    utility, kind = claim.utility, claim._meta
    utility.lock()
    claim.received, claim.status = utility.today(), Claim.Status.PENDING
    claim.full_clean()
    claim.save()
    link = absolute(reverse(f"admin:wholesale_{kind.model_name}_change", args=[claim.pk]))
    subject = f"To decide: a {kind.verbose_name} from {claim.agency}"
    queue_mail(
        utility, f"{kind.label_lower}:{claim.pk}", staff_addresses(utility), subject, f"{claim}.\n{link}"
    )
    return claim


@transaction.atomic
def decide(claim: Claim, status: str, reason: str = "") -> None:
    """A decision can be reversed, as on appeal; the next invoice then corrects what was billed."""
    claim.lock()
    if claim.status == status:
        raise Refused(f"It is {status} already.")
    claim.status, claim.reason = status, reason
    claim.clean()
    claim.save()
    kind, home = claim._meta, absolute(claim.agency.get_absolute_url())
    queue_mail(
        claim.utility,
        f"{kind.label_lower}:{claim.pk}:{claim.history.count()}",
        agency_addresses(claim.agency),
        f"{str(kind.verbose_name).capitalize()} {status}",
        "\n\n".join(filter(None, [f"{claim}: {status}.", reason, home])),
    )
