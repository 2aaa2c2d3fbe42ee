"""A system's `[budget]` as the twelve rows of `budgets`. The ingest step calls this."""

import calendar
import hashlib
from pathlib import Path
from typing import Any

from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.incremental.fingerprints import fingerprint
from pv_pipeline.lake.paths import Lake

# In kWh/kWp a year. Real arrays make 400 to 2,800, so beyond these the unit is wrong.
POSSIBLE_YIELD = (20, 20_000)


def update_budget(derived: Derived, system: System, system_file: str) -> list[Finding]:
    """Write the rows if their inputs changed. A budget that is refused leaves the last in place."""
    file = system.budget and system.budget.file
    inputs = (system.budget, system.pdc0_kw, file and _digest(_path(derived.lake, file)))
    try:
        with derived.updating("budget", {"budgets": fingerprint(inputs)}) as stale:
            if stale:
                derived.write_records("budgets", budget_months(derived.lake, system, system_file))
    except UserError as error:
        return [Finding("budget_refused", "error", str(error))]
    return []


def budget_months(lake: Lake, system: System, system_file: str) -> list[dict[str, Any]]:
    """Raises UserError if the budget's file cannot be read, or its figures cannot be right."""
    if not (budget := system.budget):
        return []
    energy, insolation = budget.monthly_kwh or (), budget.monthly_insolation_kwh_m2
    if budget.file:
        energy, insolation = _monthly_sums(_path(lake, budget.file), budget.file)
    lowest, highest = POSSIBLE_YIELD
    if system.pdc0_kw and not lowest < sum(energy) / system.pdc0_kw < highest:
        raise UserError(
            f"{system_file}: the budget is {sum(energy):,.0f} kWh a year, which cannot be right "
            f"for pdc0_kw = {system.pdc0_kw:g}. Check the units of both."
        )
    return [
        {
            "month": month + 1,
            "budget_kwh": energy[month],
            "budget_insolation_kwh_m2": insolation and insolation[month],
            "degradation_pct_per_year": 0 - abs(budget.degradation_pct_per_year),
            "since": budget.since,
        }
        for month in range(12)
    ]


def _path(lake: Lake, file: str) -> Path:
    return lake.root / Path(file).expanduser()


def _digest(path: Path) -> bytes | None:
    try:
        return hashlib.sha256(path.read_bytes()).digest() if path.is_file() else None
    except OSError:
        return None  # The reader will say why.


def _monthly_sums(path: Path, label: str) -> tuple[tuple[float, ...], tuple[float, ...] | None]:
    """Energy (kWh) and insolation (kWh/m²) of each month; a mean, if the file has several years."""
    import pandas as pd

    from pv_pipeline.weather.pvsyst import read_pvsyst

    model = read_pvsyst(path, required=["ac_power"], optional=["poa_global"], label=label)
    times = pd.DatetimeIndex(model.index)
    # Measured energy leaves out what the plant draws at night, so the budget must too.
    steps = model.filter(["ac_power", "poa_global"]).clip(lower=0).mul(model["hours"], axis="index")
    months = (steps / 1000).assign(hours=model["hours"]).groupby([times.month, times.year]).sum()
    # PVsyst's years have no 29 February, whatever their number.
    days = [calendar.monthrange(1990, month)[1] for month in months.index.get_level_values(0)]
    whole = months[months["hours"].round(3) / 24 >= days].groupby(level=0).mean()
    if missing := sorted(set(range(1, 13)) - set(whole.index)):
        raise UserError(
            f"{label}: hours of {calendar.month_name[missing[0]]} are missing, and a budget needs "
            "the whole year. Export it again from PVsyst, from 1 January to 31 December."
        )
    insolation = tuple(whole["poa_global"]) if "poa_global" in whole else None
    return tuple(whole["ac_power"]), insolation
