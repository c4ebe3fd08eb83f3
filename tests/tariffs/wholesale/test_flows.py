"""The Capacity Charge from imported peaks, days, reads and H-constant meters."""

import io

import pytest
from django.core.management import CommandError

from agencies.core.errors import BadFile
from tariffs.wholesale.models import MeterDay, ReadImport
from tariffs.wholesale.services.reads import import_reads
from tests.helpers import csv_rows, load, zanjero
from tests.tariffs.wholesale.records import deliver, report

FLOWS = "agency,period,cfs,connection\n"


def reads(meter, day, cfs, slots=range(96)):
    return "".join(f"{meter},{day} {slot // 4:02}:{slot % 4 * 15:02},{cfs}\n" for slot in slots)


def upload(utility, text, **options):
    return import_reads(utility, io.BytesIO(f"meter,time,cfs\n{text}".encode()), "reads.csv", **options)


def test_peaks_and_days_count_only_in_their_seasons_and_years(district):
    days = "hill,2017,99,\nhill,2018,30,\nhill,2019-10-01,98,\n"
    days += "hill,2019-09-30,31.25,\nhill,2020,7,\nhill,2021-05-01,97,"
    assert "set no peak (1 in this file)" in load(district, "peak-flows", FLOWS + days).warnings[0].cause
    assert report("capacity-charge", 2022, "peak_cfs", "charge")["hill"] == ("31.250", "")
    load(district, "annual-charges", 'year,charge,amount\n2022,Capacity,"$12,200"')
    assert report("capacity-charge", 2022, "charge", "set_on", "note") == {
        "hill": ("381250.00", "2019-09-30", "152 days of 2019 have no flow"),
        "vale": ("", "", "no flow for 2018; no flow for 2019; no flow for 2020"),
    }


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("hill,2020-07,5,", "period: “2020-07” is a month"),
        ("hill,FY2020-21,5,", "period: “FY2020-21” is not a calendar year"),
        ("hill,2020,-5,", "cfs: “-5” is negative"),
        ("hill,2020,5,H-1", "connection: meters peak on different days"),
        ("hill,2020-07-15,5,V-1", "connection: V-1 does not serve Hill"),
    ],
)
def test_a_bad_flow_is_refused(district, row, fault):
    with pytest.raises(BadFile, match=f"line 2, column {fault}"):
        load(district, "peak-flows", FLOWS + row)


def test_reads_and_h_constant_meters_are_added_up_and_an_entered_day_corrects_the_reads(district):
    upload(district, reads("V-1", "2020-07-14", 33) + reads("v 1", "2020-07-15", 30))
    load(district, "h-constant-runs", "connection,first_day,last_day,af\nV-2,2020-07-15,2020-07-24,120")
    assert report("capacity-charge", 2022, "peak_cfs", "set_on")["vale"] == ("36.050", "2020-07-15")
    load(district, "peak-flows", FLOWS + "vale,2020-07-15,20,V-1")
    assert report("capacity-charge", 2022, "peak_cfs", "set_on")["vale"] == ("33.000", "2020-07-14")


@pytest.mark.parametrize(
    ("received", "peaks"), [("2021-03-01", ["36.000"] * 2), ("2021-03-02", ["40.000", "36.000"])]
)
def test_a_certification_after_the_cut_off_waits_for_the_next_year(district, received, peaks):
    deliver(district, "hill", "2020-07", 1000)
    load(district, "peak-flows", FLOWS + "hill,2020-07-15,40,")
    load(
        district,
        "certifications",
        f"agency,month,program,treated,af,received,status\nhill,2020-07,cyclic,yes,100,{received},accepted",
    )
    assert [report("capacity-charge", year, "peak_cfs")["hill"][0] for year in (2022, 2023)] == peaks


def test_a_day_that_is_split_between_files_is_put_together_and_importing_again_changes_nothing(district):
    morning, evening = (
        reads("H-1", "2020-07-15", 10, range(72)),
        reads("H-1", "2020-07-15", 30, range(72, 96)),
    )
    assert upload(district, morning).findings == [
        ("H-1", "2020-07-15", "gap: the average is of 72 reads out of 96")
    ]
    assert "was 10 cfs from 72 reads, is now 15 cfs" in str(upload(district, evening).findings)
    assert "0 new, 0 changed, 1 unchanged" in upload(district, morning).outcome
    assert (MeterDay.objects.get().cfs, ReadImport.objects.count()) == (15, 2)


def test_the_command_reports_what_it_found_and_saves_nothing_from_a_bad_file(district, tmp_path):
    file = tmp_path / "reads.csv"
    good = (
        "meter,time,cfs\n"
        + reads("H-1", "2020-03-08", 5, [*range(8), *range(12, 96)])
        + reads("H-1", "2020-03-11", 5, [0, *range(96)])
    )
    file.write_text(good + "H-9,2020-03-11 00:00,5\n")
    with pytest.raises(
        CommandError, match=r"reads\.csv: line 191, column meter: there is no service connection “H-9”"
    ):
        zanjero("reads", file)
    file.write_text(good)
    zanjero("reads", file, "--dry-run")
    assert not MeterDay.objects.exists()
    assert [row["finding"] for row in csv_rows(zanjero("reads", file))] == [
        "the clocks changed, so the day has 92 quarter hours",
        "gap: no reads in this file until 2020-03-11",
        "repeated reads, counted once: 1",
    ]
    assert report("meter-reads", 2020, "days", "clock_changes", "repeated") == {"hill": ("2", "1", "1")}


def test_a_peak_that_rests_on_part_of_a_day_says_so(district):
    upload(district, reads("V-1", "2020-07-14", 33) + reads("V-1", "2020-07-15", 300, [40]))
    assert "the peak day lacks some of its reads" in report("capacity-charge", 2022, "note")["vale"][0]
    assert "300 at V-1 (only 1 of 96 reads)" in zanjero(
        "report", "capacity-charge", "--year", 2022, "--format", "json"
    )
    load(district, "peak-flows", FLOWS + "vale,2020-07-15,40,V-1")
    assert "lacks" not in report("capacity-charge", 2022, "note")["vale"][0]


def test_reads_of_a_day_to_come_are_pointed_out(district):
    assert "has not come" in upload(district, reads("V-1", "2199-07-14", 33)).findings[0][2]
