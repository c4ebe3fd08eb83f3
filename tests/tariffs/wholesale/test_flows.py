"""The Capacity Charge from imported peaks, days, reads and H-constant meters."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from agencies.core.errors import BadFile
from tariffs.wholesale.models import AnnualCharge, MeterDay, PeakFlow, ReadImport
from tariffs.wholesale.services.reads import import_reads
from tests.forms import PageForm
from tests.helpers import csv_rows, load, person, signed_in, zanjero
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
    assert upload(district, morning).findings[0] == (
        "H-1",
        "2020-07-15",
        "gap: the average is of 72 reads out of 96, so the day sets no peak until staff accept it",
    )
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
        *["no reads at all from this day to 2020-03-11"] * 2,
    ]
    assert report("meter-reads", 2020, "days", "clock_changes", "repeated") == {"hill": ("2", "1", "1")}


def test_a_peak_that_rests_on_part_of_a_day_says_so(district):
    upload(district, reads("V-1", "2020-07-14", 33) + reads("V-1", "2020-07-15", 300, range(87)))
    assert "the peak day lacks some of its reads" in report("capacity-charge", 2022, "note")["vale"][0]
    assert "300 at V-1 (only 87 of 96 reads)" in zanjero(
        "report", "capacity-charge", "--year", 2022, "--format", "json"
    )
    load(district, "peak-flows", FLOWS + "vale,2020-07-15,40,V-1")
    assert "lacks" not in report("capacity-charge", 2022, "note")["vale"][0]


def test_reads_of_a_day_to_come_are_pointed_out(district):
    assert "has not come" in upload(district, reads("V-1", "2199-07-14", 33)).findings[1][2]


def closing_at_midnight():
    """88 reads of 16 and then 8 of 80, each stamped at its end: (1,408 + 640) ÷ 96 = 21.333 cfs."""
    day = reads("H-1", "2020-07-01", 16, range(1, 89)) + reads("H-1", "2020-07-01", 80, range(89, 96))
    return day + reads("H-1", "2020-07-02", 80, [0])


def test_one_read_at_a_files_closing_midnight_sets_no_peak(district):
    assert "the file ends at midnight" in str(upload(district, closing_at_midnight()).findings)
    # (1,408 + 560) ÷ 95
    assert report("capacity-charge", 2022, "peak_cfs", "set_on")["hill"] == ("20.716", "2020-07-01")


def test_stamps_that_end_their_quarter_hour_give_a_whole_day(district):
    assert "gap" not in str(upload(district, closing_at_midnight(), stamps="end").findings)
    assert report("capacity-charge", 2022, "peak_cfs", "set_on")["hill"] == ("21.333", "2020-07-01")


def test_a_day_with_too_few_reads_counts_once_staff_accept_it(district):
    upload(district, reads("H-1", "2020-07-14", 33) + reads("H-1", "2020-07-15", 50, range(86)))
    assert report("capacity-charge", 2022, "peak_cfs")["hill"] == ("33.000",)
    day = MeterDay.objects.get(reads=86)
    form = PageForm(signed_in(person(district, "staff")), f"/admin/wholesale/meterday/{day.pk}/accept/")
    form.send(reason="The logger was down, and the valve did not move.")
    assert report("capacity-charge", 2022, "peak_cfs")["hill"] == ("50.000",)
    assert "stands in place of its reads" in str(upload(district, reads("H-1", "2020-07-15", 9)).findings)
    PeakFlow.objects.get().delete()
    assert report("capacity-charge", 2022, "peak_cfs")["hill"] == ("33.000",)


def test_doubtful_reads_are_named_at_the_import_and_again_at_assess(district):
    text = reads("V-1", "2020-07-14", 5, range(95)) + reads("V-1", "2020-07-14", 9999, [95])
    found = upload(district, text + reads("V-1", "2020-07-15", 7, [3])).findings
    assert ("V-1", "2020-07-14", "a read of 9,999 cfs is far above the meter's others, but counts") in found
    assert ("V-2", "2020-07-14", "no reads at all from this day to 2020-07-15") in found
    load(district, "annual-charges", "year,charge,amount\n2022,Capacity,12200")
    address = f"/admin/wholesale/annualcharge/{AnnualCharge.objects.get().pk}/assess/"
    page = signed_in(person(district, "staff")).get(address).text
    assert "9,999 cfs at V-1 on July 14, 2020" in page
    assert "7 cfs at V-1 on July 15, 2020 (1 of 96 reads)" in page
    assert "V-2 has no reads at all in the summer of 2020" in page


def test_a_pump_that_runs_for_an_hour_is_no_spike(district):
    text = reads("V-1", "2020-07-14", 0, range(92)) + reads("V-1", "2020-07-14", 60, range(92, 96))
    assert "far above" not in str(upload(district, text).findings)


def test_an_upload_of_reads_is_checked_or_imported_by_a_job(district):
    def send(data, **typed):
        file = SimpleUploadedFile("reads.csv", f"meter,time,cfs\n{data}".encode())
        return client.post(
            "/admin/wholesale/meterday/import-reads/", {"file": file, **typed}, follow=True
        ).text

    client, two = signed_in(person(district, "staff")), "V-1,2024-07-01 00:00,10\nV-1,2024-07-01 00:15,20\n"
    checked = send(two, dry_run="on")
    assert "Nothing was saved" in checked and "2 reads out of 96" in checked
    assert "line 4" in send(two + "V-1,2024-07-01 00:30,much") and not ReadImport.objects.exists()
    assert "The file is imported" in send(two)
    assert (MeterDay.objects.get().cfs, ReadImport.objects.get().by) == (15, client.user)
