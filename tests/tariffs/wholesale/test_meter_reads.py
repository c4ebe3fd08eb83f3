"""Every test runs on the reader for small files, and on the one that streams large files in blocks."""

import io
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

from agencies.core.errors import BadFile
from agencies.core.tables import stream
from tariffs.wholesale.rules.reads import daily

ZONE = ZoneInfo("America/Los_Angeles")


@pytest.fixture(autouse=True, params=["small", "streamed"])
def reader(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(stream, "SMALL_BYTES", 0)
        monkeypatch.setattr(stream, "BLOCK_BYTES", 1000)
        monkeypatch.setattr(stream, "HEAD_BYTES", 200)
        monkeypatch.setattr(stream, "ODD_BYTES", 200)


def find_meter(name):
    if name.upper() not in ("A", "B"):
        raise ValueError(f"there is no meter “{name}”")
    return "AB".index(name.upper())


def reduce(text, encoding="utf-8"):
    return daily.daily_flows(io.BytesIO(text.encode(encoding)), ZONE, find_meter)


def day_of_reads(day, form="%Y-%m-%d %H:%M", zone=ZONE):
    """Meter A's reads for a local day. They count up from 0.1 in tenths."""
    start = datetime.fromisoformat(day).replace(tzinfo=ZONE).astimezone(UTC)
    moments = [start + timedelta(minutes=15 * slot) for slot in range(100)]
    moments = [moment for moment in moments if str(moment.astimezone(ZONE).date()) == day]
    return "".join(
        f"A,{moment.astimezone(zone):{form}},{n // 10}.{n % 10}\n" for n, moment in enumerate(moments, 1)
    )


HEADER = "meter,time,cfs\n"
JULY = day_of_reads("2020-07-15")


@pytest.mark.parametrize(("day", "reads"), [("2020-03-08", 92), ("2020-07-15", 96), ("2020-11-01", 100)])
@pytest.mark.parametrize(
    ("form", "zone"),
    [
        ("%Y-%m-%d %H:%M", ZONE),
        ("%Y-%m-%dT%H:%M:%SZ", UTC),
        ("%Y-%m-%d %H:%M%z", ZONE),
        ("%b %d %Y %I:%M %p", ZONE),
    ],
)
def test_a_day_is_the_average_of_its_own_number_of_reads(day, reads, form, zone):
    [flow] = reduce(HEADER + day_of_reads(day, form, zone))
    assert (flow.day, flow.reads, flow.expected, flow.repeats) == (date.fromisoformat(day), reads, reads, 0)
    assert flow.cfs == Fraction(reads + 1, 20)


@pytest.mark.parametrize(("day", "reads"), [("2020-07-15", 96), ("2020-11-01", 100)])
def test_repeated_reads_count_once(day, reads):
    [flow] = reduce(HEADER + day_of_reads(day) * 2)
    assert (flow.cfs, flow.repeats) == (Fraction(reads + 1, 20), reads)


def test_gaps_are_left_out_of_the_average_and_never_taken_as_zero():
    [flow] = reduce(HEADER + "B,2020-07-15 00:00,10\nB,2020-07-15 00:15,\n\nb,2020-07-15 12:00,0\n")
    assert (flow.meter, flow.cfs, flow.reads, flow.partial) == (1, 5, 2, {"0": 10 * daily.SCALE, "48": 0})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + JULY, "utf-16"),
        (HEADER + JULY, "utf-8-sig"),
        (("Débits\n\n Meter ;TIMESTAMP;CFS\n" + JULY.replace(",", ";")).replace("\n", "\r\n"), "cp1252"),
        ((HEADER + JULY).replace(",", " , ").replace("\n", ",\n,,\n"), "utf-8"),
        ((HEADER + JULY).replace("\n", "\r"), "utf-8"),
        (
            "cfs,meter,time\n"
            + "".join('"{2}","{0}","{1}"\n'.format(*row.split(",")) for row in JULY.split("\n")[:-1]),
            "utf-8",
        ),
    ],
    ids=["utf-16", "bom", "titled", "spaced", "mac", "quoted"],
)
def test_files_as_people_save_them(text, encoding):
    assert reduce(text, encoding) == reduce(HEADER + JULY)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("C,2020-07-16 00:00,1", "column meter: there is no meter “C”"),
        (",2020-07-16 00:00,1", "column meter: a value is needed"),
        ("A,noon,1", "column time: “noon” is not a date and time"),
        ("A,2020-07-16 00:07,1", "column time: “2020-07-16 00:07” is not on a quarter hour"),
        ("A,2020-07-16 24:00,1", "column time: “2020-07-16 24:00” is not a time of day"),
        ("A,2020-03-08 02:15,1", "column time: “2020-03-08 02:15” was skipped"),
        ("A,7/8/2020 02:15,1", "column time: “7/8/2020” is ambiguous"),
        ("A,2020-07-16 00:00,-1", "column cfs: “-1” is not a flow"),
        ("A,2020-07-16 00:00,NaN", "column cfs: “NaN” is not a number"),
        ("A,2020-07-16 00:00,1,5", "column 4: “5” is under no header"),
        ("A,2020-07-15 00:00,7", "column cfs: line 2 gives another flow"),
    ],
)
def test_a_fault_is_named_with_its_line(row, fault):
    with pytest.raises(BadFile, match=f"^line 98, {fault}"):
        reduce(f"{HEADER}{JULY}{row}\n")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "the file is empty"),
        (HEADER, "holds no reads"),
        ("meter,time,gpm\n", "column cfs: the column is missing"),
    ],
)
def test_a_file_without_reads_is_refused(text, fault):
    with pytest.raises(BadFile, match=fault):
        reduce(text)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + JULY.replace(" 00:00", "").replace("15:30", "15:29:59.999"),
        HEADER + day_of_reads("2020-07-15", "%m/%d/%y %I:%M %p"),
        HEADER + day_of_reads("2020-07-15", "%d.%m.%Y %H:%M"),
        HEADER + "".join(f"A,{44027 + n / 96:.6f},{(n + 1) / 10}\n" for n in range(96)),
        "Meter,Date,Time,Flow (cfs),Quality\n" + JULY.replace(" ", ",").replace("\n", ",good\n"),
        (HEADER + JULY).replace(",", ";").replace(".", ","),
        HEADER + ",,cfs\n" + JULY + "Total,,465.6\nSource: the district's own telemetry\n",
        HEADER
        + "".join(JULY.splitlines(True)[:50])
        + "cfs,time,meter\n"
        + "".join("{2},{1},{0}\n".format(*row.split(",")) for row in JULY.split("\n")[50:-1]),
    ],
    ids=["midnight", "us", "european", "serial", "two columns", "commas", "total", "second header"],
)
def test_reads_as_people_keep_them(text):
    assert reduce(text) == reduce(HEADER + JULY)


