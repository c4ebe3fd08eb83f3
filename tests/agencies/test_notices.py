import hashlib
import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.utils.module_loading import import_string
from pypdf import PdfReader

from agencies.core import clock
from agencies.core.errors import Missing, Refused
from agencies.core.notices.corrections import outdated_notices
from agencies.core.notices.issuing import acknowledge_notice, correct_notice, draft_notice, issue_notice
from agencies.core.notices.mail import send_due_mail
from agencies.core.outdated import count_outdated
from agencies.core.quantities.periods import Year
from agencies.minimums.models import MinimumPurchase, Reset
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.minimums.services.resets import adopt_reset, drop_reset, propose_reset
from agencies.models import Contact, Delivery, Mail, Notice, Term, WholesaleRate
from tests.helpers import agency, csv_rows, load, person, signed_in, zanjero

pytestmark = pytest.mark.database
SHORT = ("7.182", "3.871", "4.547", "7.912")  # Attachment E-3, scenario 2


def issue(utility, code="mountain-view", year="FY2017-18"):
    return issue_notice(MINIMUM_PURCHASE, utility, year, agency(utility, code))


def test_a_notice_goes_from_draft_to_acknowledged_and_is_mailed_once(four, buy, mailoutbox):
    buy("FY2017-18", *SHORT)
    draft = draft_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "mountain-view"))
    reader = person(four, "customer", draft.agency)
    assert not Notice.objects.restrict(reader).exists()
    notice = issue(four)
    assert (notice.pk, notice.status, notice.figures["imputed_charge"]) == (draft.pk, "issued", 2_737_500)
    assert issue(four).checksum == hashlib.sha256(notice.pdf.read()).hexdigest()
    send_due_mail(), send_due_mail()
    assert [(mail.to, mail.subject[:5]) for mail in mailoutbox] == [
        (["mountain-view@example.org"], "Minim"),
        (["bawsca@example.org"], "Copy:"),
    ]
    assert mailoutbox[0].attachments[0][0] == "CASE-MP-FY2017-18-MOUNTAIN-VIEW.pdf"
    assert Notice.objects.get().status == "delivered"
    with pytest.raises(Refused, match="Only a user of"):
        acknowledge_notice(notice, person(four, "association", four.association()))
    acknowledge_notice(notice, reader)
    assert Notice.objects.get().acknowledged_by == reader
    with pytest.raises(Refused, match="cannot be changed"):
        notice.save()


@pytest.mark.pdf
def test_the_letter_is_tagged_and_holds_items_a_to_f_but_no_neighbors_figures(four, buy):
    buy("FY2017-18", *SHORT)
    document = PdfReader(io.BytesIO(issue(four).pdf.read()))
    text = " ".join(" ".join(page.extract_text() for page in document.pages).split())
    for expected in (
        "4.547 mgd",
        "23.512 mgd",
        "6.047 mgd",
        "0.750 mgd",
        "$2,737,500.00",
        "Page 1 of",
        "Copy: The",
    ):
        assert expected in text
    assert all(f"({item})" in text for item in "abcdef")
    assert not any(figure in text for figure in ("7.182", "3.871", "7.912", "Milpitas"))
    assert document.root_object["/MarkInfo"]["/Marked"] and "/StructTreeRoot" in document.root_object


def test_it_cannot_be_issued_while_something_is_missing_and_says_what(four, buy):
    buy("FY2017-18", "7.182", None, "4.547", "7.912")
    months = "".join(f"milpitas,{month},3,mgd\n" for month in Year(2017).months if month.month != 3)
    load(four, "deliveries", f"agency,period,volume,unit\n{months}")
    with pytest.raises(Missing, match=r"^Milpitas Water has no delivery for March 2018.$"):
        issue(four)
    rows = csv_rows(zanjero("report", "minimum-purchase", "--year", "FY2017-18"))
    assert [(row["met"], row["imputed_mgd"], row["missing"]) for row in rows[:3]] == [
        *(("yes", "0.000", ""), ("", "", "March 2018"), ("no", "", "")),
    ]
    load(four, "deliveries", "agency,period,volume,unit\nmilpitas,2018-03,3,mgd")
    Contact.objects.filter(agency__code="bawsca").delete()
    with pytest.raises(Missing, match="The Association has no contact"):
        issue(four)
    load(four, "contacts", "agency,name,email\nbawsca,Office,office@example.org")
    WholesaleRate.objects.all().delete()
    with pytest.raises(Missing, match="No wholesale rate is in force on June 30, 2018"):
        issue(four)
    assert not Notice.objects.exists()


