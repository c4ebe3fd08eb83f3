"""What protects a running site, and what tells people that it is in trouble."""

import json
import logging
import smtplib
from datetime import timedelta
from unittest import mock

import pytest
import time_machine
from django.contrib.sessions.models import Session
from django.core.cache import cache, caches
from django.core.management.base import CommandError
from django.db import OperationalError, connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from knox.models import AuthToken

from agencies.core.jobs.tasks import tick
from agencies.core.notices.mail import queue_mail, send_due_mail
from agencies.models import Mail, Utility
from portal import logs
from tests.helpers import person, signed_in, zanjero
from tests.portal.test_routes import all_routes

pytestmark = pytest.mark.database
SEND = "django.core.mail.EmailMessage.send"


def later(**span):
    return time_machine.travel(timezone.now() + timedelta(**span))


@pytest.fixture
def lines(caplog):
    """The log so far, as production writes it."""
    caplog.set_level(logging.INFO)
    caplog.handler.setFormatter(logs.Formatter(as_json=True))
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def test_only_the_admin_relaxes_the_content_policy_and_never_for_inline_scripts(utility):
    staff = signed_in(person(utility, "staff"))
    for url in ("/u/", "/account/", "/api/v1/docs/", "/api/v1/agencies/", "/nowhere/", "/health/"):
        policy = staff.get(url)["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy, url
    assert "script-src 'self' 'unsafe-eval';" in staff.get("/admin/")["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("proxies", "header", "address"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "", "127.0.0.1"),
        (1, "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        (2, "192.0.2.9, 192.0.2.1, 192.0.2.2", "192.0.2.1"),
        (2, "192.0.2.1", "192.0.2.1"),
        (1, "192.0.2.1:5060", "192.0.2.1"),
        (1, "[2001:db8::1]:5060", "2001:db8::1"),
        (1, "2001:db8::1", "2001:db8::1"),
    ],
)
def test_the_clients_address_behind_proxies(db, client, settings, lines, proxies, header, address):
    settings.PROXIES = proxies
    client.get("/u/", headers={"x-forwarded-for": header})
    assert lines()[-1]["address"] == address


def test_behind_a_proxy_one_visitors_wrong_passwords_do_not_lock_out_another(db, client, settings):
    settings.PROXIES = 1

    def locked_out(number, address):
        form = {"login": f"{number}@example.org", "password": "wrong"}
        headers = {"x-forwarded-for": f"198.51.100.{number}, {address}"}
        return b"Too many failed" in client.post("/accounts/login/", form, headers=headers).content

    assert [locked_out(number, "192.0.2.1") for number in range(11)] == [False] * 10 + [True]
    assert not locked_out(11, "192.0.2.2")


def test_the_api_limits_each_user_and_each_address(utility, client, settings):
    settings.API_REQUESTS_A_MINUTE = 2
    caches["throttles"].clear()
    one, other = (signed_in(person(utility, "staff")) for _ in range(2))
    answers = [one.get("/api/v1/agencies/") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429] and answers[2]["Retry-After"]
    assert other.get("/api/v1/agencies/").status_code == 200
    script = "/api/v1/docs/?script"
    codes = [client.get(script, headers={"x-forwarded-for": f"192.0.2.{n}"}).status_code for n in range(3)]
    assert codes == [200, 200, 429]


def test_a_token_expires_and_what_has_expired_is_deleted(utility, client):
    user = person(utility, "staff")
    signed_in(user), cache.set("upload", b"rows", 86400), AuthToken.objects.create(user)
    headers = {"authorization": f"Token {AuthToken.objects.create(user)[1]}"}
    with later(days=89):
        assert client.get("/api/v1/agencies/", headers=headers).status_code == 200
    with later(days=91), connection.cursor() as cursor:
        assert client.get("/api/v1/agencies/", headers=headers).status_code == 401
        tick()
        cursor.execute("SELECT count(*) FROM cache WHERE cache_key LIKE '%upload'")
        assert (cursor.fetchone(), Session.objects.count(), AuthToken.objects.count()) == ((0,), 0, 0)


def test_a_request_that_is_too_large_is_refused_unread(utility, client):
    staff = signed_in(person(utility, "staff"))

    def send(sender, megabytes):
        return sender.generic("POST", "/u/", b"x", "text/plain", CONTENT_LENGTH=str(megabytes * 2**20))

    assert b"larger than 30 MB" in send(client, 31).content
    assert send(staff, 1025).status_code == 413
    with mock.patch("portal.views.page", return_value=send(client, 31)) as drawn:
        send(staff, 31)
    assert drawn.called


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [(KeyError("inner"), 500, "Something went wrong"), (OperationalError("inner"), 503, "cannot be reached")],
)
def test_a_failure_shows_a_reference_that_finds_it_in_the_log(db, lines, error, status, text):
    with mock.patch("portal.views.page", side_effect=error):
        response = Client(raise_request_exception=False).get("/u/")
    (failure,) = [line for line in lines() if "exception" in line]
    assert response.status_code == status and "inner" in failure["exception"]
    assert text in response.text and failure["request"] in response.text and "inner" not in response.text


def test_the_log_has_a_line_for_each_request_and_no_private_address(utility, lines):
    user = person(utility, "staff")
    client, token = signed_in(user), AuthToken.objects.create(user)[1]
    client.get("/account/?q=made-up-secret")
    Client().get("/api/v1/agencies/", headers={"authorization": f"Token {token}"})
    assert [(line["path"], line["status"], line["user"]) for line in lines()] == [
        ("/account/", 200, user.pk),
        ("/api/v1/agencies/", 200, user.pk),
    ]
    keyed = {name: route.pattern.regex.groupindex for name, route in all_routes().items()}
    keyed = {name: parts for name, parts in keyed.items() if {"key", "token"} & parts.keys()}
    assert len(keyed) >= 4
    for name, parts in keyed.items():
        values = dict.fromkeys(parts, "case") | dict.fromkeys(
            {"key", "token"} & parts.keys(), "made-up-secret"
        )
        client.get(reverse(name, kwargs=values))
    assert len(lines()) >= 2 + len(keyed) and "made-up-secret" not in str(lines())


