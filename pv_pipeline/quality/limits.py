"""Range limits: values that no working sensor gives. They always apply."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaErrors

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, split_sensor_column

# Of the rating. From below any standby draw, to above any cloud edge or bifacial gain.
POWER_RANGE = (-0.1, 2)


def limits(system: System) -> dict[str, tuple[float, float]]:
    """Each channel's own, in its stored unit. Those of power close in on the array's rating."""
    found = {name: channel.limits for name, channel in CHANNELS.items()}
    rating_w = 1000 * max(rating.pdc0_kw or np.inf for rating in system.ratings)
    for name in ENERGY_OF:
        low, high = found[name]
        found[name] = (max(POWER_RANGE[0] * rating_w, low), min(POWER_RANGE[1] * rating_w, high))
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


def doubtful(values: Mapping[str, np.ndarray], system: System) -> Iterator[str]:
    """The sensors to ask `failures` about, since pandera is slow even on a sound one."""
    bounds = limits(system)
    for sensor, each in values.items():
        low, high = bounds[split_sensor_column(sensor)[0]]
        if ((each < low) | (each > high)).any():
            yield sensor


def failures(
    values: Mapping[str, np.ndarray], system: System
) -> Iterator[tuple[str, np.ndarray, str]]:
    """Each sensor that breaks its limits, the rows in which it does, and the reason."""
    try:
        if values:
            frame = pd.DataFrame(values, copy=False)
            sensor_schema(list(values), system).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            yield error.schema.name, error.failure_cases["index"].to_numpy(int), error.check.error
