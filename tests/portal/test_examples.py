from datetime import timedelta

import pytest
from django.apps import apps

from agencies.core import clock
from agencies.core.audit.running import AUDITS
from agencies.core.notices.corrections import outdated_notices
from agencies.core.quantities.periods import Month
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.writer import write_csv, write_xlsx
from agencies.models import Delivery, Mail, Notice, Scoped, Utility
from portal.examples import load_examples


def counts():
    return {model: model.objects.count() for model in apps.get_models() if issubclass(model, Scoped)}


@pytest.mark.database
@pytest.mark.parametrize("kind", TABLES.by_name())
def test_an_export_imports_again_unchanged(examples, kind):
    table = TABLES[kind]
    utility = next(each for each in Utility.objects.order_by("pk") if table.stored(each).exists())
    rows = list(table.export(table.stored(utility)))[:400]
    for data in (write_csv(rows).encode(), write_xlsx(rows)):
        assert import_file(table, data, utility).counts == {
            "new": 0,
            "changed": 0,
            "unchanged": len(rows) - 1,
        }
    for row in (rows[1], rows[-1]):  # A lone row with few columns must not pass for a header or a note.
        filled = [pair for pair in zip(rows[0], row, strict=True) if pair[1] not in (None, "")]
        data = write_csv(list(zip(*filled, strict=True))).encode()
        assert import_file(table, data, utility).counts["unchanged"] == 1, data


def test_sfpuc_has_a_waiver_a_rebound_year_and_imputed_sales(examples):
    notices = Notice.objects.filter(kind="minimum-purchase", agency__code="mountain-view").order_by("subject")
    assert notices[0].figures["waived"] and "adjusted for a rebound year" in str(notices[1].content)
    assert any(notice.figures["imputed_charge"] for notice in notices)


@pytest.mark.database
def test_the_examples_are_sound_and_loading_them_again_adds_and_mails_nothing(examples, mailoutbox):
    before = counts()
    load_examples()
    assert counts() == before
    assert mailoutbox == [] and not Mail.objects.exclude(status="sent").exists()
    for utility in Utility.objects.all():
        assert "made up" in utility.example_note and outdated_notices(utility) == {}
        assert [finding for audit in AUDITS for finding in audit(utility)] == []


def test_loading_them_much_later_brings_them_up_to_date(examples):
    later = Utility.objects.get(code="sfpuc").today() + timedelta(days=250)
    with clock.pretend(later):
        load_examples()
    assert Delivery.objects.filter(utility__code="sfpuc")[0].period == Month.of(later) - 1
