"""The mail that an open step sends. Each is keyed, so a sweep that repeats says nothing twice."""

import hashlib
from datetime import date, timedelta

from agencies.core.models import Step
from agencies.core.models.calendar import STEP_KINDS
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.periods import DAY, long_date


def _staff_home(step: Step) -> str:
    return absolute(step.utility.admin_url())


def report_missing(step: Step) -> None:
    """Steps that wait for the same thing share one mail."""
    cause = hashlib.sha256(step.waiting_for.encode()).hexdigest()[:16]
    body = (
        f"“{step.title}”, due on {long_date(step.due)}, cannot go out yet:\n\n{step.waiting_for}\n\n"
        f"It will go out by itself once that is put right.\n{_staff_home(step)}"
    )
    key = f"missing:{step.rule.kind}:{step.subject}:{cause}"[-200:]
    queue_mail(step.utility, key, staff_addresses(step.utility), f"Waiting: {step.title}", body)


def ask_for_approval(step: Step) -> None:
    body = f"“{step.title}”, due on {long_date(step.due)}, is ready to approve.\n{_staff_home(step)}"
    key = f"approval:{step.rule.kind}:{step.subject}"[-200:]
    queue_mail(step.utility, key, staff_addresses(step.utility), f"To approve: {step.title}", body)


def _phase(step: Step, today: date) -> str:
    phases = [
        (step.opens if step.opens < step.due else date.max, "To do"),
        (step.due - timedelta(step.rule.remind_days), "Reminder"),
        (step.due + DAY, "Late"),
    ]
    began = step.utility.calendar_began or today
    return max((phase for phase in phases if began <= phase[0] <= today), default=(today, ""))[1]


def reminder_key(step: Step, today: date) -> str:
    """Names the reminder that is due, if one is."""
    return f"step:{step.pk}:{step.due}:{phase}" if (phase := _phase(step, today)) else ""


def remind_owner(step: Step, today: date) -> None:
    """Reminds the owner once when the step opens, once when it is nearly due, and once when it is late."""
    if not (phase := _phase(step, today)):
        return
    agency = step.utility.association() if step.owner == "association" else None
    agency = step.agency if step.owner == "customer" else agency
    topic = STEP_KINDS.topic_of(step.rule.definition)
    addresses = agency_addresses(agency, topic) if agency else staff_addresses(step.utility)
    link = absolute(step.url or agency.get_absolute_url()) if agency else _staff_home(step)
    clause = f" ({step.rule.clause})" if step.rule.clause else ""
    due = f"{step}{clause}: due on {long_date(step.due)}."
    body = "\n\n".join(filter(None, [due, step.waiting_for, link]))
    queue_mail(step.utility, reminder_key(step, today), addresses, f"{phase}: {step}", body)
