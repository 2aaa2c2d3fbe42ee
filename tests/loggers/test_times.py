"""Timestamps, the order of dates, and the hours that summer time repeats and skips."""

import pandas as pd
import pytest

from pv_pipeline.loggers.formats.cells import NO_TIME
from pv_pipeline.loggers.timestamps.restarts import UNSET_CLOCK
from pv_pipeline.loggers.timestamps.wall_clock import REPEATED_HOUR, SKIPPED_HOUR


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
        *("Sunday, 5/21/2023 - 1:30pm - 2:30pm", "dimanche 21 mai 2023 13:30–14:00"),
        "2023-05-21T13:30:00/2023-05-21T13:45:00",
        *("21.05.2023 13:30 - 21.05.2023 13:45", "Sun May 21 2023, 1:30 PM to 2 PM"),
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


@pytest.mark.parametrize("heading", ["Time (UTC)", "DateHrGmt", "time_utc", "UTCTime"])
def test_a_heading_that_says_utc_is_believed(read, heading):
    found = read(table("2023-05-21 13:30", heading=heading), zone="Asia/Kolkata")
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


@pytest.mark.parametrize("cut", range(1, 8))
def test_files_may_be_cut_anywhere_in_the_repeated_hour(read, cut):
    clock = ["01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    header, *rows = table(*(f"2023-10-29 {time}" for time in clock)).splitlines(keepends=True)
    files = {"a.csv": header + "".join(rows[:cut]), "b.csv": header + "".join(rows[cut:])}
    found = read(files, zone="Europe/Berlin")
    assert (found["G"], found.frame["ts"].diff().nunique()) == (list(range(8)), 1)


def test_a_file_wholly_inside_the_repeated_hour_is_set_aside_with_a_record(read):
    found = read(table("2023-10-29 02:00", "2023-10-29 02:30"), zone="Europe/Berlin")
    assert found.rejected == [(2, None, REPEATED_HOUR), (3, None, REPEATED_HOUR)]


def test_rows_that_pad_the_skipped_hour_are_set_aside(read):
    text = table(*(f"2023-03-26 {time}" for time in ("01:30", "02:00", "02:30", "03:00")))
    found = read(text, zone="Europe/Berlin")
    assert (found["G"], found.rejected) == (
        [0, 3],
        [(3, None, SKIPPED_HOUR), (4, None, SKIPPED_HOUR)],
    )
    assert read(text, zone="UTC+01:00").times[2] == "2023-03-26 01:30"


def test_a_logger_may_change_its_clock_an_hour_late(read):
    text = table(*(f"2023-03-26 {time}" for time in ("01:30", "02:00", "02:30", "04:00")))
    assert read(text, zone="Europe/Berlin").frame["ts"].diff().nunique() == 1


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Date;Reading", "%F;%F %T"),
        ("Date;Timestamp", "%F 00:00:00;%F %T"),
        ("Date;Hour;Stamp", "%F;%H;%F %T"),
        ("Time;Reading", "%F %H:00;%F %T"),
        ("Date;Note;Time", "%F;ok;%s"),
        ("Date;Note;t", "%d.%m.%Y;ok;%s000"),
        ("Date;Year;Month;Day;Hour;Minute", "%F;%Y;%m;%d;%H;%M"),
        ("Time;Uploaded", "%F %T;2023-06-01 08:00:%M"),
    ],
)
def test_of_several_times_the_one_that_tells_the_rows_apart_is_taken(read, heading, form):
    times = pd.date_range("2023-05-21", periods=30, freq="5min")
    stamps = (at.strftime(form.replace("%s", f"{at.timestamp():.0f}")) for at in times)
    assert read(table(*stamps, heading=heading)).times == list(times.strftime("%F %R"))


def test_a_counter_is_not_taken_for_seconds_since_1970(read):
    found = read(table("2023-05-21;1500000000", "2023-05-22;1500090000", heading="Date;Total"))
    assert found.times == ["2023-05-21 00:00", "2023-05-22 00:00"]


def test_a_weekday_settles_the_order(read):
    assert read(table("Monday, 6/03/2024 10:00")).times == ["2024-06-03 10:00"]
    assert read(table("Wed 6/03/2024 10:00")).times == ["2024-03-06 10:00"]
    assert read(table("mar 05/03/2024 - mié 06/03/2024")).times == ["2024-03-05 00:00"]


@pytest.mark.parametrize(
    ("heading", "cells", "keys"),
    [
        ("Time", "2305211330", {"timestamp_format": "%y%m%d%H%M"}),
        ("Time", "day 141 of 2023, 13h30", {"timestamp_format": "day %j of %Y, %Hh%M"}),
        ("A;B", "230521;1330", {"timestamp_format": "%y%m%d %H%M"}),
        ("B;x;A", "1330;7;230521", {"timestamp_format": "%y%m%d %H%M", "timestamp": ["A", "B"]}),
        ("Time", "2023-21-05 15:30 +0200", {"timestamp_format": "%Y-%d-%m %H:%M %z"}),
    ],
)
def test_timestamp_format_reads_any_form(read, heading, cells, keys):
    found = read(table(cells, "99 problems" + ";" * cells.count(";"), heading=heading), **keys)
    assert (found.times, found.rejected) == (["2023-05-21 13:30"], [(3, None, NO_TIME)])


def test_timestamp_format_beats_the_usual_reading(read):
    text = "Time,G\n2023-01-05 13:30,1\n"
    assert read(text, timestamp_format="%Y-%d-%m %H:%M").times == ["2023-05-01 13:30"]
