import hashlib
import io
import json
import zipfile
from datetime import date

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command

from agencies.core import clock
from agencies.core.audit.archive import write_archive
from agencies.core.audit.running import AUDITS
from agencies.core.errors import Refused
from agencies.core.notices.issuing import correct_notice, draft_notice, issue_notice
from agencies.core.notices.mail import queue_mail
from agencies.core.quantities.periods import Year
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Attachment, Contract, Delivery, Notice, StoredFile, Utility
from shortage.plan.notices.purchase_list import PURCHASE_LIST
from tests.helpers import agency, csv_rows, load, person, signed_in, zanjero

pytestmark = pytest.mark.database
REFERENCE = "CASE-MP-FY2017-18-MOUNTAIN-VIEW"


@pytest.fixture
def notice(four, buy):
    """Attachment E-3, scenario 2: 0.75 mgd is imputed, at $10,000 a day for each mgd."""
    buy("FY2017-18", "7.182", "3.871", "4.547", "7.912")
    with clock.pretend(date(2018, 10, 1)):
        return issue_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "mountain-view"))


def findings():
    out = io.StringIO()
    with pytest.raises(CommandError, match="Differences: "):
        call_command("verify", stdout=out)
    return out.getvalue()


def alter(notice, **fields):
    Notice.objects.filter(pk=notice.pk).update(**fields)


def test_later_edits_and_corrections_are_no_difference(notice, buy):
    buy("FY2017-18", None, None, "5", None)
    assert zanjero("verify") == ""
    correct_notice(notice)
    assert zanjero("verify", "--utility", "case") == ""


def test_a_changed_or_lost_file_is_named(notice, four):
    listed = issue_notice(PURCHASE_LIST, four, "FY2017-18", four.association())
    contract = Contract.objects.create(utility=four, agency=notice.agency, starts=date(2009, 7, 1))
    upload = Attachment.objects.create(
        utility=four, contract=contract, title="Map", file=ContentFile(b"x", "a.txt")
    )
    StoredFile.objects.filter(name__in=[notice.pdf.name, listed.csv.name]).update(content=b"%PDF-other")
    StoredFile.objects.filter(name__in=[listed.pdf.name, upload.file.name]).delete()
    assert findings().splitlines() == [
        f"case: {REFERENCE}: its PDF does not match its checksum.",
        f"case: {listed}: its PDF is missing.",
        f"case: {listed}: its CSV is not the one that was issued.",
        "case: The file of the attachment “Map” is missing.",
    ]


def test_a_changed_upload_is_named(notice, four):
    contract = Contract.objects.create(utility=four, agency=notice.agency, starts=date(2009, 7, 1))
    upload = Attachment.objects.create(
        utility=four, contract=contract, title="Map", file=ContentFile(b"x", "a-b.txt")
    )
    assert zanjero("verify") == ""
    StoredFile.objects.filter(name=upload.file.name).update(content=b"y")
    assert findings() == "case: The file of the attachment “Map” does not match its checksum.\n"


def test_a_deleted_notice_is_named(notice):
    notice.mails.all().delete()
    Notice.objects.all().delete()
    assert findings() == f"case: {REFERENCE}.pdf was issued, but its notice is gone.\n"


def test_records_changed_behind_their_history_are_named(notice, four):
    changed, deleted, removed, added = Delivery.objects.order_by("pk")
    removed.delete()
    assert zanjero("verify") == ""
    Delivery.objects.filter(pk=changed.pk).update(volume=1)
    Delivery.objects.filter(pk=deleted.pk)._raw_delete("default")
    added.history.all().delete()
    Utility.objects.update(name="Other", calendar_began=date(2018, 1, 1))
    changed.refresh_from_db()
    assert set(findings().splitlines()) == {
        "case: The utility “Other” was changed outside Zanjero: its history has another name.",
        f"case: The delivery “{changed}” was changed outside Zanjero: its history has another volume.",
        f"case: The delivery “{added}” was added outside Zanjero: its history does not show it.",
        f"case: The delivery with id {deleted.pk} was deleted outside Zanjero: only its history is left.",
    }


@pytest.mark.parametrize(
    "change",
    [
        lambda notice: {"content": notice.content | {"summary": "Nothing is owed."}},
        lambda notice: {"issued_on": date(2018, 9, 1)},
        lambda notice: {"agency": agency(notice.utility, "acwd")},
        lambda notice: {"seal": ""},
    ],
)
def test_the_seal_covers_what_the_portal_shows(notice, change):
    alter(notice, **change(notice))
    assert findings() == f"case: {REFERENCE}: its heading, inputs or text do not match its seal.\n"


def test_a_seal_is_computed_the_same_way_in_every_release():
    notice = Notice(utility_id=1, kind="k", subject="s", reference="R", title="é", issued_on=date(2020, 1, 2))
    notice.inputs, notice.content = {"b": 1, "a": ("x",)}, {}
    text = b'[1, null, "k", "s", 1, "R", "\\u00e9", "2020-01-02", "", {"a": ["x"], "b": 1}, {}]'
    assert notice.digest() == hashlib.sha256(text).hexdigest()


