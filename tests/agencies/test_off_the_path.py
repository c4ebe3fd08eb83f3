"""Stale pages, results that go out of date, and the way back, on Attachment E-3's scenario 2."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib.admin.models import LogEntry

from agencies.core import clock, outdated
from agencies.core.errors import Refused
from agencies.core.notices import corrections
from agencies.core.notices.issuing import acknowledge_notice, correct_notice, draft_notice
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.minimums.models import MinimumPurchase
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Contact, Delivery, Notice, Step, StepRule, Utility
from tariffs.billing.models import Charge
from tariffs.billing.services.charges import post_imputed_sales
from tests.agencies.test_notices import SHORT, issue
from tests.forms import PageForm
from tests.helpers import agency, calendar_on, load, person, signed_in

pytestmark = pytest.mark.database
NOTICES = "/admin/agencies/notice/"


@pytest.fixture
def staff(four, buy):
    buy("FY2017-18", *SHORT)
    return signed_in(person(four, "staff"))


def test_saving_a_note_does_not_undo_a_colleagues_volume(staff):
    delivery = Delivery.objects.get(agency__code="acwd")
    a, b = (PageForm(staff, f"/admin/agencies/delivery/{delivery.pk}/change/") for _ in "ab")
    a.send(volume="7.5")
    refused = b.send(note="Checked")
    assert "changed from “7.182” to “7.5” after you opened the page" in refused.text
    assert Delivery.objects.get(pk=delivery.pk).note == ""
    PageForm(staff, refused).send()
    delivery.refresh_from_db()
    assert (delivery.volume, delivery.note) == (Decimal("7.5"), "Checked")


def test_saving_an_agency_does_not_undo_a_colleagues_contact(staff, four):
    form = PageForm(staff, f"/admin/agencies/agency/{agency(four, 'acwd').pk}/change/")
    load(four, "contacts", "agency,name,email\nacwd,Front desk,acwd@example.org")
    refused = form.send(address="1 Main Street")
    assert "from “Office” to “Front desk”" in refused.text
    assert PageForm(staff, refused).send().status_code == 302
    assert Contact.objects.get(agency__code="acwd", agency__address="1 Main Street").name == "Front desk"


def test_corrections_go_out_only_as_they_were_seen(staff, four, buy):
    issue(four), issue(four, "milpitas")
    buy("FY2017-18", "7.682", *SHORT[1:])
    form = PageForm(staff, f"{NOTICES}correct-all/")
    buy("FY2017-18", "7.432", *SHORT[1:])
    refused = form.send()
    # Mountain View bears three quarters of the shortfall: of 0.5 mgd, then of 0.75, at $3.65M for one.
    assert "$1,368,750.00" in refused.text and "$2,053,125.00" in refused.text
    assert Notice.objects.count() == 2
    PageForm(staff, refused).send()
    assert Notice.objects.get(revision=2, agency__code="mountain-view").figures["imputed_charge"] == 2_053_125


def test_ticked_drafts_are_confirmed_on_a_page_of_their_figures(staff, four, buy):
    draft = draft_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "mountain-view"))
    form = PageForm(staff, staff.post(NOTICES, {"action": "issue", "index": 0, "_selected_action": draft.pk}))
    assert "$2,737,500.00" in form.response.text
    buy("FY2017-18", "7.682", *SHORT[1:])
    refused = form.send()
    assert Notice.objects.get().is_draft and "$1,368,750.00" in refused.text
    assert PageForm(staff, refused).send().status_code == 302 and not Notice.objects.get().is_draft


def test_an_approval_page_shows_the_figures_and_leads_to_the_letter(staff, four):
    StepRule.objects.update(needs_approval=True)
    calendar_on(four, "2018-06-01"), calendar_on(four, "2018-11-01")
    step = Step.objects.get(status="approval", agency__code="mountain-view", subject="FY2017-18")
    with clock.pretend(date(2018, 11, 1)):
        page = staff.get(f"/admin/agencies/step/{step.pk}/approve/").text
        assert "$2,737,500.00" in page and f"/step/{step.pk}/letter/" in page and "bawsca@example.org" in page
        assert "23.512 mgd" in staff.get(f"/admin/agencies/step/{step.pk}/letter/").text
    assert not Notice.objects.exists()


def test_a_new_rate_says_which_notice_moves_and_by_how_much(staff, four):
    issue(four)
    form = PageForm(staff, "/admin/agencies/wholesalerate/add/")
    said = form.send(follow=True, effective="2018-01-01", rate="14.96").text
    assert "would go from $2,737,500.00 to $5,475,000.00" in said
    contact = PageForm(staff, f"/admin/agencies/contact/{Contact.objects.first().pk}/change/")
    assert "would go from" not in contact.send(follow=True, name="Desk").text
    row = {"utility": "case", "agency": "acwd", "period": "FY2017-18", "volume": "7.682", "unit": "mgd"}
    (warning,) = staff.post("/api/v1/deliveries/", row, "application/json").json()["warnings"]
    assert "Mountain-View Water" in warning and warning.startswith("out of date: ")


def test_an_edit_recomputes_only_the_notices_that_it_can_touch(four, buy, monkeypatch):
    for year in (2017, 2021):
        buy(f"FY{year}-{year - 1999}", *SHORT), buy(f"FY{year - 1}-{year - 2000}", *SHORT)
        with clock.pretend(date(year + 1, 9, 1)):
            issue(four, year=f"FY{year}-{year - 1999}")
    assert outdated.moved_results(four) == []
    looked, real = [], corrections.pending_changes
    monkeypatch.setattr(corrections, "pending_changes", lambda n: looked.append(n.subject) or real(n))
    other = Utility.objects.create(code="other", name="Another utility")
    load(other, "wholesale-rates", "effective,rate\n2010-01-01,1")
    load(four, "contacts", "agency,name,email\nacwd,Desk,desk@example.org")
    buy("FY2024-25", *SHORT)
    assert outdated.count_outdated(four) == 0 and looked == []
    buy("FY2021-22", "7.682", *SHORT[1:])
    assert outdated.count_outdated(four) == 1 and looked == ["FY2021-22"]
    moved = Delivery.objects.get(agency__code="acwd", period=four.parse_year("FY2017-18"))
    moved.period = four.parse_year("FY2025-26")
    moved.save()
    assert outdated.count_outdated(four) == 2
    assert outdated.moved_results(four) == outdated.moved_results(four, afresh=True)


def test_a_replaced_notice_says_so_and_cannot_be_acknowledged(staff, four, buy):
    first = issue(four)
    buy("FY2017-18", "7.682", *SHORT[1:])
    correct_notice(first)
    reader = signed_in(person(four, "customer", first.agency))
    assert "Replaced" in staff.get(NOTICES).text
    assert "Acknowledge receipt" not in reader.get(first.get_absolute_url()).text
    assert reader.post(f"/api/v1/notices/{first.pk}/acknowledge/").status_code == 400
    with pytest.raises(Refused, match="has been replaced"):
        acknowledge_notice(first, reader.user)


def test_a_notice_issued_in_error_is_withdrawn_with_a_letter_and_a_credit(staff, four):
    def charged():
        post_imputed_sales(four)
        return list(Charge.objects.order_by("pk").values_list("amount", flat=True))

    notice = issue(four)
    assert charged() == [2_737_500]
    minimum = MinimumPurchase.objects.get(agency=notice.agency)
    minimum.first_year += 2
    minimum.save()
    assert "if it was an error, withdraw it" in staff.get(f"{NOTICES}{notice.pk}/change/").text
    PageForm(staff, f"{NOTICES}{notice.pk}/withdraw/").send(reason="You had no minimum that year.")
    letter = Notice.objects.get(corrects=notice)
    assert "no minimum that year. Its charge of $2,737,500.00 is cancelled" in letter.letter.summary
    assert sorted(mail.to for mail in letter.mails.all()) == [
        "bawsca@example.org",
        "mountain-view@example.org",
    ]
    assert charged() == [2_737_500, -2_737_500] and outdated.moved_results(four) == []
    assert issue(four) == notice
    with pytest.raises(Refused, match="not a document in force"):
        withdraw_notice(notice, "Again")

    minimum.first_year -= 2
    minimum.save()
    PageForm(staff, f"{NOTICES}{notice.pk}/issue-again/").send()
    assert Notice.objects.get(corrects=letter).reference == f"{notice}-R2"
    assert charged() == [2_737_500, -2_737_500, 2_737_500]


def test_a_skipped_step_is_reopened_with_a_reason_and_runs(staff, four):
    calendar_on(four, "2018-06-01")
    step = Step.objects.get(agency__code="mountain-view", subject="FY2017-18", owner="calendar")
    staff.post(f"/admin/agencies/step/{step.pk}/skip/")
    calendar_on(four, "2018-11-01")
    assert not Notice.objects.filter(agency=step.agency).exists()
    staff.post(f"/admin/agencies/step/{step.pk}/reopen/", {"reason": "The wrong row was ticked."})
    calendar_on(four, "2018-11-02")
    assert Notice.objects.filter(agency=step.agency).count() == 1
    assert LogEntry.objects.latest("pk").change_message == "Reopen. The wrong row was ticked."
