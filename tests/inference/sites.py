"""Simulated sites of each kind that `add` must tell apart, in other words than the makers' own.

Each has its files and the energy that its array made.
"""

import numpy as np
import pandas as pd

from tests.loggers.makers import (
    EAST,
    HOURS,
    LOAD,
    TIMES,
    WEST,
    array,
    daily_wh,
    kwh,
    text,
    today_wh,
    volts,
)

SOUTH = array(4000, 5)
DAYS = pd.date_range(TIMES[0], periods=3)
STAMP = ("Time", "%Y-%m-%d %H:%M")


def log(columns):
    return text(columns, STAMP)


def days(columns):
    return text(columns, ("Date", "%Y-%m-%d"), times=DAYS)


def lifetime_kwh(power, start=8000):
    return (start + (power * HOURS).cumsum() / 1000).round(3)


def charging(power):
    """A battery that takes the surplus and covers the load; negative while it gives."""
    capacity_wh = 9000
    flows, stored = [], capacity_wh / 2
    for surplus in power - LOAD:
        flows.append(np.clip(surplus, -stored / HOURS, min(3000, (capacity_wh - stored) / HOURS)))
        stored += flows[-1] * HOURS
    return pd.Series(flows, TIMES).round()


def history(entities):
    """As Home Assistant downloads it: entity after entity, and only where a state changes."""
    stamps = TIMES.tz_localize("Europe/Berlin").tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.120Z")
    rows = (
        pd.DataFrame({"entity_id": name, "state": states, "last_changed": stamps})[
            states.diff() != 0
        ]
        for name, states in entities.items()
    )
    return pd.concat(rows).to_csv(index=False)


BATTERY = charging(EAST)
HYBRID = EAST - BATTERY
GRID = LOAD - HYBRID
USED = np.minimum(EAST, LOAD)
LATE = pd.Series(DAYS[2] <= TIMES, TIMES)


def per_interval(columns):
    return log({name: power * HOURS / 1000 for name, power in columns.items()})


def with_gap(content):
    return "".join(line for line in content.splitlines(True) if not line.startswith("2024-06-14 1"))


def by_device(powers):
    first, *rest = (log({"Device": name, "Pac [W]": power}) for name, power in powers.items())
    return first + "".join(each.partition("\n")[2] for each in rest)


def log_of_rows(columns, rows):
    return text({name: each[rows] for name, each in columns.items()}, STAMP, times=TIMES[rows])


def times_across(energies):
    stamps = TIMES.tz_localize("Europe/Berlin").tz_convert("UTC").strftime("%FT%T.000Z")
    rows = ([*name.split(), "kWh", *power * HOURS / 1000] for name, power in energies.items())
    return pd.DataFrame(rows, columns=["entity_id", "type", "unit", *stamps]).to_csv(index=False)


