"""Modelled irradiance and module temperature against the sensors of measured records.

    python -m benchmarks.irradiance [FOLDER]    # default: ../shared/data

Each record runs twice, with its sensors and with them hidden. Days count where the sensor in the
plane was sound throughout.
"""

import sys
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.lakes import LakeDriver
from tests.quality.real_systems import long_systems
from tests.weather.homes import perform_steps, publish_tables

# Name -> its record, and the site's channels that are hidden.
CASES = {
    "horizontal, with DNI and DHI": ("albuquerque", {"poa_global"}),
    "horizontal, GHI alone": ("albuquerque", {"poa_global", "dni", "dhi"}),
    "satellite": ("pvdaq_33", {"poa_global", "temp_module"}),
}

_DAYS = """
    select
        local_time::date as date,
        sum(greatest(known.poa_global, 0) * interval_s) / 3.6e6 as measured,
        any_value(insolation_kwh_m2) as modelled,
        sum(poa_global * (hidden.temp_module_modelled - temp_module)) filter (is_warm)
            / sum(poa_global) filter (is_warm) as temp_error_c
    from (
        select *, ok_delta_t and temp_module is not null and poa_global > 200 as is_warm
        from readings where system_id = $known
    ) as known
    join (select ts, temp_module_modelled from readings where system_id = $hidden) as hidden
        using (ts)
    join daily_performance on daily_performance.system_id = $hidden and date = local_time::date
    group by 1
    having count(poa_global) filter (ok_irradiance) = 24 and measured > 0 and modelled is not null
"""


def build(lake: LakeDriver, records: dict[str, dict]) -> None:
    for number, (record, hidden) in enumerate(CASES.values()):
        keys = deepcopy(records[record])
        for source in keys["sources"]:
            if "origin" not in source:
                source["channels"] = {
                    c: v for c, v in source["channels"].items() if c not in hidden
                }
        lake.describe(record, **records[record])
        lake.describe(f"hidden_{number}", **keys)
    perform_steps(lake, "ingest", "refine", "summarise")
    publish_tables(lake)


def errors(lake: LakeDriver, case: str) -> pd.Series:
    """In %, but for k and temperature. A year needs 300 days."""
    known, hidden = CASES[case][0], f"hidden_{list(CASES).index(case)}"
    sql = _DAYS.replace("$known", f"'{known}'").replace("$hidden", f"'{hidden}'")
    days = lake.frame(sql).set_index("date").sort_index()

    def by(period: str, least_days: int) -> pd.Series:
        sums = days[["measured", "modelled"]].resample(period).sum(min_count=least_days).dropna()
        return 100 * (sums["modelled"] / sums["measured"] - 1)

    years, daily = by("YS", 300), 100 * (days["modelled"] - days["measured"])
    return pd.Series(
        {
            "days": len(days),
            "years": len(years),
            "year, mean": years.mean(),
            "year, lowest": years.min(),
            "year, highest": years.max(),
            "month, RMS": (by("MS", 20) ** 2).mean() ** 0.5,
            "day, RMS of the mean day": (daily**2).mean() ** 0.5 / days["measured"].mean(),
            "day, median absolute": by("D", 1).abs().median(),
            "day, 9 in 10 within": by("D", 1).abs().quantile(0.9),
            "k, error": lake.mart(hidden)["ross_k"] - lake.mart(known)["ross_k"],
            "module temperature, bias (°C)": days["temp_error_c"].mean(),
            "module temperature, RMS of days (°C)": (days["temp_error_c"] ** 2).mean() ** 0.5,
        }
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data").resolve()
    with TemporaryDirectory() as scratch:
        build(lake := LakeDriver(scratch), long_systems(folder))
        table = pd.DataFrame({case: errors(lake, case) for case in CASES})
    print(table.to_string(float_format="{:.4g}".format))
