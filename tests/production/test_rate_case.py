"""A rate case on PostgreSQL, with its study on a real worker and its answer through an SMTP server."""

import io
import os

import pytest
from pypdf import PdfReader

from tests.production.installation import Installation, lacking


def test_a_case_goes_from_its_study_to_adoption():
    if reason := lacking("redis"):
        (pytest.fail if os.environ.get("TEST_REQUIRE_SERVICES") else pytest.skip)(reason)
    with Installation(WEB_CONCURRENCY="1") as site:
        session, today = site.call("tests.production.rate_case:heard")
        assert site.value("SELECT status FROM ratecases_impactstudy") == "queued"
        for unit in ("web", "worker"):
            site.start(unit)
        site.until(lambda: site.count("ratecases_impactstudy", "status = 'done'"))
        revenue = site.value("SELECT result FROM ratecases_impactstudy")["total"]["revenue"]
        assert revenue == {"current": "220.00", "proposed": "242.00"}

        answer = site.until(
            lambda: next((m for m in site.mailbox.messages if m["To"] == "b@example.org"), None)
        )
        letter = PdfReader(io.BytesIO(next(answer.iter_attachments()).get_content()))
        assert "The rates are at cost." in letter.pages[0].extract_text()

        site.health()
        vote = {"on": today, "authority": "Resolution 1"}
        assert b'"protests":1' in site.request("/api/v1/rate-cases/1/tally/", session).content
        assert (
            site.request("/admin/ratecases/ratecase/1/mailing-list/", session).content.count(b"PO Box") == 3
        )
        site.request("/admin/ratecases/ratecase/1/adopt/", session, form=vote | {"codes": "water"})
        assert site.value("SELECT status FROM ratecases_ratecase") == "adopted"
        site.run("zanjero", "verify")
