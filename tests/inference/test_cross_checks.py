"""Columns are held against each other, and what stays a guess stays a finding."""

import numpy as np
import pytest

from pv_pipeline.config.system_files import load_system
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.adding import add_system
from pv_pipeline.quality.rules.missing_inputs import unconfirmed_guesses
from tests.inference.sites import SOUTH, lifetime_kwh, log
from tests.inference.test_kinds import labelled
from tests.loggers.makers import EAST, LOAD, TIMES, WEST, today_wh
from tests.loggers.reading import write_files

POA = EAST / 5.5
AIR = (15 + 4 * np.sin((TIMES.hour + TIMES.minute / 60 - 9) / 24 * 2 * np.pi)).to_numpy()
DEAD_DC = {"DC current [A]": 0, "DC voltage [V]": 0}


@pytest.fixture
def system(add):
    def added(files, **keys):
        paths = write_files(add.inbox, files)
        return load_system(add_system(add.lake, "roof", paths, "UTC", keys).system_file)

    return added


def mapped(source):
    return {channel: ", ".join(each.columns) for channel, each in source.channels.items()}


CHOICES = {
    "dead DC beside live AC": (DEAD_DC | {"Pac [W]": EAST}, {"ac_power": "Pac [W]"}),
    "dead AC beside live DC": ({"Pac [W]": 0, "Pdc [W]": EAST}, {"dc_power": "Pdc [W]"}),
    "a meter that faces the array": (
        DEAD_DC | {"Import [W]": EAST, "Import [kWh]": lifetime_kwh(EAST)},
        {"ac_power": "Import [W]", "ac_energy": "Import [kWh]"},
    ),
    "dead DC beside a counter": (
        {"Pdc [W]": 0, "Import [kWh]": lifetime_kwh(EAST)},
        {"ac_power": "Import [kWh]"},
    ),
    "an import is no output": ({"Import [W]": LOAD, "POA": POA}, {"poa_global": "POA"}),
    "the inputs' sum is no AC": (
        {"Pdc1 [W]": EAST, "Pdc2 [W]": WEST, "Inverter power [W]": EAST + WEST},
        {"dc_power": "Pdc1 [W], Pdc2 [W]"},
    ),
    "with losses it is": (
        {"Pdc [W]": EAST, "Inverter power [W]": 0.97 * EAST},
        {"dc_power": "Pdc [W]", "ac_power": "Inverter power [W]"},
    ),
    "an empty sensor": ({"Pac [W]": EAST, "Ambient [°C]": np.nan}, {"ac_power": "Pac [W]"}),
    "a panel that warms like a module": (
        {"POA": POA, "panel_temp": AIR + 0.025 * POA},
        {"poa_global": "POA", "temp_module": "panel_temp"},
    ),
    "a wiring panel": ({"POA": POA, "panel_temp": AIR + 0.003 * POA}, {"poa_global": "POA"}),
    "rear irradiance by name": (
        {"POA front": POA, "POA rear": POA / 7, "GHI reflected": POA / 5},
        {"poa_global": "POA front", "poa_rear": "POA rear"},
    ),
    "rear irradiance by its values": (
        {"X_rear": POA / 7, "X_front": POA},
        {"poa_global": "X_front", "poa_rear": "X_rear"},
    ),
}


@pytest.mark.parametrize("name", CHOICES)
def test_values_overrule_names(system, name):
    columns, channels = CHOICES[name]
    assert mapped(system(log(columns)).sources[0]) == channels


def test_a_weather_station_may_share_the_inverters_rows(system):
    rows = {"W1": {"POA": POA, "P [W]": np.nan}}
    rows |= {name: {"POA": np.nan, "P [W]": p} for name, p in {"X7": EAST, "X8": WEST}.items()}
    [source] = system(labelled("Tag", rows)).sources
    assert (source.device, source.where, len(source.channels)) == ("Tag", {}, 2)


def test_one_idle_counter_does_not_discredit_the_others(system):
    powers = {"A": EAST, "B": WEST, "C": SOUTH}
    rows = {n: {"Pac [W]": p, "E-Day [Wh]": today_wh(p) * (n != "A")} for n, p in powers.items()}
    [source] = system(labelled("Inverter ID", rows)).sources
    assert (set(source.channels), source.doubts) == ({"ac_power", "ac_energy"}, ())


def test_a_logger_that_gives_irradiance_in_kilowatts_gives_power_in_them(system):
    columns = {"POA": POA / 1000, "AC_POWER": EAST / 5, "DC_POWER": EAST / 4.8}
    [source] = system(log(columns)).sources
    assert [each.unit for each in source.channels.values()] == ["kW/m2", "kW", "kW"]


@pytest.mark.parametrize(
    ("keys", "ghi"),
    [({}, "solar_location1, solar_location2"), ({"ghi": "solar_location2"}, "solar_location2")],
)
def test_weather_for_numbered_places_is_not_the_sites(system, keys, ghi):
    weather = {f"temp_location{n}": AIR + n for n in (1, 2)}
    weather |= {f"solar_location{n}": POA + n * POA / 50 for n in (1, 2)}
    files = {"pv.csv": log({"Pac [W]": EAST}), "weather.csv": log(weather)}
    _, source = system(files, **keys).sources
    assert (source.origin, mapped(source)["ghi"], len(source.channels)) == ("satellite", ghi, 2)


def test_a_budget_and_inverters_can_be_set(system):
    keys = {"budget.monthly_kwh": str([400] * 12), "inverters": '{column = "Pac [W]", name = "A"}'}
    with pytest.raises(UserError, match='no power channel has the column "Pac'):
        system(log({"AC power [W]": EAST}), **keys)
    added = system(log({"Pac [W]": EAST}), **keys)
    assert (added.budget.monthly_kwh, added.inverters[0].name) == ((400,) * 12, "A")


def test_a_pvsyst_file_is_a_model(system):
    with pytest.raises(UserError, match=r"a model of the plant.*\[budget\]"):
        system("PVSYST V7.4\n\n" + log({"E_Grid [W]": EAST}))


@pytest.mark.parametrize(
    ("columns", "keys", "severity", "words"),
    [
        ({"Pac [W]": EAST}, {}, None, ""),
        ({"Pac": EAST}, {}, "warning", "W is a guess"),
        ({"Pac": EAST}, {"pdc0_kw": 6}, None, ""),
        ({"Pac": EAST}, {"ac_power.unit": "W"}, None, ""),
        ({"PV power [W]": EAST}, {}, "info", '"PV power [W]" could be AC or DC'),
        ({"Pac [W]": EAST, "Irradiance": POA}, {}, "info", "may not be in the modules' plane"),
        ({"Pac [W]": EAST, "Eac [kWh]": lifetime_kwh(WEST)}, {}, "warning", "times the energy"),
    ],
)
def test_a_doubt_is_a_finding_as_grave_as_its_cost(system, columns, keys, severity, words):
    findings = list(unconfirmed_guesses(system(log(columns), **keys), "roof.toml"))
    assert [each.severity for each in findings] == [severity] * bool(severity)
    assert all(words in each.message for each in findings)
