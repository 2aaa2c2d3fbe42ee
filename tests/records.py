"""System files for the measured records, with their sensors and without, and what is known of them.

The incidents are model-labelled: worked out from the readings with pandas, and checked on plots.
"""

from tests.quality.real_systems import field_systems, long_systems, serf_east


def verdict_systems(folder):
    """The records whose faults, shade and weather are hard to tell apart."""

    def source(path, channels, **keys):
        return {"files": str(folder / path), "channels": channels, **keys}

    devon = {
        "poa_global": "irradiance_Wm-2",
        "temp_module": "panel_temp_C",
        "ac_power": {"column": "pv_power_mw", "unit": "MW"},
    }
    reanalysis = {"ghi": "solar_location2", "temp_air": "temp_location2"}
    india_weather = {
        "poa_global": {"column": "IRRADIATION", "unit": "kW/m2"},
        "temp_module": "MODULE_TEMPERATURE",
        "temp_air": "AMBIENT_TEMPERATURE",
    }
    oregon_weather = {
        "ghi": "DownwardSolarRadiationWsqm",
        "dni": "DirectNormalIrradianceWsqm",
        "dhi": "DiffuseHorizontalRadiationWsqm",
        "temp_air": "SurfaceTemperatureCelsius",
    }

    def oregon(column, pdc0_kw):
        clock = {"timestamp": "DateHrGmt", "timezone": "UTC", "stamps": "end"}
        return {
            "timezone": "UTC-07:00",
            "latitude": 42.078,
            "longitude": -121.279,
            "tracker": "single_axis",
            "pdc0_kw": pdc0_kw,
            "sources": [
                source("bonanza/merged.csv", {"ac_power": column}, **clock),
                source("bonanza/merged.csv", oregon_weather, origin="satellite", **clock),
            ],
        }

    brazil = {
        "poa_global": "Q_abs_front",
        "poa_rear": "Q_abs_rear",
        "dc_power": {"column": "E_Wm2", "unit": "W"},
    }
    return {
        "devon": {
            "timezone": "UTC",
            "latitude": 50.33,
            "longitude": -4.03,
            "tilt_deg": 25,
            "azimuth_deg": 180,
            "pdc0_kw": 5000,
            "sources": [
                source("devon/pv.csv", devon),
                source("devon/weather.csv", reanalysis, origin="satellite"),
            ],
        },
        "india": {
            "timezone": "Asia/Kolkata",
            "pdc0_kw": 30000,
            "sources": [
                source(
                    "india/inverters.csv.zip",
                    {"ac_power": {"column": "AC_POWER", "unit": "kW"}},
                    device="SOURCE_KEY",
                ),
                source("india/weather.csv", india_weather),
            ],
        },
        "bonanza_silfab": oregon("silfab_meas", 0.285),
        "bonanza_keeton": oregon("silfab_Keeton_meas", 0.285),
        "bonanza_trina": oregon("trina_meas", 0.3),
        "brazil": {
            "timezone": "UTC-03:00",
            "latitude": -27.431,
            "longitude": -48.441,
            "tracker": "single_axis",
            "max_angle_deg": 58,
            "gcr": 0.45,
            "backtracking": False,
            "bifaciality": 0.7,
            "pdc0_kw": 0.206,
            "sources": [source("brazil/tracker.csv", brazil, date_order="dmy")],
        },
        "home_days": {
            "timezone": "America/Los_Angeles",
            "pdc0_kw": 11,
            "sources": [
                source(
                    "home_days/*.csv", {"ac_power": {"column": "Solar Energy (kWh)", "unit": "kWh"}}
                )
            ],
        },
    }


def measured_systems(folder):
    """Every record of a month or more, with all that it has."""
    field = field_systems(folder)
    systems = long_systems(folder) | verdict_systems(folder) | {"serf_east": serf_east()}
    return systems | {name: field[name] for name in ("nise_hit", "r10", "r15")}


def with_only(keys, sensors=False, satellite=False):
    """The same system with its meter, and with its sensors or its satellite weather if asked."""
    sources = []
    for source in keys["sources"]:
        if source.get("origin") == "satellite":
            sources += [source] * satellite
        elif kept := {k: v for k, v in source["channels"].items() if sensors or "_power" in k}:
            sources.append(source | {"channels": kept})
    mapped = {channel for source in sources for channel in source["channels"]}
    events = [each for each in keys.get("events", []) if each["channel"] in mapped]
    keys = keys | {"sources": sources, "events": events}
    return keys if sensors else keys | {"bifaciality": None}


# What a person would want to be told: first day, last day, and the cost in kWh where it is known.
INCIDENTS = {
    "albuquerque": [("2020-01-15", "2020-01-27", None)],
    "amolf": [("2016-07-01", "2016-10-13", None)],
    "brazil": [("2023-03-17", "2023-04-04", None)],
    "devon": [
        ("2018-05-07", "2018-05-08", None),
        ("2018-08-12", "2018-08-12", None),
        ("2019-02-11", "2019-02-11", None),
        ("2019-07-29", "2019-07-29", 12_700),
        ("2019-10-03", "2019-10-08", None),
        ("2020-05-06", "2020-05-08", 43_400),
    ],
    "home_days": [("2023-09-08", "2023-10-10", None)],
    "india": [("2020-05-15", "2020-06-17", 929_000)],
    "pvdaq_33": [
        ("2012-06-25", "2012-06-27", None),
        ("2012-11-07", "2012-11-19", None),
        ("2013-03-02", "2013-03-02", None),
        ("2014-07-19", "2014-07-20", None),
        ("2014-08-02", "2014-08-03", None),
        ("2014-09-13", "2014-09-13", None),
        ("2019-12-16", "2019-12-17", None),
        ("2021-06-11", "2021-06-15", None),
        ("2021-09-22", "2021-09-22", None),
    ],
    "pvdaq_34": [
        ("2010-09-14", "2010-09-17", None),
        ("2010-10-20", "2010-10-22", None),
        ("2010-11-19", "2010-11-24", None),
        ("2011-02-06", "2011-02-08", None),
        ("2012-07-28", "2012-08-24", None),
        ("2016-06-04", "2016-06-16", None),
        ("2019-02-13", "2019-03-14", None),
        ("2020-01-28", "2020-03-16", None),
    ],
    "serf_east": [("2012-08-16", "2012-08-16", None)],
}

# Real losses that are too brief or slight to be required: neither missed nor false warnings.
LESSER_LOSSES = {
    "amolf": [("2016-03-01", "2016-07-01")],
    "bonanza_trina": [("2018-05-11", "2018-05-12")],
    "brazil": [("2022-12-14", "2022-12-14"), ("2023-03-02", "2023-03-02")],
    "devon": [
        ("2018-06-15", "2018-06-15"),
        ("2018-11-11", "2018-11-12"),
        ("2018-12-13", "2018-12-13"),
        ("2019-11-02", "2019-11-02"),
        ("2020-02-07", "2020-02-07"),
    ],
    "pvdaq_34": [("2010-08-24", "2010-08-24"), ("2010-11-01", "2010-11-01")],
    "r10": [("2018-08-15", "2018-11-30")],  # A dry season's soiling, which rain ends.
}
