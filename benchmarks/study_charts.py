"""The charts of docs/studies/: each study's published figures beside ours on measured records.

    uv run --with matplotlib python -m benchmarks.study_charts [FOLDER]

FOLDER holds the real logger files that the tests use.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from benchmarks.thermal_errors import STUDY, clear_day
from pv_pipeline.thermal.energy_balance import Installation, energy_balance
from pv_pipeline.thermal.materials import ROOFS
from tests import test_coefficients as gabrovo
from tests import test_studies as malaysia
from tests.lakes import LakeDriver
from tests.thermal.records import LABORATORY_GAMMA, measured_records

ROOT = Path(__file__).parents[1]
OPEN_RACKS = {"albuquerque": "Albuquerque", "henderson": "Henderson", "nise_hit": "NISE"}


def measured_lake(root: Path, folder: Path) -> LakeDriver:
    lake = LakeDriver(root)
    for name in OPEN_RACKS:
        lake.describe(name, **measured_records(folder)[name])
    channels = {
        "poa_global": "irradiance_Wm-2",
        "temp_module": "panel_temp_C",
        "ac_power": {"column": "pv_power_mw", "unit": "MW"},
    }
    source = {"files": str(folder / "devon" / "pv.csv"), "channels": channels}
    site = {"latitude": 50.33, "longitude": -4.03, "tilt_deg": 25, "azimuth_deg": 180}
    lake.describe("devon", timezone="UTC", pdc0_kw=5000, sources=[source], **site)
    lake.build()
    return lake


def ross_coefficient(axes: Axes, lake: LakeDriver) -> None:
    for name, label in OPEN_RACKS.items():
        bins = lake.frame(
            "from delta_t_bins where system_id = ? and period = 'all' and n >= 50 order by bin_wm2",
            name,
        )
        axes.plot(bins.bin_wm2, bins.delta_t_mean_c, label=f"{label}, open rack")
    for technology, marker in (("poly_si", "ko"), ("mono_si", "k+")):
        label = f"Shah Alam study, {technology.replace('_si', '-Si')}"
        axes.plot(malaysia.BINS, malaysia.METAL_ROOFS[technology], marker, ms=4, label=label)
    axes.set(xlabel="Irradiance bin (W/m²)", ylabel="Module over air, ΔT (°C)")


def mounting_factor(axes: Axes, lake: LakeDriver) -> None:
    months = lake.frame("from mounting_factors where system_id = 'devon' and period <> 'all'")
    axes.plot(months.period.str[5:].astype(int), months.f_m, "o", ms=4, label="Devon, by month")
    for mounting, colour in (("bipv", "C1"), ("retrofitted", "C2")):
        factors = [roof[-1] for roof in malaysia.EIGHT_ROOFS.values() if roof[0] == mounting]
        label = f"The study's four {mounting.replace('bipv', 'BIPV')} roofs"
        axes.axhspan(min(factors), max(factors), color=colour, alpha=0.25, lw=0, label=label)
    axes.set(xlabel="Month of the year", ylabel="Mounting factor", xticks=range(1, 13))


def temperature_coefficients(axes: Axes, lake: LakeDriver) -> None:
    bins = lake.frame(
        """from temperature_coefficients
        where system_id = 'henderson' and quantity = 'power' and bin_wm2 <= 1000 order by bin_wm2"""
    )
    study = np.array(gabrovo.SLOPES["poly_si"]) / (10 * gabrovo.RATINGS_KW["poly_si"])
    axes.plot(bins.bin_wm2, study, "ko", ms=4, label="Gabrovo study, poly-Si")
    axes.plot(bins.bin_wm2, bins.pct_of_stc_per_c, label="Henderson, by the study's method")
    axes.plot(bins.bin_wm2, bins.corrected_pct_per_c, label="Henderson, corrected")
    interval = bins.corrected_low, bins.corrected_high
    axes.fill_between(bins.bin_wm2, *interval, color="C1", alpha=0.15, lw=0)
    axes.axhline(LABORATORY_GAMMA["henderson"], color="grey", ls="--", label="Its laboratory γ")
    axes.set(xlabel="Irradiance bin (W/m²)", ylabel="Power coefficient (%/°C)", ylim=(-0.7, 0.3))


def roof_gap(axes: Axes, _lake: LakeDriver) -> None:
    gaps_cm = np.linspace(0, 30, 31)
    for material, measured in STUDY.items():
        benches = (Installation(20, ROOFS[material], gap, rows=1, columns=1) for gap in gaps_cm)
        peaks = [energy_balance(clear_day(), bench)["temp_module"].max() for bench in benches]
        [line] = axes.plot(gaps_cm, peaks, label=material.replace("_", " ").capitalize())
        axes.plot([0, 10, 20, 30], [peak for peak, _ in measured], "o", color=line.get_color())
    axes.set(xlabel="Gap (cm)", ylabel="Peak module temperature (°C)")


if __name__ == "__main__":
    data = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data"
    plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
    with TemporaryDirectory() as scratch:
        measured = measured_lake(Path(scratch), data)
        for draw in (ross_coefficient, mounting_factor, temperature_coefficients, roof_gap):
            figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
            draw(axes, measured)
            axes.legend(frameon=False)
            name = draw.__name__.replace("_", "-")
            figure.savefig(ROOT / "docs" / "studies" / f"{name}.png", dpi=110)
