"""A typical year (TMY3, EPW, or PVGIS's or NSRDB's CSV) as weather in the plane of an array."""

import csv
import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import nsrdb, pvgis, tables
from pv_pipeline.weather.orientation import GROUND_ALBEDO

# Outside these lie the formats' codes for "no value": −9900, 9999, 99.9 and 999.
_LIMITS = {
    "ghi": (-20, 2000),
    "dni": (-20, 2000),
    "dhi": (-20, 2000),
    "temp_air": (-80, 70),
    "wind_speed": (0, 75),
}
_MOST_MISSING = 0.1
_NEW_YEAR = pd.Timestamp("2021-01-01")  # A typical year mixes real ones, so any will do.
_LARGEST_NATURAL_OFFSET_H = 0.7  # Afternoon cloud moves the centre of the light less than this.
_PVGIS_OFFSET = "Irradiance Time Offset (h)"
_PVGIS_NAMES = {
    "G(h)": "ghi",
    "Gb(n)": "dni",
    "Gd(h)": "dhi",
    "T2m": "temp_air",
    "WS10m": "wind_speed",
}
_NSRDB_NAMES = {column.name: quantity for quantity, column in nsrdb.COLUMNS.items()}


@dataclass(frozen=True)
class SiteWeather:
    place: str
    latitude: float
    # poa_global (W/m²), temp_air (°C) and wind_speed (m/s), at the middle of each interval in UTC.
    weather: pd.DataFrame
    notes: list[str]  # What was mended on the way.


@dataclass(frozen=True)
class _Site:
    place: str
    latitude: float
    longitude: float
    utc_offset_h: float


def read_weather_file(path: Path, tilt_deg: float, azimuth_deg: float) -> SiteWeather:
    """Read a file of any of the formats, whatever its name. Azimuth is clockwise from north."""
    if not (0 <= tilt_deg <= 90 and 0 <= azimuth_deg <= 360):
        raise UserError("The tilt must be 0 to 90°, and the azimuth 0 to 360° from north.")
    site, rows = _parse(path)
    values, notes = _sound_values(path, rows)
    values.index = _interval_middles(path, rows) - pd.Timedelta(hours=site.utc_offset_h)
    values = values[~(rows["month"].eq(2) & rows["day"].eq(29)).to_numpy()].dropna()
    if not values["ghi"].gt(0).any():
        raise UserError(f"{path} holds no sunlight: its GHI is never above 0. Use another file.")

    # Rows in UTC under a header that names the local zone would put the sun in the wrong place.
    late_h = _hours_after_solar_noon(values["ghi"], site.longitude)
    if abs(late_h) > _LARGEST_NATURAL_OFFSET_H:
        shift_h = -round(2 * late_h) / 2
        values.index += pd.Timedelta(hours=shift_h)
        notes.append(
            f"{path}: the light does not centre on solar noon for the time zone and longitude in "
            f"line 1, so its times were moved by {shift_h:+g} h."
        )
    values["poa_global"] = _plane_of_array(values, site, tilt_deg, azimuth_deg)
    weather = values[["poa_global", "temp_air", "wind_speed"]]
    return SiteWeather(site.place, site.latitude, weather, notes)


