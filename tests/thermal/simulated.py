"""Simulated weather and readings for the thermal tests."""

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS


def simulated_weather(days=30, step="10min", start="2023-06-01", seed=1):
    """Clear-sky arches under passing cloud, with warm afternoons and gusty wind."""
    index = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="UTC")
    index = index[:-1]
    hours = ((index - index[0]) / pd.Timedelta(hours=1)).to_numpy()
    rng = np.random.default_rng(seed)

    def wander(every_hours, lowest, highest):
        knots = np.arange(0, days * 24 + every_hours, every_hours)
        return np.interp(hours, knots, rng.uniform(lowest, highest, len(knots)))

    sun = np.sin((hours - 6) / 12 * np.pi)
    return pd.DataFrame(
        {
            "poa_global": 1050 * sun.clip(min=0) * wander(0.5, 0.3, 1.3).clip(max=1),
            "temp_air": 22 + 6 * np.sin((hours - 9) / 12 * np.pi) + wander(24, -5, 5),
            "wind_speed": wander(2, 0, 6),
        },
        index,
    )


def steady_weather(poa_global=900.0, temp_air=25.0, wind_speed=2.0, periods=2, step="1h"):
    index = pd.date_range("2023-06-01", periods=periods, freq=step)
    values = {"poa_global": poa_global, "temp_air": temp_air, "wind_speed": wind_speed}
    return pd.DataFrame(values, index)


def as_readings(weather, **channels):
    """A fit window, with every channel that is not given left empty."""
    readings = weather.assign(**channels).reindex(columns=list(CHANNELS))
    return readings.assign(
        ts=weather.index,
        local_time=weather.index.tz_localize(None),
        ok_thermal_models=True,
        ok_mounting_factor=True,
    ).reset_index(drop=True)


def a_system(**facts):
    source = {"files": "raw/*.csv", "channels": {"poa_global": "G"}}
    return System.model_validate({"timezone": "UTC", "sources": [source], "tilt_deg": 20} | facts)
