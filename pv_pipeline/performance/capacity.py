"""The capacity test of ASTM E2848: a plant's power at agreed reporting conditions.

    P = G · (a₁ + a₂·G + a₃·Ta + a₄·v)

is fitted to the measured readings, and to a model's hours of the same season. Both fits are read
at the reporting conditions, and the capacity ratio is the first result over the second.
P is in kW, irradiance G in W/m², air temperature Ta in °C and wind speed v in m/s.
"""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.errors import UserError

# The standard asks for 50 points of 15 minutes, or as long a time in shorter ones, from 3 days.
MIN_MINUTES = 750
MIN_DAYS = 3
MIN_POINTS = 20  # Five for each coefficient, which matters for hourly values.
REPORTING_PERCENTILE = 60  # Of irradiance, as is usual under ASTM E2939.
# How far the conditions may lie outside the points. Power is nearly linear in Ta and v, so a small
# step does no harm.
MAX_EXTRAPOLATION = {"poa_global": 0, "temp_air": 2, "wind_speed": 1}
POSSIBLE_RATIO = (0.2, 1.5)  # Beyond these a unit is wrong, or the model is of another plant.

_WORDS = {
    "poa_global": ("irradiance", "W/m²"),
    "temp_air": ("air temperature", "°C"),
    "wind_speed": ("wind speed", "m/s"),
}
_WIND_FAULTS = {"wind_stuck", "wind_ignored"}
_NOT_AT_CAPACITY = {
    "no outage or snow": {"outage", "snow"},
    "no clipping or curtailment": {"clipping", "curtailed"},
}


class Conditions(NamedTuple):
    poa_global: float  # W/m²
    temp_air: float  # °C
    wind_speed: float  # m/s


@dataclass(frozen=True)
class Criteria:
    """What a contract may set. The filters' defaults are the usual ones under ASTM E2848."""

    min_irradiance: float = 400  # W/m²
    irradiance_band_pct: float = 20  # Around the reporting irradiance.
    outlier_sigma: float = 2  # Standard errors of a first fit; 0 keeps every point.
    model_days: int = 60  # Around the test, for enough hours of its season.
    pass_ratio: float = 0.95
    sensor_uncertainty_pct: float = 0  # Of pyranometer and meter together, at 95 %.

    def __post_init__(self) -> None:
        for name, low, high in (
            ("min_irradiance", 0, 1200),
            ("irradiance_band_pct", 1, 100),
            ("outlier_sigma", 0, 100),
            ("model_days", 1, 366),
            ("pass_ratio", 0.5, 1.2),
            ("sensor_uncertainty_pct", 0, 20),
        ):
            if not low <= (value := getattr(self, name)) <= high:
                raise UserError(f"{name} cannot be {value:g}. Give a value from {low} to {high}.")


@dataclass(frozen=True)
class Regression:
    """One side of the test: the measured readings, or the model's hours."""

    filters: dict[str, int]  # The points that each filter left, in order.
    coefficients: tuple[float, ...]  # a₁ to a₄
    power_kw: float  # At the reporting conditions.
    uncertainty_kw: float  # Half the 95 % interval of power_kw, from the scatter alone.
    standard_error_kw: float  # Of a point about the fit.
    # Every complete point, with `is_used`, and `fitted_kw` by the coefficients.
    points: pd.DataFrame = field(repr=False)

    @property
    def n_points(self) -> int:
        return int(self.points["is_used"].sum())

    def predict(self, poa_global: ArrayLike, temp_air: ArrayLike, wind_speed: ArrayLike) -> Floats:
        """Power (kW) at this irradiance (W/m²), air temperature (°C) and wind speed (m/s)."""
        return _terms(poa_global, temp_air, wind_speed) @ self.coefficients


