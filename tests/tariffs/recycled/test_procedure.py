"""From the reconciliation to the Watermaster, on the calendar. See basin.py for the figures."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import ValidationError

from agencies.core.audit.running import AUDITS
from agencies.core.errors import Refused
from agencies.core.notices.corrections import outdated_notices
from agencies.core.notices.issuing import correct_notice
from agencies.core.quantities.periods import Month
from agencies.models import Notice, Step, Term
from tariffs.billing.models import BillingSetup, Charge, Payment
from tariffs.billing.services.drafting import draft_month
from tariffs.billing.services.issuing import issue_invoice
from tariffs.engine import read_schedule
from tariffs.recycled.models import RecycledYear, Surcharge, Use, Watermaster
from tariffs.recycled.services.credits import report_to_watermaster
from tariffs.recycled.services.purchases import buy
from tariffs.recycled.services.replacements import decline, verify
from tariffs.recycled.services.surcharges import record_payment, request_purchase
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.versions import adopt, make_draft, propose
from tests.helpers import agency, calendar_on, csv_rows, load
from tests.money_rules import checked_by_breaking
from tests.tariffs.recycled.basin import YEAR, mail, on, report, send, use

SOURCES = """name,price,af,available_until
    Imported,900,1000,
    Lease,550.25,100,
    Lapsed,100,999,2025-01-31"""


def charges():
    return list(Charge.objects.order_by("pk").values_list("amount", flat=True))


def step(kind):
    return Step.objects.filter(rule__kind=f"recycled-{kind}", status__in=Step.OPEN, subject__startswith=YEAR)


def notice(code):
    return Notice.objects.get(kind="recycled-reconciliation", agency__code=code, correction=None)


def test_notices_go_out_once_within_90_days(basin):
    calendar_on(basin, "2024-09-20")
    assert {each.due for each in step("reconciliation")} == {
        date(2024, 9, 28)
    } and not Notice.objects.exists()
    for day in ("2024-09-21", "2024-09-22"):
        calendar_on(basin, day)
    assert Notice.objects.count() == 3 and len(mail("east", "reconciliation")) == 1
    assert notice("east").figures == {
        "entitlement_af": 1000,
        "use_af": 1500,
        "excess_af": 500,
        "surplus_af": 0,
    }
    assert "December 20, 2024" in notice("east").letter.summary and "$306,250.00" in str(
        notice("east").content
    )
    assert [(each.agency.code, each.due) for each in step("documents")] == [("east", date(2024, 12, 20))]


def test_a_missing_use_holds_only_its_own_notice(basin):
    Use.objects.get(agency__code="west").delete()
    calendar_on(basin, "2024-09-25")
    assert Notice.objects.count() == 2
    assert (
        step("reconciliation").get().waiting_for
        == "No use of recycled water is entered for West in FY2023-24."
    )
    assert report("recycled-water", "surplus_af") == {"east": "0.000", "north": "600.000", "west": ""}
    assert set(report("replacement-credits", "credit_af").values()) == {""}


def test_an_agency_left_out_of_the_next_year_is_missing(basin):
    load(basin, "recycled-entitlements", "agency,year,af\neast,FY2024-25,1000")
    assert set(report("recycled-water", "use_af", year="FY2024-25")) == {"east", "north", "west"}


def test_day_90_is_in_time_and_the_surcharge_follows_on_day_91(noticed):
    calendar_on(noticed, "2024-12-20")
    assert charges() == []
    verify(send(noticed, 120, day="2024-12-20"))
    with pytest.raises(Refused, match="were due by December 20, 2024"):
        send(noticed, 10, day="2024-12-21")
    for day in ("2024-12-21", "2024-12-22"):
        calendar_on(noticed, day)
    assert charges() == [232750]  # 380 × 612.50
    assert len(mail("east", "surcharge")) == 1 and not step("documents") and not mail("east", "Late")
    assert outdated_notices(noticed) == {} and not [fault for audit in AUDITS for fault in audit(noticed)]


def test_the_days_for_documents_are_a_dated_term(basin):
    Term.objects.create(utility=basin, name="recycled-document-days", effective=date(2024, 1, 1), value=30)
    calendar_on(basin, "2024-09-21")
    assert step("documents").get().due == date(2024, 10, 21)


def test_the_surcharge_waits_for_a_decision_and_follows_its_reversal(noticed):
    row = send(noticed, 500)
    calendar_on(noticed, "2024-12-21")
    assert charges() == [] and "waiting to be verified" in step("surcharge").get().waiting_for
    assert step("verify").get().due == date(2024, 10, 29)
    decline(row, "It is not signed.")
    calendar_on(noticed, "2024-12-22")
    verify(row, D(400), "Signed for 400.")
    calendar_on(noticed, "2024-12-23")
    assert charges() == [306250, -245000] and Surcharge.objects.get().amount == 61250
    assert [each.subject[-8:] for each in mail("east", "water for FY2023-24:")] == ["declined", "verified"]


def test_a_declined_document_brings_the_deadline_back(noticed):
    row = send(noticed, 500)
    calendar_on(noticed, "2024-10-16")
    assert not step("documents")
    decline(row, "Wrong year.")
    calendar_on(noticed, "2024-10-17")
    assert step("documents").exists()


def test_no_more_is_documented_than_is_over_or_than_the_seller_has(noticed):
    row = send(noticed, 400, "west")
    with pytest.raises(ValidationError, match="only 100 AF is left"):
        send(noticed, 101)
    with pytest.raises(ValidationError, match="West has only 300 AF of surplus"):
        verify(row)
    with pytest.raises(ValidationError, match="say why only a part"):
        verify(row, D(300))
    verify(row, D(300), "All that West has.")
    assert report("recycled-water", "surplus_af", "unreplaced_af", "surcharge") == {
        "east": "0.000 200.000 122500.00",
        "north": "600.000 0.000 0.00",
        "west": "0.000 0.000 0.00",
    }
    assert len(mail("west", "verified")) == 1


def test_more_use_is_billed_only_after_a_corrected_notice_and_90_more_days(noticed):
    calendar_on(noticed, "2024-12-21")
    use(noticed, east=1540)
    calendar_on(noticed, "2025-01-10")
    assert "must be corrected first" in step("surcharge").get().waiting_for
    with on("2025-01-10"):
        correct_notice(notice("east"))
    calendar_on(noticed, "2025-04-10")
    assert charges() == [306250] and step("documents").get().due == date(2025, 4, 10)
    calendar_on(noticed, "2025-04-11")
    assert charges() == [306250, 24500]


def test_less_use_keeps_the_deadline_and_is_credited_at_once(noticed):
    calendar_on(noticed, "2024-12-21")
    use(noticed, east=900)
    with on("2025-01-10"):
        assert correct_notice(notice("east")).frozen_inputs.document_by == date(2024, 12, 20)
    calendar_on(noticed, "2025-01-10")
    assert charges() == [306250, -306250]


def test_a_missing_rate_holds_the_surcharge_and_a_schedule_can_price_it(noticed):
    RecycledYear.objects.update(rate=None)
    calendar_on(noticed, "2024-12-21")
    assert "No recycled water surcharge rate" in step("surcharge").get().waiting_for
    assert report("recycled-water", "surcharge")["east"] == ""
    schedule = RateSchedule.objects.create(utility=noticed, code="over", name="Surcharge", kind="wholesale")
    for effective, rate in ((date(2023, 7, 1), 1), (date(2024, 6, 30), 700), (date(2024, 7, 1), 999)):
        rows = f"input,usage,Water,,number,,AF\ncharge,over,Surcharge,,,usage,AF\nrate,over,,{rate},,,"
        tables = read_schedule(f"table,name,label,value,kind,quantity,unit\n{rows}\n".encode(), "over.csv")
        adopt(propose(make_draft(schedule, tables, effective)), effective, "Made up", guarded=False)
    load(noticed, "recycled-rates", "year,schedule\nFY2023-24,over")
    calendar_on(noticed, "2024-12-22")
    assert charges() == [350000]


def test_an_agency_can_ask_for_the_purchase_once(noticed):
    with on("2024-10-01"):
        assert request_purchase(agency(noticed, "east"), YEAR).requested
        for code in ("east", "north"):
            with pytest.raises(Refused, match="nothing left to bill"):
                request_purchase(agency(noticed, code), YEAR)
    calendar_on(noticed, "2024-12-21")
    assert charges() == [306250]


def test_invoice_payment_purchase_and_credits(noticed):
    with on("2024-10-20"):
        verify(send(noticed, 120))
        verify(send(noticed, 100, "north"))
    calendar_on(noticed, "2024-11-19")  # North keeps 500 and West 300: 120 AF goes 75 and 45.
    calendar_on(noticed, "2024-12-21")
    BillingSetup.objects.create(utility=noticed, first_month=Month(2024, 12), bills_deliveries=False)
    with on("2025-01-10"):
        invoice = issue_invoice(draft_month(noticed, Month(2024, 12)).invoices.get())
    assert [(line.kind, line.amount) for line in invoice.lines.all()] == [
        ("surcharge", 171500)
    ]  # 280 × 612.50
    for day, amount, due in ((date(2025, 1, 20), 100000, []), (date(2025, 2, 3), 71500, [date(2026, 2, 3)])):
        Payment.objects.create(
            utility=noticed, agency=invoice.agency, received=day, amount=amount, reference=day
        )
        calendar_on(noticed, day)
        assert [each.due for each in step("purchase")] == due
    load(noticed, "replacement-sources", SOURCES)
    bought = buy(Surcharge.objects.get(), date(2025, 3, 1))
    assert [(row.source.name, row.af, row.lot.cost) for row in bought] == [
        ("Lease", 100, 55025),
        ("Imported", 180, 162000),
    ]
    for day in ("2025-03-31", "2025-04-01"):
        calendar_on(noticed, day)
    sent = [csv_rows(each.notice.letter.csv) for each in mail("master", "Watermaster")]
    assert [{row["agency"]: D(row["allocate_af"]) for row in rows} for rows in sent] == [
        {"north": 75, "west": 45},
        {"north": 175, "west": 105},
    ]
    assert report("replacement-credits", "credit_af", "reported_af")["north"] == "250.000 250.000"
    assert len(mail("west", "credit")) == 2 and not step("purchase") and not step("watermaster")


def test_a_purchase_in_parts_uses_up_the_sources(noticed):
    calendar_on(noticed, "2024-12-21")
    row, day = Surcharge.objects.get(), date(2025, 3, 1)
    record_payment(row, date(2025, 1, 15))
    load(noticed, "replacement-sources", "name,price,af\nLease,550,100\nWell,600,150")
    assert [each.af for each in buy(row, day, D(60))] == [60]
    with pytest.raises(Refused, match="have 190 AF"):
        buy(row, day, D(200))
    assert [each.af for each in buy(row, day)] == [40, 150]
    calendar_on(noticed, day)
    assert (step("purchase").get().due, step("purchase").get().waiting_for) == (
        date(2026, 1, 15),
        "250 AF is left to buy.",
    )
    with pytest.raises(Refused, match="line 2, column af: 100 AF has been bought"):
        load(noticed, "replacement-sources", "name,price,af\nLease,550,99")


def test_the_next_report_takes_back_what_a_correction_changes(noticed):
    with on("2024-10-20"):
        verify(send(noticed, 90))
        assert report_to_watermaster(noticed, YEAR).frozen_inputs.changes == {"north": 60, "west": 30}
        assert report_to_watermaster(noticed, YEAR) is None
        use(noticed, west=800)
        with pytest.raises(Refused, match="must be corrected first"):
            report_to_watermaster(noticed, YEAR)
        correct_notice(notice("west"))
    calendar_on(noticed, "2024-10-21")
    assert mail("master", "report 2")[0].notice.frozen_inputs.changes == {"north": 30, "west": -30}


def test_the_report_waits_for_the_watermaster_s_address(noticed):
    Watermaster.objects.all().delete()
    with on("2024-10-20"):
        verify(send(noticed, 90))
    calendar_on(noticed, "2024-11-19")
    assert "name and email are not entered" in step("watermaster").get().waiting_for


def test_chino_s_temporary_entitlement_holds_from_july_2016_through_june_2023(utility):
    load(utility, "agencies", "code,name\nchino,Chino")
    row = "chino,FY2016-17,FY2022-23,FY2014-15,8324"
    load(utility, "temporary-entitlements", f"agency,first_year,last_year,base_year,af\n{row}")
    years = {
        "FY2015-16": ("", 2600),
        "FY2016-17": (8400, 276),
        "FY2022-23": (8100, 500),
        "FY2023-24": ("", 2600),
    }
    for year, (grandfathered, excess) in years.items():
        load(utility, "recycled-entitlements", f"agency,year,af\nchino,{year},6000")
        load(utility, "recycled-use", f"agency,year,af,grandfathered_af\nchino,{year},8600,{grandfathered}")
        assert report("recycled-water", "excess_af", year=year) == {"chino": f"{excess}.000"}
    with checked_by_breaking("temporary-recycled-use"):
        report("recycled-water", "excess_af", year="FY2022-23")
    outcome = load(utility, "recycled-use", "agency,year,af\nchino,FY2018-19,8600")
    assert "how much was grandfathered" in str(outcome.warnings[0])
    assert report("recycled-water", "excess_af", year="FY2018-19") == {"chino": ""}
