"""The readings that the slow fits rest on."""

from typing import TYPE_CHECKING

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import parquet
from pv_pipeline.lake.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.snapshot import SystemSnapshot, require_known
from pv_pipeline.lake.tables import Tables

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

_SOUND_MINUTES = """
    select
        * exclude (system_id, flags, source_file) replace (
            greatest(interval_s, 60) as interval_s,
            if(ok_irradiance, poa_global, null) as poa_global,
            if(list_has_any(flags, ['air_stuck', 'air_suspect']), null, temp_air) as temp_air,
            if(list_contains(flags, 'wind_stuck'), null, wind_speed) as wind_speed
        )
    from readings
    where epoch(ts) % 60 < interval_s
"""


def window_files(lake: Lake, system_id: str) -> "list[Path]":
    """The last twelve whole months, so that most nights have nothing to fit.

    A system with fewer than six uses all that it has.
    """
    months = Derived(lake, system_id).parts("readings")
    if not months:
        return []
    latest = max(months)
    last_day = parquet.read(months[latest], ["local_time"])["local_time"].to_numpy().max()
    open_month = (last_day + np.timedelta64(1, "D")).astype("datetime64[M]")
    whole = [path for month, path in months.items() if np.datetime64(month) < open_month]
    return whole[-12:] if len(whole) >= 6 else list(months.values())


def fit_window(lake: Lake, system_id: str) -> "pd.DataFrame":
    """The window's readings, at most one a minute, without weather that screening distrusts."""
    with Tables(lake, [system_id], threads=1) as tables:
        tables.attach("readings", window_files(lake, system_id))
        readings: pd.DataFrame = tables.connection.sql(_SOUND_MINUTES).to_arrow_table().to_pandas()
    return readings


def stored_system(lake: Lake, system_id: str) -> System:
    lake.check_format()
    require_known(lake, system_id)
    accepted = SystemSnapshot.load(lake, system_id)
    if accepted is None or not window_files(lake, system_id):
        raise UserError(
            f'"{system_id}" has no readings in the lake yet. Run `pv-pipeline run` first.'
        )
    return accepted.system
