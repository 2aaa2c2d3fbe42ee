"""How well fitted models predict days that they have not seen."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Floats, moments_of
from pv_pipeline.thermal.fits import FittedModel
from pv_pipeline.thermal.observations import Observations

_TIE_C = 0.001  # Errors closer than this are equal, and the simpler model wins.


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
