"""Tilt and azimuth fitted to the power of measured records, against those that are published.

python -m benchmarks.orientation [FOLDER]    # default: ../shared/data
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.lakes import LakeDriver
from tests.quality.real_systems import field_systems, long_systems, serf_east

_FITS = """
    select system_id, tilt_deg, fitted_tilt_deg, azimuth_deg, fitted_azimuth_deg, n_clear_days,
        error_pct, is_used
    from systems left join orientations using (system_id)
    order by system_id
"""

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