ENGINE = pd.Series(12_000 * (TIMES.hour // 4 == 4), TIMES)
AWAKE = EAST.where(EAST > 200)

SITES = {
    "hybrid_discharge_positive": (
        log({"Leistung AC [W]": HYBRID, "Batterieleistung [W]": -BATTERY, "Last [W]": LOAD}),
        kwh(EAST),
    ),
    "hybrid_column_each_way": (
        log(
            {
                "Pac(W)": HYBRID,
                "Pcharge(W)": BATTERY.clip(lower=0),
                "Pdischarge(W)": -BATTERY.clip(upper=0),
                "Eac_total(kWh)": lifetime_kwh(HYBRID),
            }
        ),
        kwh(EAST),
    ),
    "hybrid_without_battery_column": (
        log({"Active power (kW)": HYBRID / 1000, "Total input power (kW)": EAST / 1000}),
        kwh(EAST),
    ),
    "hybrid_with_pv_column": (
        log({"Inverter output (W)": HYBRID, "PV (W)": EAST, "Battery (W)": BATTERY, "Grid": GRID}),
        kwh(EAST),
    ),
    "hybrid_counters": (
        log({"Inverter yield [kWh]": lifetime_kwh(HYBRID), "PV yield [kWh]": lifetime_kwh(EAST)}),
        kwh(EAST),
    ),
    "battery_beside_inverter": (
        log({"AC power [W]": EAST, "Battery power [W]": BATTERY, "Meter power [W]": GRID}),
        kwh(EAST),
    ),
    "split_in_german": (
        per_interval(
            {
                "Direkt verbraucht [kWh]": USED,
                "Energie in Batterie gespeichert [kWh]": BATTERY.clip(lower=0),
                "Energie aus Batterie bezogen [kWh]": -BATTERY.clip(upper=0),
                "Energie ins Netz eingespeist [kWh]": -GRID.clip(upper=0),
                "Energie vom Netz bezogen [kWh]": GRID.clip(lower=0),
            }
        ),
        kwh(EAST),
    ),
    "split_by_origin": (
        log(
            {
                "Home from solar (W)": USED,
                "Solar to grid (W)": EAST - USED,
                "Home from grid (W)": LOAD - USED,
            }
        ),
        kwh(EAST),
    ),
    "split_in_mixed_words": (
        per_interval(
            {
                "PV naar accu (kWh)": BATTERY.clip(lower=0),
                "PV naar AC uit (kWh)": USED,
                "Teruglevering (kWh)": -GRID.clip(upper=0),
            }
        ),
        kwh(EAST),
    ),
    "self_use_and_export": (
        days(
            {
                "Autoconsumo (Wh)": daily_wh(USED),
                "Energia immessa (Wh)": daily_wh(EAST - USED),
                "Energia prelevata (Wh)": daily_wh(LOAD - USED),
            }
        ),
        kwh(EAST),
    ),
    "all_fed_in": (log({"Einspeisung [kW]": EAST / 1000}), kwh(EAST)),
    "phases_beside_total": (
        log({f"Power L{n} [W]": EAST / 3 for n in (1, 2, 3)} | {"Power [W]": EAST}),
        kwh(EAST),
    ),
    "roofs_by_name": (
        log({"PV garage [W]": EAST, "PV barn [W]": WEST, "Heat pump [W]": LOAD}),
        kwh(EAST, WEST),
    ),
    "total_under_the_sites_name": (
        ",Smith farm,Barn,Shed\n"
        + log({"a": EAST + WEST, "b": EAST, "c": WEST}).replace("a,b,c", "Pac,Pac,Pac"),
        kwh(EAST, WEST),
    ),
    "counters_and_their_total": (
        log(
            {
                "WR1 Ertrag [kWh]": lifetime_kwh(EAST),
                "WR2 Ertrag [kWh]": lifetime_kwh(WEST, 300),
                "WR1 Tagesertrag [kWh]": today_wh(EAST) / 1000,
                "WR2 Tagesertrag [kWh]": today_wh(WEST) / 1000,
                "Anlage Gesamtertrag [kWh]": lifetime_kwh(EAST + WEST, 20_000),
            }
        ),
        kwh(EAST, WEST),
    ),
    "counter_in_unstated_wh": (log({"Energy counter": 1000 * lifetime_kwh(EAST)}), kwh(EAST)),
    "counter_called_power": (log({"Total power generation": lifetime_kwh(EAST)}), kwh(EAST)),
    "unstated_days": (days({"Opbrengst": daily_wh(EAST), "Verbruik": daily_wh(LOAD)}), kwh(EAST)),
    "unstated_kw_beside_counter": (
        log({"Pac": EAST / 10, "E-Total [kWh]": lifetime_kwh(100 * EAST)}),
        100 * kwh(EAST),
    ),
    "gap_mended_by_counter": (
        with_gap(log({"Potencia (W)": EAST, "Energía hoy (kWh)": today_wh(EAST) / 1000})),
        kwh(EAST),
    ),
    "counter_of_something_else": (
        log({"AC power [W]": EAST, "Energy [kWh]": lifetime_kwh(LOAD)}),
        kwh(EAST),
    ),
    "dc_counter_alone": (log({"Edc [kWh]": lifetime_kwh(EAST)}), kwh(EAST)),
    "file_per_inverter_and_total": (
        {
            "wr1_06-2024.csv": log({"Pac [W]": EAST}),
            "wr2_06-2024.csv": log({"Pac [W]": WEST}),
            "wr3_06-2024.csv": log({"Pac [W]": 0 * WEST}),
            "anlage_06-2024.csv": log({"Pac [W]": EAST + WEST}),
        },
        kwh(EAST, WEST),
    ),
    "inverters_of_two_makes": (
        {"a.csv": log({"Pac [W]": EAST}), "b.csv": log({"Leistung [kW]": WEST / 1000})},
        kwh(EAST, WEST),
    ),
    "inverters_named_in_their_headers": (
        {f"{n}.csv": log({f"Inverter {n} [W]": array(4000, n)}) for n in (1, 2)},
        kwh(array(4000, 1), array(4000, 2)),
    ),
    "inverter_and_its_meter": (
        {
            "inverter.csv": log({"Pac [W]": EAST}),
            "counter.csv": log({"Production [kWh]": lifetime_kwh(EAST)}),
        },
        kwh(EAST),
    ),
    "file_per_quantity": (
        {"production.csv": log({"Power [W]": EAST}), "consumption.csv": log({"Power [W]": LOAD})},
        kwh(EAST),
    ),
    "intervals_beside_days": (
        {
            "chart (1).csv": with_gap(log({"Production (Wh)": EAST * HOURS})),
            "days.csv": days({"Production (Wh)": daily_wh(EAST)}),
        },
        kwh(EAST),
    ),
    "renamed_between_files": (
        {
            "old.csv": text({"Pac": EAST[~LATE], "Udc": 400, "Hz": 50}, STAMP, times=TIMES[~LATE]),
            "new.csv": text({"Power": EAST[LATE], "Udc": 400, "Hz": 50}, STAMP, times=TIMES[LATE]),
        },
        kwh(EAST),
    ),
    "renamed_within_a_file": (
        log_of_rows({"Pac [W]": EAST, "Udc [V]": volts(EAST)}, ~LATE)
        + log_of_rows({"Power [kW]": EAST / 1000, "Udc [V]": volts(EAST)}, LATE),
        kwh(EAST),
    ),
    "split_with_an_empty_column": (
        per_interval({"PV to load [kWh]": USED, "PV to grid [kWh]": EAST - USED})
        .replace("\r", ",\r")
        .replace(",\r", ",PV to battery [kWh]\r", 1),
        kwh(EAST),
    ),
    "split_beside_an_engine": (
        log({"PV to load": USED, "PV to grid": EAST - USED, "Generator to load": ENGINE}),
        kwh(EAST),
    ),
    "split_in_compound_words": (
        log(
            {
                "Direktverbrauch [W]": USED,
                "Batterieladung [W]": BATTERY.clip(lower=0),
                "Netzeinspeisung [W]": -GRID.clip(upper=0),
            }
        ),
        kwh(EAST),
    ),
    "engine_beside_array": (log({"PV [W]": EAST, "Generator power [W]": ENGINE}), kwh(EAST)),
    "array_called_generator": (log({"Generator power [W]": EAST}), kwh(EAST)),
    "hybrid_intervals_charged_at_night": (
        per_interval(
            {
                "Inverter yield [kWh]": EAST - (both_ways := BATTERY + 3000 * (TIMES.hour == 1)),
                "Battery charge [kWh]": both_ways.clip(lower=0),
                "Battery discharge [kWh]": -both_ways.clip(upper=0),
            }
        ),
        kwh(EAST),
    ),
    "meter_among_inverters": (by_device({"A": EAST, "B": WEST, "Meter": GRID}), kwh(EAST, WEST)),
    "blocks_under_any_title": (
        f"Barn\r\n{log({'Pac [W]': EAST})}\r\nShed\r\n{log({'Pac [W]': WEST})}",
        kwh(EAST, WEST),
    ),
    "inverters_that_agree": (
        {f"inverter {n}.csv": log({"Pac [W]": EAST}) for n in (1, 2)},
        kwh(EAST, EAST),
    ),
    "gaps_on_every_day": (
        log_of_rows({"Pac [W]": EAST, "E-Total [kWh]": lifetime_kwh(EAST)}, TIMES.hour // 3 != 4),
        kwh(EAST),
    ),
    "energy_held_overnight": (per_interval({"Yield [kWh]": AWAKE.ffill()}), kwh(AWAKE)),
    "day_counter_from_midnight": (log({"Yield today [Wh]": today_wh(EAST)}), kwh(EAST)),
    "strings_of_two_lengths": (
        log(
            {
                **{"Vpv1 [V]": 600 * (EAST > 0), "Vpv2 [V]": 200 * (WEST > 0), "Vpv3 [V]": 25},
                **{"Ipv1 [A]": EAST / 600, "Ipv2 [A]": WEST / 200, "Ipv3 [A]": 0},
            }
        ),
        kwh(EAST, WEST),
    ),
    "commas_between_semicolons": (
        "Datum;Ertrag [kWh]\n13.06.2024;14,103\n14.06.2024;9,870\n15.06.2024;12,500\n",
        36.473,
    ),
    "tagged_series": (
        log(
            {
                "kWh.max {entity_id: pv_yield}": lifetime_kwh(EAST),
                "kWh.max {entity_id: grid_import}": lifetime_kwh(3 * LOAD),
            }
        ),
        kwh(EAST),
    ),
    "named_by_its_file": ({"pv_power.csv": log({"val": EAST, "q": 0})}, kwh(EAST)),
    "times_across_the_top": (
        times_across({"sensor.a grid_consumption": LOAD, "sensor.b solar_production": EAST}),
        kwh(EAST),
    ),
    "entities_of_a_house": (
        history(
            {
                "sensor.dishwasher_power": 3 * LOAD,
                "sensor.grid_power": GRID,
                "sensor.pv_energy_today": today_wh(EAST).round(),
                "sensor.solar_forecast_power_now": SOUTH,
            }
        ),
        kwh(EAST),
    ),
    "entities_of_two_inverters": (
        history(
            {
                "sensor.inverter_1_power": EAST,
                "sensor.inverter_2_power": WEST,
                "sensor.inverter_total_power": EAST + WEST,
                "sensor.load_power": LOAD,
            }
        ),
        kwh(EAST, WEST),
    ),
}
