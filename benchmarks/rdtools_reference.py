"""RdTools' answers, for rdtools_comparison.py. It runs in an environment that has RdTools.

    python rdtools_reference.py REPS READINGS.csv...

Each file has local_time, power, poa_global, temp_module and gamma_per_c. The answer is written
beside it as JSON. All is RdTools' default, but for 95 % intervals and REPS soiling profiles.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rdtools
import rdtools.soiling


def analyse(readings: pd.DataFrame, reps: int) -> dict[str, object]:
    np.random.seed(0)
    started = time.process_time()
    analysis = rdtools.TrendAnalysis(
        readings["power"],
        poa_global=readings["poa_global"],
        temperature_cell=readings["temp_module"],
        gamma_pdc=readings["gamma_per_c"].max(),
    )
    has_two_years = readings.index[-1] - readings.index[0] > pd.Timedelta(days=730)
    analysis.sensor_analysis(["yoy_degradation"] * has_two_years, {"confidence_level": 95})
    ageing = [np.nan] * 3
    if found := analysis.results["sensor"].get("yoy_degradation"):
        ageing = [found["p50_rd"], *found["rd_confidence_interval"]]
    try:
        ratio, (high, low), _ = rdtools.soiling.soiling_srr(
            analysis.sensor_aggregated_performance,
            analysis.sensor_aggregated_insolation,
            reps=reps,
            confidence_level=95,
        )
        soiling = [100 * (1 - each) for each in (ratio, low, high)]
    except rdtools.soiling.NoValidIntervalError:
        soiling = [0, 0, 0]
    return {
        "version": rdtools.__version__,
        "ageing": ageing,
        "soiling": soiling,
        "cpu_s": time.process_time() - started,
    }


if __name__ == "__main__":
    for path in map(Path, sys.argv[2:]):
        rows = pd.read_csv(path, index_col="local_time", parse_dates=True).tz_localize("UTC")
        steady = rows.asfreq("h")
        path.with_suffix(".json").write_text(json.dumps(analyse(steady, int(sys.argv[1]))))
