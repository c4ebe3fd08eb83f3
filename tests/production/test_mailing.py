"""Issuing and mailing on PostgreSQL, with gunicorn, a worker and an SMTP server that refuses and stalls."""

import hashlib
import os
from collections import Counter

import pytest

from tests.production.installation import Installation, lacking
from tests.production.network import Mailbox

NOTICES = "/admin/agencies/notice/"
RELAY, TYPO, LARGE, LOST, *SOUND = (f"c{number}@example.org" for number in range(6))


def test_notices_are_issued_and_each_refusal_is_met_as_it_should_be():
    if reason := lacking("redis"):
        (pytest.fail if os.environ.get("TEST_REQUIRE_SERVICES") else pytest.skip)(reason)
    with Installation(WEB_CONCURRENCY="1") as site:
        session, server = site.call("tests.production.records:customers", 6), site.mailbox

        def states():
            return dict(site.database.execute('SELECT "to", status FROM agencies_mail WHERE notice_id > 0'))

        def letters():
            return Counter(message["To"] for message in server.messages if message.is_multipart())

        def alerts():
            return {message["Subject"] for message in server.messages if not message.is_multipart()}

        def mail_to(address, column="id"):
            return site.value(f'SELECT {column} FROM agencies_mail WHERE "to" = %s', address)

        def skip_the_waits():
            site.database.execute("UPDATE agencies_mail SET next_try = now() WHERE status = 'retrying'")

        server.holding = True
        server.replies = {
            ("RCPT", RELAY): "554 5.7.1 Relay access denied",
            ("RCPT", TYPO): "550 5.1.1 No such user",
            ("DATA", LARGE): "552 5.3.4 Message too big",
            ("DATA", LOST): Mailbox.HANG_UP,
        }
        for unit in ("web", "worker", "beat"):
            site.start(unit)

        # The only worker is kept waiting. It has no transaction open, and may lose its connection.
        site.until(lambda: SOUND[0] in letters())
        others = f"datname = '{site.name}' AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
        assert states()[SOUND[0]] == "sending"
        assert not site.count("pg_stat_activity", f"{others} AND xact_start IS NOT NULL")
        site.database.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")
        server.holding = False

        expected = {RELAY: "retrying", TYPO: "refused", LARGE: "refused", LOST: "unconfirmed"}
        site.until(lambda: skip_the_waits() or states() == expected | dict.fromkeys(SOUND, "sent"))
        site.until(lambda: len(alerts()) == 3)
        assert alerts() == {"Mail is not going out", "Mail was refused", "Mail may not have arrived"}
        assert site.health()["mail"] == "failing" and site.request("/health/all/").status == 503
        assert b"Relay access denied" in site.request("/admin/", session).content
        assert (mail_to(TYPO, "attempts"), mail_to(LARGE, "attempts")) == (1, 1)

        # The relay and the contact are mended, and staff decide about the rest.
        del server.replies["RCPT", RELAY]
        site.database.execute(
            "UPDATE agencies_contact SET email = 'mended@example.org' WHERE email = %s", [TYPO]
        )
        decisions = {
            f"{NOTICES}{mail_to(TYPO, 'notice_id')}/send-again/": {"to": "mended@example.org"},
            f"/admin/agencies/mail/{mail_to(LARGE)}/clear/": {},
            f"/admin/agencies/mail/{mail_to(LOST)}/arrived/": {},
        }
        for path, form in decisions.items():
            assert site.request(path, session, form | {"reason": "As agreed by phone."}).status == 302
        site.until(lambda: skip_the_waits() or site.count("agencies_notice", "status = 'delivered'") == 5)

        assert letters() == {LOST: 2, **dict.fromkeys([RELAY, "mended@example.org", *SOUND], 1)}
        documents = (next(each.iter_attachments()) for each in server.messages if each.is_multipart())
        checksums = {
            checksum for (checksum,) in site.database.execute("SELECT checksum FROM agencies_notice")
        }
        assert (
            len(checksums) == 6
            and {hashlib.sha256(d.get_content()).hexdigest() for d in documents} < checksums
        )
        assert site.health()["mail"] == "ok" and b"Mail that" not in site.request("/admin/", session).content
