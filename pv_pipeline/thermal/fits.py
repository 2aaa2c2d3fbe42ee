"""Six models of the back-of-module temperature: their least-squares fits, and their scores.

Each model takes irradiance in the plane (W/m²), air temperature (°C) and wind speed (m/s), and
gives °C. The first four are pvlib's. Where no wind is measured, each model's wind term is zero.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pvlib import temperature
from scipy.optimize import least_squares

from pv_pipeline.core.arrays import Floats, moments_of
from pv_pipeline.thermal.energy_balance import Installation, simulate
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.physics.solver import first_order_lag
from pv_pipeline.thermal.weather import WeatherSeries


@dataclass(frozen=True)
class FittedModel:
    name: str
    parameters: Mapping[str, Any]
    predict: Callable[[WeatherSeries], Floats]


class Unknown(NamedTuple):
    """A parameter to fit: its first guess, and its bounds."""

    start: float
    lowest: float
    highest: float


class Adjustment(NamedTuple):
    """How far a calibration may move one of an installation's numbers."""

    lowest: float
    highest: float
    penalty: float  # The share of the mean square error that a large move must save.
    large: float  # What counts as large, as the logarithm of a ratio.


# The heating factor stands for no one effect, so it is the last resort.
_ADJUSTMENTS = {
    "wind_coefficient": Adjustment(0.01, 5, penalty=0.04, large=2),
    "sky_clearness": Adjustment(0.05, 2.2, penalty=0.04, large=2),
    "mass_factor": Adjustment(0.5, 5, penalty=0.04, large=2),
    "heating_factor": Adjustment(0.3, 2.9, penalty=0.1, large=0.25),
}
# The balance is costly to run, and a step that saves less of the squared error changes no advice.
_CALIBRATION_TOLERANCE = 1e-3
_TIE_C = 0.001  # Models whose RMSE is closer than this are equal, and the simpler one wins.


def ross(weather: WeatherSeries, k: float) -> Floats:
    """Ross (1981), with `k` in °C·m²/W."""
    return temperature.ross(weather.poa_global, weather.temp_air, k=k)


def faiman(weather: WeatherSeries, u0: float, u1: float) -> Floats:
    """Faiman (2008), with `u0` in W/(m²·K) and `u1` in W/(m²·K) per m/s."""
    return temperature.faiman(weather.poa_global, weather.temp_air, weather.wind_speed, u0, u1)


def sapm(weather: WeatherSeries, a: float, b: float) -> Floats:
    """The Sandia Array Performance Model (King et al., 2004), with `b` in s/m."""
    return temperature.sapm_module(weather.poa_global, weather.temp_air, weather.wind_speed, a, b)


def pvsyst(
    weather: WeatherSeries,
    u_c: float,
    u_v: float,
    module_efficiency: float,
    alpha_absorption: float,
) -> Floats:
    """PVsyst's heat loss model, with `u_c` and `u_v` in the units of Faiman's `u0` and `u1`."""
    inputs = weather.poa_global, weather.temp_air, weather.wind_speed
    return temperature.pvsyst_cell(*inputs, u_c, u_v, module_efficiency, alpha_absorption)


def faiman_lagged(
    weather: WeatherSeries, u0: float, u1: float, sky_loss_wm2: float, time_constant_s: float
) -> Floats:
    """Faiman's model with a steady radiative loss to the sky, and a first-order thermal lag."""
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

    More wind and more heat can nearly cancel, so a penalty holds each near its starting value.
    """
    lowest, highest, penalty, large = np.array(list(_ADJUSTMENTS.values())).T
    given = np.clip([getattr(installation, name) for name in _ADJUSTMENTS], lowest, highest)

    def adjusted(values: Iterable[float]) -> Installation:
        changes: dict[str, Any] = dict(zip(_ADJUSTMENTS, values, strict=True))
        return replace(installation, **changes)

    def residuals(log_ratios: Floats) -> Floats:
        errors = data.errors(simulate(data.weather, adjusted(given * np.exp(log_ratios)))[:, 0])
        return np.append(errors, np.sqrt(errors @ errors * penalty) * np.tanh(log_ratios / large))

    bounds = np.log(lowest / given), np.log(highest / given)
    fit = least_squares(residuals, np.zeros(len(given)), bounds=bounds, ftol=_CALIBRATION_TOLERANCE)
    return adjusted(map(_rounded, given * np.exp(fit.x)))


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

    best = least_squares(residuals, start, bounds=(lowest, highest), x_scale=np.abs(start)).x
    parameters = {name: _rounded(value) for name, value in named(best).items()}
    return FittedModel(model.__name__, parameters, partial(model, **parameters))


def _as_pvsyst(fitted_faiman: FittedModel, installation: Installation) -> FittedModel:
    """PVsyst's model is Faiman's with the absorbed heat in place of the irradiance."""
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


def error_figures(data: Observations, modelled: Floats) -> dict[str, float]:
    """RMSE and bias in °C, and the mean absolute error in % of the mean measured °C."""
    errors, mean_measured = data.errors(modelled), data.temp_module[data.wanted].mean()
    return {
        "rmse_c": np.sqrt(np.mean(errors**2)),
        "bias_c": errors.mean(),
        "error_pct": 100 * np.abs(errors).mean() / mean_measured if mean_measured > 0 else np.nan,
    }


def score_models(models: Sequence[FittedModel], data: Observations) -> pd.DataFrame:
    """A row per model, with its parameters as JSON and its errors on `data`."""
    scores = pd.DataFrame(
        {"model": model.name, "parameters": json.dumps(model.parameters)}
        | error_figures(data, model.predict(data.weather))
        for model in models
    )
    best = (scores["rmse_c"] <= scores["rmse_c"].min() + _TIE_C).idxmax()
    return scores.assign(is_best=scores.index == best, n=data.n, n_days=len(data.days))


def predictions(model: FittedModel, data: Observations) -> pd.DataFrame:
    """Measured and modelled temperatures side by side."""
    return pd.DataFrame(
        {
            "model": model.name,
            "ts": pd.DatetimeIndex(moments_of(data.weather.seconds[data.wanted]), tz="UTC"),
            "measured_c": data.temp_module[data.wanted],
            "modelled_c": model.predict(data.weather)[data.wanted],
        }
    )
