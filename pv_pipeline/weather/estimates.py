"""The columns of `readings` that are estimates. They never enter the site's own channels."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Mask, seconds_of
from pv_pipeline.core.runs import run_starts
from pv_pipeline.weather.clear_sky import clear_sky
from pv_pipeline.weather.module_temperature import modelled_temperature
from pv_pipeline.weather.orientation import missing_geometry, surfaces
from pv_pipeline.weather.satellite import STEP_S, SatelliteMonth

BASES = ("sensor", "horizontal", "satellite")  # Best first.

_SATELLITE = ("sat_ghi", "sat_poa", "sat_temp_air", "sat_wind_speed")
_DARKEST_DAY = 0.005  # Of the light above the atmosphere. Less, with the sun well up, is no value.
_WELL_UP = np.sin(np.radians(10))


def with_estimates(
    readings: pd.DataFrame, satellite: Callable[[str], SatelliteMonth | None], system: System
) -> pd.DataFrame:
    """The readings as screening gets them, with what is known of the light apart from a sensor."""
    if readings.empty:
        return readings.assign(**dict.fromkeys((*_SATELLITE, "poa_horizontal"), np.nan))
    starts = seconds_of(readings["ts"].to_numpy("datetime64[us]"))
    interval_s = readings["interval_s"].to_numpy()
    middles = starts + interval_s / 2
    blank = np.full(len(readings), np.nan)
    columns = dict.fromkeys(_SATELLITE, blank)
    columns |= _clear_sky(middles, system)

    local_time = readings["local_time"].to_numpy()
    ends = np.array([local_time.min(), local_time.max()], "datetime64[M]")
    for month in np.arange(ends[0], ends[1] + 1):
        if weather := satellite(str(month)):
            first, end = (month + np.arange(2)).astype(local_time.dtype)
            rows = np.flatnonzero((local_time >= first) & (local_time < end))
            for name, values in weather.over(starts[rows], interval_s[rows]).items():
                columns[name] = blank.copy() if columns[name] is blank else columns[name]
                columns[name][rows] = values

    horizontal = _from_horizontal(readings, middles, system)
    columns["poa_horizontal"] = blank if horizontal is None else horizontal
    columns["poa_modelled"] = _first_known(columns["poa_horizontal"], columns["sat_poa"])
    columns["temp_module_modelled"] = modelled_temperature(
        _first_known(readings["poa_global"].to_numpy(), columns["poa_modelled"]),
        _first_known(readings["temp_air"].to_numpy(), columns["sat_temp_air"]),
        system,
    )
    added = pd.DataFrame(columns, readings.index, copy=False)
    whole = pd.concat([readings, added], axis="columns")
    whole.columns = whole.columns.astype(object)  # Screening looks them up often, and so faster.
    return whole


def settled(
    readings: pd.DataFrame, is_sound: Mapping[str, Mask], system: System
) -> tuple[dict[str, Floats], pa.Array]:
    """The estimates again, and `irradiance_basis`, without the sensors that screening distrusts."""

    def sound(column: str, figure: str) -> Floats:
        values = readings[column].to_numpy()
        return values if is_sound[figure].all() else np.where(is_sound[figure], values, np.nan)

    sensor, horizontal = sound("poa_global", "irradiance"), sound("poa_horizontal", "horizontal")
    satellite = readings["sat_poa"].to_numpy()
    basis = np.full(len(readings), -1, np.int8)
    for code, light in reversed(list(enumerate((sensor, horizontal, satellite)))):
        basis[~np.isnan(light)] = code
    modelled = _first_known(horizontal, satellite)
    air = _first_known(sound("temp_air", "air"), readings["sat_temp_air"].to_numpy())
    temperature = modelled_temperature(_first_known(sensor, modelled), air, system)
    coded = pa.DictionaryArray.from_arrays(pa.array(basis, mask=basis < 0), BASES)
    return {"poa_modelled": modelled, "temp_module_modelled": temperature}, coded


def _clear_sky(middles: Floats, system: System) -> dict[str, Floats]:
    """Computed every ten minutes around the readings, and interpolated."""
    steps = (middles / STEP_S).astype(np.int64)
    steps = steps[run_starts(steps)]
    both = np.sort(np.r_[steps, steps + 1], kind="stable")  # Far quicker than a union by hashing.
    grid = both[run_starts(both)] * STEP_S
    values = clear_sky(grid.astype("datetime64[s]"), system)
    return {name: np.interp(middles, grid, column) for name, column in values.items()}


def _from_horizontal(readings: pd.DataFrame, middles: Floats, system: System) -> Floats | None:
    has_sensors = "ghi" in system.channels or {"dni", "dhi"} <= system.channels
    if not has_sensors or missing_geometry(system):
        return None
    from pv_pipeline.weather.transposition import Sky

    assert system.latitude is not None
    assert system.longitude is not None
    sky = Sky.at(middles, system.latitude, system.longitude)
    ghi, dni, dhi = (readings[name].to_numpy() for name in ("ghi", "dni", "dhi"))
    ghi = _first_known(ghi, dhi + dni * sky.cos_zenith)
    # Beam and diffuse count only while they add up: a tracker that has lost the sun gives neither.
    disagree = np.abs(dhi + dni * sky.cos_zenith - ghi) > 50 + 0.15 * ghi
    dhi, dni = np.where(disagree, np.nan, dhi), np.where(disagree, np.nan, dni)
    poa = sky.on_plane(surfaces(system, sky.zenith_deg, sky.azimuth_deg), ghi, dhi, dni)
    is_blind = (sky.cos_zenith > _WELL_UP) & (ghi < _DARKEST_DAY * sky.dni_extra * sky.cos_zenith)
    return np.where(is_blind, np.nan, poa)


def _first_known(values: Floats, fallback: Floats) -> Floats:
    is_missing = np.isnan(values)
    return np.where(is_missing, fallback, values) if is_missing.any() else values
