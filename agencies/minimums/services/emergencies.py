from django.db import transaction

from agencies.core.notices.mail import queue_mail, staff_addresses
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.units import UNITS
from agencies.minimums.models import EmergencyNotice


@transaction.atomic
def give_emergency_notice(notice: EmergencyNotice) -> None:
    """Records it, and tells the staff."""
    notice.full_clean()
    notice.save()
    body = (
        f"{notice.agency} gives notice that it takes {notice.volume:,f} {UNITS[notice.unit]} from "
        f"{notice.source or 'another source'}, from {long_date(notice.starts)} until about "
        f"{long_date(notice.expected_end)}.\n\n{notice.nature}"
    )
    queue_mail(notice.utility, f"emergency:{notice.pk}", staff_addresses(notice.utility), str(notice), body)
