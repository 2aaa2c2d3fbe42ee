"""Output that an export limit or a full battery holds down: it follows the load, not the light."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, on_any_hour, row_mean, with_neighbours
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.output import ArrayOutput
from pv_pipeline.quality.series import count_nearby, running_median


def judge(
    history: History,
    output: ArrayOutput,
    *,
    min_hours: int = 3,
    min_days: int = 4,
    reach_days: int = 15,
) -> Mask:
    """The hours that were held down, as a table of day by hour.

    A dead string, dirt and a wrong sensor all leave power proportional to the light, and shade
    seldom takes the brightest hours. So on several days, those must fall short and not follow it.
    """
    share = output.ratio / _free_ratio(history, output)[:, None]
    short = output.bright & ~output.off & (share < output.tolerance(0.82, 0.6)[:, None])
    brightest = output.poa == np.fmax.reduce(output.poa, axis=1, keepdims=True)
    suspect = (short & ~output.held).sum(axis=1) >= min_hours
    suspect &= (short & brightest).any(axis=1) & ~np.isnan(output.normalized_power)
    # Snow that slides off also frees the array, but never comes after a normal morning.
    suspect &= (np.logical_or.accumulate(share > 0.85, axis=1) & short & brightest).any(axis=1)
    # No array beats its light: then the sensor is at fault.
    suspect &= ~on_any_hour((share > 1.5) & (output.poa >= 50))
    # A second source of irradiance must agree, since a failing sensor also parts power from light.
    elasticity = np.full(len(suspect), np.nan)
    power, hours, lights = output.power[suspect], short[suspect], (output.poa, output.modelled)
    elasticity[suspect] = np.fmax(*(_elasticity(power, poa[suspect], hours) for poa in lights))
    plain = (elasticity < 0.5) & (running_median(elasticity, 9) < 0.4)
    plain &= count_nearby(plain, reach_days) >= output.tolerance(min_days, 2 * min_days)
    if not plain.any():
        return np.zeros_like(short)
    # At a site that is known to curtail, one such day is enough.
    in_force = (count_nearby(plain, reach_days) > 0) | suspect
    in_force &= np.logical_or.accumulate(suspect)
    held = (output.poa >= 100) & ~output.off & (share < output.tolerance(0.88, 0.7)[:, None])
    return held & in_force[:, None]


def _free_ratio(history: History, output: ArrayOutput) -> Floats:
    """Each day's power per unit of light when nothing holds it down, as early and late in it."""
    ratios = np.where(output.poa >= output.tolerance(50, 150)[:, None], output.ratio, np.nan)
    best, second = -np.sort(-ratios, axis=1)[:, :2].T
    nearby = running_median(second, 15)
    return np.fmin(np.minimum(nearby, best), 1.05 * history.rating_kw)


def _elasticity(power: Floats, poa: Floats, hours: Mask) -> Floats:
    """By how many percent power rises for one percent more light, over the chosen hours."""
    light, power = np.log(np.maximum(poa, 1)), np.log(power)
    deviation = light - row_mean(light, hours)[:, None]
    return row_mean(deviation * power, hours) / row_mean(deviation**2, hours)


def flag(days: Days, hours: Integers, *, share: float = 0.93) -> Mask:
    """Readings in and beside the held hours that fall short of the rest of their day."""
    power, poa = days.power, days.poa_temperature_corrected
    held, near = days.during(hours), days.during(with_neighbours(hours))
    free = ~held & (poa >= 50) & (power > 0)
    expected = days.spread(days.sum(power, free) / days.sum(poa, free)) * poa
    return (held & ~(power >= 1.02 * expected)) | (near & (poa >= 50) & (power < share * expected))


def report(history: History, held: Mask) -> list[Finding]:
    def describe(episode: Episode) -> Finding:
        return episode.finding(
            "curtailment",
            "info",
            f"Output was curtailed {episode.when}: for {held.sum():,} hours it stayed low however "
            "bright the light, as under an export limit or with a full battery. "
            f"{history.left_out('f_m and the coefficients')}",
            "If the site has neither, look for shade at midday.",
        )

    return history.note(on_any_hour(held), describe)
