import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from agencies.models import Notice
from shortage.plan.models import Allocation, Declaration, Estimate, ShareList, Transfer
from tests.helpers import calendar_on, person
from tests.shortage.world import SIGNED, SUPPLY, YEAR, on

DRAFT = {"utility": "case", "year": "FY2021-22", "response": "mandatory", "multipliers": "0%: 1", **SUPPLY}
OFFER = {"utility": "case", "direction": "give", "other": "birch", "water": "banked", "volume": "40"}


class Caller:
    def __init__(self, world, role, agency=None):
        self.client = APIClient()
        self.client.force_authenticate(person(world.utility, role, agency))

    def call(self, method, path, data=None, status=200, format="json"):
        response = getattr(self.client, method)(f"/api/v1/{path}/", data, format=format)
        assert response.status_code == status, response.content
        return response.json()

    def get(self, path, status=200, **query):
        return self.call("get", path, query, status)

    def post(self, path, data=None, status=200, **options):
        return self.call("post", path, data or {}, status, **options)

    def refusal(self, path, data=None, **options):
        response = self.client.post(f"/api/v1/{path}/", data or {}, **{"format": "json", **options})
        assert response.status_code in (400, 409), response.content
        return json.dumps(response.json(), ensure_ascii=False)


@pytest.fixture
def staff(world):
    return Caller(world, "staff")


@pytest.fixture
def alder(world):
    return Caller(world, "customer", world.alder)


@pytest.fixture
def birch(world):
    return Caller(world, "customer", world.birch)


def share_list(**percents):
    signed = SimpleUploadedFile("list.pdf", SIGNED)
    return {"utility": "case", "year": "FY2021-22", "percents": json.dumps(percents), "document": signed}


def test_a_drought_from_the_estimate_to_its_end(world, staff, alder, birch):
    league = Caller(world, "association", world.league)
    with on("2021-04-20"):
        estimate = {"utility": "case", "year": "FY2021-22", "stage": "final", **SUPPLY}
        staff.post(f"supply-estimates/{staff.post('supply-estimates', estimate, 201)['id']}/send")
        assert len(alder.get("supply-estimates")["results"]) == 1
        shortage = f"shortages/{staff.post('shortages', DRAFT | {'response': 'voluntary'}, 201)['id']}"
        staff.call("patch", shortage, {"response": "mandatory"})
        alder.get(shortage, 404)
        staff.post(f"{shortage}/declare", {"resolution": "21-1", "declared_on": "2021-04-20"})
        assert alder.get(shortage)["response"] == "mandatory"
        league.post("share-lists", share_list(alder=50, birch=30, cedar=20), 201, format="multipart")
        staff.post(f"{shortage}/propose")
        [mine] = alder.get("allocations")["results"]
        allocation = f"allocations/{mine['id']}"
        alder.post(f"{allocation}/budget", {"months": mine["default"] | {"2021-07": 600, "2022-06": 400}})
    with on("2021-06-01"):
        staff.post(f"{shortage}/finalize")
    world.deliver("2021-07", alder=500, birch=400, cedar=250)
    with on("2021-08-02"):
        post = alder.post(
            "board-posts", {"utility": "case", "side": "offered", "water": "banked", "volume": 100}, 201
        )
        asked = OFFER | {"direction": "receive", "other": "alder", "post": post["id"]}
        transfer = f"transfers/{birch.post('transfers', asked, 201)['id']}"
        assert alder.post(f"{transfer}/accept")["effective_on"] == "2021-08-05"
        assert staff.post(f"{transfer}/charge", {"amount": "100", "reason": "Pumping"})["costs"] == "100.00"
        assert alder.post(f"board-posts/{post['id']}/close")["volume"] == "60.00"
    calendar_on(world.utility, "2021-08-05")
    assert [entry["volume"] for entry in alder.get("bank-entries")["results"]] == ["100.00", "-40.00"]
    assert "balance is 100 CCF" in alder.get(f"{allocation}/statement", month="2021-07")["summary"]
    world.deliver(YEAR.months[1:], alder=500, birch=300, cedar=200)
    # Alder is 40 over, Birch 60 and Cedar 50, and the group all 150. The rate is $4.
    assert alder.get(f"{allocation}/outlook")["likely_charge"] == "160.00"
    with on("2022-07-20"):
        staff.post(
            "shortage-endings", {"utility": "case", "resolution": "22-1", "ended_on": "2022-07-01"}, 201
        )
        staff.post(f"{shortage}/reconcile")
    charges = {
        notice.agency.code: notice.figures["charge"] for notice in Notice.objects.filter(kind="excess-use")
    }
    assert charges == {"alder": 160, "birch": 240, "cedar": 200}


def test_scenarios_are_for_staff_and_change_nothing(world, staff, alder):
    asked = {"utility": "case", "year": "FY2021-22", "retail_base_mgd": "65", "wholesale_base_mgd": "135"}
    scenarios = staff.get("shortages/scenarios", **asked)["scenarios"]
    # 180 × 64%, 170 × 63% and 160 × 62.5%.
    assert [each["wholesale_mgd"] for each in scenarios] == ["115.200", "107.100", "100.000"]
    assert not Declaration.objects.exists() and not Estimate.objects.exists()
    alder.get("shortages/scenarios", 403, **asked)
    assert "reductions" in staff.get("shortages/scenarios", 400, reductions="10, 100", **asked)


