"""Stamps from a clock that was not set spoil only their own rows; true eras stay whole."""

import pandas as pd
import pytest

from pv_pipeline.loggers.timestamps.restarts import UNSET_CLOCK


def stamps(start, count, step="15min"):
    return list(pd.date_range(start, periods=count, freq=step))


def table(moments):
    return "Time,G\n" + "".join(f"{moment},{n}\n" for n, moment in enumerate(moments))


MAY = stamps("2024-05-13", 192)


@pytest.mark.parametrize("at", [0, 100, len(MAY)], ids=["first", "amid", "last"])
@pytest.mark.parametrize(
    "start",
    ["1970-01-01 01:00", "2000-01-01 00:00:09", "2013-01-01", "2036-02-07 07:28", "2004-09-28"],
)
def test_a_few_rows_from_another_year_are_set_aside(read, start, at):
    found = read(table([*MAY[:at], *stamps(start, 3), *MAY[at:]]))
    assert len(found["G"]) == len(MAY)
    assert found.rejected == [(at + n, None, UNSET_CLOCK) for n in (2, 3, 4)]


@pytest.mark.parametrize("start", ["1970-01-01", "2000-01-01"])
def test_they_may_outnumber_the_true_rows(read, start):
    assert read(table([*MAY[:5], *stamps(start, 300)]))["G"] == list(range(5))


@pytest.mark.parametrize("step", [1, -1])
def test_days_that_break_into_the_record_are_set_aside(read, step):
    moments = [*MAY[:50], *stamps("2021-03-04 09:00", 96), *MAY[146:]][::step]
    assert len(read(table(moments))["G"]) == 96


@pytest.mark.parametrize("start", ["1970-01-01 01:00", "2000-01-01 00:00:09", "2036-02-07 07:28"])
def test_they_may_have_a_file_of_their_own(read, start):
    found = read({"a.csv": table(stamps(start, 4)), "b.csv": table(MAY)})
    assert (len(found["G"]), len(found.rejected)) == (len(MAY), 4)


@pytest.mark.parametrize("first", ["1969-12-31 19:00", "1904-01-01 00:00", "0000-00-00 00:00"])
def test_a_first_row_from_before_1970_is_not_taken_for_the_header(read, first):
    found = read(table([first, *MAY]))
    assert (len(found["G"]), [line for line, *_ in found.rejected]) == (len(MAY), [2])


def test_a_clock_that_was_never_set_is_named(read):
    assert "clock was never set" in read(table(stamps("1970-01-01", 600))).refusal


@pytest.mark.usefixtures("small_blocks")
def test_they_are_found_in_a_file_that_is_read_in_blocks(read):
    true = stamps("2024-05-13", 5000, "1min")
    found = read(
        table(
            [
                *stamps("2000-01-01", 1500, "1s"),
                *true[:2500],
                *stamps("2036-02-07", 2),
                *true[2500:],
            ]
        )
    )
    assert (len(found["G"]), len(found.rejected)) == (5000, 1502)


@pytest.mark.parametrize(
    "moments",
    [
        stamps("1999-12-31", 192),
        stamps("2000-01-01", 96),
        stamps("2000-01-01 08:00", 32),
        [*stamps("2014-01-01", 96), *MAY],
        [*MAY, *stamps("2014-06-01", 96)],
        [*stamps("2022-08-03 12:00", 3), *MAY],
        [*stamps("2014-06-01", 192), *MAY[:3]],
        [*stamps("2000-01-01", 60, "D"), *MAY],
        [*stamps("2012-03-01", 2, "D"), *stamps("2024-05-01", 30, "D")],
    ],
    ids=[
        "over 2000",
        "its first day",
        "its daylight",
        "pause",
        "older last",
        "a trial",
        "just resumed",
        "months",
        "totals",
    ],
)
def test_a_true_record_stays_whole(read, moments):
    found = read(table(moments))
    assert (len(found["G"]), found.rejected) == (len(moments), [])


def test_a_pause_in_each_inverters_rows_is_no_break(read):
    moments = [*stamps("2021-05-01", 96), *MAY]
    text = "Time,Inverter,G\n" + "".join(f"{at},{n},5\n" for n in "ab" for at in moments)
    assert len(read(text)["G"]) == len(moments)
