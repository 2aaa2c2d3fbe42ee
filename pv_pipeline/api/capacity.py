"""A capacity test on a lake: its readings and the model's file in, the result and its page out."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pv_pipeline.core.counting import listed
from pv_pipeline.core.errors import UserError
from pv_pipeline.performance.capacity import CapacityTest, Conditions, Criteria, capacity_test
from pv_pipeline.report import old_warehouses
from pv_pipeline.report.capacity import default_path, write_capacity_report
from pv_pipeline.weather.pvsyst import VARIABLES, read_pvsyst

if TYPE_CHECKING:
    from pv_pipeline.api.lake import Lake, PathLike


def run_capacity_test(
    lake: "Lake",
    system_id: str,
    since: str | date,
    until: str | date,
    model: "PathLike | None",
    conditions: Sequence[float] | None,
    report: "PathLike | bool",
    criteria: dict[str, Any],
) -> CapacityTest:
    chosen = None if conditions is None else _conditions(conditions), Criteria(**criteria)
    readings = lake.readings(system_id, since, until)
    [system] = lake.query("from systems where system_id = ?", [system_id]).to_dict("records")
    if "bifaciality" not in system:
        raise UserError(f"No verdict yet. {old_warehouses.NOTE}")
    is_dc = system["energy_basis"] == "dc" and model is None
    _require_channels(system, "dc_power" if is_dc else "ac_power")
    if readings.empty:
        raise UserError(_explain_empty_period(lake, system_id, since, until))
    hours = None if model is None else read_pvsyst(Path(model).expanduser(), list(VARIABLES))

    measured = readings.assign(ac_power=readings["dc_power"]) if is_dc else readings
    result = capacity_test(measured, hours, *chosen)
    period = (readings["local_time"].min().date(), readings["local_time"].max().date())
    notes = (*_notes(system, is_dc), *result.notes, *_findings_note(lake, system_id, period))
    result = replace(result, notes=notes)
    if report is False:
        return result
    path = default_path(lake.path, system_id, period) if report is True else Path(report)
    model_name = None if model is None else Path(model).name
    if model is not None and path.exists() and path.samefile(model):
        raise UserError(f"{path} is the model's file. Choose another name for the report.")
    write_capacity_report(path, result, system, period, model_name)
    return replace(result, report=path)


def _conditions(values: Sequence[float]) -> Conditions:
    if len(values) != 3 or not np.isfinite(values).all() or values[0] <= 0 or values[2] < 0:
        raise UserError(
            "The reporting conditions are three numbers: irradiance in W/m², air temperature in °C "
            "and wind speed in m/s, like 800,25,2."
        )
    return Conditions(*map(float, values))


def _require_channels(system: dict[Any, Any], power: str) -> None:
    if missing := [each for each in (*Conditions._fields, power) if each not in system["channels"]]:
        raise UserError(
            f"No verdict: the regression of ASTM E2848 needs {listed(missing)}, measured on site. "
            f"Map {'it' if len(missing) == 1 else 'them'} under [sources.channels] in "
            f"systems/{system['system_id']}.toml, and run."
        )


def _explain_empty_period(lake: "Lake", system_id: str, since: object, until: object) -> str:
    sql = "select min(local_time), max(local_time) from readings where system_id = ?"
    first, last = lake.query(sql, [system_id]).iloc[0]
    span = "" if pd.isna(first) else f" Its record runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
    return f"No verdict: {system_id} has no readings from {since} to {until}.{span}"


def _findings_note(lake: "Lake", system_id: str, period: tuple[date, date]) -> list[str]:
    """A lasting shortfall may be the very defect that the test is for, so no filter drops it."""
    codes = lake.query(
        """select distinct code from findings
        where system_id = ? and severity <> 'info' and last_date >= ? and first_date <= ?
        order by code""",
        [system_id, *period],
    )["code"].tolist()
    note = (
        f"Findings in the test period: {', '.join(codes)}. Readings that no filter dropped stay "
        "in; an ignore event takes them out."
    )
    return [note] if codes else []


def _notes(system: dict[Any, Any], is_dc: bool) -> list[str]:
    notes = {
        "The readings are simulated, not measured.": system["simulated"],
        "The power is DC, since no AC power is logged.": is_dc,
        "Screening is off for this system, so its faults stay in.": not system["screening"],
        "Irradiance is that of the front alone.": pd.notna(system["bifaciality"]),
    }
    return [note for note, applies in notes.items() if applies]
