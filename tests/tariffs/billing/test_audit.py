import io
import zipfile
from datetime import date

import pytest

from agencies.core.audit.archive import write_archive
from agencies.core.quantities.periods import Year
from tariffs.billing.models import Invoice
from tests.helpers import csv_rows
from tests.tariffs.billing.office import findings


@pytest.mark.parametrize("change", [{"issued_on": date(2024, 8, 1)}, {"month": "2024-06"}])
def test_an_invoice_moved_to_another_date_is_named(office, change):
    invoice = office.bill("2024-07")["alder"]
    Invoice.objects.filter(pk=invoice.pk).update(**change)
    assert findings(office.utility) == ["Invoice W-000041 differs from the one that was sent."]


def test_an_archive_holds_all_the_lines_of_its_invoices(office):
    lines = office.draft("2024-07")["alder"].lines
    for month, years in (("2024-06", {2023, 2024}), (None, {2024})):
        lines.update(month=month)
        holding = set()
        for year in (2022, 2023, 2024):
            write_archive(file := io.BytesIO(), office.utility, Year(year))
            table = zipfile.Path(file, "records/billing/invoice-lines.csv")
            if table.exists() and str(lines.get().pk) in [
                row["id"] for row in csv_rows(table.read_text("utf-8"))
            ]:
                holding.add(year)
        assert holding == years


def test_a_payment_is_in_the_archive_of_the_year_in_which_it_was_received(office):
    office.load(
        "payments", "agency,received,amount,reference", "alder,2024-06-30,5,A", "alder,2024-07-01,5,B"
    )
    for year, reference in ((2023, "A"), (2024, "B")):
        write_archive(file := io.BytesIO(), office.utility, Year(year))
        rows = csv_rows(zipfile.Path(file, "records/billing/payments.csv").read_text("utf-8"))
        assert [row["reference"] for row in rows] == [reference]
