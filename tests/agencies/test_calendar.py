import smtplib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from unittest import mock

import pytest
import time_machine
from django.db import connections
from icalendar import Calendar

from agencies.core import clock
from agencies.core.calendar.running import approve_step
from agencies.core.jobs.tasks import tick
from agencies.core.notices.mail import send_due_mail
from agencies.minimums.models import Reset
from agencies.models import Mail, Notice, Step, StepRule
from tests.helpers import agency, calendar_on, csv_rows, load, person, signed_in, zanjero

pytestmark = pytest.mark.database
YEAR = ("FY2017-18", 7, 5, 7, 8)


@pytest.fixture
def staff(four):
    return person(four, "staff")


def switch_off_the_supply_outlook(utility):
    StepRule.objects.filter(utility=utility, clause__regex=r"step [2-8]$").update(enabled=False)


def subjects(mailoutbox, user):
    return [mail.subject for mail in mailoutbox if mail.to == [user.email]]


def test_history_mails_nobody(four, buy, staff, mailoutbox):
    buy("FY2016-17", 1, 1, 1, 1), buy(*YEAR)
    zanjero("calendar", "--today", "2018-11-02")
    assert (mailoutbox, Notice.objects.count()) == ([], 0)


def test_each_step_goes_out_once_on_its_day_or_late(four, buy, mailoutbox):
    buy(*YEAR)
    assert calendar_on(four, "2018-06-01") == calendar_on(four, "2018-07-14") == []
    assert len(calendar_on(four, "2018-07-15")) == 4
    assert calendar_on(four, "2018-07-15") == calendar_on(four, "2018-10-31") == []
    assert [step.title for step in calendar_on(four, "2019-01-20")] == ["Purchase list for FY2017-18"]
    assert (Notice.objects.count(), len(mailoutbox)) == (5, 9)
    pdf, table = mailoutbox[-1].attachments
    assert (mailoutbox[-1].to, pdf.mimetype) == (["bawsca@example.org"], "application/pdf")
    # 7 mgd for 365 days, at 748 gallons to the CCF.
    assert csv_rows(table.content)[0] == {
        "agency": "acwd",
        "name": "Acwd Water",
        "ccf": "3415775.40",
        "mgd": "7.000",
    }


def test_today_is_the_utilitys_own_date(four, buy):
    buy(*YEAR)
    calendar_on(four, "2018-10-01")
    for hour, issued in ((6, 0), (7, 1)):
        with time_machine.travel(datetime(2018, 11, 1, hour, 30, tzinfo=UTC)):
            tick()
        assert Notice.objects.count() == issued


def test_a_step_tells_staff_once_what_is_missing_and_goes_out_when_it_arrives(four, buy, staff, mailoutbox):
    buy("FY2017-18", 7, None, 7, 8)
    for day in ("2018-07-01", "2018-07-15", "2018-07-16"):
        assert calendar_on(four, day) == []
    assert subjects(mailoutbox, staff) == ["Waiting: Minimum purchase notice for FY2017-18"]
    assert "Milpitas Water has no delivery for July 2017 to June 2018" in mailoutbox[0].body
    with clock.pretend(date(2018, 7, 16)):
        assert b"Milpitas Water has no delivery" in signed_in(staff).get("/admin/").content
    buy(*YEAR)
    assert len(calendar_on(four, "2018-07-17")) == 4


def test_a_step_can_wait_for_approval(four, buy, staff, mailoutbox):
    buy(*YEAR)
    StepRule.objects.filter(kind="purchase-list").update(needs_approval=True)
    for day in ("2018-10-01", "2018-11-01", "2018-11-02"):
        assert calendar_on(four, day) == []
    assert [mail.subject for mail in mailoutbox] == ["To approve: Purchase list for FY2017-18"]
    assert not Notice.objects.exists()
    assert approve_step(Step.objects.get(status="approval"), staff).status == "done"
    assert Notice.objects.get().kind == "purchase-list"


