"""The columns of `readings` that are estimates. They never enter the site's own channels."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers, Mask, seconds_of
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.core.runs import run_starts
from pv_pipeline.weather.clear_sky import clear_sky
from pv_pipeline.weather.effective import plane_ratio, rear_irradiance
from pv_pipeline.weather.module_temperature import modelled_temperature
from pv_pipeline.weather.orientation import missing_geometry, sensor_surface, surfaces
from pv_pipeline.weather.satellite import STEP_S, SatelliteMonth
from pv_pipeline.weather.transposition import Sky

BASES = ("sensor", "horizontal", "satellite")  # Best first.

_SATELLITE = ("sat_ghi", "sat_poa", "sat_temp_air", "sat_wind_speed")
_MODELLED = ("poa_horizontal", "plane_ratio", "poa_rear_effective")

# The sun's path bends so slowly from day to day that this costs under 0.01°.
_CLEAR_SKY_EVERY_DAYS = 3
# No overcast is darker than this clearness index, with the sun 10° up: the sensor gave no value.
_MIN_CLEARNESS_INDEX = 0.005
_SUN_WELL_UP = np.sin(np.radians(10))
# DNI and DHI must add up to GHI within this much (W/m²), plus this share of it.
_CLOSURE_WM2, _CLOSURE_SHARE = 50, 0.15


def with_estimates(
    readings: pd.DataFrame, satellite: Callable[[str], SatelliteMonth | None], system: System
) -> pd.DataFrame:
    """The readings as screening gets them: with satellite, clear-sky and transposed irradiance.

    The whole array receives `poa_global * plane_ratio + poa_rear_effective`.
    """
    if readings.empty:
        return readings.assign(**dict.fromkeys((*_SATELLITE, *_MODELLED), np.nan))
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

    day = pd.factorize(local_time.astype("datetime64[D]").view(np.int64))[0]
    columns |= {"poa_horizontal": blank, "plane_ratio": np.ones(len(readings))}
    columns |= _transposed(readings, middles, day, system)
    columns["poa_modelled"] = _first_known(columns["poa_horizontal"], columns["sat_poa"])
    front = _first_known(readings["poa_global"].to_numpy(), columns["poa_modelled"])
    columns["poa_rear_effective"] = rear_irradiance(readings, front, day, system)
    columns["temp_module_modelled"] = modelled_temperature(
        front * columns["plane_ratio"],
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
    """The estimates again, and `irradiance_basis`, without the sensors that screening distrusts.

    `poa_effective` is the best of `poa_sensor_effective`, `poa_horizontal_effective` and
    `sat_poa_effective`, which are what the whole array receives by each source.
    """

    def sound(column: str, figure: str) -> Floats:
        values = readings[column].to_numpy()
        return values if is_sound[figure].all() else np.where(is_sound[figure], values, np.nan)

    sensor, horizontal = sound("poa_global", "irradiance"), sound("poa_horizontal", "horizontal")
    sensor = sensor * readings["plane_ratio"].to_numpy()
    satellite, rear = readings["sat_poa"].to_numpy(), readings["poa_rear_effective"].to_numpy()
    basis = np.full(len(readings), -1, np.int8)
    for code, irradiance in reversed(list(enumerate((sensor, horizontal, satellite)))):
        basis[~np.isnan(irradiance)] = code
    modelled = _first_known(horizontal, satellite)
    air = _first_known(sound("temp_air", "air"), readings["sat_temp_air"].to_numpy())
    front = _first_known(sensor, modelled)
    columns = {
        "poa_modelled": modelled,
        "temp_module_modelled": modelled_temperature(front, air, system),
        "poa_effective": front + rear,
        "poa_sensor_effective": sensor + rear,
        "poa_horizontal_effective": horizontal + rear,
        "sat_poa_effective": satellite + rear,
    }
    coded = pa.DictionaryArray.from_arrays(pa.array(basis, mask=basis < 0), BASES)
    return columns, coded


def _clear_sky(middles: Floats, system: System) -> dict[str, Floats]:
    """Computed every ten minutes of every third day, and interpolated between days and times."""
    days = np.floor(middles / DAY_S).astype(np.int64)
    days = np.unique(days[run_starts(days)])
    before, n_days_on = np.divmod(days, _CLEAR_SKY_EVERY_DAYS)
    computed = np.union1d(before, before + 1)
    times = np.arange(0, DAY_S + 1, STEP_S)
    moments = np.add.outer(computed * _CLEAR_SKY_EVERY_DAYS * DAY_S, times)
    row, share = np.searchsorted(computed, before), n_days_on[:, None] / _CLEAR_SKY_EVERY_DAYS
    grid = np.add.outer(days * DAY_S, times).ravel()
    columns = {}
    for name, values in clear_sky(moments.ravel().astype("datetime64[s]"), system).items():
        table = values.reshape(moments.shape)
        by_day = table[row] + share * (table[row + 1] - table[row])
        columns[name] = np.interp(middles, grid, by_day.ravel())
    return columns


def _transposed(
    readings: pd.DataFrame, middles: Floats, day: Integers, system: System
) -> dict[str, Floats]:
    """`poa_horizontal` and `plane_ratio`, for a system that has the sensors for them."""
    has_horizontal = system.has_horizontal_sensor and not missing_geometry(system)
    has_planes = sensor_surface(system) is not None and "poa_global" in system.channels
    if system.latitude is None or system.longitude is None or not (has_horizontal or has_planes):
        return {}
    sky = Sky.at(middles, system.latitude, system.longitude)
    ghi, dni, dhi = (readings[name].to_numpy() for name in ("ghi", "dni", "dhi"))
    summed = dhi + dni * sky.cos_zenith
    ghi = _first_known(ghi, summed)
    is_dark = ghi < _MIN_CLEARNESS_INDEX * sky.dni_extra * sky.cos_zenith
    ghi = np.where(is_dark & (sky.cos_zenith > _SUN_WELL_UP), np.nan, ghi)
    columns = {}
    if has_horizontal:
        # A sun tracker that has lost the sun gives neither DNI nor DHI.
        disagree = np.abs(summed - ghi) > _CLOSURE_WM2 + _CLOSURE_SHARE * ghi
        dhi, dni = np.where(disagree, np.nan, dhi), np.where(disagree, np.nan, dni)
        array = surfaces(system, sky.zenith_deg, sky.azimuth_deg)
        columns["poa_horizontal"] = sky.on_plane(array, ghi, dhi, dni)
    if has_planes:
        poa = readings["poa_global"].to_numpy()
        columns["plane_ratio"] = plane_ratio(poa, ghi, day, sky, system)
    return columns


def _first_known(values: Floats, fallback: Floats) -> Floats:
    is_missing = np.isnan(values)
    return np.where(is_missing, fallback, values) if is_missing.any() else values