def _parse(path: Path) -> tuple[_Site, pd.DataFrame]:
    """The site, and the rows with the `month`, `day` and `hour` (0 to 24) at which each ends."""
    lines = _text(path).splitlines()
    if lines and lines[0].upper().startswith("LOCATION,"):
        kind, read = "an EPW", _read_epw
    elif len(lines) > 1 and lines[1].startswith("Date (MM/DD/YYYY),"):
        kind, read = "a TMY3", _read_tmy3
    elif lines and pvgis.made(lines[0]) and any(x.startswith("time(UTC),") for x in lines[:40]):
        kind, read = "a PVGIS", _read_pvgis
    elif lines and nsrdb.made(lines[0]):
        kind, read = "an NSRDB", _read_nsrdb
    else:
        raise UserError(
            f"{path} is neither an EPW file, which starts with LOCATION, nor a TMY3 file, whose "
            "second line starts with Date (MM/DD/YYYY), nor a typical year from PVGIS or NSRDB "
            "as CSV. If it is an archive, unpack it. For a logger's file or other weather, use "
            "`pv-pipeline add` and then `gap --system`."
        )
    try:
        # pvlib splits the first line at every comma, even in a quoted name.
        fields = [field.replace(",", " ") for field in next(csv.reader(lines[:1]))]
        text = io.StringIO("\n".join([",".join(fields), *(x for x in lines[1:] if x.strip(", "))]))
        with warnings.catch_warnings(category=pd.errors.DtypeWarning, action="ignore"):
            place, header, rows = read(text)
        site = _Site(place, header["latitude"], header["longitude"], header["TZ"])
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, csv.Error) as error:
        cause = str(error).strip().partition("\n")[0]
        raise UserError(
            f"{path} starts like {kind} file, but its header or dates "
            f"do not read as one ({cause}). Download it again."
        ) from None
    if not (abs(site.latitude) <= 90 and abs(site.longitude) <= 360):
        raise UserError(f"{path}, line 1: the latitude or longitude is not on Earth. Correct it.")
    if len(rows) < 24:
        raise UserError(f"{path} holds less than a day of weather. Download it again.")
    return site, rows.reset_index(drop=True)


def _text(path: Path) -> str:
    try:
        return tables.decoded(path.read_bytes())
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def _read_epw(text: io.StringIO) -> tuple[str, dict[str, float], pd.DataFrame]:
    rows, header = pvlib.iotools.read_epw(text, coerce_year=2020)
    rows = rows.reset_index(drop=True)
    # Writers disagree on what the minute column means, so rows within an hour are spread evenly.
    hour = rows.groupby(rows["hour"].diff().ne(0).cumsum())["hour"]
    rows["hour"] = rows["hour"] - 1 + (hour.cumcount() + 1) / hour.transform("size")
    # PVGIS writes UTC whatever line 1 says, and its light is that of one moment in the hour.
    if (offset_h := pvgis.fact(text.getvalue(), _PVGIS_OFFSET)) is not None:
        return _coordinates(header), header | {"TZ": -0.5 - offset_h}, rows
    return header["city"].strip(), header, rows


def _read_pvgis(text: io.StringIO) -> tuple[str, dict[str, float], pd.DataFrame]:
    lines = text.getvalue().splitlines()
    first = next(n for n, line in enumerate(lines) if line.startswith("time(UTC),"))
    table = tables.table_at(lines, first).rename(columns=_PVGIS_NAMES)
    times = pd.to_datetime(table["time(UTC)"], format="%Y%m%d:%H%M", errors="coerce").dropna()
    ends = times.dt.hour + times.dt.minute / 60 + 1
    rows = table.loc[times.index].assign(month=times.dt.month, day=times.dt.day, hour=ends)
    header = {
        name: float(pvgis.fact(text.getvalue(), f"{name.title()} (decimal degrees)"))  # type: ignore[arg-type]
        for name in ("latitude", "longitude")
    }
    # The light is that of the moment at the stamp plus the offset. Older files state none.
    header["TZ"] = 0.5 - (pvgis.fact(text.getvalue(), _PVGIS_OFFSET) or 0)
    return _coordinates(header), header, rows


def _read_nsrdb(text: io.StringIO) -> tuple[str, dict[str, float], pd.DataFrame]:
    lines = text.getvalue().splitlines()
    facts = dict(zip(tables.fields(lines[0]), tables.fields(lines[1]), strict=False))
    table = tables.table_at(lines, 2).rename(columns=_NSRDB_NAMES)
    parts = table[["Month", "Day", "Hour", "Minute"]].astype(int)
    # Its values are those of the moment, so each stands for half a step to either side.
    moments = parts["Hour"] + parts["Minute"] / 60
    ends = moments + moments.diff().median() / 2
    header = {name.lower(): float(facts[name]) for name in ("Latitude", "Longitude")}
    place = f"NSRDB at {header['latitude']:g}, {header['longitude']:g}"
    rows = table.assign(month=parts["Month"], day=parts["Day"], hour=ends)
    return place, header | {"TZ": float(facts["Time Zone"])}, rows.reset_index(drop=True)


