"""A made-up rate case, for `Installation.call` and the benchmark."""

from datetime import time, timedelta

from django.core.files.base import ContentFile
from django.db import transaction
from django.utils import timezone

from agencies.core import clock
from agencies.models import Utility
from tariffs.engine import scaled
from tariffs.ratecases.models import BillingHistory, ImpactStudy, RateCase
from tariffs.ratecases.services import noticing, studies
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services import versions
from tests.helpers import load, person, signed_in
from tests.tariffs.rate_examples import schedule

RATES = schedule(
    *("input usage", "charge service", "rate service | value: 10.00"),
    *("charge flow | quantity: usage", "rate flow | value: 2.00"),
)


def draft():
    """Water rises 10%. Yesterday's hearing has been continued to today, once it is mailed."""
    utility = Utility.objects.create(code="case", name="Example Water Authority")
    hearing = utility.today() - timedelta(1)
    texts = dict.fromkeys(("title", "reason", "basis", "hearing_place", "protest_address"), "Made up")
    days = {"hearing_on": hearing, "objections_due": hearing, "hearing_at": time(9)}
    case = RateCase.objects.create(
        utility=utility, code="rise", basis_url="example.org/study", **texts, **days
    )
    water = RateSchedule.objects.create(utility=utility, code="water", name="Water")
    versions.adopt(versions.propose(versions.make_draft(water, RATES, hearing - timedelta(400))))
    case.proposals.create(
        utility=utility, version=versions.make_draft(water, scaled(RATES, 10), hearing + timedelta(30))
    )
    case.examples.create(utility=utility, schedule=water, label="Home", answers="usage=5")
    return case


def mail(case):
    with clock.pretend(day := case.hearing_on - timedelta(50)):
        noticing.issue_hearing_notice(case)
        noticing.record_mailing(case, day)
    noticing.continue_hearing(case, case.utility.today())


def to_notice():
    """A case whose notice can be issued today. Returns a staff session."""
    with clock.pretend(timezone.localdate() + timedelta(70)):
        case = draft()
    load(case.utility, "mailing-list", "parcel,name,address\n1-1,A,PO Box 1")
    return signed_in(person(case.utility, "staff")).session.session_key


def heard():
    """One of three parcels protests and one objects, and a study is queued. Returns a session, and today."""
    case = draft()
    utility, day = case.utility, case.hearing_on
    load(utility, "mailing-list", "parcel,name,address\n1-1,A,PO Box 1\n1-2,B,PO Box 2\n1-3,C,PO Box 3")
    mail(case)
    load(utility, "protests", f"parcel,name,received\nAPN 01-001,A,{day}")
    objection = case.objections.create(
        utility=utility, name="B", email="b@example.org", received=day, grounds="No."
    )
    file = ContentFile(b"account,usage\na,40\nb,60\n", "bills.csv")
    bills = BillingHistory.objects.create(utility=utility, title="Bills", file=file)
    current, proposed = case.proposals.get().version.schedule.versions.order_by("effective")
    with transaction.atomic():
        studies.start_job(
            ImpactStudy(utility=utility, case=case, bills=bills, current=current, proposed=proposed)
        )
        noticing.answer_objection(objection, "The rates are at cost.")
    return signed_in(person(utility, "staff")).session.session_key, str(utility.today())
