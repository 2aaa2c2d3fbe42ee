"""System files for the real logger files, which stay where they are."""

from importlib.resources import files

NREL = files("pvanalytics") / "data"
GOLDEN = {"latitude": 39.74, "longitude": -105.17}


def _system(timezone, path, channels, source=None, **keys):
    source = {"files": str(path), "channels": channels, **(source or {})}
    return {"timezone": timezone, "sources": [source], **keys}


def nrel_systems():
    """The systems that come with pvanalytics."""
    rsf = {
        "poa_global": "poa_irradiance__1055",
        "temp_module": "module_temp__1056",
        "temp_air": "ambient_temp__1053",
        "wind_speed": "wind_speed__1051",
        "ac_power": "inv2_ac_power_w__1047",
    }
    serf = {
        "poa_global": "poa_irradiance__771",
        "temp_module": ["module_temp_1__781", "module_temp_2__782", "module_temp_3__783"],
        "temp_air": "ambient_temp__780",
        "ac_power": "ac_power__773",
    }
    snow = {
        "poa_global": "POA [W/m²]",
        "temp_module": "Module Temp [C]",
        "temp_air": "Ambient Temp [C]",
        "ac_power": "INV1 AC Power [kW]",
    }
    rsf_path, rsf_keys = NREL / "nrel_RSF_II.csv", {"pdc0_kw": 204.12, **GOLDEN}
    return {
        "rsf_utc7": _system("UTC-07:00", rsf_path, rsf, **rsf_keys),
        "rsf_utc5": _system("UTC-05:00", rsf_path, rsf, **rsf_keys),
        "serf_west": _system("UTC-07:00", NREL / "serf_west_15min.csv", serf, **GOLDEN),
        "snow_data": _system("UTC-05:00", NREL / "snow_data.csv", snow),
    }


def serf_east():
    """A meter and satellite light from pvanalytics. Its clock keeps summer time, undeclared."""
    path = str(NREL / "system_50_ac_power_2_full_DST{}.parquet")
    keys = _system("UTC-07:00", path.format(""), {"ac_power": "ac_power_2"}, **GOLDEN)
    sky = {"files": path.format("_psm3"), "channels": {"ghi": "ghi", "temp_air": "temp_air"}}
    keys["sources"].append(sky | {"timestamp": "index", "origin": "satellite", "stamps": "middle"})
    return keys | {"tilt_deg": 45, "azimuth_deg": 158}


def field_systems(folder):
    """The systems whose files are in `folder`."""
    nise = {
        "poa_global": "Gt",
        "temp_module": "Temp_Mid_avg",
        "temp_air": "Tamb",
        "wind_speed": "WS",
        "dc_power": "Pmax",
    }
    plant = {
        "poa_global": "irrad_poa_Wm2",
        "temp_module": "temp_mod_C",
        "temp_air": "temp_amb_C",
        "wind_speed": "wind_speed_ms",
        "ac_power": {"column": "generated_kW", "unit": "kW"},
    }
    sandia = {
        "poa_global": "POAIrrad1_Avg",
        "temp_module": [f"ModTemp{number}_Avg" for number in range(1, 9)],
        "temp_air": "LocalAmbientTemp_Avg",
        "ac_power": "Sys1Wac_Avg",
    }
    stations = [
        "Weather Station 1 (Standard w/ POA GHI)",
        "Weather Station 2 (Standard with POA GHI)",
    ]
    portal = {
        channel: {"columns": [f"{station}, {name}" for station in stations], "unit": unit}
        for channel, name, unit in [
            ("poa_global", "Sun", "W/m2"),
            ("temp_module", "Temp1", "C"),
            ("temp_air", "TempF", "C"),
        ]
    } | {"ac_power": {"column": "Elkor Production Meter, KW", "unit": "W"}}
    plants = folder / "two_plants" / "hourly.csv"
    gurgaon = {"latitude": 28.42, "longitude": 77.15, "tilt_deg": 28, "azimuth_deg": 180}
    sandia_path = folder / "sandia_rtc" / "Baseline6kW_2015_11_11.dat"
    return {
        "nise_hit": _system("Asia/Kolkata", folder / "nise_hit" / "hit_2010.csv", nise, **gurgaon),
        "r10": _system("UTC", plants, plant, {"where": {"randid": "R10"}}),
        "r15": _system("UTC", plants, plant, {"where": {"randid": "R15"}}),
        "sandia_rtc": _system("UTC-07:00", sandia_path, sandia, latitude=35.05, longitude=-106.54),
        "alsoenergy": _system("UTC", folder / "alsoenergy" / "export.csv", portal),
    }


def long_systems(folder):
    """The long records in `folder`, as their owners would describe them. None logs AC."""

    def site(latitude, longitude, tilt_deg, pdc0_kw, mounting="free_standing"):
        place = {"latitude": latitude, "longitude": longitude, "mounting": mounting}
        return place | {"tilt_deg": tilt_deg, "azimuth_deg": 180, "pdc0_kw": pdc0_kw}

    def sources(*each, **keys):
        return [{"files": str(folder / path), "channels": named, **keys} for path, named in each]

    def pvdaq(number):
        measured = {
            "poa_global": "poa_irradiance_measured",
            "temp_module": "module_temp_measured",
            "dc_power": "dc_power_measured",
        }
        satellite = {name: name for name in ("ghi", "dni", "dhi", "wind_speed")}
        satellite["temp_air"] = "air_temperature"
        path = f"pvdaq/system_{number}.parquet"
        return [
            *sources((path, measured), stamps="middle"),
            *sources((path, satellite), stamps="middle", origin="satellite"),
        ]

    sandia_array = {"poa_global": "gpoa", "temp_module": "t_mod", "dc_power": "pdc"}
    sandia_weather = {name: name for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")}
    nevada = {
        "poa_global": "g_poa",
        "temp_module": "mod_temp",
        "temp_air": "air_temp",
        "dc_power": "power",
    }
    amolf = {
        "poa_global": "G_pyranometer",
        "temp_module": "Tmodul",
        "dc_power": "Pmpp",
        "dc_voltage": "Vmpp",
        "dc_current": "Impp",
    }
    las_vegas = {
        "timezone": "UTC-08:00",
        "sources": pvdaq(34),
        **site(36.195, -115.158, 11.2, 146.64, "flat_roof"),
    }
    rescale = {"kind": "rescale", "until": "2018-08-04T12:00:00"}
    return {
        "albuquerque": {
            "timezone": "UTC-07:00",
            "technology": "hjt",
            "sources": sources(
                ("albuquerque/array.csv", sandia_array),
                ("albuquerque/weather.csv", sandia_weather),
                stamps="end",
            ),
            **site(35.054, -106.539, 35, 3.9),
        },
        "henderson": {
            "timezone": "UTC-08:00",
            "technology": "mono_si",
            "sources": sources(("henderson/baseline.parquet", nevada)),
            **site(36.03, -114.92, 35, 3.24),
        },
        "pvdaq_33": {
            "timezone": "UTC-07:00",
            "technology": "poly_si",
            "sources": pvdaq(33),
            **site(39.740, -105.177, 40, 2.4),
        },
        "pvdaq_34_as_logged": las_vegas,
        "pvdaq_34": las_vegas
        | {
            "events": [
                rescale | {"channel": "dc_power", "scale": 100},
                rescale | {"channel": "temp_module", "scale": 5 / 9, "offset": -160 / 9},
            ]
        },
        "amolf": {
            "timezone": "Europe/Amsterdam",
            "sources": sources(("amolf/station4_*.txt", amolf)),
            **site(52.36, 4.95, 30, 0.33),
        },
    }
