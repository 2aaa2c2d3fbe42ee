"""Tilt and azimuth from the power on clear days.

    power(hour) = scale(day) · clear_sky_power(hour; tilt, azimuth)

The clear sky is that of Ineichen and Perez (2002) with pvlib's turbidity and altitude maps, the
diffuse sky is Hay and Davies's (1980), and reflection is Martin and Ruiz's (2001). Each day has
its own scale, so the rating, soiling and ageing drop out. Start at `fit_orientation`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pvlib import atmosphere, clearsky, iam, irradiance, location
from scipy.optimize import least_squares

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Floats
from pv_pipeline.weather.clear_days import clear_hours
from pv_pipeline.weather.module_temperature import modelled_temperature
from pv_pipeline.weather.orientation import GROUND_ALBEDO, Surface, tracker_surface
from pv_pipeline.weather.transposition import Sky

MIN_CLEAR_DAYS = 5
# Of each month's clear days, this share fits best and is kept. The others had some haze or cloud.
KEPT_SHARE = 2 / 3
# The mean misfit, as a share of the mean power, beyond which a fit is rough, and beyond which it
# explains nothing. Unshaded arrays come to 0.02 to 0.06.
ROUGH_ERROR, MAX_ERROR = 0.07, 0.1
# A geometry that needs each season's days scaled this differently, on average, is not the array's.
MAX_SCALE_SPREAD = 0.2
# One geometry beats another only with an error this many times smaller.
CLEARLY_BETTER = 1.3
# Residuals beyond this share of the peak power count by their size, not their square.
OUTLIER_SCALE = 0.01
# Under a sun this low, hills and the next row cast shade, so a shortfall has only this weight.
LOW_SUN_DEG, SHADE_WEIGHT = 20, 0.25
# A day's scale should stay near the others'. It weighs this much against one hour's power.
SCALE_WEIGHT = 0.6
# Of the clear days' energy, this share must lie above what a lossless plane gives, to rule it out.
# The clear-sky model's own error puts up to that much there. A rough fit needs more, and so
# does one on few days, which may all be hazy at one time of day.
MIN_EXCESS, MIN_EXCESS_IF_ROUGH, MIN_EXCESS_IF_FEW = 0.03, 0.06, 0.15
FEW_DAYS = 10
# Without a rating there is only the fit to go by, so it needs this many days.
MIN_DAYS_WITHOUT_RATING = 20
# What the rear of bifacial modules may get at most, as a share of the front's irradiance.
MAX_REAR_SHARE = 0.3
# Tilt shows in how the day's shape changes with the sun's declination, over at least this range.
MIN_DECLINATION_RANGE_DEG = 20
# A shorter record is pulled toward the usual lean to the equator: the latitude, up to the first
# angle. Leaving it by the second costs as much as a misfit of OUTLIER_SCALE in every hour.
USUAL_TILT_DEG, TILT_PRIOR_DEG = 25, 20
# The Linke turbidity of the cleanest air.
MIN_TURBIDITY = 2.0

_GAUSS_POINTS_S = np.array([[-1039], [1039]])  # Their mean is that of the hour around them.
_AIR_MEAN_C, _AIR_SWING_C, _WARMEST_HOUR = 15, 5, 15  # A usual clear day, in solar time.
_LOW_IRRADIANCE_LOSS = 0.02  # The efficiency lost each time that irradiance falls by a factor e.
_MIN_COS_ZENITH = np.cos(np.radians(85))  # Lower down, circumsolar irradiance has no bound.
_LEANS = (-50.0, -20.0, 1.0, 20.0, 50.0)  # Where fits start, since one from afar can stop short.
_STARTS = list(product(_LEANS, _LEANS))
_EAST_WEST_ROOF = (30, 0, 0)  # Where the fit of two planes starts.

Layout = Literal["plane", "two_planes", "tracker"]

# An array's planes, from the parameters that are fitted.
Geometry = Callable[[Floats], list[Surface]]


class Fit(NamedTuple):
    surfaces: list[Surface]
    error: float  # The mean misfit, as a share of the mean power.


@dataclass(frozen=True)
class OrientationFit:
    layout: Layout | None  # None if nothing fits.
    best: Fit
    days: "ClearDays"

    @property
    def is_rough(self) -> bool:
        """Whether the clear days span too little of a year, or fit too loosely, for the tilt."""
        return self.days.is_short or self.best.error > ROUGH_ERROR

    def rules_out(self, surface: Surface) -> bool:
        """Whether this plane fits clearly worse.

        Shade, a battery or an export limit spoil a fit too, but only ever take power away. So an
        array with a rating must also have made power that this plane could not.
        """
        if self.days.score([surface]).error <= CLEARLY_BETTER * self.best.error:
            return False
        excess, n_days = self.days.excess_over(surface), len(self.days.dates)
        if np.isnan(excess):
            return n_days >= MIN_DAYS_WITHOUT_RATING and not self.is_rough
        if n_days < FEW_DAYS:
            return excess >= MIN_EXCESS_IF_FEW
        return excess >= (MIN_EXCESS_IF_ROUGH if self.is_rough else MIN_EXCESS)


def fit_orientation(readings: pd.DataFrame, system: System) -> OrientationFit | None:
    """From `ts`, `interval_s` and `power` (W), at a known place. None with too few clear days."""
    assert system.latitude is not None
    assert system.longitude is not None
    hours = clear_hours(readings, system.latitude, system.longitude)
    if hours["day"].nunique() < MIN_CLEAR_DAYS:
        return None
    days = ClearDays(hours, system)
    starts = [(east, days.usual_lean_deg) for east in _LEANS] if days.is_short else _STARTS
    start = min(starts, key=lambda lean: days.score(_one_plane(np.array(lean))).error)
    days = days.best_fitting(days.fit(_one_plane, start))
    fits: dict[Layout, Fit] = {
        "plane": days.fit(_one_plane, start),
        "two_planes": days.fit(_back_to_back, _EAST_WEST_ROOF),
        "tracker": min(map(days.score, _trackers(system, days.sky.sun)), key=lambda fit: fit.error),
    }
    # Two planes can mimic one, so they must win clearly, and the more so on a short record.
    handicap = {"plane": 1, "two_planes": CLEARLY_BETTER ** (1 + days.is_short), "tracker": 1}
    layout = min(fits, key=lambda name: handicap[name] * fits[name].error)
    best = fits[layout]
    is_sound = best.error <= MAX_ERROR and days.scale_spread(best) <= MAX_SCALE_SPREAD
    return OrientationFit(layout if is_sound else None, best, days)


def _one_plane(lean: Floats) -> list[Surface]:
    """The tilt is given by its parts toward east and north, which stay smooth through flat."""
    east, north = lean
    return [Surface(np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360)]


def _back_to_back(parameters: Floats) -> list[Surface]:
    """A gable roof, within 45° of east and west, with 30 to 70 % of the array on either side.

    Any other pair of planes makes nearly the power of one plane between them.
    """
    tilt, (turn, imbalance) = abs(parameters[0]), np.tanh(parameters[1:] / 30)
    azimuth, share = 90 + 45 * turn, 0.5 + 0.2 * imbalance
    return [Surface(tilt, azimuth, share), Surface(tilt, azimuth + 180, 1 - share)]


def _trackers(system: System, sky: Sky) -> list[list[Surface]]:
    """A usual tracker, with and without backtracking."""
    kinds = (system.model_copy(update={"backtracking": each}) for each in (True, False))
    return [[tracker_surface(kind, sky.zenith_deg, sky.azimuth_deg)] for kind in kinds]


class ClearDays:
    """The clear hours of one array, and how well a geometry explains them."""

    def __init__(self, hours: pd.DataFrame, system: System) -> None:
        self._hours, self._system = hours, system
        self._day, numbers = pd.factorize(hours["day"].to_numpy())
        self._power = hours["power"].to_numpy() / hours["power"].quantile(0.9)
        self.dates = numbers.astype("datetime64[D]")
        self.is_short = bool(np.ptp(sun.declination_deg(self.dates)) < MIN_DECLINATION_RANGE_DEG)
        self.usual_lean_deg = -float(np.clip(system.latitude or 0, -USUAL_TILT_DEG, USUAL_TILT_DEG))
        self.sky = _ClearSky(hours["seconds"].to_numpy(), system)

    def fit(self, geometry: Geometry, start: Sequence[float]) -> Fit:
        def residuals(parameters: Floats) -> Floats:
            modelled = self.sky.power(surfaces := geometry(parameters))
            level = np.log(self._scales(modelled))
            steadiness = SCALE_WEIGHT * (level - level.mean())
            return np.r_[self._residuals(modelled), steadiness, self._prior(surfaces)]

        solved = least_squares(residuals, start, loss="soft_l1", f_scale=OUTLIER_SCALE, ftol=1e-5)
        return self.score(geometry(solved.x))

    def score(self, surfaces: list[Surface]) -> Fit:
        misfit = np.abs(self._residuals(self.sky.power(surfaces)))
        return Fit(surfaces, float(misfit.sum() / self._power.sum()))

    def best_fitting(self, fit: Fit) -> "ClearDays":
        misfit = np.abs(self._residuals(self.sky.power(fit.surfaces)))
        errors = np.bincount(self._day, misfit) / np.bincount(self._day, self._power)
        by_month = pd.Series(errors).groupby(self.dates.astype("datetime64[M]").view(np.int64))
        is_kept = by_month.rank(method="first") <= np.ceil(KEPT_SHARE * by_month.transform("size"))
        return ClearDays(self._hours[is_kept.to_numpy()[self._day]], self._system)

    def scale_spread(self, fit: Fit) -> float:
        """The mean absolute deviation of the logarithms of the days' scales."""
        level = np.log(self._scales(self.sky.power(fit.surfaces)))
        return float(np.abs(level - np.median(level)).mean())

    def excess_over(self, surface: Surface) -> float:
        """The share of the energy above a lossless array's in this plane; NaN without a rating."""
        cleanest = _ClearSky(self._hours["seconds"].to_numpy(), self._system, MIN_TURBIDITY)
        lossless_w = cleanest.power([surface]) * self._system.rating_on(self.dates)[self._day]
        lossless_w *= 1 + MAX_REAR_SHARE * (self._system.bifaciality or 0)
        power_w = self._hours["power"].to_numpy()
        return float((power_w - lossless_w).clip(min=0).sum() / power_w.sum())

    def _prior(self, surfaces: list[Surface]) -> Floats:
        if not self.is_short or len(surfaces) > 1:
            return np.zeros(0)
        [(tilt, azimuth, _)] = surfaces
        departure = tilt * np.cos(np.radians(azimuth)) - self.usual_lean_deg
        # In small pieces, which the robust loss leaves squared.
        return np.full(9 * len(self._power), OUTLIER_SCALE * departure / TILT_PRIOR_DEG / 3)

    def _residuals(self, modelled: Floats) -> Floats:
        excess = self._power - self._scales(modelled)[self._day] * modelled
        return np.where(self.sky.is_low & (excess < 0), SHADE_WEIGHT * excess, excess)

    def _scales(self, modelled: Floats) -> Floats:
        """Each day's least-squares scale. The floor is for a clock that puts the day at night."""
        products, squares = (np.bincount(self._day, modelled * y) for y in (self._power, modelled))
        return (products + 1e-9) / (squares + 1e-6)


