"""Least-squares fits of six temperature models.

The first four are pvlib's, written out here because importing pvlib takes longer than fitting them.
Without wind, each model's wind term is zero.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.thermal.energy_balance import Installation, simulate
from pv_pipeline.thermal.least_squares import least_squares
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.physics.solver import first_order_lag
from pv_pipeline.thermal.weather import WeatherSeries


@dataclass(frozen=True)
class FittedModel:
    name: str
    parameters: Mapping[str, Any]
    predict: Callable[[WeatherSeries], Floats]


class Unknown(NamedTuple):
    start: float
    lowest: float
    highest: float


class Adjustment(NamedTuple):
    """How far a calibration may move one of an installation's numbers."""

    lowest: float
    highest: float
    price: float  # The share of the mean square error that a large move must win.
    large: float  # What counts as large, as the logarithm of a ratio.


# The heating factor stands for no one effect, so it is the last resort.
_ADJUSTMENTS = {
    "wind_coefficient": Adjustment(0.01, 5, price=0.04, large=2),
    "sky_clearness": Adjustment(0.05, 2.2, price=0.04, large=2),
    "mass_factor": Adjustment(0.5, 5, price=0.04, large=2),
    "heating_factor": Adjustment(0.3, 2.9, price=0.1, large=0.25),
}
_LOG_NUDGE = 0.01


def ross(weather: WeatherSeries, k: float) -> Floats:
    return weather.temp_air + k * weather.poa_global


def faiman(weather: WeatherSeries, u0: float, u1: float) -> Floats:
    return weather.temp_air + weather.poa_global / (u0 + u1 * weather.wind_speed)


def sapm(weather: WeatherSeries, a: float, b: float) -> Floats:
    return weather.temp_air + weather.poa_global * np.exp(a + b * weather.wind_speed)


def pvsyst(
    weather: WeatherSeries,
    u_c: float,
    u_v: float,
    module_efficiency: float,
    alpha_absorption: float,
) -> Floats:
    heat_share = alpha_absorption * (1 - module_efficiency)
    return faiman(weather, u_c / heat_share, u_v / heat_share)


def faiman_lagged(
    weather: WeatherSeries, u0: float, u1: float, sky_loss_wm2: float, time_constant_s: float
) -> Floats:
    """Faiman's model with a steady loss to the sky, followed with a first-order lag."""
    rise = (weather.poa_global - sky_loss_wm2) / (u0 + u1 * weather.wind_speed)
    return first_order_lag(weather.seconds.copy(), weather.temp_air + rise, float(time_constant_s))


def fit_models(data: Observations, calibrated: Installation) -> list[FittedModel]:
    """All six, simplest first. `calibrated` comes from `calibrate`, on the same data."""
    fit = partial(_fit, data)
    heat_loss = {"u0": Unknown(25, 1, 500), "u1": Unknown(5, 0, 200)}
    lag = {"sky_loss_wm2": Unknown(50, 0, 400), "time_constant_s": Unknown(400, 1, 7200)}
    plain_faiman = fit(faiman, heat_loss, wind_term="u1")
    return [
        fit(ross, {"k": Unknown(0.025, 0, 1)}),
        plain_faiman,
        fit(sapm, {"a": Unknown(-3.5, -7, 0), "b": Unknown(-0.07, -2, 0)}, wind_term="b"),
        _as_pvsyst(plain_faiman, calibrated),
        fit(faiman_lagged, heat_loss | lag, wind_term="u1"),
        _as_model(calibrated),
    ]


def calibrate(data: Observations, installation: Installation) -> Installation:
    """The installation with the wind, sky, mass and heating factor that fit `data` best.

    More wind and more heat can nearly cancel, so each is held lightly to its starting value.
    """
    lowest, highest, prices, large = np.array(list(_ADJUSTMENTS.values())).T
    given = np.clip([getattr(installation, name) for name in _ADJUSTMENTS], lowest, highest)

    def moved(log_ratios: Floats) -> Installation:
        values = map(_rounded, given * np.exp(log_ratios))
        changes: dict[str, Any] = dict(zip(_ADJUSTMENTS, values, strict=True))
        return replace(installation, **changes)

    def residuals(log_ratios: Floats) -> Floats:
        errors = data.errors(simulate(data.weather, moved(log_ratios))[:, 0])
        return np.append(errors, np.sqrt(errors @ errors * prices) * np.tanh(log_ratios / large))

    bounds = np.log(lowest / given), np.log(highest / given)
    start = np.zeros(len(given))
    return moved(least_squares(residuals, start, *bounds, start + _LOG_NUDGE, tolerance=0.01))


def _fit(
    data: Observations,
    model: Callable[..., Floats],
    unknowns: Mapping[str, Unknown],
    wind_term: str | None = None,
) -> FittedModel:
    free = [name for name in unknowns if data.has_wind or name != wind_term]
    start, lowest, highest = np.array([unknowns[name] for name in free], dtype=np.float64).T

    def named(values: Floats) -> dict[str, float]:
        return dict.fromkeys(unknowns, 0.0) | dict(zip(free, values, strict=True))

    def residuals(values: Floats) -> Floats:
        return data.errors(model(data.weather, **named(values)))

    best = least_squares(residuals, start, lowest, highest, 1e-5 * np.abs(start), tolerance=1e-6)
    parameters = {name: _rounded(value) for name, value in named(best).items()}
    return FittedModel(model.__name__, parameters, partial(model, **parameters))


def _as_pvsyst(fitted_faiman: FittedModel, installation: Installation) -> FittedModel:
    """PVsyst's model is Faiman's with the absorbed heat in place of the light."""
    module = installation.module
    heat_share = module.absorptivity * (1 - module.efficiency)
    parameters: dict[str, Any] = {
        "u_c": _rounded(fitted_faiman.parameters["u0"] * heat_share),
        "u_v": _rounded(fitted_faiman.parameters["u1"] * heat_share),
        "module_efficiency": module.efficiency,
        "alpha_absorption": module.absorptivity,
    }
    return FittedModel("pvsyst", parameters, partial(pvsyst, **parameters))


def _as_model(installation: Installation) -> FittedModel:
    roof = installation.roof
    parameters = {
        **{name: getattr(installation, name) for name in _ADJUSTMENTS},
        "tilt_deg": installation.tilt_deg,
        "roof_material": roof.name if roof else None,
        "gap_cm": installation.gap_cm if roof else None,
        "efficiency": installation.module.efficiency,
        "gamma_pct_per_c": installation.module.gamma_pct_per_c,
    }
    return FittedModel(
        "energy_balance", parameters, lambda weather: simulate(weather, installation)[:, 0]
    )


def _rounded(value: float) -> float:
    """To six figures, so that what is scored is exactly what a user pastes."""
    return float(f"{value:.6g}")
