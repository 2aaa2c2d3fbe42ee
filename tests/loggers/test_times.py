"""Timestamps, the order of dates, and the hours that summer time repeats and skips."""

import pytest

from pv_pipeline.loggers.formats.cells import NO_TIME
from pv_pipeline.loggers.timestamps.restarts import UNSET_CLOCK


def table(*stamps, heading="Time"):
    return f"{heading};G\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "stamp",
    [
        *("2023-05-21 13:30", "2023-05-21T13:30:00.000", "2023/5/21 13:30", "20230521133000"),
        *("21/05/2023 13:30", "5/21/2023 1:30 PM", "5/21/2023 01:30:00 p.m.", "21.05.2023 13.30"),
        *("5/21/23 13:30", "21-May-23 13:30", "May 21, 2023 1:30pm", "21. Mai 2023 13:30"),
        *("Sun, 21 May 2023 13:30", "13:30 21/05/2023", "2023年5月21日 13:30", "45067.5625"),
        *("2023-05-21T11:30:00Z", "2023-05-21 17:00+05:30", "2023-05-21 04:30:00 -0700"),
        *("2023-05-21 13:30 CEST", "1684668600", "1684668600000", "20230521:1330"),
        *("2023-05-21 13:30 - 14:00", "2023-05-21 12:30 BST+0100", "2023-05-21 12:30 +0100 BST"),
    ],
)
def test_each_spelling_is_the_same_moment(read, stamp):
    assert read(table(stamp), zone="Europe/Berlin").times == ["2023-05-21 11:30"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Date;Time", "21/05/2023;13:30"),
        ("Uhrzeit;Datum", "13:30:00;21.05.2023"),
        ("Date;Time", "5/21/2023;1:30 PM"),
        ("Date;Time", "20230521;1330"),
        ("Date;Time", "45067;0.5625"),
        ("Date;Time", "2023-05-21 00:00:00;13:30"),
        ("Year;Month;Day;Hour;Minute", "2023;5;21;13;30"),
        ("Year;Month;Day;Time", "2023;5;21;13:30"),
        ("Year;DOY;MST", "2023;141;1330"),
        ("Date;Hour;Minute", "2023-05-21;13;30"),
        ("Date;Time;AM/PM", "2023-05-21;1:30;PM"),
        ("Date;Time", "21.5.2023;13.30.00"),
        ("Date;Time", "2023-05-21;13:30-13:45"),
    ],
)
def test_the_time_may_take_several_columns(read, heading, cells):
    assert read(table(cells, heading=heading)).times == ["2023-05-21 13:30"]


@pytest.mark.parametrize(
    ("cells", "clock"),
    [
        ("0 5 15", "00:00 00:05 00:15"),
        ("0 15", "00:00 00:15"),
        ("0 2 26 28", "00:00 00:02 00:26 00:28"),
        ("0 6 12 18", "00:00 06:00 12:00 18:00"),
        ("0 5 15 930", "00:00 00:05 00:15 09:30"),
        ("0000 0005 0015", "00:00 00:05 00:15"),
        ("500 93000 100500", "00:05 09:30 10:05"),
        ("0.30 9.30 10.05", "00:30 09:30 10:05"),
        ("0.25 9.25 9.5 9.75", "00:15 09:15 09:30 09:45"),
        ("0 0.25 0.5", "00:00 06:00 12:00"),
        ("05:00-06:00 06:00-07:00 07:00-08:00", "05:00 06:00 07:00"),
        ("05:00-07:00 06:00-07:00 07:00-07:00", "12:00 13:00 14:00"),
    ],
)
def test_the_whole_column_tells_what_a_time_without_a_colon_means(read, cells, clock):
    found = read(table(*(f"2023-05-21;{cell}" for cell in cells.split()), heading="Date;Time"))
    assert found.times == [f"2023-05-21 {time}" for time in clock.split()]


def test_a_date_may_stand_only_on_its_days_first_row(read):
    found = read(
        table("2023-05-21;10:00", ";10:05", "2023-05-22;9:00", ";9:05", heading="Date;Time")
    )
    assert found.times[1::2] == ["2023-05-21 10:05", "2023-05-22 09:05"]


def test_the_time_of_day_is_found_far_from_its_date(read):
    found = read(table("2023-05-21;a;10:00", "2023-05-21;a;10:05", heading="Date;Note;Klokke"))
    assert found.times == ["2023-05-21 10:00", "2023-05-21 10:05"]


def test_record_numbers_are_not_taken_for_a_spreadsheets_days(read):
    assert "No column holds a date" in read(table(40_000, 40_001, heading="Record")).refusal


def test_timestamp_chooses_among_several_times(read):
    text = table("2023-06-01 08:00;2023-05-21 13:30", heading="Uploaded;Measured")
    assert read(text, timestamp="Measured").times == ["2023-05-21 13:30"]
    assert 'Did you mean "Measured"' in read(text, timestamp="Mesured").refusal