def test_the_rate_is_the_one_in_force_on_the_years_last_day(four, buy):
    buy("FY2017-18", *SHORT)
    load(four, "wholesale-rates", "effective,rate\n2018-06-30,14.96\n2018-07-01,99")
    assert issue(four).figures["imputed_charge"] == 5_475_000


def test_a_corrected_delivery_shows_which_notices_change_and_by_how_much(four, buy):
    buy("FY2017-18", *SHORT)
    first = issue(four)
    assert count_outdated(four) == 0
    with pytest.raises(Refused, match="change no figure"):
        correct_notice(first)
    buy("FY2017-18", "7.682", *SHORT[1:])
    cells = [change.cells for change in outdated_notices(four)[first]]
    assert ("Charge for imputed sales", "$2,737,500.00", "$1,368,750.00", "−$1,368,750.00") in cells
    assert count_outdated(four) == 1
    staff = signed_in(person(four, "staff"))
    staff.post(f"/admin/agencies/notice/{first.pk}/correct/")
    second = Notice.objects.get(corrects=first)
    assert (second.reference, second.figures["imputed_charge"]) == (f"{first.reference}-R2", 1_368_750)
    assert Notice.objects.get(pk=first.pk).figures["imputed_charge"] == 2_737_500
    assert count_outdated(four) == 0
    Delivery.objects.filter(agency__code="acwd").delete()
    assert b"Acwd Water has no delivery" in staff.get("/admin/agencies/notice/outdated/").content


def test_a_waiver_for_one_customer_gives_only_that_one_a_rebound_year(four, buy):
    buy("FY2016-17", 7, "2.371", 7, 8), buy("FY2017-18", *SHORT)
    load(four, "waivers", "year,reason,agency\nFY2016-17,Emergency,milpitas")

    def minimums():
        return [
            row["minimum_mgd"] for row in csv_rows(zanjero("report", "minimum-purchase", "--year", "FY17/18"))
        ]

    assert minimums() == ["6.682", "3.371", "6.047", "7.412"]
    Term.objects.create(utility=four, name="rebound-percent", effective=date(2018, 6, 30), value=25)
    assert minimums()[1] == "2.871"


def test_the_notice_gives_a_temporary_quantitys_status(four, buy):
    buy("FY2016-17", 9, 5, 7, 8), buy("FY2017-18", *SHORT)
    load(four, "minimum-purchases", "agency,kind,first_year,mgd\nacwd,temporary,FY2016-17,8")
    notice = issue(four, "acwd")
    assert "8.000 mgd from FY2016-17: met in 1 of 2 years" in str(notice.content)
    assert notice.figures["imputed_charge"] == Decimal("0.818") * 3_650_000


def test_a_reset_is_a_proposal_until_its_review_is_over(four, buy, mailoutbox):
    for year, flow in {2019: 99, 2020: 4, 2021: 5, 2022: 1, 2023: 6, 2024: "7.005"}.items():
        buy(Year(year), flow, 5, 5, 5)
    load(four, "waivers", "year,reason\nFY2022-23,Drought")
    reset = Reset.objects.create(utility=four, year=Year(2025))
    with clock.pretend(date(2025, 8, 20)):
        # Fifteen business days, passing over Labor Day.
        assert propose_reset(reset).review_ends == date(2025, 9, 11)
    assert Notice.objects.filter(kind="reset").count() == 4
    with clock.pretend(date(2025, 9, 11)), pytest.raises(Refused, match="through September 11, 2025"):
        adopt_reset(reset, "Resolution 1")
    with clock.pretend(date(2025, 9, 12)):
        adopt_reset(reset, "Resolution 1")
    assert list(MinimumPurchase.objects.filter(agency__code="acwd").values_list("last_year", "mgd")) == [
        (Year(2024), Decimal("6.682")),
        (None, Decimal("4.401")),
    ]
    with pytest.raises(Refused, match="is adopted"):
        drop_reset(reset)


