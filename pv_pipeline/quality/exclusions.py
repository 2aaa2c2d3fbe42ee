"""Readings that no rule may see: those that the user ignores, and zeros that mean no value."""

import numpy as np
import pandas as pd

from pv_pipeline.config.events import Event
from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Integers, Mask
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, split_sensor_column
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality.days import Days

MIN_JUMP_C = 4  # Weather does not reach 0 °C from this far off within one reading.
WM2_PER_C = 25  # On a hot mounting, a cloud can take 1 °C off a module for each of these.
COARSE_STEP_C, MAX_REST_HOURS = 0.5, 4  # A finer thermometer does not rest on 0 for so long.
# Zeros stand in daylight between readings above the first irradiance, or under a clear sky above
# the second. So many hours of them leave the day's totals unknown.
LIT_WM2, CLEAR_SKY_WM2, MAX_LOST_HOURS = 50, 200, 2

_HORIZONTAL = ("ghi", "dni", "dhi")
_TEMPERATURES = {"temp_module", "temp_air"}
_IGNORED = {
    "poa_global": Flag.IRRADIANCE_IGNORED,
    "temp_module": Flag.MODULE_IGNORED,
    "temp_air": Flag.AIR_IGNORED,
    "wind_speed": Flag.WIND_IGNORED,
    **dict.fromkeys(_HORIZONTAL, Flag.GHI_IGNORED),
}


def excluded(readings: pd.DataFrame, system: System) -> tuple[pd.DataFrame, Integers]:
    """The readings with NaN in place of the excluded values, and the flags that say why."""
    bits = np.zeros(len(readings), dtype=np.int64)
    hidden: dict[str, Mask] = {}

    def hide(channels: set[str], rows: Mask) -> None:
        for channel in channels:
            hidden[channel] = hidden.get(channel, False) | rows

    for event in system.events_of("ignore"):
        covered = event.covers(readings["local_time"].to_numpy())
        channels = _ignored_channels(event, system)
        hide(channels, covered)
        for channel in channels:
            # A channel that the system lacks has nothing to spoil.
            if channel in system.channels or readings[channel].notna().any():
                bits[covered] |= _flag_for(channel, system).value
    for channels in _loggers(system) if system.analysis.screening else ():
        zeros, zero_bits = _zeros(readings, system, channels)
        if zeros.any():
            hide(channels, zeros)
            bits |= zero_bits
    if "ghi" in hidden and "poa_modelled" in readings:
        hide({"poa_modelled"}, hidden["ghi"] & readings["ghi"].notna().to_numpy())
    blanked = {
        column: np.where(hidden[channel], np.nan, readings[column])
        for column in readings.columns
        if (channel := split_sensor_column(column)[0]) in hidden
    }
    return readings.assign(**blanked) if blanked else readings, bits


def ignored_days(dates: Dates, system: System, channel: str) -> Mask:
    """The days on which an `ignore` event covers some of a channel's readings."""
    found = np.zeros(len(dates), dtype=bool)
    for event in system.events_of("ignore"):
        if channel in _ignored_channels(event, system):
            found |= event.covers(dates) | (dates == np.datetime64(event.since or "NaT", "D"))
    return found


def _ignored_channels(event: Event, system: System) -> set[str]:
    if event.channel is None:
        return set(CHANNELS)
    channel = {meter: power for power, meter in ENERGY_OF.items()}.get(event.channel, event.channel)
    has_own_column = any("dc_power" in source.channels for source in system.sources)
    is_factor = channel in ("dc_voltage", "dc_current") and not has_own_column
    return {channel, "dc_power"} if is_factor else {channel}


def _flag_for(channel: str, system: System) -> Flag:
    is_output = channel in ("ac_power", f"{system.energy_basis}_power")
    return Flag.POWER_IGNORED if is_output else _IGNORED.get(channel, Flag.DC_IGNORED)


def _loggers(system: System) -> list[set[str]]:
    """The sets of channels that may go blank together: all of them, and each weather station's."""
    own = [set(each.channels) & set(CHANNELS) for each in system.sources if not each.is_satellite]
    # An inverter that is down may well report 0 W and 0 °C, and that is an outage.
    stations = [each for each in own if each & _TEMPERATURES and each & {"poa_global", "ghi"}]
    return [set(CHANNELS), *(stations if len(own) > 1 else ())]


def _zeros(readings: pd.DataFrame, system: System, channels: set[str]) -> tuple[Mask, Integers]:
    """Rows of nothing but zeros, on days whose temperatures did not sink to 0 °C by degrees."""
    zeros, bits = np.zeros(len(readings), dtype=bool), np.zeros(len(readings), dtype=np.int64)
    for channel in channels & _TEMPERATURES:
        zeros |= readings[channel].to_numpy() == 0
    if zeros.any():
        values = np.stack([readings[channel].to_numpy(np.float64)[zeros] for channel in channels])
        zeros[zeros] = ~np.nan_to_num(values).any(axis=0) & ((values == 0).sum(axis=0) >= 2)
    if not zeros.any():
        return zeros, bits

    days = Days(readings, system)
    blank = zeros[days.rows]
    same_day = np.diff(days.day) == 0
    beside = np.append(blank[1:] & same_day, False) | np.append(False, blank[:-1] & same_day)
    irradiance = np.nan_to_num(np.fmax(days["poa_global"], days["ghi"]))
    warmth = np.fmax(np.abs(days["temp_module"]) - irradiance / WM2_PER_C, np.abs(days["temp_air"]))
    all_day = days.count(~blank) == 0
    fine = (
        np.fmax(days["temp_module"] % COARSE_STEP_C, days["temp_air"] % COARSE_STEP_C) > 0
    ) & ~blank
    rests = (days.count(fine) > 0) & (days.sum(days.hours, blank) >= MAX_REST_HOURS)
    blank &= days.spread(
        all_day | rests | (days.count(beside & ~blank & (warmth >= MIN_JUMP_C)) > 0)
    )

    lit_at = np.where(irradiance > LIT_WM2, days.seconds, np.nan)
    between = (days.seconds < days.spread(days.max(lit_at))) & (
        days.seconds > -days.spread(days.max(-lit_at))
    )
    by_day = blank & (between | (days["poa_clear_sky"] > CLEAR_SKY_WM2) | days.spread(all_day))
    by_day &= days.spread(days.sum(days.hours, by_day) >= MAX_LOST_HOURS)
    stuck = {"poa_global": Flag.IRRADIANCE_STUCK, "ghi": Flag.GHI_STUCK}
    stuck[f"{system.energy_basis}_power"] = Flag.POWER_STUCK
    zeros[days.rows] = blank
    bits[zeros] = Flag.ALL_ZERO.value
    for channel in channels & set(stuck):
        bits[days.rows[by_day & (days[channel] == 0)]] |= stuck[channel].value
    return zeros, bits
