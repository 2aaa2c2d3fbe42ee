"""One system's rows of the three thermal tables. sql/sources describes their columns."""

from dataclasses import dataclass, replace

import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding
from pv_pipeline.thermal.fits import fit_models
from pv_pipeline.thermal.gaps import (
    MARGIN_PCT,
    STEP_S,
    compare_gaps,
    has_daylight,
    short_record_caveat,
)
from pv_pipeline.thermal.materials import ROOFS, Roof
from pv_pipeline.thermal.observations import DIMMEST_WM2, HELD_OUT_EVERY
from pv_pipeline.thermal.scores import predictions, score_models
from pv_pipeline.thermal.system_model import (
    FEWEST_TO_FIT,
    SystemModel,
    installation_of,
    model_system,
)
from pv_pipeline.thermal.weather import all_hours

_FEWEST_TO_SCORE = 4  # Readings.
_DAYS_FOR_A_FIRM_SCORE = 5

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

    `readings` has `ts`, `local_time`, the channels, `ok_thermal_models` and
    `ok_mounting_factor`.
    """
    model = model_system(readings, system, installation_of(system))
    scores, held_out = _empty(_MODEL_COLUMNS), _empty(_HELD_OUT_COLUMNS)
    findings: list[Finding] = []
    if readings[["poa_global", "temp_air", "temp_module"]].notna().any().all():
        scores, held_out, findings = _scored_models(model, readings["local_time"])
    advice = _empty(_GAP_COLUMNS)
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
        message = "Gap advice needs readings of irradiance and air temperature in daylight."
        return _empty(_GAP_COLUMNS), [_too_little_data(message)]
    current = built if model.gap_is_known else None
    advice = compare_gaps(weather, replace(built, roof=roof), current, margin_pct)
    caveats = []
    if not model.is_calibrated:
        message = (
            "The gap advice is not calibrated on this system, and its temperatures may be several "
            f"°C off. That takes {FEWEST_TO_FIT} sound readings of temp_module in sunlight."
        )
        caveats.append(Finding("missing_input", "info", message))
    caveats += map(_too_little_data, short_record_caveat(advice))
    return advice.assign(is_calibrated=model.is_calibrated).astype(_GAP_COLUMNS), caveats


def _scored_models(
    model: SystemModel, local_time: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
    training, held_out = model.observations.training(), model.observations.held_out()
    if training.n < FEWEST_TO_FIT or held_out.n < _FEWEST_TO_SCORE:
        message = (
            f"The temperature models need {FEWEST_TO_FIT} sound readings at {DIMMEST_WM2} W/m² or "
            f"more to fit, and {_FEWEST_TO_SCORE} on every {HELD_OUT_EVERY}th day of the year to "
            f"score. There are {training.n} and {held_out.n}. A week of readings will do."
        )
        return _empty(_MODEL_COLUMNS), _empty(_HELD_OUT_COLUMNS), [_too_little_data(message)]

    models = fit_models(training, model.installation)
    scores = score_models(models, held_out).assign(
        first_date=local_time.min().date(), last_date=local_time.max().date()
    )
    shown = {"energy_balance", *scores["model"][scores["is_best"]]}
    temperatures = pd.concat(
        [predictions(fitted, held_out) for fitted in models if fitted.name in shown],
        ignore_index=True,
    )
    findings = []
    if (days := len(held_out.days)) < _DAYS_FOR_A_FIRM_SCORE:
        message = (
            f"The temperature models are scored on only {plural(days, 'day')}, "
            "so their errors and ranking are rough. A month of readings will firm them up."
        )
        findings.append(_too_little_data(message))
    return scores.astype(_MODEL_COLUMNS), temperatures.astype(_HELD_OUT_COLUMNS), findings


def _empty(columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})


def _too_little_data(message: str) -> Finding:
    return Finding("too_little_data", "info", message)
