"""Simulated homes under the simulated weather, and that weather in each service's file format."""

import json

import pandas as pd
import pvlib

from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish.build import publish
from pv_pipeline.pipeline.task import Task, perform
from tests.weather.service import HOUR, answer, hourly_means, on_plane, weather_at

PLACE = (48.1, 11.6)
HOME = {
    "timezone": "Europe/Berlin",
    "latitude": PLACE[0],
    "longitude": PLACE[1],
    "tilt_deg": 30,
    "azimuth_deg": 120,
    "pdc0_kw": 5,
    "mounting": "retrofitted",
}
PR_25C, K, GAMMA = 0.85, 0.034, -0.0045


def readings(first, last, planes=((30, 120, 1),), place=PLACE, timezone="Europe/Berlin"):
    """Every channel of a healthy 5 kW array, each quarter hour. No planes make a tracker."""
    starts = pd.date_range(first, f"{last} 23:45", freq="15min", tz=timezone)
    weather = weather_at(starts.tz_convert("UTC") + HOUR / 8, *place)
    if not planes:
        sun = weather["apparent_zenith"], weather["azimuth"]
        angles = pvlib.tracking.singleaxis(*sun, max_angle=60, gcr=0.35).fillna(0)
        planes = [(angles["surface_tilt"], angles["surface_azimuth"], 1)]
    poa = sum(share * on_plane(weather, tilt, azimuth) for tilt, azimuth, share in planes)
    temp_module = weather["temp_air"] + K * poa
    frame = weather[["ghi", "temp_air"]].assign(
        poa_global=poa,
        temp_module=temp_module,
        ac_power=5 * poa * PR_25C * (1 + GAMMA * (temp_module - 25)),
    )
    return frame.round(2).set_axis(starts.tz_localize(None).rename("local_time")).reset_index()


def hours(first, last):
    return pd.date_range(first, f"{last} 23:00", freq="h", tz="UTC")


def nsrdb(first, last, place=PLACE, zone=1):
    moments = hours(first, last) + HOUR / 2
    lines = [
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,Version",
        f"NSRDB,1,-,{place[0]},{place[1]},{zone},500,1,4.0.1",
        "Year,Month,Day,Hour,Minute,Temperature,DHI,DNI,GHI,Wind Speed",
    ]
    for row in weather_at(moments, *place).round(1).itertuples():
        t = row.Index + zone * HOUR
        values = row.temp_air, row.dhi, row.dni, row.ghi, row.wind_speed
        lines.append(",".join(map(str, (t.year, t.month, t.day, t.hour, t.minute, *values))))
    return "\n".join(lines) + "\n"


def nasa_power(first, last, place=PLACE, clock="LST", unit="Wh/m^2"):
    lines = [
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Hourly Data ",
        f"Dates (month/day/year): {first} through {last} in {clock}",
        f"Location: Latitude  {place[0]}   Longitude {place[1]} ",
        "The value for missing source data: -999 ",
        "Parameter(s): ",
        f"ALLSKY_SFC_SW_DWN     Simulated All Sky Irradiance ({unit}) ",
        "T2M                   Simulated Temperature at 2 Meters (C) ",
        "WS10M                 Simulated Wind Speed at 10 Meters (m/s) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M",
    ]
    for row in hourly_means(hours(first, last), *place).itertuples():
        t = row.Index + (clock == "LST") * round(place[1] / 15) * HOUR
        ghi = row.ghi * (0.0036 if unit == "MJ/hr" else 1)
        lines.append(
            f"{t.year},{t.month},{t.day},{t.hour},{ghi:.3f},{row.temp_air:.2f},{row.wind_speed:.2f}"
        )
    return "\n".join(lines) + "\n"


def pvgis(first, last, slope=0, aspect=0, as_json=False):
    weather = weather_at(hours(first, last) + HOUR / 6, *PLACE)
    table = pd.DataFrame(
        {
            "time": weather.index.strftime("%Y%m%d:%H%M"),
            "G(i)": on_plane(weather, slope, aspect + 180),
            "T2m": weather["temp_air"],
            "WS10m": weather["wind_speed"],
            "Int": 0.0,
        }
    ).round(2)
    if as_json:
        fixed = {"slope": {"value": slope}, "azimuth": {"value": aspect}}
        location = {"latitude": PLACE[0], "longitude": PLACE[1]}
        inputs = {"location": location, "mounting_system": {"fixed": fixed}}
        return json.dumps({"inputs": inputs, "outputs": {"hourly": table.to_dict("records")}})
    return (
        f"Latitude (decimal degrees):\t{PLACE[0]}\nLongitude (decimal degrees):\t{PLACE[1]}\n"
        f"Elevation (m):\t500\nRadiation database:\tsimulated\n\n\nSlope: {slope} deg. \n"
        f"Azimuth: {aspect} deg. \n{table.to_csv(index=False)}\nG(i): Global irradiance (W/m2)\n"
    )


def open_meteo(first, last, offset_s=7200, as_json=False):
    content = answer(*PLACE, first, last) | {"utc_offset_seconds": offset_s}
    times = pd.to_datetime(content["hourly"]["time"]) + int(offset_s / 3600) * HOUR
    content["hourly"]["time"] = list(times.strftime("%Y-%m-%dT%H:%M"))
    if as_json:
        return json.dumps(content)
    headings = {name: f"{name} ({unit})" for name, unit in content["hourly_units"].items()}
    table = pd.DataFrame(content["hourly"]).rename(columns=headings | {"time": "time"})
    return (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        f"{PLACE[0]},{PLACE[1]},500.0,{offset_s},Somewhere,GMT\n\n{table.to_csv(index=False)}\n"
        f"time,temperature_2m_max (°C)\n{first},20.0\n{last},21.0\n"
    )


def perform_steps(driver, *steps, **options):
    """These steps on every system, with no job around them. Returns the last one's work."""
    lake = Lake(driver.root)
    lake.create()
    for step in steps:
        work = {each: perform(Task(step, lake, each, **options)) for each in lake.system_ids()}
    return work


def publish_tables(driver):
    assert publish(Lake(driver.root)).violations == []
