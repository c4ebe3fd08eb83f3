import gzip
import io

import pytest

from agencies.core.errors import BadFile
from agencies.core.tables import stream
from agencies.core.tables.wanted import Wanted
from agencies.core.tables.writer import write_xlsx
from tariffs.bulk import ClassTotals, rate, read_usage
from tariffs.owrs import read_owrs
from tests.tariffs.rate_examples import OWRS

RATES = read_owrs(OWRS.encode())
HEADER = "account,cust_class,usage_ccf,meter_size\n"
PLAIN = HEADER + 'a,HOME,9.5,"5/8"""\nb,HOME,1200,"1 1/2"""\nc,SHOP,100,"5/8"""\n'
CENTS = [2981, 598238, 10100]  # 10.25 + 18 + 1.5625; 30 + 18 + 34.375 + 5,900; 101


def read(data):
    tally, cents = ClassTotals(), []
    for block in read_usage(
        io.BytesIO(data if isinstance(data, bytes) else data.encode()), [RATES], "use.csv"
    ):
        tally.add(rated := rate(RATES, block))
        cents += rated.cents[rated.priced].tolist()
    return cents, [str(fault) for fault in tally.faults]


@pytest.fixture(params=["whole", "in blocks", "line by line"], autouse=True)
def block_size(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(stream, "SMALL_BYTES", 0)
        monkeypatch.setattr(stream, "HEAD_BYTES", 64)
        monkeypatch.setattr(stream, "BLOCK_BYTES", 20 if request.param == "line by line" else 1000)
        monkeypatch.setattr(stream, "ODD_BYTES", 20)


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("a,", "Peña,").encode("cp1252"),
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\n\n"),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN + ",,,\n\x1a",
        "Readings for May\n\n" + PLAIN.replace(HEADER, "Account,Cust Class,USAGE,Meter\n"),
        PLAIN.replace("1200", '"1,200.00"').replace("HOME", "home"),
        PLAIN.replace("b,", '"Smith,\nflat 2",'),
        PLAIN.replace('"5/8"""', '5/8"').replace('"1 1/2"""', '1.5"'),
        write_xlsx(
            [
                HEADER.strip().split(","),
                ["a", "HOME", "9.5", "5/8"],
                [],
                ["b", "HOME", 1200, "1½"],
                ["c", "SHOP", 100, ".625"],
            ]
        ),
    ],
    ids=range(19),
)
def test_files_as_people_save_them(data):
    assert read(data) == (CENTS, [])


def test_a_windows_accent_far_down_the_file():
    assert read(PLAIN.replace("c,", "Peña,").encode("cp1252")) == (CENTS, [])


def test_each_row_that_cannot_be_priced_is_named_by_its_own_line():
    rows = (
        '"two\nlines",HOME,x,1\n\nd,FARM,1,1\ne,HOME,,1\nf,HOME,1,7\ng,HOME,1,5,1\nh,GARDEN,1,1\ni,HOME,0,1\n'
    )
    cents, faults = read(PLAIN + rows)
    assert cents == [*CENTS, 1750]
    assert faults == [
        "line 5, column usage_ccf: usage_ccf: “x” is not a number",
        "line 8, column cust_class: cust_class cannot be “FARM”: choose HOME, SHOP or GARDEN",
        "line 9, column usage_ccf: usage_ccf is missing: give a number (CCF)",
        "line 10, column meter_size: Service charge has no rate for cust_class HOME, meter_size 7: "
        "for meter_size choose 5/8, 1 or 1-1/2",
        "line 11, column 5: “1” is under no header; put a value that holds a comma in quotes",
        "line 12: hhsize is missing: give a number, at least 0 (the file has no such column)",
    ]


def test_an_open_quotation_mark_does_not_swallow_rows_unnoticed():
    text = 'cust_class,usage_ccf,meter_size,note\nHOME,1,1,"oops\nHOME,2,1,\nHOME,3,1,\n'
    assert read(text) == (
        [],
        ["line 2, column note: a quotation mark is left open, and takes in the rows below"],
    )


def test_a_comma_that_may_be_a_decimal_point_is_not_guessed():
    cents, faults = read("cust_class;usage_ccf;meter_size\nHOME;1,200;1\nHOME;1,500;1\n")
    assert not cents
    assert ["ambiguous" in fault for fault in faults] == [True, True]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "use.csv: the file is empty"),
        (b"a,b\n1,2\n", "line 1: no row names the columns"),
        (b"cust_class,usage_ccf,Usage CCF\n", "appears twice"),
        (PLAIN.encode() + b"d,HOME,1\0,1\n", "line 5: this is not a CSV"),
        (gzip.compress(PLAIN.encode())[:-12], "cut short"),
    ],
)
def test_a_file_that_cannot_be_read(data, cause):
    with pytest.raises(BadFile, match=cause):
        read(data)


def test_a_header_alone_has_no_rows():
    assert read(HEADER) == ([], [])


@pytest.mark.parametrize(
    "data",
    [
        PLAIN + "Total,,1309.5,\n",
        PLAIN + "\n* Read by the field crew\n",
        PLAIN.replace(HEADER, HEADER + ",,CCF,\n"),
        PLAIN.replace('c,SHOP,100,"5/8"""', "meter_size,usage_ccf,cust_class,account\n5/8,100,SHOP,c"),
        PLAIN.replace("b,", "Total Wine,"),
        "cust_class;usage_ccf;meter_size\nHOME;9,5;5/8\nHOME;1.200,0;1 1/2\nSHOP;100;5/8\n",
    ],
    ids=["total", "footnote", "units", "second header", "a name with the word", "decimal commas"],
)
def test_files_as_people_keep_them(data):
    assert read(data) == (CENTS, [])


@pytest.mark.parametrize(
    ("data", "wrong"),
    [
        (PLAIN + "Total,,1309.5,\n", []),
        (PLAIN + "Total,,1310.5,\n", [(5, "1310.5", "1,309.5")]),
        (PLAIN.replace(HEADER, HEADER + "Total,,1309.5,\n"), []),
        (
            PLAIN.replace("\nc,", "\nSubtotal,,1209.5,\nc,") + "Subtotal,,90,\nTotal,,1309.5,\n",
            [(6, "90", "100.0")],
        ),
        (f"{PLAIN}Total,,1309.5,\n{HEADER}d,HOME,7,1\ne,HOME,7,1\nTotal,,7,\n", [(9, "7", "14")]),
        (PLAIN + "Average,,436.5,\n", []),
        (
            HEADER.replace(",", ";") + "a;HOME;9,5;1\nb;HOME;1,5;1\nc;HOME;1.200,0;1\nTotal;;12,0;\n",
            [(5, "12,0", "1,211.0")],
        ),
    ],
    ids=["right", "wrong", "above its rows", "subtotals", "second table", "average", "decimal commas"],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_totals_are_checked_wherever_they_are(data, wrong, pack):
    wanted = Wanted(dict.fromkeys(["cust_class", "usage_ccf"], ()), figures=["usage_ccf"], carries=True)
    table = stream.TableStream(io.BytesIO(pack(data.encode())), wanted)
    list(table.blocks())
    assert [str(each) for each in table.warnings if "add up" in each.cause] == [
        f"line {line}, column usage_ccf: the total here is {total}, but its figures add up to {parts}"
        for line, total, parts in wrong
    ]


def test_sums_with_no_label_are_not_billed(monkeypatch):
    monkeypatch.setattr(stream, "SMALL_BYTES", 2**18)
    assert read(PLAIN + ",,1309.5,\n") == (CENTS, [])
