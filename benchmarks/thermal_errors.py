"""The thermal figures on measured records, and the energy balance against the roof study.

    python -m benchmarks.thermal_errors [FOLDER]

FOLDER holds the real logger files that the tests use. Without them it prints what it can.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pvlib
from scipy.optimize import minimize_scalar
from tabulate import tabulate

from pv_pipeline.lake.incremental.fit_window import FitWindow
from pv_pipeline.lake.paths import Lake
from pv_pipeline.thermal.energy_balance import Installation, energy_balance, simulate
from pv_pipeline.thermal.fits import error_figures
from pv_pipeline.thermal.gaps import MARGIN_PCT, compare_gaps
from pv_pipeline.thermal.materials import ROOFS, Roof
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.system_model import installation_of, model_system
from pv_pipeline.weather.typical_year import read_weather_file
from tests.lakes import LakeDriver
from tests.quality.real_systems import field_systems, nrel_systems
from tests.thermal.records import LABORATORY_GAMMA, measured_records

# Guimarães et al., table 3: (peak, mean) °C at 0, 10, 20 and 30 cm.
STUDY = {
    "clay_tile": [(66.2, 47.5), (55.9, 39.8), (57.1, 39.1), (60.5, 43.2)],
    "fibre_cement": [(54.2, 42.3), (60.3, 37.4), (56.6, 39.8), (58.8, 41.3)],
    "steel": [(76.9, 55.5), (55.6, 41.1), (53.8, 39.3), (58.7, 41.8)],
}
# What pvlib's noct_sam adds to the NOCT for a standoff, in cm and °C.
SAM_STANDOFF = {0.5: 18, 2.5: 11, 5: 6, 7.5: 2, 15: 0}
TYPICAL_YEARS = {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}
CALIBRATION = ("wind_coefficient", "sky_clearness", "mass_factor", "heating_factor")


def measured_lake(root: Path, folder: Path) -> LakeDriver:
    lake, short = LakeDriver(root), field_systems(folder) | nrel_systems()
    others = {name: short[name] for name in ("r15", "alsoenergy", "rsf_utc5")}
    for name, keys in (measured_records(folder) | others).items():
        lake.describe(name, **keys)
    lake.build()
    return lake


def report_gamma(lake: LakeDriver) -> None:
    estimates = lake.frame("select system_id, columns('^gamma_'), anchor from gamma_estimates")
    estimates["laboratory"] = estimates["system_id"].map(LABORATORY_GAMMA)
    bins = lake.frame("from temperature_coefficients where quantity = 'power' and bin_wm2 >= 300")
    bins["laboratory"] = bins["system_id"].map(LABORATORY_GAMMA)
    bins = bins.dropna(subset=["laboratory", "corrected_low"])
    for name in ("corrected", "corrected_scatter"):
        holds = bins["laboratory"].between(bins[f"{name}_low"], bins[f"{name}_high"])
        counts = holds.groupby(bins["system_id"]).agg(lambda each: f"{each.sum()} of {len(each)}")
        estimates[f"bins held, {name}"] = estimates["system_id"].map(counts)
    show("γ (%/°C)", estimates.to_dict("records"), ".3f")
    query = "select system_id, k, delta_t_1000_c from ross_coefficients where period = 'all'"
    show("k, and the rise at 1000 W/m²", lake.frame(query).to_dict("records"), ".4f")


def balance_errors(data: Observations, installation: Installation) -> dict[str, float]:
    return error_figures(data, simulate(data.weather, installation)[:, 0])


def wind_coefficient_alone(data: Observations, installation: Installation) -> float:
    def rmse(value: float) -> float:
        return balance_errors(data, replace(installation, wind_coefficient=value))["rmse_c"]

    return minimize_scalar(rmse, bounds=(0, 2), options={"xatol": 1e-3}).x


def report_models(lake: LakeDriver) -> None:
    models, balances = [], []
    for name, rows in lake.frame("from thermal_models").groupby("system_id"):
        scores = rows.set_index("model")
        models.append({"record": name, "days": rows["n_days"].max(), **scores["rmse_c"]})
        window = FitWindow.stored(Lake(lake.root), name)
        as_described = installation_of(window.system)
        data = model_system(window.readings(), window.system, as_described).observations
        fitted = json.loads(scores.loc["energy_balance", "parameters"])
        default = balance_errors(data.held_out(), as_described)
        alone = wind_coefficient_alone(data.training(), as_described) if data.has_wind else np.nan
        balances.append(
            {"record": name, "error_pct": scores.loc["energy_balance", "error_pct"]}
            | {parameter: fitted[parameter] for parameter in CALIBRATION}
            | {f"default {figure}": default[figure] for figure in ("rmse_c", "bias_c")}
            | {"wind alone": alone}
        )
    show("RMSE on held-out days (°C)", models)
    show("The energy balance, calibrated and with its defaults", balances)
    median = np.nanmedian([row["wind alone"] for row in balances])
    print(f"Median wind coefficient, fitted alone: {median:.2f}")


def clear_day() -> pd.DataFrame:
    """The study gives no weather but a peak near 900 W/m², so this day is simulated."""
    times = pd.date_range("2021-01-01 06:00", "2021-01-01 16:30", freq="1min")
    hours = times.hour + times.minute / 60
    light, air = 900 * np.sin((hours - 6) / 12 * np.pi), 23 + 5 * np.sin((hours - 9) / 12 * np.pi)
    return pd.DataFrame({"poa_global": light, "temp_air": air, "wind_speed": 2.0}, times)


def report_full_sun() -> None:
    def loss(roof: Roof) -> float:
        bench = Installation(20, roof, rows=1, columns=1)
        return compare_gaps(clear_day(), bench)["peak_power_vs_open_rack_pct"].iloc[0]

    rows = [
        {"roof": name, "bare": loss(ROOFS[name])}
        | {"insulated": loss(replace(ROOFS[name], insulation_m2k_w=4))}
        for name in STUDY
    ]
    show("Power in full sun with no gap, against an open rack (%)", rows, ".1f")


def report_study() -> None:
    day = clear_day()
    rows = []
    for material, measured in STUDY.items():
        for gap_cm, (peak, mean) in zip((0, 10, 20, 30), measured, strict=True):
            bench = Installation(20, ROOFS[material], gap_cm, rows=1, columns=1)
            ours = energy_balance(day, bench)["temp_module"]
            rows.append(
                {"roof": material, "gap": gap_cm}
                | {"study peak": peak, "our peak": ours.max(), "Δ peak": ours.max() - peak}
                | {"study mean": mean, "our mean": ours.mean(), "Δ mean": ours.mean() - mean}
            )
    show("The study's bench beside the model (°C)", rows, ".1f")


def report_standoffs() -> None:
    noct = pd.DataFrame(
        {"poa_global": 800, "temp_air": 20, "wind_speed": 1, "load": 0}, pd.to_datetime(["2021"])
    )

    def module(installation: Installation) -> float:
        return energy_balance(noct, installation)["temp_module"].item()

    tile, rack = ROOFS["clay_tile"], module(Installation(45))
    roofs = {"bare tile": tile, "insulated tile": replace(tile, insulation_m2k_w=4)}
    rows = [
        {"gap": gap_cm, "SAM": rise}
        | {name: module(Installation(45, roof, gap_cm)) - rack for name, roof in roofs.items()}
        for gap_cm, rise in SAM_STANDOFF.items()
    ]
    show("Rise over an open rack at NOCT conditions (°C)", rows, ".1f")


def report_best_gaps() -> None:
    rows = []
    for place, file in TYPICAL_YEARS.items():
        weather = read_weather_file(Path(pvlib.__file__).parent / "data" / file, 20, 180).weather
        for material, roof in ROOFS.items():
            array, single = Installation(20, roof), Installation(20, roof, rows=1, columns=1)
            no_gap = compare_gaps(weather, array).iloc[0]
            margins = (0.1, MARGIN_PCT, 0.5)
            rows.append(
                {"place": place, "roof": material}
                | {"0 cm energy %": no_gap["energy_vs_open_rack_pct"], "0 cm T98": no_gap["t98_c"]}
                | {"0 cm full sun %": no_gap["peak_power_vs_open_rack_pct"]}
                | {f"best at {m} %": best_gap(weather, array, m) for m in margins}
                | {"one module": best_gap(weather, single, MARGIN_PCT)}
            )
    show("Best gaps (cm), facing south at 20°", rows, ".1f")


def best_gap(weather: pd.DataFrame, installation: Installation, margin_pct: float) -> float:
    advice = compare_gaps(weather, installation, margin_pct=margin_pct)
    return advice["gap_cm"][advice["is_best"]].item()


def show(title: str, rows: list[dict], floatfmt: str = ".2f") -> None:
    print(f"\n{title}\n\n{tabulate(rows, 'keys', tablefmt='github', floatfmt=floatfmt)}\n")


if __name__ == "__main__":
    default_folder = Path(__file__).parents[2] / "shared" / "data"
    data_folder = Path(sys.argv[1]) if sys.argv[1:] else default_folder
    if data_folder.is_dir():
        with TemporaryDirectory() as scratch:
            measured = measured_lake(Path(scratch), data_folder)
            report_gamma(measured)
            report_models(measured)
    report_full_sun()
    report_study()
    report_standoffs()
    report_best_gaps()
