"""Simulated exports whose difficulty lies in what `add` proposes, so that no run is needed."""

from fnmatch import fnmatch

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.energy_checks import total_kwh
from pv_pipeline.inference.keys import Hints
from pv_pipeline.inference.patterns import own_pattern
from pv_pipeline.inference.sources import Proposer
from pv_pipeline.inference.survey import survey_files
from tests.inference.sites import (
    BATTERY,
    DAYS,
    GRID,
    STAMP,
    USED,
    days,
    history,
    lifetime_kwh,
    log,
    log_of_rows,
    per_interval,
)
from tests.loggers.makers import EAST, LOAD, TIMES, WEST, daily_wh, kwh, text, today_wh
from tests.loggers.reading import write_files

STORED, FED_IN = BATTERY.clip(lower=0), -GRID.clip(upper=0)
DAYLIGHT = (TIMES.hour > 6) & (TIMES.hour < 18)
DAILY = {"Yield [Wh]": daily_wh(EAST)}


def labelled(name, rows, seconds_apart=0):
    first, *rest = (
        text(
            {name: label} | columns,
            ("Time", "%F %T"),
            times=TIMES + pd.Timedelta(seconds=n * seconds_apart),
        )
        for n, (label, columns) in enumerate(rows.items())
    )
    return first + "".join(each.partition("\n")[2] for each in rest)


def inverter(power):
    return {"Pac [W]": power, "E-day [Wh]": today_wh(power)}


KINDS = {
    "production_beside_bare_shares": (
        log({"Production (W)": EAST, "To Battery (W)": STORED, "From Solar (W)": USED}),
        kwh(EAST),
    ),
    "shares_by_participle": (
        per_interval(
            {
                "Solar self-consumed (kWh)": USED,
                "Solar stored (kWh)": STORED,
                "Solar exported (kWh)": FED_IN,
            }
        ),
        kwh(EAST),
    ),
    "share_to_an_unknown_place": (
        log({"Da FV a officina (W)": USED, "Da FV a rete (W)": EAST - USED}),
        kwh(EAST),
    ),
    "coupled_on_both_sides": (
        log({"PV - AC-coupled [W]": WEST, "PV - DC-coupled [W]": EAST}),
        kwh(EAST, WEST),
    ),
    "only_the_returned_follows_the_sun": (
        per_interval({"Active energy [kWh]": 2 * (EAST == 0), "Returned energy [kWh]": EAST}),
        kwh(EAST),
    ),
    "plugs_without_names": (
        log({"Plug 1 [kWh]": lifetime_kwh(4 * LOAD), "Plug 2 [kWh]": lifetime_kwh(EAST)}),
        kwh(EAST),
    ),
    "roofs_in_unknown_words": (log({"Scheune [W]": EAST, "Stall [W]": WEST}), kwh(EAST, WEST)),
    "what_is_fed_in_is_no_second_roof": (
        log({"Alpha [W]": EAST, "Beta [W]": EAST - USED}),
        kwh(EAST),
    ),
    "devices_polled_in_turn": (
        labelled("Slave", {1: {"Pac [W]": EAST}, 2: {"Pac [W]": WEST}}, seconds_apart=7),
        kwh(EAST, WEST),
    ),
    "devices_under_an_unknown_heading": (
        labelled("Box", {"K7": inverter(0 * EAST), "K9": inverter(EAST), "M2": inverter(WEST)}),
        kwh(EAST, WEST),
    ),
    "registers_in_rows": (
        labelled("Register", {"Afname": {"Volume [W]": LOAD}, "Productie": {"Volume [W]": EAST}}),
        kwh(EAST),
    ),
    "items_in_rows": (
        labelled("item", {"Grid_Power": {"val": GRID}, "PV_Power": {"val": EAST}}),
        kwh(EAST),
    ),
    "a_months_counter_alone": (log({"Monthly yield [kWh]": lifetime_kwh(EAST, 300)}), kwh(EAST)),
    "counter_in_unstated_mwh": (
        history({"sensor.lifetime_production": (lifetime_kwh(EAST) / 1000).round(6)}),
        kwh(EAST),
    ),
    "grid_production_is_what_was_fed_in": (
        log({"Grid production [W]": EAST - USED, "Total production [W]": EAST}),
        kwh(EAST),
    ),
    "counter_with_no_unit_and_no_evening_rows": (
        log_of_rows({"total_generation": lifetime_kwh(EAST * DAYLIGHT)}, TIMES.hour < 18),
        kwh(EAST * DAYLIGHT),
    ),
    "date_under_a_reports_title": (
        "Daily report 2024/06/13\n"
        + text({"Pac [W]": EAST[:96]}, ("Time", "%R"), times=TIMES[:96]),
        kwh(EAST[:96]),
    ),
    "watts_in_thousands": (
        text({"Generation [W]": EAST.map("{:,.0f}".format)}, STAMP, sep=";"),
        kwh(EAST),
    ),
    "unit_before_its_value": (log({"Unit": "kW", "PV production": EAST / 1000}), kwh(EAST)),
    "offset_in_brackets": (text({"Pac [W]": EAST}, ("Time", "%d/%m/%Y %T (UTC+02:00)")), kwh(EAST)),
    "weekday_and_month_by_name": (text(DAILY, ("Date", "%a %d %b %Y"), times=DAYS), kwh(EAST)),
    "german_weekday": (text(DAILY, ("Datum", "Do, %d.%m.%Y"), times=DAYS), kwh(EAST)),
    "date_in_three_columns": (
        text({"Month": 6, "Day": DAYS.day} | DAILY, ("Year", "%Y"), times=DAYS),
        kwh(EAST),
    ),
    "months_in_digits": ("Month,Yield [kWh]\n2024-04,610\n2024-05,720\n2024-06,690\n", 2020),
    "months_by_name": ("Monat;Ertrag [kWh]\nFeb 2024;610\nMärz 2024;720\nApr 2024;690\n", 2020),
}