def test_a_large_batch_is_a_task_for_each_notice(four, buy, settings, monkeypatch):
    buy("FY2017-18", 7, 5, 7, 8)
    four.customers().get(code="milpitas").contacts.all().delete()
    staff, queued = signed_in(person(four, "staff")), []
    staff.post("/admin/agencies/notice/draft/", {"kind": "minimum-purchase", "year": "FY2017-18"})
    settings.CELERY_TASK_ALWAYS_EAGER = False
    monkeypatch.setattr("agencies.admin.notices.MOST_WHILE_WAITING", 3)
    monkeypatch.setattr("agencies.admin.notices.run_later", lambda *job: queued.append(job))
    ticked = list(Notice.objects.values_list("pk", flat=True))
    staff.post("/admin/agencies/notice/", {"action": "issue", "_selected_action": ticked})
    assert len(queued) == Notice.objects.filter(status="draft").count() == 4
    for task, *args in queued * 2:
        import_string(task)(*args)
    assert Notice.objects.filter(status="issued", issued_by=staff.user).count() == 3
    assert "Milpitas Water has no contact" in Mail.objects.get(to=staff.user.email).body


def test_every_outdated_notice_is_corrected_at_once(four, buy):
    buy("FY2017-18", *SHORT)
    issue(four), issue(four, "milpitas")
    buy("FY2017-18", None, None, "4.6", None)
    url = "/admin/agencies/notice/correct-all/"
    assert signed_in(person(four, "auditor")).post(url).status_code == 403
    staff = signed_in(person(four, "staff"))
    assert url in staff.get("/admin/agencies/notice/outdated/").text
    staff.post(url), staff.post(url)
    assert sorted(Notice.objects.values_list("revision", flat=True)) == [1, 1, 2, 2]
    assert not outdated_notices(four)


def test_the_command_lists_what_every_notice_lacks(four, buy, tmp_path):
    buy("FY2017-18", *SHORT)
    Contact.objects.filter(agency__code__in=["acwd", "sunnyvale"]).delete()
    with pytest.raises(CommandError, match=r"(?s)Acwd Water has no contact.*Sunnyvale Water has no contact"):
        zanjero("notice", "minimum-purchase", "--year", "FY2017-18", "--issue", "--output", tmp_path)
    assert not Notice.objects.exists() and not Mail.objects.exists()


def test_the_working_converts_to_the_unit_of_the_rate(four, buy):
    buy("FY2017-18", *SHORT)
    load(four, "wholesale-rates", "effective,rate,unit\n2018-01-01,2600,af")
    assert "CCF ÷ 435.6 CCF per AF at $2,600.00 per AF" in issue(four).pdf.read().decode()


def test_a_year_with_no_month_in_is_not_shown_as_nothing_bought(four):
    home = signed_in(person(four, "customer", agency(four, "acwd"))).get("/", follow=True).text
    assert "Not known yet" in home and ">0 CCF<" not in home


def test_a_replaced_notice_is_listed_as_replaced(four, buy):
    acwd = agency(four, "acwd")
    buy("FY2017-18", 5, 5, 5, 5)
    first = issue_notice(MINIMUM_PURCHASE, four, "FY2017-18", acwd)
    buy("FY2017-18", 6, 5, 5, 5)
    staff = person(four, "staff")
    correct_notice(first, by=staff)
    page = signed_in(person(four, "customer", acwd)).get(acwd.url("agencies:notices")).content.decode()
    assert page.count("Replaced") == 1
    delete = f"/admin/agencies/delivery/{Delivery.objects.get(agency=acwd).pk}/delete/"
    assert b"would now change: 1" in signed_in(staff).post(delete, {"post": "yes"}, follow=True).content
