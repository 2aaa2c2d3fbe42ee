"""A month of satellite weather in the array's plane, on a ten-minute grid.

Every source comes as columns of intervals: `start` and `interval_s` in seconds, and any of
`QUANTITIES`. A downloaded file adds `FILE_FACTS`, which say what it was made for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats
from pv_pipeline.core.clocks import local_times, parse_zone
from pv_pipeline.core.constants import OPEN_RACK_K
from pv_pipeline.weather.module_temperature import modelled_temperature
from pv_pipeline.weather.open_meteo import Columns
from pv_pipeline.weather.orientation import Surface, missing_geometry, surfaces
from pv_pipeline.weather.resampling import regrid, tile
from pv_pipeline.weather.screening import screen_irradiance
from pv_pipeline.weather.transposition import Sky

QUANTITIES = ("ghi", "dni", "dhi", "poa_global", "temp_air", "wind_speed", "snowfall")
FILE_FACTS = ("latitude", "longitude", "tilt_deg", "azimuth_deg")

STEP_S = 600
_MARGIN_S = 7200  # A month's readings may reach a little beyond it.
_TWILIGHT = 0.002  # The sky's light with the sun down, against that with the sun overhead.
_LEAST_COVERED = 0.98  # Of a day's sunshine, for the day to have a total.
_LEAST_COVERED_S = 18 * 3600  # A few hours of the night say nothing of the day's air or snow.


def month_start(month: np.datetime64, timezone: str) -> float:
    """On the given clock, as UTC seconds."""
    midnight: datetime = month.astype("datetime64[s]").item()
    return midnight.replace(tzinfo=parse_zone(timezone)).timestamp()


@dataclass(frozen=True)
class SatelliteMonth:
    month: str
    system: System
    edges: Floats
    # A row between each two edges: sunshine, poa, source, QUANTITIES and FILE_FACTS.
    cells: dict[str, np.ndarray]

    @classmethod
    def of(cls, month: str, sources: Sequence[tuple[str, Columns]], system: System) -> Self:
        """`sources` are named, and the best is first. Later ones fill the gaps."""
        start, end = (month_start(np.datetime64(month) + n, system.timezone) for n in (0, 1))
        # In the month that is under way, a day beyond the last weather is enough.
        last = max(rows["start"][-1] + rows["interval_s"][-1] for _, rows in sources) + 26 * 3600
        edges = np.arange(start - _MARGIN_S, min(end + _MARGIN_S, last) + 1, STEP_S)
        sky, sunshine = None, np.ones(len(edges) - 1)
        if system.latitude is not None and system.longitude is not None:
            sky = Sky.at(edges[:-1] + STEP_S / 2, system.latitude, system.longitude)
            sunshine = sky.cos_zenith + _TWILIGHT

        cells: dict[str, np.ndarray] = {}
        for name, rows in sources:
            new = _on_grid(_reaching(_screened(rows, system), start, end), edges, sunshine)
            if sky and not missing_geometry(system):
                new["ghi"], new["poa"] = _transposed(new, sky, system)
            else:  # Irradiance for no stated plane was mapped by the user, as the array's.
                new["poa"] = np.where(np.isnan(new["tilt_deg"]), new["poa_global"], np.nan)
            cells = _filled(cells, new | {"source": np.full(len(sunshine), name, object)})
        return cls(month, system, edges, cells | {"sunshine": sunshine})

    def over(self, starts: Floats, interval_s: Floats) -> dict[str, Floats]:
        """The `sat_` columns of readings with these intervals."""
        ends = starts + interval_s.clip(min=1)
        middles = self.edges[:-1] + STEP_S / 2
        irradiance = {
            name: regrid(self.edges, self.cells[name], starts, ends) for name in ("ghi", "poa")
        }
        air = {
            name: np.interp((starts + ends) / 2, middles, self.cells[name])
            for name in ("temp_air", "wind_speed")
        }
        return {f"sat_{name}": values.round(3) + 0 for name, values in (irradiance | air).items()}

    def as_readings(self) -> pd.DataFrame:
        """The month's own cells, with `ts` and `local_time`."""
        ts, local_time = self._times()
        cells = {"ts": pd.DatetimeIndex(ts, tz="UTC"), "local_time": local_time, **self.cells}
        return pd.DataFrame(cells)[local_time.astype("datetime64[M]") == np.datetime64(self.month)]

    def days(self, first: date, last: date) -> pa.Table:
        """The rows of `weather_days` for those of these days in the month that have weather."""
        dates = self._times()[1].astype("datetime64[D]")
        firsts = np.flatnonzero(np.r_[True, dates[1:] > dates[:-1]])
        poa, air, sunshine = (self.cells[name] for name in ("poa", "temp_air", "sunshine"))

        def kwh_m2(irradiance: Floats) -> Floats:
            covered = np.add.reduceat(sunshine * ~np.isnan(irradiance), firsts)
            is_whole = covered >= _LEAST_COVERED * np.add.reduceat(sunshine, firsts)
            total = np.add.reduceat(np.nan_to_num(irradiance), firsts) * STEP_S / 3.6e6
            return np.where(is_whole, total, np.nan)

        def at_25c(temp_module: Floats) -> Floats:
            return kwh_m2(poa * (1 + self.system.gamma_pct_per_c / 100 * (temp_module - 25)))

        def daily(combine: np.ufunc, values: Floats, unknown: float = np.nan) -> Floats:
            covered_s = np.add.reduceat(~np.isnan(values), firsts, dtype=int) * STEP_S
            result = combine.reduceat(np.nan_to_num(values, nan=unknown), firsts)
            return np.where(covered_s >= _LEAST_COVERED_S, result, np.nan)

        measures = {
            "ghi_kwh_m2": kwh_m2(self.cells["ghi"]),
            "poa_kwh_m2": kwh_m2(poa),
            "poa_25c_kwh_m2": at_25c(modelled_temperature(poa, air, self.system)),
            "poa_rack_kwh_m2": at_25c(air + OPEN_RACK_K * poa),
            "temp_air_min_c": daily(np.fmin, air),
            "temp_air_max_c": daily(np.fmax, air),
            "snowfall_cm": daily(np.add, self.cells["snowfall"], unknown=0),
        }
        noons = np.minimum(firsts + 12 * 3600 // STEP_S, len(dates) - 1)
        origins = {name: self.cells[name][noons] for name in ("source", *FILE_FACTS)}
        columns = {"date": dates[firsts], **measures, **origins}
        is_kept = ~np.isnan(list(measures.values())).all(axis=0)
        is_kept &= (columns["date"] >= np.datetime64(first)) & (
            columns["date"] <= np.datetime64(last)
        )
        return pa.table({n: pa.array(c[is_kept], from_pandas=True) for n, c in columns.items()})

    def _times(self) -> tuple[Dates, Dates]:
        """Each cell's start, in UTC and on the system's clock."""
        ts = self.edges[:-1].astype("datetime64[s]").astype("datetime64[us]")
        return ts, local_times(ts, self.system.timezone)


def _screened(rows: Columns, system: System) -> Columns:
    """A download is held against the sun of the place that it was made for."""
    if "latitude" in rows:
        return screen_irradiance(rows, rows["latitude"][-1], rows["longitude"][-1])
    if system.latitude is None or system.longitude is None:
        return rows
    return screen_irradiance(rows, system.latitude, system.longitude)


def _reaching(columns: Columns, start: float, end: float) -> Columns:
    """The rows, with the first and last repeated where the row beyond is another month's."""
    starts, interval_s = columns["start"], columns["interval_s"]
    before = int(starts[0] - interval_s[0] < start)
    after = int(starts[-1] + 2 * interval_s[-1] > end)
    padded = {name: np.pad(values, (before, after), "edge") for name, values in columns.items()}
    padded["start"][0] -= before * interval_s[0]
    padded["start"][-1] += after * interval_s[-1]
    return padded


def _on_grid(rows: dict[str, Floats], grid: Floats, sunshine: Floats) -> dict[str, np.ndarray]:
    edges, index = tile(rows["start"], rows["interval_s"])
    middles = grid[:-1] + STEP_S / 2
    owner = np.r_[-1, index, -1][np.searchsorted(edges, middles, "right")]
    blank = np.full(len(rows["start"]), np.nan)

    def column(name: str, chosen: np.ndarray) -> Floats:
        return np.where(chosen >= 0, rows.get(name, blank)[chosen], np.nan)

    # Irradiance is spread by a clock that runs with the sun's height, so that it follows the sun
    # within the hour, and none falls before sunrise.
    grid_by_sun = np.r_[0, np.cumsum(sunshine * STEP_S)]
    inside = edges.clip(grid[0], grid[-1])
    edges_by_sun = np.interp(inside, grid, grid_by_sun) + (edges - inside)
    mean_sunshine = np.diff(edges_by_sun) / np.diff(edges)

    def spread(means: Floats) -> Floats:
        if np.isnan(means).all():
            return np.full(len(middles), np.nan)
        clearness = regrid(edges_by_sun, means / mean_sunshine, grid_by_sun[:-1], grid_by_sun[1:])
        return (clearness * sunshine).clip(min=0)

    ghi, dni, dhi, poa = (column(name, index).clip(min=0) for name in QUANTITIES[:4])
    if (sunshine != 1).any():
        ghi = np.where(np.isnan(ghi), dhi + dni * (mean_sunshine - _TWILIGHT), ghi)
    dhi = np.where(np.isnan(dhi), (ghi - dni * mean_sunshine).clip(min=0), dhi)
    cells = {"ghi": spread(ghi), "dhi": spread(dhi), "poa_global": spread(poa)}
    cells["snowfall"] = column("snowfall", owner) * STEP_S / column("interval_s", owner)
    for name in ("temp_air", "wind_speed"):
        cells[name] = column(name, owner)
        if (known := ~np.isnan(rows.get(name, blank))).any():
            times = (rows["start"] + rows["interval_s"] / 2)[known]
            cells[name] = cells[name] * 0 + np.interp(middles, times, rows[name][known])
    return cells | {name: column(name, owner) for name in FILE_FACTS}


def _transposed(cells: dict[str, Floats], sky: Sky, system: System) -> tuple[Floats, Floats]:
    """Horizontal and in-plane irradiance. What is given for a plane is changed least."""
    ghi, given = cells["ghi"], cells["poa_global"]
    array = surfaces(system, sky.zenith_deg, sky.azimuth_deg)
    if (is_tilted := ~np.isnan(given + cells["tilt_deg"])).any():
        plane = Surface(np.nan_to_num(cells["tilt_deg"]), np.nan_to_num(cells["azimuth_deg"]))
        behind = sky.ghi_from_poa(plane, given)
        ratio = sky.on_plane(array, behind) / sky.on_plane([plane], behind).clip(min=1e-6)
        ghi, given = np.where(is_tilted, behind, ghi), np.where(is_tilted, given * ratio, given)
    return ghi, np.where(np.isnan(given), sky.on_plane(array, ghi, cells["dhi"]), given)


def _filled(old: dict[str, np.ndarray], new: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`old`, with `new` where it has no value. The source and its facts go with the irradiance."""
    if not old:
        return new
    takes_sun = np.isnan(old["poa"]) & (np.isnan(old["ghi"]) | ~np.isnan(new["poa"]))
    takes = {name: np.isnan(old[name]) for name in ("temp_air", "wind_speed", "snowfall")}
    return {name: np.where(takes.get(name, takes_sun), new[name], old[name]) for name in old}
