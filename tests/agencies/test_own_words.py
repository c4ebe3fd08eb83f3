"""A utility's own look, words, notices, calendar items and holidays, and who gets what, and how."""

import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image
from pypdf import PdfReader

from agencies.core.audit.running import audit
from agencies.core.documents import look
from agencies.core.errors import BadFile
from agencies.core.notices.mail import agency_addresses, send_due_mail
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.business_days import holiday_in
from agencies.models import Contact, Notice, OwnNotice, OwnWording, PaperCopy, Step
from tests.agencies.test_notices import SHORT, issue
from tests.forms import PageForm
from tests.helpers import agency, calendar_on, load, person, signed_in

ADMIN = "/admin/agencies/"


@pytest.fixture
def staff(four, buy):
    buy("FY2017-18", *SHORT)
    return signed_in(person(four, "administrator"))


def picture(sort="JPEG"):
    Image.new("RGB", (1500, 500), "orange").save(content := io.BytesIO(), sort)
    return SimpleUploadedFile("ours.jpg", content.getvalue())


def write(staff, **more):
    form = PageForm(staff, f"{ADMIN}ownnotice/add/")
    form.send(title="Shutdown", text="Dear {agency}, the main closes on Monday.", **more)
    return PageForm(staff, f"{ADMIN}ownnotice/{OwnNotice.objects.latest('pk').pk}/send/")


@pytest.mark.pdf
def test_the_logo_and_colour_are_on_pages_pdfs_and_mail(staff, four, client, mailoutbox):
    form = PageForm(staff, f"{ADMIN}utility/{four.pk}/change/")
    assert "is not a colour" in form.send(colour="red;}").text
    assert "not a PNG or JPEG" in form.send(logo=SimpleUploadedFile("a.png", b"\x89PNG broken")).text
    assert form.send(logo=picture(), colour="#7a1f5c", letterhead_line="Since 1923").status_code == 302
    four.refresh_from_db()
    assert Image.open(io.BytesIO(client.get(four.logo_url).content)).size == (720, 240)
    assert "--brand: #7a1f5c" in client.get(four.colours_url).text
    for page in (client.get("/u/case/"), staff.get("/admin/")):
        assert four.logo_url in page.text and four.colours_url in page.text
    first = PdfReader(io.BytesIO(issue(four).pdf.read())).pages[0]
    assert len(first.images) == 1 and "Since 1923" in first.extract_text()
    send_due_mail()
    assert four.logo_url in mailoutbox[0].alternatives[0].content and list(audit(four)) == []


def test_a_pale_colour_is_darkened_until_white_text_can_be_read():
    brand = [byte / 255 for byte in bytes.fromhex(look.shades("#ffff00")["brand"][1:])]
    assert 1.05 / (look._luminance(brand) + 0.05) > 4.5 and brand[0] == brand[1] > brand[2] == 0


def test_own_words_are_text_and_issued_documents_keep_theirs(staff, four, mailoutbox):
    form = PageForm(staff, f"{ADMIN}ownwording/add/")
    for wrong in ("Dear {customer}", "{{ agency }}", "{agency.utility}"):
        assert "There is no placeholder" in form.send(opening=wrong).text
    assert "both of its braces" in form.send(opening="Dear {agency").text
    words = {"opening": "Dear <b>{agency}</b>", "legal": "Quote {reference}."}
    assert "Dear &lt;b&gt;Acwd Water&lt;/b&gt;" in form.send(follow=True, **words).text
    PageForm(staff, f"{ADMIN}ownwording/add/").send(kind="minimum-purchase", closing="Yours, {signatory}")
    PageForm(staff, f"{ADMIN}ownwording/add/").send(
        medium="mail", opening="Hello {agency},", legal="No reply."
    )
    notice = issue(four)
    page = staff.get(notice.get_absolute_url()).text
    for text in (page, notice.pdf.read().decode()):
        assert "Dear &lt;b&gt;Mountain-View Water" in text and f"Quote {notice}." in text
        assert "Yours, General Manager" in text and "Sincerely" not in text
    send_due_mail()
    assert mailoutbox[0].body.startswith("Hello Mountain-View Water,") and "No reply." in mailoutbox[0].body
    for wording in OwnWording.objects.filter(medium="letter"):
        assert "Dear" in staff.get(f"{ADMIN}ownwording/{wording.pk}/preview/").text or wording.kind != "every"
        PageForm(staff, f"{ADMIN}ownwording/{wording.pk}/reset/").send()
    assert f"Quote {notice}." in staff.get(notice.get_absolute_url()).text and list(audit(four)) == []
    assert "Sincerely" in issue(four, "milpitas").pdf.read().decode()


def test_a_notice_of_their_own_goes_to_those_ticked_with_its_attachment(staff, four, mailoutbox):
    file = SimpleUploadedFile("map.txt", b"A made-up map")
    form = write(staff, **{"attachments-TOTAL_FORMS": 1, "attachments-0-file": file})
    assert len(form.data["to"]) == 4
    form.send(to=agency(four, "acwd").pk)
    notice = Notice.objects.get()
    assert notice.letter.blocks[0].text == "Dear Acwd Water, the main closes on Monday."
    send_due_mail()
    assert mailoutbox[0].to == ["acwd@example.org"] and mailoutbox[0].attachments[1][0] == "map.txt"
    url = f"{notice.get_absolute_url()}?attachment=0"
    assert signed_in(person(four, "customer", notice.agency)).get(url).content == b"A made-up map"
    assert signed_in(person(four, "customer", agency(four, "milpitas"))).get(url).status_code == 404
    assert staff.post(f"{ADMIN}ownnotice/{notice.subject}/change/", {"title": "x"}).status_code == 403
    assert len(PageForm(staff, form.url).data["to"]) == 3