def test_the_files_last_date_settles_the_order_of_its_first():
    days = (day_of_reads(day, "%m/%d/%Y %H:%M") for day in ("2020-07-12", "2020-07-13"))
    assert [str(flow.day) for flow in reduce(HEADER + "".join(days))] == ["2020-07-12", "2020-07-13"]


@pytest.mark.parametrize(("day", "reads"), [("2020-03-08", 92), ("2020-07-15", 96), ("2020-11-01", 100)])
def test_stamps_that_end_their_quarter_hour(day, reads):
    start = datetime.fromisoformat(day).replace(tzinfo=ZONE).astimezone(UTC)
    ends = ((start + timedelta(minutes=15 * n)).astimezone(ZONE) for n in range(1, reads + 1))
    text = HEADER + "".join(f"A,{end:%Y-%m-%d %H:%M},{n}\n" for n, end in enumerate(ends, 1))
    [flow] = daily.daily_flows(io.BytesIO(text.encode()), ZONE, find_meter, ends=True)
    assert (str(flow.day), flow.reads, flow.cfs) == (day, reads, Fraction(reads + 1, 2))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (HEADER + "A,2020-07-15,1\nA,2020-07-16,1\n", "“2020-07-15” is not a date and time"),
        (HEADER + "A,2020-07-15 00:00,-\n", "“-” is not a number"),
        ("meter,time,Flow (gpm)\n" + JULY, "these figures are in gpm"),
    ],
)
def test_what_would_be_misread_is_refused(text, fault):
    with pytest.raises(BadFile, match=fault):
        reduce(text)
