"""The one-page report of a capacity test. Its plots are SVG, so it prints with no script."""

from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.performance.capacity import CapacityTest, Conditions, Regression
from pv_pipeline.report.pages import page_of, write_page

_MAX_DOTS = 1500  # Of each kind in a plot. More only make the page heavy.


class Axis(NamedTuple):
    ticks: list[float]
    start: float  # Where the first tick is drawn, and the last.
    end: float

    @classmethod
    def covering(cls, values: ArrayLike, start: float, end: float) -> "Axis":
        low, high = float(np.min(values)), float(np.max(values))
        rough = (high - low) / 6 or 1
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
        step = steps[steps >= rough][0]
        counts = np.arange(np.floor(low / step), np.floor(high / step) + 2)
        return cls((counts * step).round(9).tolist(), start, end)

    def place(self, values: ArrayLike) -> Any:
        ends = [self.ticks[0], self.ticks[-1]], [self.start, self.end]
        return np.interp(np.asarray(values), *ends).round(1)


def default_path(root: Path, system_id: str, period: tuple[date, date]) -> Path:
    return Lake(root).report / page_of(system_id, f"capacity/{period[0]}_{period[1]}")


def write_capacity_report(
    path: Path,
    test: CapacityTest,
    system: dict[Any, Any],
    period: tuple[date, date],
    model_name: str | None,
) -> None:
    sides = {"Measured": test.measured} | ({"Model": test.modelled} if test.modelled else {})
    # One scale for both sides, so that they can be compared by eye.
    points = pd.concat([side.points for side in sides.values()])
    x = Axis.covering([0, points["poa_global"].max()], 52, 368)
    y = Axis.covering([0, points["power_kw"].max()], 186, 8)
    try:
        write_page(
            path,
            "capacity.html",
            test=test,
            title=system["name"] if pd.notna(system["name"]) else system["system_id"],
            period=period,
            model_name=model_name,
            sides=sides,
            fits={name: _fit_plot(side, test.conditions, x, y) for name, side in sides.items()},
            residuals=_residual_plots(test.measured),
        )
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}. Choose another.") from None


def _fit_plot(side: Regression, conditions: Conditions, x: Axis, y: Axis) -> dict[str, Any]:
    lit = side.points[side.points["poa_global"] > 0]
    used, dropped = lit[lit["is_used"]], lit[~lit["is_used"]]
    irradiance = np.linspace(used["poa_global"].min(), used["poa_global"].max(), 12)
    fitted = side.predict(irradiance, conditions.temp_air, conditions.wind_speed)
    return {
        "x": x,
        "y": y,
        "dropped": _dots(x, y, dropped["poa_global"], dropped["power_kw"]),
        "used": _dots(x, y, used["poa_global"], used["power_kw"]),
        "line": list(zip(x.place(irradiance), y.place(fitted), strict=True)),
        "result": (x.place(conditions.poa_global), y.place(side.power_kw)),
    }


def _residual_plots(side: Regression) -> dict[str, dict[str, Any]]:
    """A trend or a cluster in these shows what the regression does not explain."""
    used = side.points[side.points["is_used"]]
    residual_pct = 100 * (used["power_kw"] - used["fitted_kw"]) / side.power_kw
    y = Axis.covering([-0.1, 0.1, *residual_pct], 106, 8)
    plots = {}
    for label, values in (
        ("Time of day (h)", used["time"].dt.hour + used["time"].dt.minute / 60),
        ("Air temperature (°C)", used["temp_air"]),
    ):
        x = Axis.covering(values, 52, 368)
        line = [(end, y.place(0)) for end in (x.start, x.end)]
        plots[label] = {"x": x, "y": y, "used": _dots(x, y, values, residual_pct), "line": line}
    return plots


def _dots(x: Axis, y: Axis, across: pd.Series, up: pd.Series) -> str:
    """An SVG path of lines with no length, which a round cap draws as dots."""
    every = len(across) // _MAX_DOTS + 1
    places = zip(x.place(across[::every]), y.place(up[::every]), strict=True)
    return "".join(f"M{left},{top}h0" for left, top in places)
