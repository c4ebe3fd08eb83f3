from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from agencies.core.jobs.tasks import tick
from agencies.models import Utility
from tariffs.ratecases.models import BillingHistory, ImpactStudy, SolverRun
from tariffs.ratecases.services import adopting, loading, noticing, studies
from tariffs.schedules.models import Version
from tests.helpers import csv_rows, load, person, signed_in, zanjero

ADMIN = "/admin/ratecases"


@pytest.fixture
def staff(draft):
    return signed_in(person(draft.utility, "staff"))


@pytest.fixture
def start(staff, draft, django_capture_on_commit_callbacks):
    """Uploads a history and starts a job on it. With `run=False`, the message to the worker is lost."""

    def submit(model, text="account,usage\na,40\nb,60\n", run=True, **fields):
        upload = {"title": "Bills", "file": SimpleUploadedFile("b.csv", text.encode()), "months": 1}
        assert staff.post(f"{ADMIN}/billinghistory/add/", upload | {"weight": 1}).status_code == 302
        current, proposed, _ = Version.objects.filter(schedule__code="water").order_by("effective")
        fields |= {"bills": BillingHistory.objects.first().pk, "limit": "2.5", "sales_change": 0}
        url = f"{ADMIN}/{model._meta.model_name}/add/?version={current.pk}"
        with django_capture_on_commit_callbacks(execute=run):
            return staff.post(url, fields | {"current": current.pk, "proposed": proposed.pk}).url

    return submit


def test_a_study_runs_and_gives_its_page_csv_pdf_and_json(start, staff):
    page = staff.get(start(ImpactStudy, income="50,000", cut=20))
    assert "$242" in page.text and "<svg" in page.text and "Refresh" not in page
    pk = ImpactStudy.objects.get().pk
    rows = csv_rows(staff.get(f"{ADMIN}/impactstudy/{pk}/csv/").content.decode("utf-8-sig"))
    found = {(row["table"], row["item"]): (row["current"], row["proposed"]) for row in rows}
    assert found["revenue", "Total"] == ("220.00", "242.00")
    assert found["drought-revenue", "Cut of 20%"] == ("180.00", "198.00")
    assert found["percent-of-income", "Mean"] == ("2.64", "2.90")
    assert b"Who pays more" in staff.get(f"{ADMIN}/impactstudy/{pk}/pdf/").content
    result = staff.get(f"/api/v1/impact-studies/{pk}/").json()["result"]
    assert result["total"]["revenue"] == {"current": "220.00", "proposed": "242.00"}
    BillingHistory.objects.update(months=2)
    assert "Run it again" in staff.get(f"{ADMIN}/impactstudy/{pk}/change/").text


def test_a_bad_row_fails_the_study_by_its_line(start, staff):
    page = staff.get(start(ImpactStudy, "usage\n4\nlots\n"))
    assert "line 3, column usage" in page.text and ImpactStudy.objects.get().result is None


def test_a_lost_job_shows_progress_and_is_swept_up(start, staff, django_capture_on_commit_callbacks):
    def sweep():
        with django_capture_on_commit_callbacks(execute=True):
            tick()
        return ImpactStudy.objects.get()

    page = staff.get(start(ImpactStudy, run=False))
    assert "<progress" in page.text and page["Refresh"]
    ImpactStudy.objects.update(status="running", attempts=1)
    assert sweep().status == "running"
    silent = timezone.now() - studies.SILENCE - timedelta(seconds=1)
    ImpactStudy.objects.update(updated_at=silent)
    assert sweep().is_done
    ImpactStudy.objects.update(status="running", attempts=studies.MAX_ATTEMPTS, updated_at=silent)
    assert "stopped 3 times" in sweep().error


def test_solved_rates_become_a_draft(start, staff):
    assert "+24.75%" in staff.get(start(SolverRun, charges=["flow"], target="$270")).text
    staff.post(f"{ADMIN}/solverrun/{SolverRun.objects.get().pk}/make-draft/", {"effective": "2027-07-01"})
    made = Version.objects.get(effective="2027-07-01")
    assert made.is_draft and [row.value for row in made.tables.rates] == ["10.00", "2.50"]


