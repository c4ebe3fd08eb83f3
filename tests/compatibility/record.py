"""`make compatibility`: records this release's backup, interfaces and Python names."""

import io
import json
import os
import tempfile
from pathlib import Path
from unittest import mock

import django
from pypdf import PdfWriter

RELEASES = Path(__file__).parent / "releases"


def small_pdf(html):
    """A blank page with a checksum of its own, which keeps the backup small."""
    writer = PdfWriter()
    writer.add_blank_page(72, 72)
    writer.add_metadata({"/Title": f"Made-up document of {len(html)} characters"})
    writer.write(file := io.BytesIO())
    return file.getvalue()


def record():
    from django.core.management import call_command

    from agencies.core.backups.schema import release
    from tests.compatibility import names
    from tests.compatibility.interfaces import interfaces

    if (RELEASES / f"{release()}.zip").exists():
        raise SystemExit(f"{release()} is recorded already. Raise the version in pyproject.toml first.")
    lines = "".join(f"{names.as_recorded(name)}\n" for name in names.declared())
    (RELEASES / f"{release()}-names.txt").write_text(lines)
    (RELEASES / f"{release()}.json").write_text(json.dumps(interfaces(), indent=0) + "\n")
    call_command("migrate", verbosity=0)
    with mock.patch("agencies.core.documents.pdf.write_pdf", small_pdf):
        call_command("examples")
    call_command("backup", RELEASES / f"{release()}.zip")
    call_command("verify")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        for name in [name for name in os.environ if name.startswith("ZANJERO_") or name.endswith("_URL")]:
            del os.environ[name]
        os.environ.update(ZANJERO_HOME=home, DJANGO_SETTINGS_MODULE="portal.settings")
        django.setup()
        record()