def propose(folder, files):
    surveys, refusals = survey_files(list(map(str, write_files(folder, files))), Hints())
    if refusals:
        raise UserError(*refusals.values())
    return [each for each in Proposer(Hints(), "Europe/Berlin").propose(surveys) if each.channels]


@pytest.mark.parametrize("kind", KINDS)
def test_the_proposal_gives_the_arrays_energy(tmp_path, kind):
    files, true_kwh = KINDS[kind]
    assert total_kwh(propose(tmp_path, files), "ac_power").sum() == pytest.approx(true_kwh, 0.005)


def test_a_years_file_with_one_month_in_it_is_not_another_day(tmp_path):
    dates, totals = pd.date_range("2024-06-01", periods=9), np.tile([20, 31, 12], 3)
    files = {
        "month_2024-06.csv": text({"Yield [kWh]": totals}, ("Date", "%F"), times=dates),
        "year_2024.csv": f"Date,Yield [kWh]\n2024-06-01,{totals.sum()}\n",
    }
    assert total_kwh(propose(tmp_path, files), "ac_power").sum() == totals.sum()


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        (days({"Foo [Wh]": daily_wh(LOAD), "Bar [Wh]": daily_wh(EAST)}), "could serve instead"),
        (log({"generation": EAST / 4000}), 'each row\'s energy, set its unit to "kWh"'),
        (log({"Pac [W]": EAST * np.repeat([1, 1, 1000], 96)}), "unit or meaning changed"),
        (
            log({"Pac [W]": EAST, "Wind east [m/s]": LOAD / 200, "Wind north [m/s]": LOAD / 300}),
            "part in one direction",
        ),
        (log({"Pac [W]": 0 * EAST}), "no energy on any day"),
        (log({"Pac [W]": EAST / 2, "Pdc [W]": EAST}), "0.5 times dc_power"),
    ],
)
def test_a_real_doubt_is_named(tmp_path, files, doubt):
    [proposal] = propose(tmp_path, files)
    assert doubt in " ".join(proposal.doubts)


def test_a_later_file_under_another_serial_number_does_not_overwrite_this_inverters():
    pattern = own_pattern(["SN30012345_2024-07.csv"])
    assert fnmatch("SN30012345_2025-01.csv", pattern)
    assert not fnmatch("SN30012399_2024-07.csv", pattern)
    assert own_pattern(["export_30012345.csv"]) == "*.csv"
