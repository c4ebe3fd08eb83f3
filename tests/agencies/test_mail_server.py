"""Mail against a real SMTP server on loopback: its refusals, its delays and its lost answers."""

import smtplib
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from unittest import mock

import pytest
import time_machine
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import get_connection
from django.core.management import CommandError
from django.db import connection, connections, transaction
from django.utils import timezone

from agencies.core.notices.mail import queue_mail, send_due_mail
from agencies.models import Mail
from portal import environment
from portal.health import alert_staff, status
from tests.helpers import person, signed_in, zanjero
from tests.production.network import LOOPBACK, Mailbox

TO = "office@example.org"


@pytest.fixture
def server(settings, monkeypatch):
    with closing(Mailbox()) as mailbox:
        monkeypatch.setenv("EMAIL_URL", f"smtp://{LOOPBACK}:{mailbox.port}")
        for name, value in environment.email().items():
            setattr(settings, name, value)
        yield mailbox
        mailbox.holding = False


@pytest.fixture
def staff(utility):
    return signed_in(person(utility, "staff"))


def queue(utility, *addresses):
    queue_mail(utility, "one", addresses or [TO], "A notice", "Its text")
    return Mail.objects.get(to=(addresses or [TO])[0])


def state(to=TO):
    return Mail.objects.get(to=to).status


def received(server):
    return [message["To"] for message in server.messages]


def try_often():
    for _ in range(4):
        send_due_mail(wait=False)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def in_thread(pool):
    def send():
        try:
            return send_due_mail(wait=False)
        finally:
            connections.close_all()

    return pool.submit(send)


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        ("RCPT", "554 5.7.1 Relay access denied"),
        ("RCPT", "550 5.7.1 Client host rejected"),
        ("RCPT", "530 Authentication required"),
        ("RCPT", "530 5.7.0 Must issue a STARTTLS command first"),
        ("RCPT", "550 relay not permitted"),
        ("RCPT", "554 Transaction failed"),
        ("RCPT", "553 5.1.8 Domain of sender address does not exist"),
        ("MAIL", "550 5.1.0 Address rejected"),
        ("MAIL", "530 5.7.0 Authentication required"),
        ("DATA", "550 5.4.5 Daily sending quota exceeded"),
    ],
)
def test_a_refusal_of_this_installation_is_an_outage(utility, staff, server, command, reply):
    queue(utility)
    server.replies[command, TO if command != "MAIL" else None] = reply
    send_due_mail()
    assert (state(), status()["mail"]) == ("retrying", "failing")
    assert f"refuses this installation: “{reply}”" in staff.get("/admin/").text
    with pytest.raises(CommandError, match="Mail is not going out"):
        zanjero("health")
    server.replies.clear()
    try_often()
    assert (received(server), status()["mail"]) == ([TO], "ok")


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        ("RCPT", "550 5.1.1 User unknown in relay recipient table"),
        ("RCPT", "554 5.1.2 No such domain"),
        ("RCPT", "552 5.2.2 Mailbox full"),
        ("RCPT", "550 No such user"),
        ("RCPT", "550 5.5.0 Mailbox unavailable"),
        ("DATA", "550 5.7.1 Message rejected as spam"),
        ("DATA", "552 Too much mail data"),
        ("DATA", "554 5.6.0 Attachment not allowed"),
        ("MAIL", "552 5.3.4 Message too big"),
    ],
)
def test_a_refusal_of_the_address_or_message_is_final_and_staff_are_told(
    utility, staff, server, command, reply
):
    queue(utility)
    server.replies[command, TO if command != "MAIL" else None] = reply
    try_often()
    server.replies.clear()
    alert_staff(), alert_staff(), try_often()
    assert (state(), Mail.objects.get(to=TO).attempts, status()["mail"]) == ("refused", 1, "ok")
    assert received(server) == [staff.user.email] and reply in server.messages[0].get_content()
    assert "Mail that the server refused" in staff.get("/admin/").text
    assert "refused, which waits for staff: 1." in zanjero("health")


@pytest.mark.parametrize("command", ["RCPT", "DATA"])
@pytest.mark.parametrize("reply", ["451 4.7.1 Greylisted", "421 Closing", "550 4.2.2 Mailbox full for now"])
def test_a_passing_failure_is_tried_again_and_holds_up_no_other(utility, server, command, reply):
    queue(utility, TO, "other@example.org")
    server.replies[command, TO] = reply
    try_often()
    assert (state(), state("other@example.org"), status()["mail"]) == ("retrying", "sent", "ok")
    assert "will be tried again: 1." in zanjero("health")


