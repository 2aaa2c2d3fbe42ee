"""A module sensor that came off, or works loose: the sun suddenly warms it far less."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.series import bridge, confirmed, running_median, spell_sum, spells, unless

# Below the first irradiance, rain and wind cool a module more than the sun warms it. Without an air
# sensor, the air's own warming hides in the slope and swamps it below the second.
OVERCAST_WM2, DULL_WM2 = 300, 500
WINDOW = 5  # Days in the running median of k.
# The usual k is that of the days above this share of this quantile, so the sensor may be off for
# most of the record. No mounted module has less than the third (°C per W/m²).
HOT_SHARE, HOT_QUANTILE, LOWEST_USUAL_K = 0.5, 0.95, 0.015
LOWEST_MOUNTED_K = 0.018  # A little under an open rack's.
# Shares of the usual k, and the days that prove each. No wind takes as much for as long.
OFF_SHARE, OFF_DAYS = 0.15, 2
LOOSE_SHARE, LOOSE_DAYS, MOSTLY_LOOSE = 0.4, 6, 0.6  # The last is a share of the spell's days.
SUSPECT_SHARE = 0.6  # Such a spell lasts while k stays below it.
DROPPED_SHARE, DROPPED_SHARE_WITHOUT_AIR, DROPPED_DAYS = 0.62, 0.5, 12
# A drop shows between spans of so many days, within the first margin; and lasts within the second.
EDGE_DAYS, EDGE_MARGIN, LASTS_MARGIN = 7, 0.05, 0.13


def screen(history: History, column: str, unreliable: Mask, wind_factor: Floats) -> Mask:
    if _has_air(history, column):
        overcast = ~(history["brightest_hour/poa_global"] >= OVERCAST_WM2)
        k = unless(unreliable | overcast, history[f"k/{column}"] * wind_factor)
        return _collapsed(k) | _dropped(k, DROPPED_SHARE)
    dull = ~(history["peak/poa_global"] >= DULL_WM2)
    return _dropped(
        unless(unreliable | dull, history[f"warming/{column}"]), DROPPED_SHARE_WITHOUT_AIR
    )


def _has_air(history: History, column: str) -> bool:
    return not np.isnan(history[f"k/{column}"]).all()


def _collapsed(k: Floats) -> Mask:
    """Spells in which k falls to next to nothing, or to well under half for a week."""
    smooth = running_median(k, WINDOW)
    usual = np.fmax(median(k[smooth >= HOT_SHARE * quantile(smooth, HOT_QUANTILE)]), LOWEST_USUAL_K)
    is_telling = ~np.isnan(k)
    suspect = bridge(np.fmin(k, smooth) < SUSPECT_SHARE * usual, is_telling)
    loose = k < min(LOOSE_SHARE * usual, LOWEST_MOUNTED_K)
    mostly_loose = spell_sum(suspect, loose) >= MOSTLY_LOOSE * spell_sum(suspect, is_telling)
    return (confirmed(suspect, loose, min_days=LOOSE_DAYS) & mostly_loose) | confirmed(
        suspect, k < OFF_SHARE * usual, min_days=min(OFF_DAYS, max(1, int(is_telling.sum())))
    )


def _dropped(k: Floats, low_share: float) -> Mask:
    """Long spells of a lower k that begin overnight, which no change of season does.

    A better mounting also lowers k for good. So a spell must end, or be too cool for any mounting.
    """
    is_telling = ~np.isnan(k)
    usual = median(k)
    found = np.zeros(len(k), dtype=bool)
    for spell in spells(
        bridge(running_median(k, WINDOW) < (low_share + LASTS_MARGIN) * usual, is_telling)
    ):
        before, within, after = (
            part[~np.isnan(part)] for part in np.split(k, [spell[0], spell[-1] + 1])
        )
        if len(within) < DROPPED_DAYS or len(before) < EDGE_DAYS:
            continue
        is_low = median(within) < low_share * min(usual, median(before))
        is_sudden = median(within[:EDGE_DAYS]) < (low_share + EDGE_MARGIN) * median(
            before[-EDGE_DAYS:]
        )
        found[spell] = is_low and is_sudden and (len(after) or median(within) < LOWEST_MOUNTED_K)
    return found


def report(history: History, column: str, detached: Mask) -> list[Finding]:
    has_air = _has_air(history, column)
    k = history[f"k/{column}" if has_air else f"warming/{column}"]
    usual = median(k[~detached])
    against = (
        "15 °C or more on any mounting" if np.isnan(usual) else f"{1000 * usual:.0f} °C otherwise"
    )
    spoils = "every figure that uses module temperature"

    def describe(episode: Episode) -> Finding:
        rise = max(0, 1000 * median(k[episode.days]))
        return episode.finding(
            "module_sensor_detached",
            "warning",
            f"The {sensor_name(column)} seems to have been off the module {episode.when}: full "
            f"sun warmed it by {rise:.0f} °C{' over the air' * has_air}, against {against}. "
            f"{history.left_out(spoils if column == 'temp_module' else 'the mean of the sensors')}",
            "Fix it to the back of the module again.",
        )

    return history.report(detached, describe)