def test_a_calendar_item_comes_once_or_every_year(staff, four):
    day = four.today().replace(day=1, month=1, year=four.today().year + 1)
    for title, yearly in (("Audit", {"yearly": "on"}), ("Move", {})):
        PageForm(staff, f"{ADMIN}calendaritem/add/").send(title=title, due=day, **yearly)
    calendar_on(four, day.replace(month=6))
    steps = Step.objects.filter(rule__kind="own-item").order_by("due", "title")
    assert [(step.title, step.due.year - day.year) for step in steps] == [
        ("Audit", 0),
        ("Move", 0),
        ("Audit", 1),
    ]


def test_each_contact_chooses_its_mail(four):
    rows = "acwd,Payables,pay@example.org,no,yes,\nacwd,Engineer,eng@example.org,,no,no"
    load(four, "contacts", f"agency,name,email,receives_notices,receives_invoices,receives_drought\n{rows}")
    found = {
        topic: sorted(to.split("@")[0] for to in agency_addresses(agency(four, "acwd"), topic))
        for topic in ("notices", "invoices", "drought")
    }
    assert found == {"notices": ["acwd", "eng"], "invoices": ["acwd", "pay"], "drought": ["acwd"]}


@pytest.mark.pdf
def test_paper_comes_in_one_pdf_and_nobody_without_an_address_holds_up_the_rest(staff, four):
    load(four, "agencies", 'code,name,on_paper,address\nacwd,Acwd Water,yes,"1 Canal Road"')
    Contact.objects.filter(agency__code__in=["acwd", "milpitas"]).delete()
    write(staff).send(to=[agency(four, code).pk for code in ("acwd", "milpitas", "sunnyvale")])
    assert Notice.objects.count() == 3 and "Documents to print and post: 2" in staff.get("/admin/").text
    form = PageForm(staff, f"{ADMIN}papercopy/print-all/")
    assert "Left out until the agency has a postal address" in form.response.text
    pages, places = PdfReader(io.BytesIO(form.send().content)).pages, {}
    assert len(pages) == 4 and "the main closes on Monday" in pages[2].extract_text()

    def note(text, outer, inner, *_):
        x, y = (inner[4] * outer[0] + outer[4]) / 72, 11 - (inner[5] * outer[3] + outer[5]) / 72
        places.setdefault(text.strip(), (x, y))

    pages[0].extract_text(visitor_text=note)
    # A No. 10 window is 4.5 by 1.125 inches, 7/8 inch from the left, over the top third of a sheet.
    assert 0.875 < places["1 Canal Road"][0] < 2 and 2.1 < places["1 Canal Road"][1] < 3.1
    PageForm(staff, f"{ADMIN}papercopy/posted/").send()
    assert dict(PaperCopy.objects.values_list("agency__code", "posted_on")) == {
        "acwd": four.today(),
        "milpitas": None,
    }
    assert Notice.objects.get(agency__code="acwd").status == "delivered"


def test_a_notice_that_is_withdrawn_before_it_is_printed_is_not_posted(staff, four):
    load(four, "agencies", 'code,name,on_paper,address\nacwd,Acwd Water,yes,"1 Canal Road"')
    write(staff).send(to=[agency(four, "acwd").pk])
    letter = withdraw_notice(Notice.objects.get(), "The date was wrong.")
    assert PaperCopy.objects.get().notice == letter


@pytest.mark.parametrize(
    ("words", "year", "day"),
    [
        ("second Monday of October", 2026, "2026-10-12"),
        ("Last Monday in May", 2027, "2027-05-31"),
        ("day after the fourth Thursday of November", 2024, "2024-11-29"),
        ("July 4", 2026, "2026-07-03"),
        ("July 4", 2027, "2027-07-05"),
        ("January 1", 2028, "2027-12-31"),
        ("2026-12-24", 2026, "2026-12-24"),
        ("2026-12-24", 2027, "None"),
    ],
)
def test_a_holiday_in_words(words, year, day):
    assert str(holiday_in(words, year)) == day


def test_its_own_holidays_replace_the_regions(staff, four):
    assert four.add_business_days(date(2026, 10, 9), 1) == date(2026, 10, 12)
    PageForm(staff, f"{ADMIN}holiday/start/").send()
    assert four.add_business_days(date(2026, 10, 9), 1) == date(2026, 10, 13)
    assert four.add_business_days(date(2027, 10, 28), 1) == date(2027, 10, 29)  # Diwali
    assert four.add_business_days(date(2027, 12, 30), 1) == date(2028, 1, 3)
    with pytest.raises(BadFile, match="line 2, column when: “February 30” is not a day"):
        load(four, "holidays", "name,when\nNever,February 30")
