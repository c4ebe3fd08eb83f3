from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import BadFile
from tariffs.billing.models import Payment
from tariffs.billing.rules.settlement import IssuedInvoice, Receipt, Receivable
from tariffs.billing.services.accounts import receivable
from tariffs.billing.wording.account import balance_facts
from tests.agencies.test_api import api
from tests.helpers import csv_rows, person, signed_in, zanjero
from tests.tariffs.billing.office import on

DAY, PAYMENTS = date(2024, 1, 1), "agency,received,amount,reference,invoice"


def account(bills, *receipts):
    """Bills are named a, b, c, and are due on DAY. A receipt is an amount and the bill that it names."""
    return Receivable(
        [
            IssuedInvoice(name, DAY, DAY, Decimal(amount))
            for name, amount in zip("abcdef", bills, strict=False)
        ],
        [Receipt(DAY, Decimal(amount), invoice=name) for amount, name in receipts],
    )


@pytest.mark.parametrize(
    ("bills", "receipts", "unpaid"),
    [
        ((100, 50), [(120, "")], {"b": 30}),
        ((100, 50), [(50, "b")], {"a": 100}),
        ((100, 50), [(70, "b")], {"a": 80}),
        ((100, -30), [], {"a": 70}),
        ((100, 50), [(100, "a"), (-100, "a")], {"a": 100, "b": 50}),
        ((100, 50), [(100, "a"), (50, "b"), (-60, "")], {"a": 10, "b": 50}),
    ],
)
def test_which_invoices_a_payment_settles(bills, receipts, unpaid):
    assert {bill.number: left for bill, left in account(bills, *receipts).unpaid(DAY).items()} == unpaid


@given(
    st.lists(st.integers(-50, 100), max_size=4),
    st.lists(st.tuples(st.integers(-50, 100), st.sampled_from(["", "a", "b"])), max_size=5),
)
def test_the_ageing_and_the_statement_end_at_the_balance(bills, receipts):
    books, owed = account(bills, *receipts), sum(bills) - sum(amount for amount, _ in receipts)
    assert sum(books.ageing(DAY).values()) == books.statement(DAY, DAY)[-1].balance == owed
    assert all(left > 0 for left in books.unpaid(DAY).values())
    assert owed > 0 or not books.unpaid(DAY)


@pytest.mark.parametrize(
    ("days", "column"),
    [
        (0, "not_due"),
        (1, "days_1_30"),
        (30, "days_1_30"),
        (31, "days_31_60"),
        (90, "days_61_90"),
        (91, "over_90"),
    ],
)
def test_ageing_counts_days_past_the_due_date(days, column):
    assert account([100]).ageing(DAY + timedelta(days))[column] == 100


@pytest.fixture
def paid(office):
    office.bill("2024-07")
    office.deliver("2024-07", 900)
    office.deliver("2024-08", 500, 0, 0)
    office.bill("2024-08")
    office.load("payments", PAYMENTS, "alder,2024-09-15,4000,7001,W-000041", "birch,2024-09-01,1000,7002,")
    return office


def test_the_ageing_report_and_the_statement(paid):
    client, url = signed_in(person(paid.utility, "customer", paid.alder)), paid.alder.url("billing:statement")
    with on("2024-10-10"):
        alder, birch, *_ = csv_rows(zanjero("report", "ageing", "--year", "FY2024-25"))
        entries = csv_rows(client.get(url, {"format": "csv"}).content.decode())
        assert client.get(url, {"format": "pdf"}).content.startswith(b"%PDF")
        assert "The year “soon”" in client.get(url, {"year": "soon"}).content.decode()
    assert (alder["not_due"], alder["days_31_60"], birch["balance"]) == ("2500.00", "1000.00", "0.00")
    assert [row["balance"] for row in entries] == ["0.00", "5000.00", "7500.00", "3500.00"]


def test_the_ledger_balances_and_uses_the_utility_s_accounts(paid):
    paid.load("ledger-accounts", "purpose,number", "receivable,1200", "cash,1010", "water,4000")
    staff = signed_in(person(paid.utility, "staff"))
    sent = staff.post("/admin/billing/run/ledger/", {"first": "2024-09-01", "last": "2024-09-30"})
    rows, by_account = csv_rows(sent.content.decode()), Counter()
    for row in rows:
        by_account[row["account"]] += Decimal(row["debit"]) - Decimal(row["credit"])
    assert by_account == {"1010": 5000, "1200": 2500 - 5000, "4000": -2500}
    assert [(r["service_month"], r["debit"]) for r in rows if "Correction" in r["description"]] == [
        ("2024-07", "500.00")
    ]
    assert len(csv_rows(zanjero("report", "ledger", "--year", "FY2024-25"))) == len(rows) + 6


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("alder,2024-09-20,0,1,", "line 3, column amount: it is zero"),
        ("alder,2024-09-20,1.005,1,", "line 3, column amount"),
        ("alder,2199-09-20,5,1,", "line 3, column received: 2199-09-20 is in the future"),
        ("alder,2024-09-20,5,1,W-000042", "line 3, column invoice: W-000042 was not issued to Alder Water"),
        ("alder,2024-09-20,5,1,W-9", "line 3, column invoice"),
    ],
)
def test_a_bad_payment_saves_nothing(paid, row, fault):
    with pytest.raises(BadFile, match=fault):
        paid.load("payments", PAYMENTS, "cedar,2024-09-20,150,1,", row)
    assert Payment.objects.count() == 2


