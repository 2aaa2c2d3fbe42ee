"""The months that the slow fits rest on, and their readings."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.lake.stores.satellite import SatelliteRecord
from pv_pipeline.lake.stores.snapshot import SystemSnapshot, require_known
from pv_pipeline.lake.stores.source_store import stores_of

_REFIT_EVERY_DAYS = 91
# The fits gain nothing from closer readings, and a year of one-second rows would take gigabytes.
MIN_INTERVAL_S = 60
_SOUND_MINUTES = f"""
    select
        ts,
        local_time,
        if(ok_irradiance, poa_global, null) as poa_global,
        if(coalesce(ok_air, ok_delta_t), temp_air, null) as temp_air,
        if(list_has_any(flags, ['wind_stuck', 'wind_ignored', 'all_zero']), null, wind_speed)
            as wind_speed,
        temp_module,
        ac_power,
        dc_power,
        poa_modelled,
        sat_temp_air,
        sat_wind_speed,
        irradiance_basis,
        ok_thermal_models,
        ok_mounting_factor
    from readings
    where epoch_us(ts) % ({MIN_INTERVAL_S} * 1_000_000) < interval_s * 1e6
"""


@dataclass(frozen=True)
class FitWindow:
    """Twelve whole months, which move on every quarter, so that most nights have nothing to fit."""

    derived: Derived
    system: System
    months: list[str]
    files: list[Path]
    satellite: SatelliteRecord | None = None  # Stands in where there are only daily totals.

    @classmethod
    def of(cls, derived: Derived, accepted: SystemSnapshot) -> Self:
        system = accepted.system
        if files := derived.parts("readings"):
            times = parquet.read(files[max(files)], ["local_time"])["local_time"].to_numpy()
            months = window_months(list(files), times.max(), system)
            return cls(derived, system, months, [files[month] for month in months])
        if not (days := derived.read("weather_days")):
            return cls(derived, system, [], [])
        dates = days["date"].to_numpy()
        covered = list(map(str, np.unique(dates.astype("datetime64[M]"))))
        stores = stores_of(derived.lake, derived.system_id, accepted)
        satellite = SatelliteRecord.of(derived.lake, system, stores)
        return cls(derived, system, window_months(covered, dates.max(), system), [], satellite)

    @classmethod
    def stored(cls, lake: Lake, system_id: str) -> Self:
        """The window of a system that has been run."""
        lake.check_format()
        require_known(lake, system_id)
        accepted = SystemSnapshot.load(lake, system_id)
        window = accepted and cls.of(Derived(lake, system_id), accepted)
        if not window or not window.months:
            raise UserError(
                f'"{system_id}" has no readings in the lake yet. Run `pv-pipeline run` first.'
            )
        return window

    @property
    def signatures(self) -> list[object]:
        """They change when the readings do."""
        if self.satellite:
            return [self.satellite.signatures.get(month) for month in self.months]
        # The account's other flags come and go at the margin, and hardly touch a year's fit.
        snow = self.derived.array_states_by_month("is_snow")
        return [*map(signature, self.files), *map(snow.get, self.months)]

    def readings(self) -> pd.DataFrame:
        """At most one a minute, without weather that screening distrusts."""
        if self.satellite:
            months = filter(None, map(self.satellite.month, self.months))
            cells = pd.concat([month.as_readings() for month in months], ignore_index=True)
            return cells[["ts", "local_time"]].assign(
                poa_modelled=cells["poa"],
                sat_temp_air=cells["temp_air"],
                sat_wind_speed=cells["wind_speed"],
                ok_thermal_models=False,
                ok_mounting_factor=True,
            )
        with Tables(self.derived.lake, [self.derived.system_id]) as tables:
            tables.attach("readings", self.files)
            rows = tables.connection.sql(_SOUND_MINUTES).to_arrow_table()
        readings: pd.DataFrame = rows.to_pandas(use_threads=False)
        return readings


def window_months(months: list[str], last: np.datetime64, system: System) -> list[str]:
    """Of a record's months, given its last moment. One with under six whole months uses all."""
    tomorrow = last.astype("datetime64[D]") + 1

    def whole_before(day: np.datetime64) -> list[str]:
        return [month for month in sorted(months) if month < str(day.astype("datetime64[M]"))]

    whole = whole_before(tomorrow)
    if len(whole) < 6:
        return sorted(months)
    # Each array has its own turn, so that a fleet's fits are spread evenly over the nights.
    turn = zlib.crc32(repr((system.latitude, system.longitude, system.pdc0_kw)).encode())
    settled = whole_before(tomorrow - (int(tomorrow.astype(np.int64)) + turn) % _REFIT_EVERY_DAYS)
    return settled[-12:] if len(settled) >= 12 else whole[:12]
