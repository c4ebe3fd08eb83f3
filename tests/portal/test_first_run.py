from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from agencies.models import Membership, Notice, User, Utility
from tests.helpers import PASSWORD, zanjero

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial"


def checklist(client):
    blocks = client.get("/admin/").context["blocks"]
    return [
        row for block in blocks if "Getting started" in getattr(block, "caption", "") for row in block.rows
    ]


def test_from_an_empty_installation_to_the_first_notice(db, client):
    link = urlsplit(zanjero("setup").strip()).path
    assert client.get("/setup/guessed/").status_code == 404
    answers = {"email": "me@example.org", "password": PASSWORD, "name": "Valley", "code": "valley"}
    answers["features"] = "minimum-purchases"
    assert b"too short" in client.post(link, answers | {"password": "short"}).content
    assert client.post(link, answers)["Location"] == "/admin/"

    kinds = ("agencies", "contacts", "wholesale-rates", "deliveries", "minimum-purchases")
    for row, kind in zip(checklist(client)[1:], kinds, strict=False):
        file = SimpleUploadedFile(f"{kind}.csv", (TUTORIAL / f"{kind}.csv").read_bytes())
        url = row.url.replace("?utility=", "import/?for=")
        confirm = client.post(url, {"import_file": file, "format": 0}).context["confirm_form"].initial
        for expected in (b"0 changed", b"imported already"):
            assert (
                expected
                in client.post(url.replace("/import/", "/process_import/"), confirm, follow=True).content
            )
    client.post(
        checklist(client)[6].url.replace("utility=", "for="),
        {"kind": "minimum-purchase", "year": "FY2024-25"},
    )
    assert [row.cells[1] for row in checklist(client)] == ["To do", *["Done"] * 6, "To do"]
    drafts = list(Notice.objects.values_list("pk", flat=True))
    client.post("/admin/agencies/notice/", {"action": "issue", "_selected_action": drafts})
    assert list(Notice.objects.values_list("status", flat=True)) == ["issued", "issued"]
    assert b"Getting started" not in client.get("/admin/").content

    client.post(link, answers | {"email": "late@example.org"})
    assert User.objects.count() == 1
    with pytest.raises(CommandError, match="has an owner"):
        zanjero("setup")


def test_a_utility_that_was_imported_is_offered_and_not_asked_for_again(db, client):
    zanjero("import", "utilities", TUTORIAL / "utilities.csv")
    link = urlsplit(zanjero("setup").strip()).path
    assert "Valley Water Authority" in client.get(link).text
    client.post(link, {"email": "me@example.org", "password": PASSWORD, "code": "valley"})
    assert Membership.objects.get().utility == Utility.objects.get()