def test_a_wrong_password_for_the_server_is_an_outage_at_once(utility, server):
    queue(utility)
    refusal = smtplib.SMTPAuthenticationError(535, b"5.7.8 Bad credentials")
    with mock.patch("agencies.core.notices.smtp.SmtpBackend.open", side_effect=refusal):
        send_due_mail()
    assert (state(), status()["mail"]) == ("retrying", "failing")


def test_it_waits_five_minutes_for_a_reply_and_ten_for_acceptance(server):
    with get_connection() as backend:
        client = backend.connection
        client.mail("notices@example.org"), client.rcpt(TO)
        assert client.sock.gettimeout() == 5 * 60
        assert client.docmd("DATA")[0] == 354 and client.sock.gettimeout() == 10 * 60
        assert client.docmd(".")[0] == 250


def test_an_unconfirmed_message_repeats_once_and_then_waits_for_staff(utility, staff, server, settings):
    settings.EMAIL_TIMEOUT, server.holding = 0.5, True
    mail = queue(utility)
    try_often()
    assert [message["Message-ID"].strip() for message in server.messages] == [mail.message_id] * 2
    assert (state(), status()["mail"]) == ("unconfirmed", "failing")
    assert "Mail may not have arrived" in staff.get("/admin/").text

    staff.post(f"/admin/agencies/mail/{mail.pk}/retry/")
    try_often()
    assert (state(), len(server.messages)) == ("unconfirmed", 3)

    settings.EMAIL_TIMEOUT, server.holding = 60, False
    alert_staff(), alert_staff(), try_often()
    assert received(server)[3:] == [staff.user.email]
    staff.post(f"/admin/agencies/mail/{mail.pk}/arrived/", {"reason": "They have it."})
    mail.refresh_from_db()
    assert mail.note.endswith(f"{staff.user}: Confirmed that it arrived. They have it.")
    assert (mail.status, status()["mail"]) == ("sent", "ok")
    assert "have arrived" not in staff.get("/admin/").text


def test_a_connection_lost_before_the_message_is_given_counts_as_no_copy(utility, server):
    queue(utility)
    server.replies["RCPT", TO] = Mailbox.HANG_UP
    try_often()
    assert Mail.objects.values_list("status", "attempts", "unconfirmed").get() == ("retrying", 4, 0)


def test_a_reset_link_too_repeats_at_most_once(utility, staff, client, server):
    server.replies["DATA", staff.user.email] = Mailbox.HANG_UP
    assert client.post("/accounts/password/reset/", {"email": staff.user.email}).status_code == 302
    try_often()
    assert (len(server.messages), state(staff.user.email)) == (2, "unconfirmed")


def test_a_sender_that_dies_leaves_a_claim_which_counts_as_a_copy(utility, server):
    queue(utility)
    for claims in (0, 1):
        with time_machine.travel(timezone.now() + claims * timedelta(minutes=46)):
            with (
                mock.patch("agencies.core.notices.mail.mark_sent", side_effect=SystemExit),
                pytest.raises(SystemExit),
            ):
                send_due_mail()
            try_often()
            assert (state(), len(server.messages)) == ("sending", claims + 1)
    with time_machine.travel(timezone.now() + timedelta(days=1)):
        try_often()
    assert (state(), len(server.messages)) == ("unconfirmed", 2)


def test_nothing_is_locked_while_the_server_is_waited_for(transactional_db, utility, staff, server):
    with mock.patch("agencies.core.notices.mail.run_later"):
        mail, server.holding = queue(utility), True
    with ThreadPoolExecutor(1) as pool:
        sender = in_thread(pool)
        try:
            wait_for(lambda: server.messages)
            with transaction.atomic():
                assert Mail.objects.select_for_update(nowait=True).get().status == "sending"
            staff.post(f"/admin/agencies/mail/{mail.pk}/retry/")
            assert send_due_mail(wait=False) == 0
        finally:
            server.holding = False
        assert sender.result() == 1
    assert received(server) == [TO]


def test_the_calendars_button_sends_only_after_its_transaction(transactional_db, utility, staff, server):
    queue_inside = mock.patch("agencies.core.calendar.running.plan", side_effect=queue)
    inside = []
    with queue_inside, mock.patch("django.core.mail.EmailMessage.send") as send:
        send.side_effect = lambda: inside.append(connection.in_atomic_block)
        assert staff.post("/admin/agencies/step/run/").status_code == 302
    assert inside == [False]


@pytest.mark.parametrize(
    "url", ["dummymail://", "consolemail://", "memorymail://", "filemail:////tmp", "smtp://"]
)
def test_production_refuses_a_backend_that_sends_nothing(monkeypatch, url):
    monkeypatch.setattr(environment, "PRODUCTION", True)
    monkeypatch.setenv("EMAIL_URL", url)
    with pytest.raises(ImproperlyConfigured, match="EMAIL_URL must"):
        environment.email()
