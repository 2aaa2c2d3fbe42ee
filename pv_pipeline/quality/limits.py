"""Range limits: values that no working sensor gives. They always apply."""

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaErrors

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, split_sensor_column


def limits(system: System) -> dict[str, tuple[float, float]]:
    """Wide enough for night offsets, cloud-edge peaks and integrated roofs, in stored units."""
    rating_w = 1000 * system.pdc0_kw if system.pdc0_kw else np.inf
    power = (max(-0.1 * rating_w, -1e7), min(2 * rating_w, 5e9))
    return {
        "poa_global": (-50, 1800),
        "temp_module": (-60, 120),
        "temp_air": (-60, 60),
        "wind_speed": (-1, 75),
        "ac_power": power,
        "dc_power": power,
        "dc_current": (-50, 1e6),
        "dc_voltage": (-50, 2000),
    }


def sensor_schema(sensors: list[str], system: System) -> pandera.DataFrameSchema:
    """The schema of a logger's rows. A failed check's name is the reason that users read."""
    columns = {}
    for sensor in sensors:
        channel, _ = split_sensor_column(sensor)
        low, high = limits(system)[channel]
        reason = f"{channel} is outside {low:.10g} to {high:.10g} {CHANNELS[channel].stored_unit}"
        in_range = pandera.Check.in_range(low, high, error=reason, ignore_na=True)
        columns[sensor] = pandera.Column(float, in_range, nullable=True)
    return pandera.DataFrameSchema(columns)


def set_aside(values: pd.DataFrame, system: System) -> pd.DataFrame:
    """Blank the values that break their limits, in place, and return what they were.

    `values` has one column per sensor. The result has `row`, `sensor`, `value` and `reason`.
    """
    failures = [pd.DataFrame({"row": np.array([], int), "sensor": "", "value": 0.0, "reason": ""})]
    try:
        sensor_schema(list(values.columns), system).validate(values, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            sensor, rows = error.schema.name, error.failure_cases["index"].to_numpy(int)
            found = {"row": rows, "sensor": sensor, "value": values[sensor].to_numpy()[rows]}
            failures.append(pd.DataFrame(found).assign(reason=error.check.error))
            values.loc[rows, sensor] = np.nan
    return pd.concat(failures, ignore_index=True)