def test_a_payment_is_imported_once_and_an_overpayment_is_pointed_out(paid):
    rows = ("birch,2024-09-01,1000,7002,", "cedar,2024-09-20,200,1,")
    outcome = paid.load("payments", PAYMENTS, *rows)
    assert str(outcome) == "1 new, 0 changed, 1 unchanged"
    assert "Cedar Water $50.00 in credit" in str(outcome.warnings[0])


@pytest.mark.parametrize("row", ["alder,2024-09-15,4000,7001,", "birch,2024-09-01,1000,7002,W-000042"])
def test_a_payment_is_not_recorded_again_with_or_without_its_invoice(paid, row):
    with pytest.raises(BadFile, match="line 2, column reference: this payment has been recorded already"):
        paid.load("payments", PAYMENTS, row)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("alder,2024-09-20,-4001,R,", "exceed its payments by $1.00"),
        ("alder,2024-01-20,5,E,W-000041", "before W-000041 was issued"),
        ("alder,2024-09-20,-4000,R,", ""),
        ("alder,2024-09-15,500,7001,", ""),
    ],
)
def test_a_doubtful_payment_is_pointed_out(paid, row, cause):
    warnings = paid.load("payments", PAYMENTS, row).warnings
    assert [cause in warning.cause for warning in warnings] == [True] * bool(cause)


def test_a_payment_entered_by_hand_gets_the_same_warnings(paid):
    refund = {"agency": paid.alder.pk, "received": "2024-09-20", "amount": "-4001", "reference": "R"}
    page = signed_in(person(paid.utility, "staff")).post("/admin/billing/payment/add/", refund, follow=True)
    assert "exceed its payments by $1.00" in page.content.decode()


def test_each_figure_of_the_balance_opens_its_working(paid):
    facts = balance_facts(receivable(paid.alder), date(2024, 10, 10)).facts
    assert [step.calculation for fact in facts for step in fact.working] == [
        "$7,500.00 invoiced − $4,000.00 paid",
        "$5,000.00 invoiced − $4,000.00 paid or credited",
        "$2,500.00 invoiced − $0.00 paid or credited",
    ]


@pytest.mark.parametrize(
    "row",
    ["birch,2024-09-02,1000,7002,", "birch,2024-08-31,1000,7002,W-000042", "birch,2024-10-01,1000,7002,"],
)
def test_the_same_check_on_another_day_is_recorded_only_once_it_is_confirmed(paid, row):
    with pytest.raises(BadFile, match=r"line 2, column separate: 7002 is recorded .* on September 1, 2024"):
        paid.load("payments", PAYMENTS, row)
    assert Payment.objects.count() == 2
    assert paid.load("payments", f"{PAYMENTS},separate", f"{row},yes").counts["new"] == 1
    assert paid.load("payments", PAYMENTS, "birch,2024-09-01,1000,7002,").counts["unchanged"] == 1


def test_the_form_and_the_api_ask_too_and_so_does_one_file(paid):
    staff = person(paid.utility, "staff")
    again = {"agency": paid.alder.pk, "received": "2024-09-16", "amount": "4000", "reference": "7001"}
    page = signed_in(staff).post("/admin/billing/payment/add/", again)
    assert "if this is a separate payment" in page.content.decode()
    sent = api(staff).post("/api/v1/payments/", again | {"agency": "alder", "utility": "case"}, format="json")
    assert sent.json()["errors"][0]["field"] == "separate"
    with pytest.raises(BadFile, match="line 3, column separate"):
        paid.load("payments", PAYMENTS, "cedar,2024-09-02,50,88,", "cedar,2024-09-03,50,88,")
    assert Payment.objects.count() == 2
    signed_in(staff).post("/admin/billing/payment/add/", again | {"separate": "on"})
    assert Payment.objects.count() == 3


def test_a_reference_with_no_number_may_come_each_month_but_not_the_next_day(paid):
    paid.load("payments", PAYMENTS, "cedar,2024-08-20,50,ACH,", "cedar,2024-09-20,50,ACH,")
    with pytest.raises(BadFile, match="column separate"):
        paid.load("payments", PAYMENTS, "cedar,2024-09-21,50,ACH,")


def test_a_check_returned_on_its_own_day_is_a_second_entry_and_may_be_paid_in_again(paid):
    rows = "alder,2024-09-15,4000,7001,W-000041", "alder,2024-09-15,-4000,7001,W-000041"
    assert str(paid.load("payments", PAYMENTS, rows[1])) == "1 new, 0 changed, 0 unchanged"
    assert str(paid.load("payments", PAYMENTS, *rows)) == "0 new, 0 changed, 2 unchanged"
    assert receivable(paid.alder).balance(date(2024, 9, 15)) == 5000 + 2500
    with pytest.raises(BadFile, match="column separate"):
        paid.load("payments", PAYMENTS, "alder,2024-09-16,-4000,7001,W-000041")
    paid.load("payments", PAYMENTS, "alder,2024-09-18,4000,7001,W-000041")
    assert receivable(paid.alder).balance(date(2024, 9, 18)) == 3500


@pytest.mark.parametrize("reference", ["Check 7001", "check #7001", "007001"])
@pytest.mark.parametrize("day", ["2024-09-15", "2024-09-16"])
def test_one_check_is_known_however_its_number_is_written(paid, reference, day):
    with pytest.raises(BadFile, match="column separate: 7001 is recorded for this amount"):
        paid.load("payments", PAYMENTS, f"alder,{day},4000,{reference},")


def test_the_next_payment_is_all_that_falls_due_on_that_day():
    assert balance_facts(account([600, 1995]), DAY).facts[-1].value == "$2,595.00"
