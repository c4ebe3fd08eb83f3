"""Files of several pieces, and files that 0.1.0 stored as one large row."""

import base64
import hashlib
import json
import random
import zipfile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from agencies.core.audit.integrity import uploads_are_as_stored
from agencies.core.backups.format import LONGEST_LINE, read_files, write_rows
from agencies.core.database import blobs
from agencies.core.models import StoredFile, StoredPiece
from tariffs.ratecases.models import BillingHistory
from tests.helpers import person, signed_in, zanjero

pytestmark = pytest.mark.database
MB = 2**20
CONTENT = random.Random(1).randbytes(3 * MB + 1)


def upload(utility):
    return BillingHistory.objects.create(utility=utility, title="New", file=ContentFile(CONTENT, "new.csv"))


def as_first_released(utility):
    name = f"0123-{hashlib.sha256(CONTENT).hexdigest()[:32]}/old.csv"
    StoredFile.objects.create(name=name, content=CONTENT)
    return BillingHistory.objects.create(utility=utility, title="Old", file=name)


@pytest.mark.parametrize("size", [0, MB - 1, MB, MB + 1, 2 * MB])
def test_a_file_comes_back_whole_on_either_side_of_a_piece(db, size):
    name = default_storage.save("a.csv", ContentFile(CONTENT[:size]))
    assert (default_storage.open(name).read(), default_storage.size(name)) == (CONTENT[:size], size)
    assert StoredPiece.objects.count() == (size > MB)
    default_storage.delete(name)
    assert not (StoredFile.objects.exists() or StoredPiece.objects.exists())


@pytest.mark.parametrize("store", [upload, as_first_released])
def test_a_large_file_opens_again_and_is_streamed(utility, store, monkeypatch):
    monkeypatch.setattr(blobs, "SLICE_BYTES", MB)
    file = BillingHistory.objects.get(pk=store(utility).pk).file
    for _ in range(2):
        with file.open("rb"):
            assert file.read() == CONTENT
    answer = signed_in(person(utility, "auditor")).get(file.url)
    assert answer.streaming and answer.getvalue() == CONTENT and answer["Content-Length"] == str(3 * MB + 1)
    assert list(uploads_are_as_stored(utility)) == []


def test_a_lost_piece_is_found(utility):
    upload(utility)
    StoredPiece.objects.filter(number=2).delete()
    assert list(uploads_are_as_stored(utility)) == [
        "The file of the billing history “New” does not match its checksum."
    ]


def test_a_long_line_is_read_and_written_in_parts_wherever_it_ends(tmp_path):
    """The sizes put the line's last three characters on each side of each limit of a read."""
    edges = [(limit - len('["a","')) * 3 // 4 for limit in (LONGEST_LINE, LONGEST_LINE + MB)]
    contents = [CONTENT[: edge + step] for edge in edges for step in (-6, -3, -1, 0, 2)]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        write_rows(archive, "t", (["a", (part for part in (each[:7], each[7:]))] for each in contents))
        lines = archive.read("tables/t.jsonl").splitlines()
        assert [base64.b64decode(json.loads(line)[1]) for line in lines] == contents
        assert [
            base64.b64decode(row[1]) + b"".join(rest) for row, rest in read_files(archive, "t")
        ] == contents


@pytest.mark.django_db(transaction=True)
def test_both_kinds_are_backed_up_and_restored(utility, tmp_path):
    upload(utility), as_first_released(utility)
    zanjero("backup", tmp_path / "backup.zip")
    zanjero("flush", "--no-input")
    zanjero("restore", tmp_path / "backup.zip")
    assert [each.file.read() == CONTENT for each in BillingHistory.objects.all()] == [True, True]
    assert zanjero("verify") == ""