def test_figures_are_recomputed_even_under_a_new_seal(notice):
    notice.inputs = json.loads(json.dumps(notice.inputs).replace('"7.48"', '"14.96"'))
    alter(notice, inputs=notice.inputs, seal=notice.digest())
    assert "was issued as $2,737,500.00, but its inputs give $5,475,000.00." in findings()
    alter(notice, inputs={}, status="draft")
    assert "marked as a draft" in findings() and "cannot be recomputed from its inputs" in findings()


def test_each_apps_checks_run_even_after_one_fails(notice, monkeypatch):
    def ledger_adds_up(utility):
        yield "First."
        raise KeyError("total")

    monkeypatch.setattr(AUDITS, "_added", [ledger_adds_up, lambda utility: ["Second."]])
    failure = "The check “ledger adds up” could not finish (KeyError: 'total')."
    assert findings() == f"case: First.\ncase: {failure}\ncase: Second.\n"
    page = signed_in(person(notice.utility, "auditor")).get("/admin/agencies/notice/verify/")
    assert b"Second." in page.content and b"Nothing differs" not in page.content


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def test_an_auditor_downloads_a_year(notice, four, buy):
    buy("FY2017-18", None, None, "5", None)
    correct_notice(notice)
    Delivery.objects.get(agency__code="acwd").delete()
    buy("FY2019-20", "7", "4", "6", "7")
    issue_notice(MINIMUM_PURCHASE, four, "FY2019-20", agency(four, "milpitas"))
    draft_notice(MINIMUM_PURCHASE, four, "FY2017-18", agency(four, "sunnyvale"))
    queue_mail(
        four, "invitation", ["a@example.org"], "Welcome", "secret-link", confidential=True, notice=notice
    )
    other = Utility.objects.create(code="other", name="Elsewhere")
    load(other, "agencies", "code,name\nstranger,Stranger")
    load(other, "deliveries", "agency,period,volume,unit\nstranger,2017-08,1,af")
    client, url = signed_in(person(four, "auditor")), "/admin/agencies/notice/archive/?for=case"
    assert url.encode() in client.get("/admin/").content
    assert b"is not a year" in client.post(url, {"year": "last"}).content
    response = client.post(url, {"year": "FY2017-18"})
    assert "case-FY2017-18-archive.zip" in response["Content-Disposition"]
    files = members(b"".join(response.streaming_content))
    assert [name for name in files if name.endswith(".pdf")] == [
        f"documents/{REFERENCE}.pdf",
        f"documents/{REFERENCE}-R2.pdf",
    ]
    frozen = json.loads(files[f"documents/{REFERENCE}.json"])
    assert frozen["checksum"] == hashlib.sha256(files[f"documents/{REFERENCE}.pdf"]).hexdigest()
    assert (frozen["inputs"], frozen["content"]) == (notice.inputs, notice.content)
    records, history = (
        csv_rows(files[f"{part}/agencies/deliveries.csv"].decode()) for part in ("records", "history")
    )
    assert [(row["agency_code"], row["volume"]) for row in records] == [
        ("milpitas", "3.871"),
        ("mountain-view", "5"),
        ("sunnyvale", "7.912"),
    ]
    assert [(row["history_type"], row["volume"]) for row in history[-3:]] == [
        ("added", "7.912"),
        ("changed", "5"),
        ("deleted", "7.182"),
    ]
    assert json.loads(files["reports/purchase-list-FY2017-18.json"])["rows"]
    assert b"Nothing differs" in files["README.txt"] and b"Welcome" in files["records/agencies/mail.csv"]
    for word in (b"secret-link", b"Stranger", b"stranger", b"Elsewhere", client.user.password.encode()):
        assert not [name for name, content in files.items() if word in content]
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    for outsider in (person(other, "administrator"), person(four, "customer", notice.agency)):
        assert signed_in(outsider).post(url, {"year": "FY2017-18"}).status_code in (302, 404)
        with pytest.raises(Refused, match="Only the utility's staff"):
            write_archive(io.BytesIO(), four, Year(2017), outsider)


def test_the_command_writes_the_year_in_which_a_document_was_issued_too(notice, tmp_path):
    for year, held in (("FY2018-19", True), ("FY2019-20", False)):
        zanjero("archive", "--year", year, "--output", tmp_path / "year.zip")
        assert (f"documents/{REFERENCE}.pdf" in members((tmp_path / "year.zip").read_bytes())) == held
    with pytest.raises(CommandError, match="not a fiscal year"):
        zanjero("archive", "--year", "2018")


def test_the_archive_command_warns_of_differences(notice, tmp_path):
    StoredFile.objects.filter(name=notice.pdf.name).delete()
    call_command("archive", year="FY2018-19", output=tmp_path / "year.zip", stderr=(said := io.StringIO()))
    assert "`zanjero verify` names: 1." in said.getvalue()