@pytest.mark.parametrize("as_json", [True, False])
def test_passwords_and_tokens_are_hidden_in_messages_and_tracebacks(monkeypatch, as_json):
    monkeypatch.setenv("EMAIL_URL", "smtp+tls://me:made%2Fup-secret@mail.example.org")
    error = ValueError("made/up-secret, amqp://me:p@secret@host//, Token 0123456789abcdef-secret")
    record = logging.makeLogRecord(
        {"msg": "At %s", "args": ("/setup/a:secret/",), "exc_info": (ValueError, error, None)}
    )
    line = logs.Formatter(as_json).format(record)
    assert "secret" not in line and "amqp://me:[hidden]@host//" in line


def test_staff_are_told_once_that_the_calendar_has_stopped(utility, client, mailoutbox):
    staff = signed_in(person(utility, "staff"))
    tick()
    assert client.get("/health/all/").status_code == 200 and "last ran on" in zanjero("health")
    with later(minutes=31):
        assert "The calendar has stopped" in staff.get("/admin/").text
        assert client.get("/health/all/").status_code == 503
        answer = client.get("/health/", headers={"host": "192.0.2.1"})
        assert (answer.status_code, answer.json()["calendar"]) == (200, "failing")
        for _ in range(2):
            with pytest.raises(CommandError, match="case: The calendar has stopped"):
                zanjero("health", "--notify")
        assert [(m.to, m.subject) for m in mailoutbox] == [([staff.user.email], "The calendar has stopped")]
        tick()
        assert "The calendar has stopped" not in staff.get("/admin/").text


def test_a_calendar_that_never_started_counts_as_stopped(utility, client):
    assert client.get("/health/").json()["calendar"] == "ok"
    with later(minutes=31):
        assert client.get("/health/").json()["calendar"] == "failing"


@pytest.mark.parametrize(("code", "subject"), [(450, "Mail is not going out"), (550, "Mail was refused")])
def test_staff_are_told_once_that_mail_keeps_failing(utility, client, code, subject):
    staff = signed_in(person(utility, "staff"))
    queue_mail(utility, "one", ["office@example.org"], "A notice", "Its text")
    with mock.patch(SEND, side_effect=smtplib.SMTPRecipientsRefused({"office": (code, b"Mailbox full")})):
        for minutes in (0, 31, 90, 3000):
            with later(minutes=minutes):
                tick()
                home, mail = staff.get("/admin/").text, client.get("/health/").json()["mail"]
    alert = Mail.objects.get(to=staff.user.email)
    assert alert.subject == subject and "Mailbox full" in alert.body
    assert ("Mailbox full" in home, mail) == ((True, "failing") if code == 450 else (False, "ok"))


def test_a_reset_link_waits_for_the_mail_server(utility, client, mailoutbox):
    user = person(utility, "staff")
    with mock.patch(SEND, side_effect=ConnectionRefusedError):
        assert client.post("/accounts/password/reset/", {"email": user.email}).status_code == 302
    send_due_mail()
    assert "/password/reset/key/" in mailoutbox[0].body and Mail.objects.get().body == ""


def test_a_silent_mail_server_is_waited_for_once_and_a_broken_message_holds_up_no_other(utility):
    queue_mail(utility, "one", ["a@example.org", "b@example.org", "c@example.org"], "A notice", "Its text")
    with mock.patch(
        "django.core.mail.backends.locmem.EmailBackend.open", side_effect=TimeoutError
    ) as opening:
        assert (send_due_mail(), opening.call_count) == (0, 1)
    assert Mail.objects.filter(status="retrying", last_error__startswith="TimeoutError").count() == 3
    with mock.patch(SEND, side_effect=[KeyError, 1, 1]):
        assert send_due_mail(wait=False) == 2


def test_one_utilitys_failure_does_not_stop_the_rest_of_a_tick(utility, mailoutbox):
    queue_mail(utility, "one", ["office@example.org"], "A notice", "Its text")
    with mock.patch("agencies.core.calendar.running.plan", side_effect=KeyError):
        tick()
    assert len(mailoutbox) == 1


def test_health_does_not_say_that_a_calendar_works_before_it_has_run(db):
    assert "There is no utility yet" in zanjero("health")
    Utility.objects.create(code="new", name="New")
    assert "The calendar has not run yet for new" in zanjero("health")


def test_a_test_message_says_whether_it_went(mailoutbox):
    zanjero("sendtestemail", "it@example.org")
    assert [message.to for message in mailoutbox] == [["it@example.org"]]
    down = mock.patch("django.core.mail.EmailMessage.send", side_effect=ConnectionRefusedError("refused"))
    with down, pytest.raises(CommandError, match="did not take the message: refused"):
        zanjero("sendtestemail", "it@example.org")


@pytest.mark.parametrize("words", [["migrate"], ["restore", "any.zip"]])
def test_a_database_that_is_not_utf8_is_refused(words):
    with mock.patch("agencies.core.database.faults.connection", vendor="postgresql") as server:
        server.cursor().__enter__().fetchone.return_value = ("SQL_ASCII",)
        with pytest.raises(CommandError, match="encoding is SQL_ASCII, not UTF8"):
            zanjero(*words)
