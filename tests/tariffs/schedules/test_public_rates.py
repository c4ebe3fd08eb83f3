"""The public pages and the API show what staff have published, and no more."""

from datetime import date

import pytest
from django.urls import reverse

from agencies.core import clock
from tariffs.schedules.models import DroughtStage
from tariffs.schedules.services.versions import copy_version, propose, publish, return_to_draft
from tests.tariffs.schedules.pages import HOME, words

EXAMPLES = ["ebmud"]
RATES, CALCULATOR = (reverse(f"schedules:{r}", args=["ebmud", "water"]) for r in ("schedule", "calculate"))


@pytest.fixture(autouse=True)
def in_fy2027(examples):
    with clock.pretend(date(2026, 10, 1)):
        yield


@pytest.fixture
def proposal(latest):
    return propose(copy_version(latest, date(2027, 7, 1), 10))


def post(client, path, **body):
    return client.post(f"/api/v1/{path}/", body, content_type="application/json")


def test_a_proposal_is_public_only_while_it_is_published(client, proposal):
    def seen():
        file = client.get(RATES, {"version": proposal.pk, "format": "csv"}).status_code == 200
        return {"$9.24" in words(client.get(RATES)), "$77.66" in words(client.get(CALCULATOR, HOME)), file}

    assert seen() == {False}
    publish(proposal)
    assert seen() == {True}
    return_to_draft(proposal)
    assert seen() == {False}


def test_today_s_bill_stands_beside_the_proposed_one(client, proposal):
    publish(proposal)
    shown = words(client.get(CALCULATOR, HOME))
    assert "Today $70.60 Proposed from July 1, 2027 $77.66 +$7.06 (+10.0%) from today" in shown
    assert "Service $28.60 $31.46 +$2.86 Flow $42.00 $46.20 +$4.20" in shown


def test_an_adopted_step_that_is_yet_to_come_is_shown_too(client):
    with clock.pretend(date(2026, 6, 30)):
        assert "Today $66.30 From July 1, 2026 $70.60" in words(client.get(CALCULATOR, HOME))


def test_a_declared_stage_is_announced_and_priced(client, water):
    declared = {"stage": 2, "starts": date(2026, 9, 1), "percent": 7, "authority": "Resolution 1"}
    DroughtStage.objects.create(utility=water.utility, schedule=water, **declared)
    shown = words(client.get(CALCULATOR, HOME))
    assert "the surcharge is 7% (Resolution 1)" in shown and "Today $73.54" in shown


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"usage": "-1"}, "Water used (CCF) cannot be -1"),
        ({"usage": ""}, "Water used (CCF) is missing"),
        ({"usage": "NaN"}, "Water used (CCF):"),
        ({"meter": "7"}, "choose 5/8, 3/4, 1"),
        ({"class": "palace"}, "choose single-family"),
    ],
)
def test_a_wrong_answer_is_explained_and_gives_no_bill(client, answer, cause):
    shown = words(client.get(CALCULATOR, HOME | answer))
    assert cause in shown and "Your bill" not in shown


def test_an_unpublished_schedule_has_no_pages(client, water):
    water.published = False
    water.save()
    assert [client.get(url).status_code for url in (RATES, CALCULATOR)] == [404, 404]
    assert "Water service" not in words(client.get(reverse("schedules:rates", args=["ebmud"])))


def test_the_api_quotes_a_day_a_period_or_a_version(staff, water, proposal):
    day = post(staff, f"schedules/{water.pk}/quote", answers=HOME, date="2025-07-01").json()
    assert [(line["quantity"], line["rate"], line["amount"]) for line in day["lines"]] == [
        ("1", "26.85", "26.85"),
        ("5", "7.89", "39.45"),
    ]
    period = post(
        staff, f"schedules/{water.pk}/quote", answers=HOME, date="2026-07-20", first_day="2026-06-21"
    )
    version = post(staff, f"schedule-versions/{proposal.pk}/quote", answers=HOME | {"usage": 5})
    assert (day["total"], period.json()["total"], version.json()["total"]) == ("66.30", "69.17", "77.66")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"answers": {"class": "other"}}, "meter is missing"),
        (HOME, "Inputs go in answers"),
        ({"date": "x"}, "date"),
    ],
)
def test_the_api_explains_a_case_that_it_cannot_price(staff, water, body, cause):
    response = post(staff, f"schedules/{water.pk}/quote", **body)
    assert 400 <= response.status_code < 500 and cause in str(response.json())


def test_the_api_gives_tables_redlines_and_files(staff, client, latest, proposal):
    path = f"/api/v1/schedule-versions/{proposal.pk}"
    assert [each["name"] for each in staff.get(f"{path}/tables/").json()["inputs"]][:3] == list(HOME)
    changes = staff.get(f"{path}/redline/", {"from": latest.pk}).json()["changes"]
    assert ("flow", "$8.40", "$9.24") in [(each["name"], each["old"], each["new"]) for each in changes]
    assert b"class=single-family,7,9.24" in staff.get(f"{path}/export/").content
    assert client.get(f"{path}/export/").status_code in (401, 403, 404)
