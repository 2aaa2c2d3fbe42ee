"""Any number of years of weather, drawn in spells from one of pvlib's typical years."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

from pv_pipeline.core.arrays import Floats, Integers, Mask

Climate = Literal["greensboro", "miami", "sand_point"]

LONGEST_SPELL_DAYS = 7
LARGEST_SHIFT_DAYS = 12
CLOUD_MINUTES = 12
ALBEDO = 0.2


@dataclass(frozen=True)
class Site:
    file: str
    latitude: float
    longitude: float
    utc_offset_hours: int

    @property
    def timezone(self) -> str:
        return f"UTC{self.utc_offset_hours:+03d}:00"


SITES: dict[Climate, Site] = {
    "greensboro": Site("723170TYA.CSV", 36.1, -79.95, -5),
    "miami": Site("12839.tm2", 25.8, -80.27, -5),
    "sand_point": Site("703165TY.csv", 55.32, -160.52, -9),
}


@dataclass(frozen=True)
class Tracker:
    """A horizontal north–south axis. Its rows do not shade each other."""

    max_angle_deg: float = 55.0
    gcr: float = 0.4
    backtracking: bool = True


@dataclass(frozen=True)
class Weather:
    """Each array has a row per day and a column per reading, taken at the interval's middle."""

    day_of_year: Integers  # From 0; a single column.
    poa_beam: Floats
    poa_diffuse: Floats
    cos_incidence: Floats
    beam_from_east: Floats  # What the plane would gain per radian of lean toward the east.
    broken_cloud_wm2: Floats  # How far passing clouds swing the beam.
    clearness: Floats  # 0 under overcast, 1 under a clear sky; a single column.
    temp_air: Floats
    wind_speed: Floats
    is_morning: Mask  # Before solar noon.

    @property
    def poa_global(self) -> Floats:
        return self.poa_beam + self.poa_diffuse


def draw_weather(
    climate: Climate,
    tilt_deg: float,
    azimuth_deg: float,
    dates: pd.DatetimeIndex,
    minutes: int,
    rng: np.random.Generator,
    tracker: Tracker | None = None,
) -> Weather:
    """The weather on a tilted plane: each date's own sun, under the sky of a day near it."""
    day = np.minimum(dates.day_of_year.to_numpy(np.int64) - 1, 364)
    donor = _donor_days(day, rng)
    year = _typical_year(climate)
    sun = _sun(climate, minutes)
    shape = (len(day), 1440 // minutes)

    beam_index = _between_hours(year["beam_index"][donor], minutes)
    # Clear and overcast hours are steady; those between them swing from sun to shade.
    swing = np.clip(np.minimum(beam_index, 0.95 - beam_index), 0, None)
    clouds = np.tanh(1.5 * red_noise(shape, np.exp(-minutes / CLOUD_MINUTES), rng))
    dni = sun["clear_dni"][day] * (beam_index + swing * clouds)
    dhi = sun["clear_ghi"][day] * _between_hours(year["diffuse_index"][donor], minutes)
    dhi *= 1 + 0.05 * clouds

    tilt, azimuth = _tracked(sun, tracker) if tracker else np.radians([tilt_deg, azimuth_deg])
    facing = np.sin(azimuth) * sun["east"] + np.cos(azimuth) * sun["north"]
    cos_incidence = np.clip(np.cos(tilt) * sun["up"] + np.sin(tilt) * facing, 0, 1)[day]
    sky_view = (1 + np.cos(tilt[day] if tracker else tilt)) / 2
    reflected = ALBEDO * (dni * sun["up"][day] + dhi) * (1 - sky_view)

    eddies = red_noise(shape, np.exp(-minutes / 20), rng)
    gusts = red_noise(shape, np.exp(-minutes / 10), rng)
    wind_speed = _between_hours(year["wind_speed"][donor], minutes)
    return Weather(
        day_of_year=day[:, None],
        poa_beam=dni * cos_incidence,
        poa_diffuse=dhi * sky_view + reflected,
        cos_incidence=cos_incidence,
        beam_from_east=dni * sun["east"][day] * (cos_incidence > 0),
        broken_cloud_wm2=sun["clear_dni"][day] * swing * cos_incidence,
        clearness=np.minimum(year["beam_index"][donor, 9:15].mean(axis=1, keepdims=True), 1),
        temp_air=_between_hours(_join_spells(year["temp_air"], donor), minutes) + 0.25 * eddies,
        wind_speed=np.abs(wind_speed + (0.3 + 0.1 * wind_speed) * gusts),
        is_morning=sun["east"][day] > 0,
    )


def red_noise(shape: tuple[int, ...], persistence: float, rng: np.random.Generator) -> Floats:
    """Noise of variance 1, in which each value correlates with the last by `persistence`."""
    shocks = rng.standard_normal(np.prod(shape))
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], shocks).reshape(shape)


