"""Names with markup, quotes, line breaks, formulas and non-Latin letters are shown as they were typed."""

import email
import email.policy
import io
import subprocess
import zipfile
from html.parser import HTMLParser

import openpyxl
import pytest
from icalendar import Calendar
from pypdf import PdfReader

from agencies.core.audit.archive import write_archive
from agencies.core.notices.issuing import issue_notice
from agencies.core.notices.mail import send_due_mail
from agencies.core.quantities.periods import Year
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.writer import write_csv
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Agency, Step, StepRule
from shortage.plan.notices.purchase_list import PURCHASE_LIST
from tests.helpers import agency, csv_rows, load, person, signed_in, zanjero

NAMES = {
    "markup": '</title><script>x</script><img src="a" onerror="x"> &amp; {{ 7|add:7 }} %s {0}',
    "quotes": 'O\'Neil "Big" Water, Inc.; \\ and =?utf-8?q?x?=',
    "breaks": "North\r\nBcc: other@example.org\nEND:VEVENT\rSouth",
    "formula": '=HYPERLINK("a","b")+1',
    "letters": "Peñasco Łódź Việt Ύδρευση Водоканал 水道局 수도",
}
each_name = pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)


def spaced(text):
    return " ".join(text.split())


def issue(utility, name):
    """The name is the utility's, its signatory's, a customer's and a contact's."""
    utility.name = utility.signatory = utility.address = name
    utility.save()
    rows = [["code", "name", "role"], ["odd", name, "customer"], ["all", "Association", "association"]]
    import_file(TABLES["agencies"], write_csv(rows).encode(), utility)
    rows = [["agency", "name", "email"], ["odd", name, "odd@example.org"], ["all", "A", "all@example.org"]]
    import_file(TABLES["contacts"], write_csv(rows).encode(), utility)
    load(utility, "minimum-purchases", "agency,kind,first_year,mgd\nodd,original,FY2016-17,2")
    load(utility, "wholesale-rates", "effective,rate\n2010-01-01,7.48")
    load(utility, "deliveries", "agency,period,volume,unit\nodd,FY2017-18,1,mgd")
    return issue_notice(MINIMUM_PURCHASE, utility, "FY2017-18", agency(utility, "odd"))


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.text, self.attributes = "", []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@each_name
def test_pages_and_the_api(utility, name):
    notice = issue(utility, name)
    odd, client = notice.agency, signed_in(person(utility, "staff"))
    for url in [
        *(odd.get_absolute_url(), odd.url("agencies:deliveries"), notice.get_absolute_url()),
        *(utility.get_absolute_url(), "/u/case/reports/minimum-purchase/?year=FY2017-18"),
        *("/admin/", "/admin/agencies/contact/", f"/admin/agencies/agency/{odd.pk}/history/"),
    ]:
        content = client.get(url, follow=True).content
        page = Page(content)
        assert spaced(name) in spaced(page.text), url
        assert ("onerror", "x") not in page.attributes and b"<script>x" not in content, url
    assert spaced(client.get(f"/api/v1/agencies/{odd.pk}/").json()["name"]) == spaced(name)


@each_name
def test_mail_headers(utility, name, mailoutbox):
    issue(utility, name)
    send_due_mail()
    assert [sent.recipients() for sent in mailoutbox] == [["odd@example.org"], ["all@example.org"]]
    raw = mailoutbox[1].message().as_bytes(linesep="\r\n")
    message = email.message_from_bytes(raw, policy=email.policy.SMTP)
    (sender,) = message["From"].addresses
    assert "".join(sender.display_name.split()) == "".join(name.split())
    assert sender.addr_spec == "notices@localhost"
    assert f"({''.join(name.split())})" in "".join(message["Subject"].split()) and "Bcc" not in message
    assert raw.partition(b"\r\n\r\n")[0].isascii()
    assert spaced(name) in spaced(message.get_body().get_content())


@each_name
def test_feeds(utility, name):
    odd, today = issue(utility, name).agency, utility.today()
    rule = StepRule.objects.filter(utility=utility).first()
    Step.objects.create(utility=utility, rule=rule, agency=odd, title="Reply", opens=today, due=today)
    user = person(utility, "staff")
    (event,) = Calendar.from_ical(signed_in(user).get(f"/calendar/{user.feed_key}.ics").content).walk(
        "VEVENT"
    )
    assert spaced(event["summary"]) == f"Reply ({spaced(name)})"
    assert spaced(event["description"]).startswith(spaced(name))


@pytest.mark.parametrize("name", [*NAMES.values(), "+1", "-1+2", "@SUM(A1)", "'=1", "007"], ids=ascii)
def test_spreadsheets(utility, name, tmp_path):
    issue(utility, name)
    stored = Agency.objects.get(code="odd").name
    assert spaced(stored) == spaced(name)
    listed = issue_notice(PURCHASE_LIST, utility, "FY2017-18", utility.association())
    write_archive(archive := io.BytesIO(), utility, Year(2017))
    with zipfile.ZipFile(archive) as zipped:
        archived = zipped.read("history/agencies/agencies.csv").decode()
    for text in (zanjero("export", "agencies"), archived, listed.letter.csv):
        cells = [cell for row in csv_rows(text) for cell in row.values()]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+1", "-1"))]
    for suffix in ("csv", "xlsx"):
        zanjero("export", "agencies", "--output", file := tmp_path / f"agencies.{suffix}")
        assert import_file(TABLES["agencies"], file.read_bytes(), utility).counts["unchanged"] == 2
    (cell,) = [row[1] for row in openpyxl.load_workbook(file).active.iter_rows() if row[0].value == "odd"]
    assert (cell.data_type, spaced(cell.value)) == ("s", spaced(name))


@pytest.mark.pdf
def test_pdfs(utility, caplog):
    """Text can be copied from a PDF even where it is drawn as empty boxes, so the glyphs are checked too."""
    name = " ".join(NAMES.values()).replace("Bcc: other@example.org", "")[-200:]
    if not subprocess.run(["fc-list", ":lang=ko:lang=zh-cn"], capture_output=True).stdout:
        name = name.removesuffix(" 水道局 수도")  # These need fonts-wqy-microhei, or a font like it.
    caplog.set_level("WARNING", "weasyprint")
    reader = PdfReader(issue(utility, name).pdf)
    text = "".join("".join(page.extract_text().split()) for page in reader.pages)
    assert "".join(name.split()) in text and spaced(reader.metadata.author) == spaced(name)
    assert not [page for page in reader.pages if page.images or page.annotations]
    assert ".notdef" not in caplog.text
