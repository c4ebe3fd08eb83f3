import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from agencies.core import clock
from agencies.core.errors import BadFile
from agencies.core.quantities.periods import Month, Year
from agencies.core.tables import text as limits
from agencies.core.tables import workbooks
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.writer import write_csv, write_xlsx
from agencies.minimums.models import MinimumPurchase
from agencies.models import Agency, Delivery, Utility
from agencies.services.purchases import load_purchases
from tests.helpers import agency, load, person

pytestmark = pytest.mark.database
HEADER = "agency,period,volume,unit\n"
CLEAN = f"{HEADER}san-jose,2024-07,1234.5,ccf\nsan-jose,FY2023-24,9000,af\n"
TYPED = """Deliveries

 AGENCY ,Period, Volume ,UNIT
San José,Jul 2024,"1,234.5",HCF
,,,
SAN-JOSE,FY 23/24,"9,000",AF
"""


@pytest.fixture(autouse=True)
def customers(utility):
    load(utility, "agencies", "code,name\nsan-jose,San José\nhayward,Hayward")


def stored():
    return sorted(Delivery.objects.values_list("agency__code", "period", "volume", "unit"), key=str)


def faults(utility, kind, text):
    with pytest.raises(BadFile) as caught:
        load(utility, kind, text)
    return [(fault.line, fault.column, fault.cause) for fault in caught.value.faults]


