"""Mended rules, earlier files and acknowledgements."""

import io

import pytest
from django.core.management import CommandError, call_command

from agencies.core.audit.coverage import coverage
from agencies.core.quantities.recording import MONEY_RULES
from agencies.models import Notice
from tests.helpers import person, zanjero
from tests.money_rules import broken
from tests.tariffs.billing.office import Office


def test_a_mended_rule_lists_old_documents_and_does_not_fail_them(utility, monkeypatch):
    Office(utility).bill("2024-07")
    monkeypatch.setitem(MONEY_RULES, "water-price", broken("water-price", version=2))
    assert zanjero("verify") == ""
    first, second, *_ = coverage([utility]).sentences()
    assert first == "Recomputed: 3 (invoice 3)."
    assert "earlier version" in second and "worked out as $5,000.00, but its inputs give $10,000.00" in second


def test_an_earlier_file_and_an_acknowledgement_set_by_sql(utility, tmp_path):
    notices = [each.notice for each in Office(utility).bill("2024-07").values()]
    zanjero("backup", tmp_path / "backup.zip")
    zanjero("archive", "--year", "FY2024-25", "--output", tmp_path / "archive.zip")
    assert zanjero("verify", "--against", tmp_path / "backup.zip") == ""
    rows, user = Notice.objects.filter, person(utility, "staff")
    rows(pk=notices[0].pk).update(seal="0")
    rows(pk=notices[1].pk).update(seal="1", reference="other")
    rows(pk=notices[2].pk).update(status="acknowledged", acknowledged_at=utility.now(), acknowledged_by=user)
    for name in ("backup.zip", "archive.zip"):
        out = io.StringIO()
        with pytest.raises(CommandError):
            call_command("verify", against=str(tmp_path / name), stdout=out, stderr=io.StringIO())
        assert f"W-000041 is in {name}, and has changed since." in out.getvalue()
        assert f"W-000042 is in {name}, and is now missing." in out.getvalue()
        assert "W-000043: its acknowledgement was set or changed outside Zanjero." in out.getvalue()