def test_midnight_and_noon(read):
    stamps = ("5/21/2023 12:05 AM", "5/21/2023 12:05 PM", "5/21/2023 24:00", "5/23/2023")
    times = ["2023-05-21 00:05", "2023-05-21 12:05", "2023-05-22 00:00", "2023-05-23 00:00"]
    assert read(table(*stamps)).times == times


def test_a_heading_that_says_utc_is_believed(read):
    found = read(table("2023-05-21 13:30", heading="Time (UTC)"), zone="Asia/Kolkata")
    assert found.times == ["2023-05-21 13:30"]


@pytest.mark.parametrize("name", ["2023-05-21.csv", "log_20230521.csv", "2023/05/21.csv"])
def test_a_time_alone_takes_the_date_in_the_files_name(read, name):
    found = read({name: table("23:50", "23:55", "00:00")})
    assert found.times == ["2023-05-21 23:50", "2023-05-21 23:55", "2023-05-22 00:00"]


def test_a_days_file_may_reach_over_either_midnight(read):
    late = read({"2023-05-21.csv": table("23:50", "23:55", "00:00", "00:05", "00:10")})
    early = read({"2023-05-21.csv": table("23:55", "00:00", "00:05", "00:10")})
    assert (late.times[-1], early.times[0]) == ("2023-05-22 00:10", "2023-05-20 23:55")


def test_a_time_with_no_date_anywhere_is_refused(read):
    assert "Put the date in the file's name" in read(table("10:00", "10:05")).refusal


def test_one_day_that_could_be_two_is_refused_until_the_order_is_set(read):
    text = table("01/05/2023 10:00", "01/05/2023 10:05")
    assert "could be 1 May 2023 or 5 January 2023. Set date_order" in read(text).refusal
    assert read(text, date_order="dmy").times[0] == "2023-05-01 10:00"
    assert read(text, date_order="mdy").times[0] == "2023-01-05 10:00"


@pytest.mark.parametrize("in_one_file", [True, False])
@pytest.mark.parametrize(
    ("other", "first"),
    [
        ("13/05/2023", "2023-05-01"),
        ("01/13/2023", "2023-01-05"),
        ("02/05/2023", "2023-05-01"),
        ("01/06/2023", "2023-01-05"),
    ],
)
def test_another_day_settles_the_order(read, other, first, in_one_file):
    stamps = ["01/05/2023 10:00", f"{other} 10:00"]
    files = (
        table(*stamps) if in_one_file else {"a.csv": table(stamps[0]), "b.csv": table(stamps[1])}
    )
    assert read(files).times[0] == f"{first} 10:00"


def test_the_heading_the_name_or_an_earlier_run_settles_the_order(read):
    stamp, expected = "01/05/2023 10:00", ["2023-01-05 10:00"]
    assert read(table(stamp, heading="Time (mm/dd/yyyy)")).times == expected
    assert read({"2023-01-05.csv": table(stamp)}).times == expected
    assert read(table(stamp), clues=read(table("12/31/2022 10:00")).clues).times == expected


def test_dates_that_contradict_the_order_are_refused(read):
    assert "not all in one order" in read(table("13/05/2023 10:00", "05/14/2023 10:00")).refusal
    assert "date_order" in read(table("13/05/2023 10:00"), date_order="mdy").refusal


def test_bad_stamps_among_good_ones_are_set_aside(read):
    good = [f"2023-05-21 10:0{n}" for n in range(3)]
    found = read(table(*good, "2023-02-30 10:00", "2023-05-21 25:00", "1970-01-01 00:05"))
    assert found.times == good
    assert found.rejected == [(5, None, NO_TIME), (6, None, NO_TIME), (7, None, UNSET_CLOCK)]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "clock",
    [["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], ["01:00", "02:00", "02:00", "03:00"]],
)
def test_the_repeated_autumn_hour_keeps_both_sets(read, clock, newest_first):
    header, *rows = table(*(f"2023-10-29 {time}" for time in clock)).splitlines(keepends=True)
    found = read(header + "".join(rows[::-1] if newest_first else rows), zone="Europe/Berlin")
    assert found["G"] == list(range(len(clock)))
    assert found.frame["ts"].diff().nunique() == 1


def test_stamps_in_the_missing_spring_hour_mean_a_clock_without_summer_time(read):
    text = table(*(f"2023-03-26 {time}" for time in ("01:30", "02:00", "02:30", "03:00")))
    assert 'no summer time. Set timezone = "UTC+01:00"' in read(text, zone="Europe/Berlin").refusal
    assert read(text, zone="UTC+01:00").times[2] == "2023-03-26 01:30"
