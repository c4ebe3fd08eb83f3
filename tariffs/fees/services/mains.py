"""Front foot charges: what the records say of a main, for the schedule to price, and the refunds."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.parsing import fold, tidy
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs import engine
from tariffs.engine.fields import Option
from tariffs.fees.models import FrontFootPayment, MainExtension
from tariffs.schedules.services.lookup import in_force

SCHEDULE = "front-foot"
INPUTS = ("extension_charge", "extension_frontage", "extension_years")


def _answers(main: MainExtension, day: date) -> dict[str, str]:
    years = day.year - main.began.year - ((day.month, day.day) < (main.began.month, main.began.day))
    return dict(zip(INPUTS, map(str, (main.charge, main.frontage, years)), strict=True))


def pick_main(utility: Utility, day: date, chosen: str) -> tuple[engine.Field, dict[str, str]]:
    """Returns the question “which main?”, and the inputs that its answer settles."""
    question = engine.Field("extension", "The main that the lot lies along", "choice", closed=True)
    mains = {question.key(m.code): m for m in MainExtension.objects.filter(utility=utility, began__lte=day)}
    if not mains:
        raise Refused(f"No main carries a front foot charge on {long_date(day)}.")
    question.options = {key: Option(main.code, main.name) for key, main in mains.items()}
    main = mains.get(question.key(chosen))
    return question, _answers(main, day) if main else dict.fromkeys(INPUTS, "")


@transaction.atomic
def collect(main: MainExtension, premises: str, frontage: Decimal, day: date) -> FrontFootPayment:
    """Records a premises' one payment. Refunds never add up to more than the main's charge."""
    utility = main.utility
    utility.lock()
    if not main.began <= day <= utility.today():
        raise Refused(f"The payment must fall between {long_date(main.began)} and today.")
    payments = list(FrontFootPayment.objects.filter(utility=utility))
    if paid := next((each for each in payments if fold(each.premises) == fold(premises)), None):
        raise Refused(f"{paid} paid on {long_date(paid.collected_on)}, and no premises pays twice.")
    schedule = in_force(utility, SCHEDULE, day).tables
    bill = engine.price(schedule, {**_answers(main, day), "frontage": frontage})
    if not bill.total:
        raise Refused(f"Nothing is due. {bill.lines[0].label}." if bill.lines else "Nothing is due.")
    left = main.charge - sum(each.refund for each in payments if each.extension_id == main.pk)
    refund = max(min(bill.total, left), Decimal(0)) if main.financed_by else Decimal(0)
    return FrontFootPayment.objects.create(
        utility=utility,
        extension=main,
        premises=tidy(premises),
        frontage=frontage,
        collected_on=day,
        amount=bill.total,
        refund=refund,
        refund_due=day + timedelta(int(engine.value_of(schedule, "refund_days", {}))) if refund else None,
    )
