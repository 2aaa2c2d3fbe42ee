"""Range limits: values that no working sensor gives. They always apply."""

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaErrors

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, split_sensor_column


def limits(system: System) -> dict[str, tuple[float, float]]:
    """Each channel's own, in its stored unit. Those of power close in on the array's rating."""
    found = {name: channel.limits for name, channel in CHANNELS.items()}
    rating_w = 1000 * max(rating.pdc0_kw or np.inf for rating in system.ratings)
    for name in ENERGY_OF:
        low, high = found[name]
        found[name] = (max(-0.1 * rating_w, low), min(2 * rating_w, high))
    return found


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
