"""A module sensor that came off, or works loose: the sun suddenly warms it far less."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.series import bridge, confirmed, running_median, spell_sum, spells, unless

_LOWEST_MOUNTED_K = 0.018  # A little under an open rack's.


def judge(history: History, column: str, unreliable: Mask, wind_factor: Floats) -> Mask:
    if _has_air(history, column):
        # Under an overcast sky, rain and wind cool a module more than the light warms it.
        overcast = ~(history["brightest_hour/poa_global"] >= 300)
        k = unless(unreliable | overcast, history[f"k/{column}"] * wind_factor)
        return _collapsed(k) | _dropped(k)
    # The air's own warming then hides in the slope, and swamps it on dull days.
    dull = ~(history["peak/poa_global"] >= 500)
    return _dropped(unless(unreliable | dull, history[f"warming/{column}"]), low_share=0.5)


def _has_air(history: History, column: str) -> bool:
    return not np.isnan(history[f"k/{column}"]).all()


def _collapsed(
    k: Floats,
    *,
    suspect_share: float = 0.6,
    loose_share: float = 0.4,
    loose_days: int = 6,
    off_share: float = 0.15,
    lowest_usual_k: float = 0.015,
) -> Mask:
    """Spells in which k falls to next to nothing, or to well under half for a week."""
    smooth = running_median(k, 5)
    # The usual k comes from the hotter days, so the sensor may be off for most of the record.
    usual = np.fmax(median(k[smooth >= 0.5 * quantile(smooth, 0.95)]), lowest_usual_k)
    judged = ~np.isnan(k)
    suspect = bridge(np.fmin(k, smooth) < suspect_share * usual, judged)
    loose = k < min(loose_share * usual, _LOWEST_MOUNTED_K)
    mostly_loose = spell_sum(suspect, loose) >= 0.6 * spell_sum(suspect, judged)
    return (confirmed(suspect, loose, min_days=loose_days) & mostly_loose) | confirmed(
        suspect, k < off_share * usual, min_days=min(2, max(1, int(judged.sum())))
    )


def _dropped(k: Floats, *, low_share: float = 0.62, min_days: int = 12, edge: int = 7) -> Mask:
    """Long spells of a lower k that begin overnight, which no change of season does.

    A better mounting also lowers k for good. So a spell must end, or be too cool for any mounting.
    """
    judged = ~np.isnan(k)
    usual = median(k)
    found = np.zeros(len(k), dtype=bool)
    for spell in spells(bridge(running_median(k, 5) < (low_share + 0.13) * usual, judged)):
        before, within, after = (
            part[~np.isnan(part)] for part in np.split(k, [spell[0], spell[-1] + 1])
        )
        if len(within) < min_days or len(before) < edge:
            continue
        is_low = median(within) < low_share * min(usual, median(before))
        is_sudden = median(within[:edge]) < (low_share + 0.05) * median(before[-edge:])
        found[spell] = is_low and is_sudden and (len(after) or median(within) < _LOWEST_MOUNTED_K)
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
