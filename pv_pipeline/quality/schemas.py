"""What one system's readings must be, before they are stored. A breach is a bug, not bad input."""

from functools import cache

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaError

from pv_pipeline.core.channels import CHANNELS, Channel

_ROUNDING = 1e-6  # Means and interpolation can pass a limit by this.


def _within(low: float, high: float, unit: str) -> pandera.Check:
    def check(column: pd.Series) -> bool:
        values = column.to_numpy()
        return not ((values < low - _ROUNDING) | (values > high + _ROUNDING)).any()

    return pandera.Check(check, name=f"within {low:g} to {high:g} {unit}", ignore_na=False)


def _channel(channel: Channel) -> pandera.Column:
    # The limits are one sensor's, so a sum of many may pass them.
    low, high = np.multiply(channel.limits, 1000 if channel.combine == "sum" else 1)
    return pandera.Column("float64", _within(low, high, channel.stored_unit), nullable=True)


def _is_ascending(ts: pd.Series) -> bool:
    return bool((np.diff(ts.to_numpy("datetime64[us]")) > np.timedelta64(0, "us")).all())


def _is_on_a_clock(readings: pd.DataFrame) -> bool:
    offsets = readings["local_time"].to_numpy() - readings["ts"].to_numpy("datetime64[us]")
    return bool((np.abs(offsets) <= np.timedelta64(16, "h")).all())


def _is_empty(column: pd.Series | None) -> bool:
    return column is not None and column.dtype == float and bool(np.isnan(column.to_numpy()).all())


@cache
def readings_schema(channels: tuple[str, ...] = tuple(CHANNELS)) -> pandera.DataFrameSchema:
    """The types, key, order and ranges. Further columns, such as modelled ones, are let through."""
    return pandera.DataFrameSchema(
        {
            # Strict order makes it the key too, with no hashing.
            "ts": pandera.Column(
                pd.DatetimeTZDtype("us", "UTC"),
                pandera.Check(_is_ascending, name="unique and ascending", ignore_na=False),
            ),
            "local_time": pandera.Column("datetime64[us]"),
            "interval_s": pandera.Column("float64", _within(0, np.inf, "s"), nullable=True),
            **{name: _channel(CHANNELS[name]) for name in channels},
            "source_file": pandera.Column(),
        },
        checks=pandera.Check(_is_on_a_clock, name="local_time is ts on a clock", ignore_na=False),
        name="readings",
    )


def check_readings(readings: pd.DataFrame) -> None:
    """Raise a ValueError that names the column and the rule, if the schema does not hold."""
    # pandera takes as long over an empty column as over a month of values.
    channels = tuple(name for name in CHANNELS if not _is_empty(readings.get(name)))
    try:
        readings_schema(channels).validate(readings, inplace=True)
    except SchemaError as error:
        raise ValueError(f"The readings break their schema: {str(error)[:300]}") from error
