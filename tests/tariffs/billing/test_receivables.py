"""Opening balances, late charges, reports as of a day, and the cost of a tick."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core import mail
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month
from agencies.models import Step, Utility
from tariffs.billing.models import LateWaiver
from tariffs.billing.services.board import board_figures
from tariffs.billing.services.late import waived_so_far
from tests.helpers import calendar_on, csv_rows, zanjero
from tests.tariffs.billing.office import amounts, findings, on

CASES = Path(__file__).parent / "cases"
BALANCES, PAYMENTS = "agency,reference,date,due_on,amount", "agency,received,amount,reference,invoice"


@pytest.mark.parametrize("case", ["receivables", "sales"])
def test_the_worked_cases(db, case):
    for file in sorted((CASES / case).glob("*.csv")):
        zanjero("import", file.stem[3:], file)
    for file in sorted((CASES / case / "expect").iterdir()):
        name, period, *day = file.stem.split("_")
        words = ["report", name, "--year", period, *(["--as-of", *day] if day else [])]
        got = csv_rows(
            zanjero(*(["invoices", "--month", period, "--issue"] if name == "invoices" else words))
        )
        expected = csv_rows(file.read_text())
        owing = [row for row in got if row.get("balance") != "0.00"]
        assert [{column: row[column] for column in expected[0]} for row in owing] == expected
    assert findings(Utility.objects.get()) == []


def late(invoice):
    return [line.amount for line in invoice.lines.filter(kind="late")]


def test_late_charges_are_billed_once_and_never_on_one_another(office):
    office.load("billing-setup", "first_month,late_percent", "2024-07,1")
    office.load("opening-balances", BALANCES, "alder,OLD-1,2024-07-01,2024-07-31,2000")
    july = office.bill("2024-07")["alder"]  # On August 10, and due on September 9.
    assert amounts(july)["Late charge on OLD-1, 30 days from August 1, 2024"] == 20 and july.total == 5020
    office.deliver("2024-08", 0, 0, 0)
    # From August 31 on the balance, and from September 10 on July's $5,000 of water alone.
    assert late(office.bill("2024-08")["alder"]) == [20, 50]
    office.load("payments", PAYMENTS, "alder,2024-08-20,2000,Check 1,OLD-1")
    office.load("billing-setup", "first_month,late_percent", "2024-07,2")
    office.deliver("2024-09", 0, 0, 0)
    # The payment takes back the second period. Periods already billed keep their percentage.
    assert late(office.draft("2024-09")["alder"]) == [100, -20]
    waiver = LateWaiver(
        utility=office.utility, agency=office.alder, reference=july.number.lower(), reason="Lost"
    )
    waiver.first_day, waiver.last_day = date(2024, 9, 11), date(2024, 10, 9)
    with pytest.raises(ValidationError, match="starts only on October 10, 2024"):
        waiver.full_clean()
    waiver.first_day = waiver.last_day = None
    waiver.full_clean()
    waiver.save()
    with on("2024-10-09"):
        assert waived_so_far(waiver) == 50
        assert "Waived late charges of $50.00" in str(board_figures(office.utility, Month(2024, 8)).notes)
    assert late(office.bill("2024-09")["alder"]) == [-50, -20]
    assert findings(office.utility) == []


def test_a_payment_cannot_name_an_unknown_or_another_customers_balance(office):
    office.load("opening-balances", BALANCES, "alder,OLD-1,2024-07-01,2024-07-31,2000")
    for row, cause in (
        ("birch,2024-08-01,5,C1,OLD-1", "not owed by"),
        ("alder,2024-08-01,5,C1,X", "no invoice"),
    ):
        with pytest.raises(Refused, match=cause):
            office.load("payments", PAYMENTS, row)
    for _ in range(2):
        office.load("payments", PAYMENTS, "alder,2024-08-01,500,C1,OLD-1")
    (row,) = csv_rows(zanjero("report", "unpaid-invoices", "--year", "FY2024-25", "--as-of", "2024-08-10"))
    assert (Decimal(row["unpaid"]), row["days_overdue"]) == (1500, "10")
    with pytest.raises(CommandError, match="cannot be given as of a day"):
        zanjero("report", "ledger", "--year", "FY2024-25", "--as-of", "2024-08-10")


def test_reminders_go_once_and_a_tick_costs_the_same_for_any_number_unpaid(office):
    def tick(day):
        with CaptureQueriesContext(connection) as queries:
            calendar_on(office.utility, day)
        return len(queries)

    counts = []
    for numbers in (range(2), range(2, 12)):
        office.load(
            "opening-balances", BALANCES, *(f"alder,OLD-{n},2024-06-20,2024-07-20,9" for n in numbers)
        )
        tick(date(2024, 7, 2)), tick(date(2024, 7, 14)), tick(date(2024, 7, 21))
        counts.append(tick(date(2024, 7, 22)))
    assert counts[0] == counts[1]
    subjects = [each.subject for each in mail.outbox if "OLD-0" in each.subject]
    assert [subject.partition(":")[0] for subject in subjects] == ["Reminder", "Late"]
    office.load("payments", PAYMENTS, "alder,2024-07-22,9,C1,OLD-0")
    tick(date(2024, 7, 23))
    assert not Step.objects.filter(subject="OLD-0", status__in=Step.OPEN).exists()