@dataclass(frozen=True)
class CapacityTest:
    """The result. Without a model there is a measured capacity, but no ratio and no verdict."""

    conditions: Conditions
    measured: Regression
    modelled: Regression | None
    criteria: Criteria
    notes: tuple[str, ...] = ()
    report: Path | None = None  # Its page, once that is written.

    @property
    def n_points(self) -> int:
        return self.measured.n_points

    @property
    def measured_kw(self) -> float:
        return self.measured.power_kw

    @property
    def modelled_kw(self) -> float | None:
        return self.modelled.power_kw if self.modelled else None

    @property
    def capacity_ratio(self) -> float | None:
        return self.measured_kw / self.modelled.power_kw if self.modelled else None

    @property
    def ratio_uncertainty(self) -> float | None:
        """Half the ratio's 95 % interval: both fits' and the sensors', added in quadrature."""
        if not self.modelled:
            return None
        shares = [each.uncertainty_kw / each.power_kw for each in (self.measured, self.modelled)]
        share = np.linalg.norm([*shares, self.criteria.sensor_uncertainty_pct / 100])
        return float(share * self.measured_kw / self.modelled.power_kw)

    @property
    def passed(self) -> bool | None:
        return None if (ratio := self.capacity_ratio) is None else ratio >= self.criteria.pass_ratio

    @property
    def verdict(self) -> str:
        ratio, uncertainty = self.capacity_ratio, self.ratio_uncertainty
        if ratio is None or uncertainty is None:
            return "No verdict: that takes a PVsyst hourly file as the model."
        mark = self.criteria.pass_ratio
        is_close = abs(ratio - mark) < uncertainty
        return (
            f"{'Pass' if self.passed else 'Fail'}: the capacity ratio is {ratio:.4f} ± "
            f"{uncertainty:.4f}, and the pass mark is {mark:g}."
            f"{' The mark lies within the uncertainty.' if is_close else ''}"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `capacity-test --format json` prints."""
        figures = ("n_points", "measured_kw", "modelled_kw", "capacity_ratio", "ratio_uncertainty")
        result = {name: getattr(self, name) for name in (*figures, "passed")}
        result["pass_ratio"] = self.criteria.pass_ratio
        names = ("irradiance_wm2", "temp_air_c", "wind_speed_ms")
        result |= dict(zip(names, self.conditions, strict=True))
        for prefix, side in (("", self.measured), ("model_", self.modelled)):
            result[f"{prefix}coefficients"] = side and list(side.coefficients)
            result[f"{prefix}uncertainty_kw"] = side and side.uncertainty_kw
            result[f"{prefix}filters"] = side and [
                {"filter": name, "n_points": count} for name, count in side.filters.items()
            ]
        return result | {"notes": list(self.notes), "report": self.report and str(self.report)}


def capacity_test(
    readings: pd.DataFrame,
    model: pd.DataFrame | None = None,
    conditions: Conditions | None = None,
    criteria: Criteria | None = None,
) -> CapacityTest:
    """Test screened rows of `readings` against a model, as `weather.pvsyst` reads it.

    Without `conditions`, they are the 60th percentile of the filtered irradiance and the means of
    air temperature and wind speed. Raises UserError where the data allow no result.
    """
    criteria = criteria or Criteria()
    measured = _filter_readings(readings, criteria)
    if conditions is None:
        kept = measured.kept
        conditions = Conditions(
            float(np.percentile(kept["poa_global"], REPORTING_PERCENTILE)),
            float(kept["temp_air"].mean()),
            float(kept["wind_speed"].mean()),
        )
    measured_fit = measured.regression(conditions, criteria)
    if model is None:
        return CapacityTest(conditions, measured_fit, None, criteria)

    first, last = (each.date() for each in readings["local_time"].agg(["min", "max"]))
    model_fit = _filter_model(model, first, last, criteria).regression(conditions, criteria)
    lowest, highest = (bound * model_fit.power_kw for bound in POSSIBLE_RATIO)
    if not lowest < measured_fit.power_kw < highest:
        raise UserError(
            f"No verdict: the plant gives {measured_fit.power_kw:,.1f} kW and the model "
            f"{model_fit.power_kw:,.1f} kW. Check that the model is of this plant, and the units "
            "of power in both."
        )
    return CapacityTest(conditions, measured_fit, model_fit, criteria, _model_notes(model))


class _Selection:
    """Points that filters narrow down, with a record of what each one left."""

    def __init__(self, side: str, rows: pd.DataFrame, origin: str, cure: str) -> None:
        self.side, self.cure = side, cure
        self.points = self.kept = rows.dropna(subset=["power_kw", *Conditions._fields])
        self.filters = {origin: len(rows), "no missing value": len(self.points)}

    def keep(self, name: str, mask: pd.Series) -> None:
        self.kept = self.kept[mask.loc[self.kept.index].astype(bool)]
        self.filters[name] = len(self.kept)

    def drop_outliers(self, sigma: float) -> None:
        self._require_enough()
        if sigma:
            residuals = self.kept["power_kw"] - _terms_of(self.kept) @ _fit(self.kept)
            # A perfect fit leaves only rounding errors, which are no outliers.
            limit = max(sigma * _standard_error(residuals), 1e-9 * self.kept["power_kw"].max())
            self.keep(f"residual within {sigma:g} standard errors", residuals.abs() <= limit)
            self._require_enough()

    def regression(self, conditions: Conditions, criteria: Criteria) -> Regression:
        self._require_covered(conditions)
        distance_pct = 100 * (self.kept["poa_global"] / conditions.poa_global - 1).abs()
        band = criteria.irradiance_band_pct
        self.keep(f"within {band:g} % of the reporting irradiance", distance_pct <= band)
        self._require_enough()
        self._require_covered(conditions)

        coefficients = _fit(self.kept)
        points = self.points[["time", *Conditions._fields, "power_kw"]].assign(
            fitted_kw=_terms_of(self.points) @ coefficients,
            is_used=self.points.index.isin(self.kept.index),
        )
        return Regression(
            self.filters,
            tuple(map(float, coefficients)),
            power_kw=float(_terms(*conditions) @ coefficients),
            uncertainty_kw=_half_interval(self.kept, conditions),
            standard_error_kw=_standard_error(points.query("is_used").eval("power_kw - fitted_kw")),
            points=points,
        )

    def _require_enough(self) -> None:
        minutes, days = 60 * self.kept["hours"].sum(), self.kept["time"].dt.date.nunique()
        if len(self.kept) < MIN_POINTS or round(minutes) < MIN_MINUTES or days < MIN_DAYS:
            counts = "".join(f"\n  {count:>7,}  {name}" for name, count in self.filters.items())
            raise UserError(
                f"No verdict: too few {self.side} points. The test needs {MIN_POINTS} or more, "
                f"covering {MIN_MINUTES} minutes on at least {MIN_DAYS} days, and has "
                f"{len(self.kept):,}, covering {minutes:,.0f} minutes on {days}. {self.cure}\n"
                f"Points left after each filter:{counts}"
            )

    def _require_covered(self, conditions: Conditions) -> None:
        for name, value in conditions._asdict().items():
            low, high = self.kept[name].min(), self.kept[name].max()
            if self.side == "model" and name == "wind_speed" and low == high:
                continue  # A model whose weather has no wind does not depend on it.
            if not low - MAX_EXTRAPOLATION[name] <= value <= high + MAX_EXTRAPOLATION[name]:
                label, unit = _WORDS[name]
                raise UserError(
                    f"No verdict: the reporting {label} of {value:.4g} {unit} is outside the "
                    f"{self.side} points, which run from {low:.4g} to {high:.4g} {unit}. Choose "
                    f"conditions within them, and check the unit. {self.cure}"
                )


def _filter_readings(readings: pd.DataFrame, criteria: Criteria) -> _Selection:
    rows = readings.reset_index(drop=True)
    rows = rows.assign(
        time=rows["local_time"], hours=rows["interval_s"] / 3600, power_kw=rows["ac_power"] / 1000
    )
    flags = rows["flags"].explode()

    def lacks(names: set[str]) -> pd.Series:
        return ~flags.isin(names).groupby(level=0).any()

    selection = _Selection("measured", rows, "in the test period", "Try a longer test period.")
    selection.keep(
        f"irradiance of {criteria.min_irradiance:g} W/m² or more",
        rows["poa_global"] >= criteria.min_irradiance,
    )
    is_sound = rows["ok_irradiance"] & rows["ok_air"] & rows["ok_energy"] & lacks(_WIND_FAULTS)
    selection.keep("no sensor fault", is_sound)
    for name, states in _NOT_AT_CAPACITY.items():
        selection.keep(name, lacks(states))
    # Screening knows a dead array only by its duration, and a single reading of 0 is no capacity.
    selection.keep("power above zero", rows["power_kw"] > 0)
    selection.drop_outliers(criteria.outlier_sigma)
    if selection.kept["wind_speed"].nunique() == 1:
        raise UserError(
            f"No verdict: the wind speed is {selection.kept['wind_speed'].iloc[0]:g} m/s in every "
            "reading. Check the anemometer, and the wind_speed column in the system file."
        )
    return selection


def _filter_model(model: pd.DataFrame, first: date, last: date, criteria: Criteria) -> _Selection:
    rows = model.assign(time=model.index, power_kw=model["ac_power"] / 1000).reset_index(drop=True)
    days = max(criteria.model_days, (last - first).days + 1)
    middle = (first + (last - first) / 2).timetuple().tm_yday
    # The model's year is a placeholder, so its December lies next to its January.
    in_season = (rows["time"].dt.day_of_year - middle + days // 2) % 365 < days
    selection = _Selection(
        "model", rows[in_season], f"in the {days} days around the test", "Try more model days."
    )
    selection.keep(
        f"irradiance of {criteria.min_irradiance:g} W/m² or more",
        rows["poa_global"] >= criteria.min_irradiance,
    )
    for column, name in (("is_shaded", "no shade"), ("is_limited", "no clipping or curtailment")):
        if column in rows:
            selection.keep(name, ~rows[column])
    # PVsyst simulates unavailability as hours without power.
    selection.keep("power above zero", rows["power_kw"] > 0)
    selection.drop_outliers(criteria.outlier_sigma)
    return selection


def _model_notes(model: pd.DataFrame) -> tuple[str, ...]:
    notes = {
        "The model has no FShdBm column, so its shaded hours stay in.": "is_shaded" not in model,
        "The model has no IL_Pmax column, so its clipped hours stay in.": "is_limited" not in model,
        "The model's wind never changes, so its fit has no a₄.": model["wind_speed"].nunique() == 1,
    }
    return tuple(note for note, applies in notes.items() if applies)


def _terms(poa_global: ArrayLike, temp_air: ArrayLike, wind_speed: ArrayLike) -> Floats:
    factors = np.stack(np.broadcast_arrays(1.0, poa_global, temp_air, wind_speed), axis=-1)
    return np.asarray(poa_global)[..., None] * factors


def _terms_of(points: pd.DataFrame) -> Floats:
    return _terms(points["poa_global"], points["temp_air"], points["wind_speed"])


def _fit(points: pd.DataFrame) -> Floats:
    """a₁ to a₄ by least squares. Where the wind never changes, a₄ is 0."""
    terms = _terms_of(points)
    terms[:, 3] *= points["wind_speed"].nunique() > 1
    return np.linalg.lstsq(terms, points["power_kw"])[0]


def _standard_error(residuals: Any) -> float:
    return float(np.sqrt(np.sum(residuals**2) / (len(residuals) - 4)))


def _half_interval(points: pd.DataFrame, conditions: Conditions) -> float:
    """Of the power at the conditions (kW), at 95 %, by a jackknife that leaves out whole days.

    Readings of one day share their errors, so the textbook interval is several times too narrow.
    """
    from scipy.stats import t

    days = points["time"].dt.normalize()
    powers = [_terms(*conditions) @ _fit(points[days != day]) for day in days.unique()]
    return float(t.ppf(0.975, len(powers) - 1) * np.sqrt((len(powers) - 1) * np.var(powers)))