def test_each_role_does_only_its_own_part(world, staff, alder, birch):
    world.propose()
    auditor, league = Caller(world, "auditor"), Caller(world, "association", world.league)
    shortage = f"shortages/{Declaration.objects.get().pk}"
    allocation = f"allocations/{Allocation.objects.get(agency=world.alder).pk}"
    for caller in (alder, league, auditor):
        caller.post("shortages", DRAFT | {"year": "FY2022-23"}, 403)
        caller.post(f"{shortage}/finalize", status=403)
        caller.post("shortage-endings", {"utility": "case"}, 403)
    for caller in (alder, auditor):
        caller.post("share-lists", share_list(alder=100, birch=0, cedar=0), 403, format="multipart")
    for caller, status in ((birch, 404), (league, 403), (auditor, 403)):
        caller.post(f"{allocation}/budget", status=status)
    birch.get(f"{allocation}/outlook", 404)
    birch.post("transfers", OFFER | {"agency": "alder"}, 403)
    assert alder.get("share-lists")["results"] == []


def test_only_the_other_side_accepts(drought, staff, alder, birch):
    cedar = Caller(drought, "customer", drought.cedar)
    with on("2021-08-02"):
        transfer = f"transfers/{alder.post('transfers', OFFER | {'water': 'allocation'}, 201)['id']}"
        for caller in (alder, staff):
            assert "Only Birch can accept" in caller.refusal(f"{transfer}/accept")
        cedar.post(f"{transfer}/accept", status=404)
        assert birch.post(f"{transfer}/drop")["status"] == "declined"
        assert "it is declined" in birch.refusal(f"{transfer}/accept")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"available_mgd": "1"}, "there is no shortage"),
        ({"available_mgd": "NaN"}, "available_mgd"),
        ({"multipliers": "5%: 1"}, "not at 0%"),
        ({"year": "next"}, "year"),
        ({"from_month": "2030-01"}, "January 2030 is not in FY2021-22"),
        ({"status": "declared"}, "no such field"),
        ({"year": "FY2020-21"}, "already exists"),
    ],
)
def test_a_bad_draft(world, staff, fields, cause):
    world.draft(YEAR - 1)
    assert cause in staff.refusal("shortages", DRAFT | fields)
    assert Declaration.objects.count() == 1


def test_bad_shares_budgets_and_transfers_save_nothing(world, staff, alder):
    world.propose()
    league = Caller(world, "association", world.league)
    budget = f"allocations/{Allocation.objects.get(agency=world.alder).pk}/budget"
    months = dict.fromkeys(map(str, YEAR.months), 500)
    with on("2021-05-01"):
        short = share_list(alder=50, birch=30, cedar=19)
        assert "99%, not 100%" in league.refusal("share-lists", short, format="multipart")
        assert "25.00 CCF too much" in alder.refusal(budget, {"months": months | {"2021-07": 525}})
        assert "2022-07" in alder.refusal(budget, {"months": months | {"2022-07": 0}})
        assert "object of figures" in alder.refusal(budget, {"months": [1]})
        assert "one object" in alder.refusal(budget, [1])
        assert "once the allocations for FY2021-22 are final" in alder.refusal("transfers", OFFER)
        assert "to itself" in alder.refusal("transfers", OFFER | {"other": "alder"})
    with on("2021-05-14"):
        assert "2 days late" in alder.refusal(budget, {"months": months})
    with on("2023-01-03"):
        assert "only during a shortage" in alder.refusal("transfers", OFFER)
    assert ShareList.objects.count() == 1 and not Transfer.objects.exists()
    assert not Allocation.objects.exclude(submitted_on=None).exists()


def test_a_declaration_wakes_the_calendar(world, staff, django_capture_on_commit_callbacks):
    with on("2021-04-20"), django_capture_on_commit_callbacks(execute=True):
        staff.post(f"shortages/{world.draft().pk}/declare", {"resolution": "1", "declared_on": "2021-04-20"})
    assert Notice.objects.filter(kind="shortage").count() == 4


def test_a_wrong_choice_is_told_the_right_ones(drought, alder):
    assert "“bank” is not one of: allocation, banked" in alder.refusal("transfers", OFFER | {"water": "bank"})


def test_a_year_is_not_reconciled_before_it_is_over(drought, staff):
    drought.deliver(YEAR.months, alder=540, birch=300, cedar=170)
    with on("2022-06-30"):
        assert "after its last month" in staff.refusal(f"shortages/{Declaration.objects.get().pk}/reconcile")
    assert not Notice.objects.filter(kind="excess-use").exists()


@pytest.mark.parametrize(("percent", "flow"), [("0", "0.000 mgd"), ("99", "0.018 mgd")])
def test_an_agreed_split_that_can_only_be_a_slip(world, staff, percent, flow):
    with on("2021-04-20"):
        row = world.declare(available_mgd="0.018")
        assert flow in staff.refusal(
            f"shortages/{row.pk}/split", {"percent": percent, "authority": "Consent"}
        )
    assert Declaration.objects.get().agreed_percent is None