def _coordinates(header: dict[str, float]) -> str:
    return f"PVGIS at {header['latitude']:g}, {header['longitude']:g}"


def _read_tmy3(text: io.StringIO) -> tuple[str, dict[str, float], pd.DataFrame]:
    rows, header = pvlib.iotools.read_tmy3(text)
    date = rows["Date (MM/DD/YYYY)"].str.split("/", expand=True).astype(int)
    time = rows["Time (HH:MM)"].str.split(":", expand=True).astype(int)
    rows = rows.assign(month=date[0], day=date[1], hour=time[0] + time[1] / 60)
    return header["Name"].strip(), header, rows


def _sound_values(path: Path, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    values = rows.reindex(columns=list(_LIMITS)).apply(pd.to_numeric, errors="coerce")
    for name, (lowest, highest) in _LIMITS.items():
        values[name] = values[name].where(values[name].between(lowest, highest))
    incomplete = int(values.isna().any(axis="columns").sum())
    if incomplete > _MOST_MISSING * len(values):
        missing = values.isna().sum()
        raise UserError(
            f"{path}: {missing.idxmax()} is missing or impossible in {missing.max()} of "
            f"{len(values)} rows. Use a file with GHI, DNI, DHI, air temperature and wind speed."
        )
    note = f"{path}: {incomplete} of {len(values)} rows lack a value, and were left out."
    return values, [note] if incomplete else []


def _interval_middles(path: Path, rows: pd.DataFrame) -> pd.DatetimeIndex:
    """On the file's own clock, but labelled UTC. 29 February falls on 1 March."""
    days_before_month = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    new_years = rows["month"].diff().eq(-11).cumsum()
    days = 365 * new_years + days_before_month[rows["month"] - 1] + rows["day"] - 1
    hours = 24 * days + rows["hour"]
    steps = hours[~(rows["month"].eq(2) & rows["day"].eq(29))].diff()
    if steps.le(0).any():
        row = rows.loc[steps.index[steps.le(0)]].iloc[0]
        raise UserError(
            f"{path}: the row for month {row['month']}, day {row['day']}, hour {row['hour']:g} is "
            "repeated or out of order. Put the rows in time order."
        )
    middles = pd.to_timedelta((hours - steps.median() / 2).to_numpy(), unit="h").round("s")
    return pd.DatetimeIndex(_NEW_YEAR + middles, tz="UTC")


def _hours_after_solar_noon(ghi: pd.Series, longitude: float) -> float:
    """Where the light centres, as a mean on the 24-hour circle."""
    times = pd.DatetimeIndex(ghi.index)
    equation_of_time = pvlib.solarposition.equation_of_time_spencer71(times.day_of_year)
    solar_hours = times.hour + (times.minute + equation_of_time) / 60 + longitude / 15
    on_circle = np.exp(2j * np.pi * (np.asarray(solar_hours) - 12) / 24)
    return float(np.angle(np.sum(ghi.to_numpy() * on_circle))) * 24 / (2 * np.pi)


def _plane_of_array(
    values: pd.DataFrame, site: _Site, tilt_deg: float, azimuth_deg: float
) -> pd.Series:
    sun = pvlib.solarposition.ephemeris(values.index, site.latitude, site.longitude)
    light = values[["dni", "ghi", "dhi"]].clip(lower=0)
    components = pvlib.irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        # An hour that holds the sunrise can have its middle in the dark, where the model blows up.
        sun["apparent_zenith"].clip(upper=85),
        sun["azimuth"],
        light["dni"],
        light["ghi"],
        light["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(values.index),
        albedo=GROUND_ALBEDO,
        model="haydavies",
    )
    return components["poa_global"]