def test_the_revenue_requirement_is_a_report_and_a_target(draft, staff):
    rows = (
        "system,year,operations,capital,other_sources\nWater,FY24-25,900,300,200\nwater,FY25-26,1000,300,220"
    )
    load(draft.utility, "revenue-requirements", rows)
    (row,) = csv_rows(zanjero("report", "revenue-requirement", "--utility", "case", "--year", "FY2025-26"))
    assert (row["requirement"], row["shortfall"], row["increase_percent"]) == ("1080.00", "80.00", "8.00")
    assert "?target=1080" in staff.get(f"{ADMIN}/budgetyear/{draft.budgets.last().pk}/change/").text


def test_the_public_sees_a_notice_only_while_it_is_published(draft):
    def seen():
        pages = (url, f"{url}?format=pdf")
        return {Client().get(page).status_code for page in pages}

    url = draft.get_absolute_url()
    assert seen() == {404}
    noticing.issue_hearing_notice(draft)
    assert seen() == {200}
    page = Client().get(url).text
    assert "/calculator/water/" in page and "Owner A" not in page
    calculator = url.replace("rate-notices/2025", "calculator/water") + "?usage=5"
    assert "$20.00" in (bills := Client().get(calculator).text) and "$22.00" in bills
    adopting.publish_case(draft, False)
    assert seen() == {404} and "$22.00" not in Client().get(calculator).text


def test_the_mailing_list_downloads_safely_for_a_spreadsheet(draft, staff):
    text = staff.get(f"{ADMIN}/ratecase/{draft.pk}/mailing-list/").getvalue().decode("utf-8-sig")
    assert "'=Owner C" in [row["name"] for row in csv_rows(text)]


def test_names_and_tallies_are_for_the_utility_s_staff(mailed):
    load(mailed.utility, "protests", "parcel,name,received\n1-3,Owner B,2025-05-01")
    auditor = signed_in(person(mailed.utility, "auditor"))
    stranger = signed_in(person(Utility.objects.create(code="other", name="Other"), "staff"))
    case = f"/api/v1/rate-cases/{mailed.pk}"
    water = auditor.get(f"{case}/tally/").json()["water"]
    assert water == {"parcels": 5, "protests": 1, "needed": 3, "majority": False}
    assert stranger.get(f"{case}/notice/").json()["checksum"] == mailed.notice.checksum
    assert stranger.get(f"{case}/tally/").status_code == 403
    for path, count in (("mailing-list", 6), ("protests", 1)):
        assert [who.get(f"/api/v1/{path}/").json()["count"] for who in (auditor, stranger)] == [count, 0]


def test_a_protest_is_kept_for_two_years(mailed, on):
    load(mailed.utility, "protests", "parcel,name,received\n1-3,Owner B,2025-05-01")
    adopting.close_case(mailed)
    assert all(version.is_draft for version in loading.versions_of(mailed))
    url, user = f"{ADMIN}/protest/{mailed.protests.get().pk}/delete/", person(mailed.utility, "staff")
    for day, status in (("2027-06-10", 403), ("2027-06-11", 302)):
        on(day)
        assert signed_in(user).post(url, {"post": "yes"}).status_code == status


def test_a_study_takes_percent_signs_and_draws_charts_for_a_phone(start, staff):
    page = staff.get(start(ImpactStudy, cut="20%"))
    assert "uses 20% less" in page.text and 'class="narrow"' in page.text


def test_a_solver_run_names_its_charges(start, staff):
    page = staff.get(start(SolverRun, charges=["service", "flow"], increase="10%"))
    assert "Service, Flow" in page.text


def test_a_version_s_own_page_says_at_once_that_its_case_adopts_it(mailed, staff):
    version = mailed.proposals.first().version
    assert "Adopt it there" in staff.get(f"/admin/schedules/version/{version.pk}/adopt/").text
