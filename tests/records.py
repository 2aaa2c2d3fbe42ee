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
        clock = {"timestamp": "DateHrLwt", "stamps": "end"}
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