def workbook(*rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        *(TYPED.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le")),
        *(CLEAN.replace(",", mark).replace("\n", "\r\n").encode() for mark in ";\t"),
        workbook(
            ["Deliveries"],
            ["Agency", "Period", "Volume", "Unit"],
            ["San José", datetime(2024, 7, 1), 1234.5, "ccf"],  # noqa: DTZ001
            ["san-jose", "FY2023-24", 9000, "af"],
        ),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(utility, data):
    import_file(TABLES["deliveries"], data, utility)
    assert stored() == [
        ("san-jose", Month(2024, 7), Decimal("1234.5"), "ccf"),
        ("san-jose", Year(2023), 9000, "af"),
    ]


def test_all_faults_are_listed_at_once_and_nothing_is_saved(utility):
    found = faults(
        utility,
        "deliveries",
        """agency,period,volume,unit,nots
        hayward,2024-07,5,ccf
        haywrd,2024-08,-5,ccf
        hayward,Jul 2024,6,ccf
        hayward,FY2025,"1,5",litres
        hayward,FY2024-25,1,af
        hayward,2020,,af""",
    )
    assert [place[:2] for place in found] == [
        *((1, "nots"), (2, "period"), (3, "agency"), (3, "volume"), (4, "agency, period")),
        *((5, "period"), (5, "volume"), (5, "unit"), (6, "period"), (7, "period"), (7, "volume")),
    ]
    assert "did you mean “note”" in found[0][2] and "did you mean “Hayward”" in found[2][2].replace(
        "hay", "Hay"
    )
    assert stored() == []


def test_importing_twice_changes_nothing_and_a_correction_keeps_its_history(utility):
    load(utility, "deliveries", CLEAN)
    assert load(utility, "deliveries", CLEAN).counts == {"new": 0, "changed": 0, "unchanged": 2}
    assert Delivery.history.count() == 2
    user = person(utility, "staff")
    assert load(utility, "deliveries", CLEAN.replace("9000", "9001"), user=user).rows[1].before == {
        "volume": "9000"
    }
    latest, first = Delivery.objects.get(unit="af").history.all()
    assert (first.volume, latest.volume, latest.history_user) == (9000, 9001, user)


def test_a_preview_saves_nothing_and_flags_a_wrong_unit(utility):
    load(utility, "deliveries", HEADER + "".join(f"hayward,2024-0{m},500000,ccf\n" for m in (1, 2, 3)))
    outcome = load(
        utility, "deliveries", f"{HEADER}hayward,2024-05,500000,af\nhayward,2024-06,700000,ccf", dry_run=True
    )
    assert [str(warning) for warning in outcome.warnings] == [
        "line 2, column volume: this is about 436 times the agency's usual delivery: is the unit right?"
    ]
    assert len(stored()) == 3


@pytest.mark.parametrize(("first", "second"), [("FY2024-25", "2025-06"), ("2024-07", "FY2024-25")])
def test_a_month_and_its_years_total_are_never_both_counted(utility, first, second):
    load(utility, "deliveries", f"{HEADER}hayward,{first},1,af")
    assert "counted twice" in faults(utility, "deliveries", f"{HEADER}hayward,{second},1,af")[0][2]


def test_a_month_by_connection_is_missing_until_every_connection_has_reported(utility):
    load(utility, "connections", "agency,code\nhayward,H1\nhayward,H2")
    header, hayward = "agency,period,volume,unit,connection\n", agency(utility, "hayward")
    load(
        utility,
        "deliveries",
        f"{header}hayward,2024-07,1,ccf,H1\nhayward,2024-07,2,ccf,h2\nhayward,2024-08,4,ccf,H1",
    )
    assert load_purchases(utility, [Year(2024)])[Year(2024)][hayward].months == {Month(2024, 7): 3}
    assert "counted twice" in faults(utility, "deliveries", f"{HEADER}hayward,2024-07,3,ccf")[0][2]
    assert "does not serve" in faults(utility, "deliveries", f"{header}san-jose,2024-09,3,ccf,H1")[0][2]


def test_a_column_left_out_keeps_its_values(utility):
    load(utility, "agencies", "code,name,address\nhayward,Hayward,1 Made-up Street")
    load(utility, "agencies", "code,name\nhayward,City of Hayward")
    assert Agency.objects.get(name="City of Hayward").address == "1 Made-up Street"


def test_one_file_can_end_a_quantity_and_start_the_next_in_either_order(utility):
    header = "agency,kind,first_year,last_year,mgd\n"
    load(utility, "minimum-purchases", f"{header}hayward,original,FY2010-11,,5")
    later = "hayward,original,FY2020-21,,4\n"
    assert "overlaps" in faults(utility, "minimum-purchases", header + later)[0][2]
    load(utility, "minimum-purchases", f"{header}{later}hayward,original,FY2010-11,FY2019-20,5")
    assert MinimumPurchase.objects.count() == 2


def test_a_fiscal_year_starts_in_the_utilitys_own_month():
    load(None, "utilities", "code,name,first_month\nfederal,Federal,October")
    federal = Utility.objects.get(code="federal")
    load(federal, "agencies", "code,name\nhayward,Hayward")
    load(federal, "deliveries", f"{HEADER}hayward,FY2024-25,1,af\nhayward,2024-09,1,af")
    assert str(Delivery.objects.get(period=Year(2024, 10)).period.last) == "2025-09-30"
    assert "cannot change" in faults(None, "utilities", "code,name,first_month\nfederal,Federal,7")[0][2]


def test_only_the_owner_imports_other_utilities(utility):
    with pytest.raises(BadFile, match="only the owner"):
        load(utility, "utilities", "code,name\nnew,New", user=person(utility, "administrator"))


@pytest.mark.parametrize("name", ["=1+1", "+1 Water", "-Water", "@Water", "'=quoted"])
def test_text_that_looks_like_a_formula_stays_text(utility, name):
    Agency.objects.create(utility=utility, code="odd", name=name)
    table = TABLES["agencies"]
    text, book = (
        write_csv(table.export(table.stored(utility))),
        write_xlsx(table.export(table.stored(utility))),
    )
    assert f"odd,'{name}," in text
    assert {cell.data_type for row in openpyxl.load_workbook(io.BytesIO(book)).active for cell in row} <= {
        "s",
        "inlineStr",
        "n",
    }
    for data in (text.encode(), book):
        assert import_file(table, data, utility).counts["unchanged"] == 3


def test_limits(utility, monkeypatch):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (workbooks.MAX_UNZIPPED_BYTES + 1))
    monkeypatch.setattr(limits, "MAX_ROWS", 1)
    for data, cause in [
        (bomb.getvalue(), "unpacks to more than 200 MB"),
        (b" " * (limits.MAX_BYTES + 1), "larger than 50 MB"),
        (CLEAN.encode(), "more than 1 rows"),
        (b"", "empty"),
        (b"PK\x03\x04 damaged", "damaged"),
    ]:
        with pytest.raises(BadFile, match=cause):
            import_file(TABLES["deliveries"], data, utility)


def test_headers_as_people_name_them(four):
    load(four, "deliveries", "Customer,Month,Volume,Units,Notes\nacwd,Jul 2024,5,af,read by hand")
    assert load(four, "deliveries", "agency,period,volume,unit,note\nacwd,2024-07,5,af,read by hand").counts[
        "unchanged"
    ]
    with pytest.raises(BadFile, match="column Month: another header gives period too"):
        load(four, "deliveries", "agency,period,Month,volume,unit\nacwd,2024-07,2024-08,5,af")


def test_a_period_that_has_not_ended_is_flagged(four):
    with clock.pretend(date(2024, 8, 15)):
        rows = "acwd,2024-07,5,af\nacwd,2024-08,5,af\nacwd,2042-01,5,af"
        outcome = load(four, "deliveries", f"agency,period,volume,unit\n{rows}")
    assert [(each.line, each.column) for each in outcome.warnings] == [(3, "period"), (4, "period")]


def test_a_bad_code_is_explained_in_plain_words(utility):
    with pytest.raises(BadFile, match="A code has only letters"):
        load(utility, "agencies", "code,name\noak hill,Oak Hill")


def warnings(utility, kind, text):
    return [str(warning) for warning in load(utility, kind, text).warnings]


NOTED = 'agency,period,volume,unit,note\nhayward,2025-07,1,ccf,"6 inch meter\n'


@pytest.mark.parametrize(
    "below", ["hayward,2025-08,1,ccf,", "hayward,2025-08,1,ccf", 'hayward,2025-08,1,ccf,"read late"']
)
def test_an_open_quotation_mark_refuses_the_file(utility, below):
    assert faults(utility, "deliveries", NOTED + below) == [(2, "note", limits.LEFT_OPEN)]
    assert not stored()


def test_a_cell_of_several_lines_is_kept_and_flagged_only_if_they_look_like_rows(utility):
    assert warnings(utility, "deliveries", NOTED + 'read late, ""by hand""" ,') == []
    assert Delivery.objects.get().note == '6 inch meter\nread late, "by hand"'
    (warning,) = warnings(utility, "deliveries", NOTED + 'hayward,2025-08,1,ccf,5/8"')
    assert warning.startswith("line 2, column note: this cell takes in lines that look like rows")


def test_the_first_delivery_of_zero_is_flagged(utility):
    load(utility, "deliveries", HEADER + "".join(f"hayward,2024-0{m},500000,ccf\n" for m in (1, 2, 3)))
    assert "no water taken" in warnings(utility, "deliveries", f"{HEADER}hayward,2024-04,0,ccf")[0]
    assert warnings(utility, "deliveries", f"{HEADER}hayward,2024-05,0,ccf") == []


@pytest.mark.parametrize(
    ("row", "cause"), [("2469.85,", "436 times $5.67 per CCF"), ("2469.85,af", ""), ("0,", "rate of zero")]
)
def test_a_rate_in_the_wrong_unit_is_flagged(utility, row, cause):
    load(utility, "wholesale-rates", "effective,rate\n2025-07-01,5.67")
    found = warnings(utility, "wholesale-rates", f"effective,rate,unit\n2026-07-01,{row}")
    assert [cause in warning for warning in found] == [True] * bool(cause)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("FY2026-27,6.5,Corrected", "7 mgd from FY2026-27 stays too"),
        ("FY2027-28,7000000,", "1,000,000 times"),
        ("FY2026-27,6.5,Transfer", ""),
        ("FY2027-28,8,Another", ""),
    ],
)
def test_a_doubtful_minimum_quantity_is_flagged(utility, row, cause):
    start = "agency,kind,first_year,mgd,note\nhayward,temporary,"
    load(utility, "minimum-purchases", f"{start}FY2026-27,7,Transfer")
    found = warnings(utility, "minimum-purchases", start + row)
    assert [cause in warning for warning in found] == [True] * bool(cause)