class _ClearSky:
    """A cloudless sky at two moments of each hour."""

    def __init__(self, middles: Floats, system: System, max_turbidity: float = np.inf) -> None:
        assert system.latitude is not None
        assert system.longitude is not None
        place, seconds = (system.latitude, system.longitude), (middles + _GAUSS_POINTS_S).ravel()
        self._system = system
        self.sun = sky = Sky.at(seconds, *place)
        self.is_low = sky.zenith_deg.reshape(2, -1).mean(axis=0) > 90 - LOW_SUN_DEG
        times = pd.to_datetime(seconds, unit="s", utc=True)
        turbidity = np.asarray(clearsky.lookup_linke_turbidity(times, *place)).clip(
            max=max_turbidity
        )
        altitude_m = float(location.lookup_altitude(*place))
        air_mass = atmosphere.get_absolute_airmass(
            atmosphere.get_relative_airmass(sky.zenith_deg.clip(max=90)),
            atmosphere.alt2pres(altitude_m),
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            clear = clearsky.ineichen(
                sky.zenith_deg, air_mass, turbidity, altitude_m, sky.dni_extra
            )
        self._ghi, self._dni, self._dhi = (np.nan_to_num(clear[n]) for n in ("ghi", "dni", "dhi"))
        solar_hour = seconds / 3600 + system.longitude / 15
        self._air = _AIR_MEAN_C + _AIR_SWING_C * np.cos(np.pi / 12 * (solar_hour - _WARMEST_HOUR))

    def power(self, surfaces: list[Surface]) -> Floats:
        """Each hour's mean, in W per kW of rating."""
        power = sum(each.share * self._power_of(each) for each in surfaces)
        return np.reshape(power, (2, -1)).mean(axis=0)

    def _power_of(self, surface: Surface) -> Floats:
        sky, tilt = self.sun, surface.tilt_deg
        cos_incidence = sky.cos_incidence(surface).clip(0, 1)
        beam = self._dni * cos_incidence * iam.martin_ruiz(np.degrees(np.arccos(cos_incidence)))
        beam_ratio = cos_incidence / sky.cos_zenith.clip(min=_MIN_COS_ZENITH)
        diffuse = irradiance.haydavies(
            tilt, None, self._dhi, self._dni, sky.dni_extra, projection_ratio=beam_ratio
        )
        poa = beam + diffuse + irradiance.get_ground_diffuse(tilt, self._ghi, GROUND_ALBEDO)
        warming = modelled_temperature(poa, self._air, self._system) - 25
        efficiency = 1 + _LOW_IRRADIANCE_LOSS * np.log(poa.clip(min=1) / 1000)
        return np.asarray(poa * efficiency * (1 + self._system.gamma_pct_per_c / 100 * warming))
