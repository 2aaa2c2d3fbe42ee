"""One system's rows of the three thermal tables. sql/sources describes their columns."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding
from pv_pipeline.thermal.fits import FittedModel, fit_models, predictions, score_models
from pv_pipeline.thermal.gaps import (
    MARGIN_PCT,
    STEP_S,
    compare_gaps,
    has_daylight,
    short_record_caveat,
)
from pv_pipeline.thermal.materials import ROOFS, Roof
from pv_pipeline.thermal.observations import DIMMEST_WM2, HELD_OUT_EVERY, Observations
from pv_pipeline.thermal.system_model import (
    FEWEST_TO_FIT,
    SystemModel,
    installation_of,
    model_system,
)
from pv_pipeline.thermal.weather import all_hours

_FEWEST_TO_SCORE = 4  # Readings: a third of those needed to fit.
_DAYS_FOR_A_FIRM_SCORE = 5  # Held-out days, which takes about a month of readings.

_MODEL_COLUMNS = {
    **dict.fromkeys(["model", "parameters"], "str"),
    **dict.fromkeys(["rmse_c", "bias_c", "error_pct"], "float64"),
    "is_best": "bool",
    **dict.fromkeys(["n", "n_days"], "int64"),
    **dict.fromkeys(["first_date", "last_date"], "date32[pyarrow]"),
}
_HELD_OUT_COLUMNS = {
    "model": "str",
    "ts": "datetime64[us, UTC]",
    **dict.fromkeys(["measured_c", "modelled_c"], "float64"),
}
_GAP_COLUMNS = {
    "roof_material": "str",
    **dict.fromkeys(["gap_cm", "temp_peak_c", "temp_mean_c", "t98_c"], "float64"),
    **dict.fromkeys(["energy_vs_open_rack_pct", "peak_power_vs_open_rack_pct"], "float64"),
    "energy_vs_current_pct": "float64",
    **dict.fromkeys(["is_best", "is_current", "is_within_margin"], "bool"),
    "margin_pct": "float64",
    **dict.fromkeys(["t98_under_70c", "t98_under_80c"], "boolean"),
    "n_days": "int64",
    "is_calibrated": "bool",
}


@dataclass(frozen=True)
class ThermalTables:
    thermal_models: pd.DataFrame
    held_out_temperatures: pd.DataFrame
    gap_advice: pd.DataFrame
    findings: list[Finding]


def thermal_tables(readings: pd.DataFrame, system: System) -> ThermalTables:
    """Fit, score and advise on one system's fit window. A table whose inputs are missing is empty.

    `readings` has `ts`, `local_time`, the channels, `ok_thermal_models` and `ok_mounting_factor`,
    and may have the estimates of the table `readings`.
    """
    model = model_system(readings, system, installation_of(system))
    scores, held_out, advice = (empty.copy() for empty in _empty_tables())
    findings: list[Finding] = []
    if np.isfinite(model.observations.temp_module).any() and not model.has_satellite_irradiance:
        training, scored = model.observations.training(), model.observations.held_out()
        if training.n >= FEWEST_TO_FIT and scored.n >= _FEWEST_TO_SCORE:
            models = fit_models(training, model.installation)
            scores, held_out = _scores(models, scored, readings["local_time"])
        findings += _scoring_caveats(training, scored)
    if system.roof_material and len(model.observations.weather):
        advice, caveats = gap_advice(model, ROOFS[system.roof_material])
        findings += caveats
    assumptions = model.assumptions if len(scores) or len(advice) else []
    return ThermalTables(scores, held_out, advice, assumptions + findings)


def gap_advice(
    model: SystemModel, roof: Roof, margin_pct: float = MARGIN_PCT
) -> tuple[pd.DataFrame, list[Finding]]:
    """The gaps compared over `roof`, which need not be the system's own, and any caveats."""
    weather, built = model.observations.weather, model.installation
    if not has_daylight(all_hours(weather, STEP_S)):
        message = "Gap advice needs daylight and air temperature, from sensors or from [weather]."
        return _empty_tables()[-1].copy(), [_too_little_data(message)]
    current = built if model.gap_is_known else None
    advice = compare_gaps(weather, replace(built, roof=roof), current, margin_pct, model.open_rack)
    caveats = []
    if not model.is_calibrated:
        rests = "rests on satellite weather. It " if model.has_satellite_irradiance else ""
        message = (
            f"The gap advice {rests}is not calibrated on this system, and its temperatures may be "
            f"several °C off. That takes {FEWEST_TO_FIT} sound readings of temp_module in sunlight "
            "that a sensor on site measured."
        )
        caveats.append(Finding("missing_input", "info", message))
    caveats += map(_too_little_data, short_record_caveat(advice))
    return advice.assign(is_calibrated=model.is_calibrated).astype(_GAP_COLUMNS), caveats


def _scores(
    models: list[FittedModel], scored: Observations, local_time: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    scores = score_models(models, scored).assign(
        first_date=local_time.min().date(), last_date=local_time.max().date()
    )
    shown = {"energy_balance", *scores["model"][scores["is_best"]]}
    temperatures = pd.concat(
        [predictions(fitted, scored) for fitted in models if fitted.name in shown],
        ignore_index=True,
    )
    return scores.astype(_MODEL_COLUMNS), temperatures.astype(_HELD_OUT_COLUMNS)


def _scoring_caveats(training: Observations, scored: Observations) -> list[Finding]:
    if training.n < FEWEST_TO_FIT or scored.n < _FEWEST_TO_SCORE:
        message = (
            f"The temperature models need {FEWEST_TO_FIT} sound readings at {DIMMEST_WM2} W/m² or "
            f"more to fit, and {_FEWEST_TO_SCORE} on every {HELD_OUT_EVERY}th day of the year to "
            f"score. There are {training.n} and {scored.n}. A week of readings will do."
        )
    elif (days := len(scored.days)) < _DAYS_FOR_A_FIRM_SCORE:
        message = (
            f"The temperature models are scored on only {plural(days, 'day')}, "
            "so their errors and ranking are rough. A month of readings will firm them up."
        )
    else:
        return []
    return [_too_little_data(message)]


@cache
def _empty_tables() -> list[pd.DataFrame]:
    return [
        pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})
        for columns in (_MODEL_COLUMNS, _HELD_OUT_COLUMNS, _GAP_COLUMNS)
    ]


def _too_little_data(message: str) -> Finding:
    return Finding("too_little_data", "info", message)
