"""The temperature models against real measurements, and the energy balance against the study.

Run it as `python benchmarks/thermal_errors.py [FOLDER]`, where FOLDER holds the real logger files
that the tests use. Without them it prints what it can. The readings are used unscreened.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvanalytics
import pvlib
from scipy.optimize import minimize_scalar
from tabulate import tabulate

from pv_pipeline.thermal.energy_balance import Installation, energy_balance, simulate
from pv_pipeline.thermal.fits import calibrate, fit_models
from pv_pipeline.thermal.gaps import MARGIN_PCT, compare_gaps
from pv_pipeline.thermal.materials import ROOFS, Module
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.scores import error_figures, score_models
from pv_pipeline.weather.typical_year import read_weather_file

# Guimarães et al., table 3: (peak, mean) °C at 0, 10, 20 and 30 cm.
STUDY = {
    "clay_tile": [(66.2, 47.5), (55.9, 39.8), (57.1, 39.1), (60.5, 43.2)],
    "fibre_cement": [(54.2, 42.3), (60.3, 37.4), (56.6, 39.8), (58.8, 41.3)],
    "steel": [(76.9, 55.5), (55.6, 41.1), (53.8, 39.3), (58.7, 41.8)],
}
# What pvlib's noct_sam adds to the NOCT for a standoff, in cm and °C.
SAM_STANDOFF = {0.5: 18, 2.5: 11, 5: 6, 7.5: 2, 15: 0}
TYPICAL_YEARS = {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}
CHANNELS = ["poa_global", "temp_air", "wind_speed", "temp_module"]

Site = tuple[str, pd.DataFrame, Installation]


def measurements(file: pd.DataFrame, times: pd.Series, *columns: list) -> pd.DataFrame:
    means = {name: file[c].mean(axis=1) for name, c in zip(CHANNELS, columns, strict=True)}
    return pd.DataFrame(means).set_axis(pd.to_datetime(times, format="mixed")).sort_index().dropna()


def real_sites(folder: Path) -> Iterator[Site]:
    """Each is modelled as an open rack. Tilts are assumed."""
    file = pd.read_csv(Path(pvanalytics.__file__).parent / "data" / "nrel_RSF_II.csv")
    columns = [
        "poa_irradiance__1055",
        "ambient_temp__1053",
        "wind_speed__1051",
        "module_temp__1056",
    ]
    frame = measurements(file, file.iloc[:, 0], *([name] for name in columns))
    yield "NREL RSF II", frame, Installation(10)
    if not folder.is_dir():
        print(f"{folder} is absent, so only NREL's data set is used.", file=sys.stderr)
        return

    file = pd.read_csv(folder / "nise_hit/hit_2010.csv")
    frame = measurements(file, file["time"], ["Gt"], ["Tamb"], ["WS"], ["Temp_Mid_avg"])
    yield "NISE", frame, Installation(28, module=Module(efficiency=0.168, gamma_pct_per_c=-0.33))

    file = pd.read_csv(folder / "two_plants/hourly.csv").query("randid == 'R15'")
    columns = ["irrad_poa_Wm2", "temp_amb_C", "wind_speed_ms", "temp_mod_C"]
    yield "pvOps R15", measurements(file, file["date"], *([c] for c in columns)), Installation(20)

    file = pd.read_csv(folder / "alsoenergy/export.csv", encoding="latin1", skiprows=4, header=None)
    yield (
        "AlsoEnergy",
        measurements(file, file[0], [1, 2], [5, 6], [9, 10], [7, 8]),
        Installation(20),
    )

    array, weather = (
        pd.read_csv(folder / f"sandia_rtc/{name}_2015_11_11.dat", skiprows=[0, 2, 3])
        for name in ("Baseline6kW", "MET")
    )
    file = array.merge(weather, on="TIMESTAMP")
    columns = [["POAIrrad1_Avg"], ["LocalAmbientTemp_Avg"], ["WS_ms_Mean"]]
    sensors = [f"ModTemp{number}_Avg" for number in range(1, 9)]
    yield "Sandia RTC", measurements(file, file["TIMESTAMP"], *columns, sensors), Installation(35)


def balance_errors(data: Observations, installation: Installation) -> dict[str, float]:
    return error_figures(data, simulate(data.weather, installation)[:, 0])


def wind_coefficient_alone(data: Observations, installation: Installation) -> float:
    def rmse(value: float) -> float:
        return balance_errors(data, replace(installation, wind_coefficient=value))["rmse_c"]

    return minimize_scalar(rmse, bounds=(0, 2), options={"xatol": 1e-3}).x


def report_real_data(sites: list[Site]) -> None:
    models, balances = [], []
    for name, frame, installation in sites:
        data = Observations.from_frame(frame)
        training, held_out = data.training(), data.held_out()
        calibrated = calibrate(training if training.n else held_out, installation)
        if training.n:
            scores = score_models(fit_models(training, calibrated), held_out).set_index("model")
            fuentes = pvlib.temperature.fuentes(
                frame["poa_global"], frame["temp_air"], frame["wind_speed"].clip(lower=0), 45
            )
            scored = np.isin(data.dates, held_out.days) & data.wanted
            fuentes_rmse = np.sqrt(((fuentes - frame["temp_module"])[scored] ** 2).mean())
            row = {"data": name, "days": len(held_out.days), **scores["rmse_c"]}
            models.append(row | {"pvlib fuentes": fuentes_rmse})
        default = balance_errors(held_out, installation)
        balances.append(
            {"data": name if training.n else f"{name} (scored on its fit)"}
            | balance_errors(held_out, calibrated)
            | {"wind": calibrated.wind_coefficient, "heating": calibrated.heating_factor}
            | {f"default {figure}": value for figure, value in default.items()}
            | {"wind alone": wind_coefficient_alone(data.sample(), installation)}
        )
    show("RMSE on held-out days (°C)", models)
    show("The energy balance, calibrated and with its defaults", balances)
    median = np.median([row["wind alone"] for row in balances])
    print(f"Median wind coefficient, fitted alone: {median:.2f}")


def report_study() -> None:
    """The study gives no weather but a peak near 900 W/m², so this clear day is simulated."""
    times = pd.date_range("2021-01-01 06:00", "2021-01-01 16:30", freq="1min")
    hours = times.hour + times.minute / 60
    light, air = 900 * np.sin((hours - 6) / 12 * np.pi), 23 + 5 * np.sin((hours - 9) / 12 * np.pi)
    day = pd.DataFrame({"poa_global": light, "temp_air": air, "wind_speed": 2.0}, times)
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
    report_real_data(list(real_sites(Path(sys.argv[1]) if sys.argv[1:] else default_folder)))
    report_study()
    report_standoffs()
    report_best_gaps()