def _tracked(sun: dict[str, Floats], tracker: Tracker) -> tuple[Floats, Floats]:
    """The plane's tilt and azimuth through the year (radians). It lies flat at night."""
    angles = pvlib.tracking.singleaxis(
        np.degrees(np.arccos(sun["up"])).ravel(),
        np.degrees(np.arctan2(sun["east"], sun["north"])).ravel(),
        max_angle=tracker.max_angle_deg,
        backtrack=tracker.backtracking,
        gcr=tracker.gcr,
    )
    tilt, azimuth = (
        np.radians(np.nan_to_num(angles[name])).reshape(sun["up"].shape)
        for name in ("surface_tilt", "surface_azimuth")
    )
    return tilt * (sun["up"] > 0), azimuth


def _donor_days(day: Integers, rng: np.random.Generator) -> Integers:
    """The typical year's day that lends each date its weather. Runs keep warm spells whole."""
    shifts = rng.integers(-LARGEST_SHIFT_DAYS, LARGEST_SHIFT_DAYS + 1, len(day))
    lengths = rng.integers(1, LONGEST_SPELL_DAYS + 1, len(day))
    return (day + np.repeat(shifts, lengths)[: len(day)]) % 365


def _join_spells(hourly: Floats, donor: Integers) -> Floats:
    """The donor days' values, with each jump between two spells spread over the evening."""
    jump = np.append(hourly[donor[1:], 0] - hourly[(donor[:-1] + 1) % 365, 0], 0)
    return hourly[donor] + jump[:, None] * np.clip((np.arange(24) - 16) / 8, 0, None)


def _between_hours(hourly: Floats, minutes: int) -> Floats:
    middles = np.arange(minutes / 2, hourly.size * 60, minutes)
    values = np.interp(middles, np.arange(hourly.size) * 60 + 30, hourly.ravel())
    return values.reshape(len(hourly), -1)


@cache
def _sun(climate: Climate, minutes: int) -> dict[str, Floats]:
    """The direction of the sun and its irradiance under a clear sky, through a year."""
    site = SITES[climate]
    times = pd.date_range("2023", periods=365 * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    times += pd.Timedelta(minutes=minutes / 2 - 60 * site.utc_offset_hours)
    position = pvlib.solarposition.ephemeris(times, site.latitude, site.longitude)
    zenith, azimuth = np.radians(position[["apparent_zenith", "azimuth"]].to_numpy().T)
    clear = pvlib.clearsky.simplified_solis(position["apparent_elevation"].to_numpy())
    is_up = np.cos(zenith) > 0
    sun = {
        "up": np.cos(zenith) * is_up,
        "east": np.sin(zenith) * np.sin(azimuth),
        "north": np.sin(zenith) * np.cos(azimuth),
        "clear_dni": clear["dni"] * is_up,
        "clear_ghi": clear["ghi"] * is_up,
    }
    return {name: values.reshape(365, -1) for name, values in sun.items()}


@cache
def _typical_year(climate: Climate) -> dict[str, Floats]:
    """Hourly weather, with irradiance as a share of a clear sky's, to suit any date."""
    path = str(files("pvlib") / "data" / SITES[climate].file)
    if path.endswith(".tm2"):
        tmy2, _ = pvlib.iotools.read_tmy2(path)
        hours = tmy2[["DNI", "DHI", "DryBulb", "Wspd"]] / [1, 1, 10, 10]
    else:
        tmy3, _ = pvlib.iotools.read_tmy3(path, map_variables=True)
        hours = tmy3[["dni", "dhi", "temp_air", "wind_speed"]]
    dni, dhi, temp_air, wind_speed = hours.to_numpy(float).T.reshape(4, 365, 24)

    def share_of(clear_sky: str, measured: Floats, most: float) -> Floats:
        clear = _sun(climate, 5)[clear_sky].reshape(8760, -1).mean(axis=1)
        lit = np.flatnonzero(clear > 30)
        share = np.minimum(measured.ravel()[lit] / clear[lit], most)
        return np.interp(np.arange(8760), lit, share).reshape(365, 24)

    return {
        "beam_index": share_of("clear_dni", dni, most=1.15),
        "diffuse_index": share_of("clear_ghi", dhi, most=0.9),
        "temp_air": temp_air,
        "wind_speed": wind_speed,
    }
