"""Tilt and azimuth fitted to the power of measured records, against those that are published,
and the error of carrying one sensor over to another plane.

python -m benchmarks.orientation [FOLDER]    # default: ../shared/data
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.weather.effective import plane_ratio
from pv_pipeline.weather.orientation import Surface
from pv_pipeline.weather.transposition import Sky
from tests.lakes import LakeDriver
from tests.quality.real_systems import field_systems, long_systems, serf_east

_FITS = """
    select system_id, tilt_deg, fitted_tilt_deg, azimuth_deg, fitted_azimuth_deg, n_clear_days,
        error_pct, is_used
    from systems left join orientations using (system_id)
    order by system_id
"""


def carried_over(folder: Path, tilt_deg: float, has_ghi: bool) -> str:
    """An east-facing sensor on an east–west roof, under Albuquerque's measured DNI and DHI."""
    weather = pd.read_csv(folder / "albuquerque/weather.csv", index_col=0)
    middles = pd.to_datetime(weather.index, utc=True).as_unit("s").astype("int64").to_numpy() - 1800
    sky = Sky.at(middles.astype(float), 35.054, -106.539)
    ghi, dhi, dni = (weather[name].to_numpy() for name in ("ghi", "dhi", "dni"))
    east, west = (sky.on_plane([Surface(tilt_deg, way)], ghi, dhi, dni) for way in (90, 270))
    side = {"tilt_deg": tilt_deg, "pdc0_kw": 1}
    planes = [side | {"azimuth_deg": 90, "has_sensor": True}, side | {"azimuth_deg": 270}]
    system = System.model_validate(
        {"timezone": "UTC", "sources": [{"files": "*"}], "planes": planes}
    )
    day = (middles - middles[0]) // 86400
    ratio = plane_ratio(east, ghi if has_ghi else ghi * np.nan, day, sky, system)
    days = pd.DataFrame({"carried": east * ratio, "true": (east + west) / 2}).groupby(day).sum()
    year, scatter = days.carried.sum() / days.true.sum() - 1, (days.carried / days.true).std()
    return f"{tilt_deg}°, ghi {has_ghi}: the year {year:+.1%}, a day ±{scatter:.1%}"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data").resolve()
    records = long_systems(folder) | {"nise_hit": field_systems(folder)["nise_hit"]}
    records["serf_east"] = serf_east()
    with TemporaryDirectory() as scratch:
        lake = LakeDriver(scratch)
        for name in records.keys() - {"pvdaq_34_as_logged"}:
            lake.describe(name, **records[name])
        lake.build()
        print(lake.frame(_FITS).to_string(index=False))
    for tilt_deg in (15, 35):
        print(*(carried_over(folder, tilt_deg, has_ghi) for has_ghi in (False, True)), sep="\n")