def test_moving_a_date_moves_its_step_and_switching_it_off_removes_it(four):
    steps, rule = (
        Step.objects.filter(rule__kind="purchase-list"),
        StepRule.objects.filter(kind="purchase-list"),
    )
    calendar_on(four, "2018-08-01")
    rule.update(month=10, day=15)
    calendar_on(four, "2018-08-01")
    assert [step.due for step in steps] == [date(2018, 10, 15)]
    rule.update(enabled=False)
    calendar_on(four, "2018-08-01")
    assert not steps.all()


def test_reminders_for_missing_deliveries_and_for_a_contract_that_ends(four, staff, mailoutbox):
    switch_off_the_supply_outlook(four)
    load(four, "deliveries", "agency,period,volume,unit\nacwd,2019-01,1,af")
    load(four, "contracts", "agency,starts,ends\nacwd,2000-01-01,2019-08-10")
    for day in ("2019-02-01", "2019-02-03", "2019-02-03", "2019-02-04", "2019-02-12"):
        calendar_on(four, day)
    assert subjects(mailoutbox, staff) == [
        "Reminder: Record the deliveries for January 2019",
        "Late: Record the deliveries for January 2019",
        "Reminder: Water sales contract ends (Acwd Water)",
    ]
    assert "Milpitas Water, Mountain-View Water, Sunnyvale Water." in mailoutbox[0].body


def test_a_resets_deadlines_are_on_the_calendar(four, staff, mailoutbox):
    year = four.parse_year("FY2035-36")
    Reset.objects.create(utility=four, year=year, notice_by=date(2034, 6, 30), agree_by=date(2035, 11, 30))
    for day in ("2034-06-15", "2034-06-16", "2034-07-01", "2035-12-01"):
        calendar_on(four, day)
    steps = Step.objects.filter(rule__kind="reset").order_by("due")
    assert [(str(step.due), step.status) for step in steps] == [
        ("2034-06-30", "done"),
        ("2035-11-30", "waiting"),
    ]
    told = [subject.split(" (")[0] for subject in subjects(mailoutbox, staff) if "reset" in subject]
    assert told[0] == "Reminder: Last day to propose a reset of minimum quantities"
    assert told[-1] == "Late: Last day to agree on the reset and give notice of it"


def test_mail_is_retried_with_the_same_message_id(four, buy, mailoutbox):
    buy(*YEAR)
    calendar_on(four, "2018-10-01")
    with mock.patch("django.core.mail.EmailMessage.send", side_effect=smtplib.SMTPServerDisconnected("gone")):
        calendar_on(four, "2018-11-01")
    mail = Mail.objects.get()
    assert (mail.status, mail.last_error, mail.notice.status) == (
        "retrying",
        "SMTPServerDisconnected: gone",
        "issued",
    )
    assert send_due_mail() == 0
    with time_machine.travel(mail.next_try):
        assert send_due_mail() == 1
    assert mailoutbox[0].extra_headers["Message-ID"] == mail.message_id


def test_two_workers_at_once_issue_each_notice_once(transactional_db, four, buy, mailoutbox):
    buy(*YEAR)
    calendar_on(four, "2018-06-01")

    def work(_):
        try:
            zanjero("calendar", "--today", "2018-11-01")
        finally:
            connections.close_all()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    assert (Notice.objects.count(), len(mailoutbox)) == (5, 9)


def test_the_feed_is_private_and_holds_only_the_users_own_steps(four, client):
    switch_off_the_supply_outlook(four)
    calendar_on(four, "2018-06-01")
    user = person(four, "customer", agency(four, "acwd"))
    address = f"/calendar/{user.feed_key}.ics"
    events = Calendar.from_ical(client.get(address).content).walk("VEVENT")
    assert [(event["summary"], event["dtstart"].dt) for event in events] == [
        ("Minimum purchase notice for FY2017-18 (Acwd Water)", date(2018, 7, 15))
    ]
    signed_in(user).post("/account/", {"new_feed": ""})
    assert client.get(address).status_code == 404
