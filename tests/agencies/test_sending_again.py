"""Mail that did not arrive can be sent again, to today's contacts, or cleared."""

import hashlib
import smtplib
from unittest import mock

import pytest
from agencies.notices.resending import send_again

from agencies.core.errors import Missing, Refused
from agencies.core.notices.issuing import correct_notice, draft_notice
from agencies.core.notices.mail import queue_mail, send_due_mail
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Contact, Mail, Notice
from portal.health import alert_staff
from tests.agencies.test_notices import SHORT, issue
from tests.helpers import agency, person, signed_in

TYPO, MENDED, COPY = "mountian-view@example.org", "mountain-view@example.org", "bawsca@example.org"
ALERT = "Mail that the server refused"


def refuse(*addresses):
    refusal = smtplib.SMTPRecipientsRefused({"": (550, b"5.1.1 No such user")})
    with mock.patch("django.core.mail.EmailMessage.send", side_effect=refusal):
        send_due_mail(among=Mail.objects.filter(to__in=addresses))
    send_due_mail()


@pytest.fixture
def staff(four):
    return signed_in(person(four, "staff"))


@pytest.fixture
def notice(four, buy):
    """Refused at a mistyped address, which has since been mended. The association has its copy."""
    buy("FY2017-18", *SHORT)
    Contact.objects.filter(email=MENDED).update(email=TYPO)
    issued = issue(four)
    refuse(TYPO)
    Contact.objects.filter(email=TYPO).update(email=MENDED)
    return issued


def again(notice):
    return f"/admin/agencies/notice/{notice.pk}/send-again/"


def test_a_notice_goes_to_the_mended_contact_and_the_alert_clears(notice, staff, mailoutbox):
    assert Notice.objects.get().status == "issued" and ALERT in staff.get("/admin/").text
    assert staff.get(again(notice)).context["form"].initial["to"] == [MENDED]
    staff.post(again(notice), {"to": MENDED, "reason": "The address was mistyped."})
    send_due_mail()
    assert [mail.to for mail in mailoutbox] == [[COPY], [MENDED]]
    assert hashlib.sha256(mailoutbox[1].attachments[0][1]).hexdigest() == notice.checksum
    assert "mistyped" not in mailoutbox[1].body
    assert Notice.objects.get().status == "delivered" and ALERT not in staff.get("/admin/").text
    assert Mail.objects.get(to=TYPO).status == "cleared"
    page = staff.get(f"/admin/agencies/notice/{notice.pk}/change/").text
    assert f"{staff.user}: Sent again. The address was mistyped." in page


def test_trying_again_does_not_go_to_the_typo(notice, staff):
    assert (
        "choose “Send again”"
        in staff.post(f"/admin/agencies/mail/{Mail.objects.get(to=TYPO).pk}/retry/").text
    )
    assert Mail.objects.get(to=TYPO).status == "refused"


def test_a_copy_makes_up_for_nothing_that_the_addressee_lacks(notice, staff, mailoutbox):
    for _ in range(2):
        send_again(notice, "They lost it.", staff.user, [COPY])
        send_due_mail()
    assert [mail.subject[:5] for mail in mailoutbox] == ["Copy:"] * 3
    assert (Notice.objects.get().status, Mail.objects.get(to=TYPO).status) == ("issued", "refused")


def test_a_replaced_notice_says_so(notice, staff, buy, mailoutbox):
    buy("FY2017-18", None, None, "5.047", None)
    correction = correct_notice(notice)
    send_again(Notice.objects.get(pk=notice.pk), "For their auditor.", staff.user, [MENDED])
    send_due_mail()
    assert f"replaced by {correction.reference}." in mailoutbox[-1].body


def test_it_needs_a_reason_a_contact_an_issued_notice_and_the_right(four, notice, staff):
    before = Mail.objects.count()
    assert "This field is required" in staff.post(again(notice), {"to": MENDED}).text
    assert "Name an address" in staff.post(again(notice), {"reason": "Why not"}).text
    auditor = signed_in(person(four, "auditor"))
    assert auditor.post(again(notice), {"to": MENDED, "reason": "Why not"}).status_code == 403
    with pytest.raises(Refused, match="is not a contact"):
        send_again(notice, "Why not", staff.user, ["acwd@example.org"])
    with pytest.raises(Refused, match="is a draft"):
        send_again(draft_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "acwd")), "Why", staff.user)
    Contact.objects.all().delete()
    with pytest.raises(Missing, match="has no contact"):
        send_again(notice, "Why not", staff.user)
    assert Mail.objects.count() == before


def test_other_mail_goes_to_another_address_as_it_was(four, staff, mailoutbox):
    queue_mail(four, "answer:1", [TYPO], "Your query", "The answer")
    refuse(TYPO)
    old = Mail.objects.get()
    staff.post(f"/admin/agencies/mail/{old.pk}/readdress/", {"to": MENDED, "reason": "A typo."})
    send_due_mail()
    assert [(mail.to, mail.body) for mail in mailoutbox] == [([MENDED], old.body)]
    assert ALERT not in staff.get("/admin/").text


def test_clearing_ends_the_alert_raises_no_other_and_can_be_undone(four, staff, mailoutbox):
    queue_mail(four, "reminder", [TYPO, "gone@example.org"], "A reminder", "Its text")
    refuse(TYPO, "gone@example.org")
    for mail in Mail.objects.all():
        alert_staff()
        staff.post(f"/admin/agencies/mail/{mail.pk}/clear/", {"reason": "They have left."})
    assert Mail.objects.filter(subject="Mail was refused").count() == 1
    assert ALERT not in staff.get("/admin/").text
    assert Mail.objects.get(to=TYPO).note.endswith(f"{staff.user}: Cleared. They have left.")
    staff.post(f"/admin/agencies/mail/{Mail.objects.get(to=TYPO).pk}/retry/")
    send_due_mail()
    assert [TYPO] in [mail.to for mail in mailoutbox]


def test_a_sign_in_link_goes_to_no_other_address_and_is_erased_when_cleared(four, staff):
    queue_mail(four, "invitation", [TYPO], "Invitation", "A link", confidential=True)
    refuse(TYPO)
    pk = Mail.objects.get().pk
    staff.post(f"/admin/agencies/mail/{pk}/readdress/", {"to": staff.user.email, "reason": "Why not"})
    staff.post("/admin/agencies/mail/", {"action": "clear", "_selected_action": pk})
    assert "was erased" in staff.post(f"/admin/agencies/mail/{pk}/retry/").text
    assert Mail.objects.values_list("status", "body").get() == ("cleared", "")
