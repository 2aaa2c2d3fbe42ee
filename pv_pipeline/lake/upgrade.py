"""The first run of new code on a lake: clear what old code computed, and say what changed.

A kill at any point leaves the last warehouse whole, and the next run carries on. The stores are
brought up to date by `ingest`, one system at a time.
"""

import shutil
from typing import Any

import duckdb

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import read_json, replacing, write_json
from pv_pipeline.lake.incremental.fingerprints import code_digest
from pv_pipeline.lake.paths import FORMAT_VERSION, Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql import database

# The mart's columns that are compared, and the decimals that a change must show in.
_FIGURES = {
    "specific_yield_kwh_kwp": 2,
    "peak_sun_hours": 2,
    "pr": 3,
    "pr_25c": 3,
    "f_m": 3,
    "ross_k": 4,
    "gamma_pct_per_c": 3,
    "gamma_low": 3,
    "gamma_high": 3,
    "t98_c": 1,
    "thermal_loss_pct": 1,
    "mounting_loss_pct": 1,
    "best_gap_cm": 0,
}
_SMALLEST_CHANGE = 0.002  # As a share of the figure.
_MOST_LINES = 20

# A system's figures, and under "days" each date's energy and coverage.
Figures = dict[str, Any]


def begin(lake: Lake) -> None:
    """Call this under the run's lock, before any step."""
    if lake.check_format() < FORMAT_VERSION:
        lake.stamp_format()  # First, so that no earlier release writes in it again.
    state, code = _state(lake), code_digest()
    current = lake.derived_systems_by_format[FORMAT_VERSION]
    if state.get("code") != code:
        for folder in (current, lake.derived / "tables"):  # Earlier releases had the second.
            if folder.exists():
                shutil.rmtree(folder)
        _save(lake, {"code": code, "before": state.get("before") or _figures(lake)})
    current.mkdir(parents=True, exist_ok=True)


def changed_figures(lake: Lake) -> list[str]:
    """Call this once the warehouse is published. It ends an upgrade, and returns what to say."""
    for version, folder in lake.derived_systems_by_format.items():
        if version < FORMAT_VERSION:
            shutil.rmtree(folder, ignore_errors=True)
    state = _state(lake)
    if not (before := state.pop("before", None)):
        return []
    lines = [
        f"  {system_id}: {changes}"
        for system_id, now in _figures(lake).items()
        if system_id in before and (changes := _compare(before[system_id], now))
    ]
    if lines:
        record = lake.editions / "changed_figures.txt"
        with replacing(record) as draft:
            draft.write_text("".join(f"{line.strip()}\n" for line in lines), encoding="utf-8")
        heading = (
            f"pv-pipeline was upgraded, and the figures of {plural(len(lines), 'system')} changed. "
            f"The whole list is in {lake.label(record)}."
        )
        lines = [heading, *lines[:_MOST_LINES]]
    _save(lake, state)
    return lines


def _compare(old: Figures, new: Figures) -> str:
    # Days that arrived since, or that have filled up since, are no change.
    shared = old["days"].keys() & new["days"].keys()
    last = max(shared, default="9999")
    later = {day for day in new["days"] if day > last}
    if shared and (new["days"][last][1] or 0) > (old["days"][last][1] or 0) + 0.5:
        later.add(last)

    def energy_kwh(figures: Figures) -> float | None:
        days = figures["days"].items()
        known = [kwh for day, (kwh, _) in days if kwh is not None and day not in later]
        return sum(known) if known else None

    changes = [_change(name, old.get(name), new.get(name), n) for name, n in _FIGURES.items()]
    energy = _change("energy_kwh", energy_kwh(old), energy_kwh(new), 1)
    text = "; ".join(filter(None, [energy, *changes]))
    if later and any(changes):
        text += f". All but energy_kwh also reflect {plural(len(later), 'new day')}"
    return text and f"{text}."


def _change(name: str, old: float | None, new: float | None, decimals: int) -> str:
    was, is_now = ("empty" if each is None else f"{each:,.{decimals}f}" for each in (old, new))
    if was == is_now:
        return ""
    if old is None or new is None:
        return f"{name} from {was} to {is_now}"
    if abs(new - old) < max(_SMALLEST_CHANGE * abs(old), 0.5 * 10**-decimals):
        return ""
    share = f" ({100 * (new / old - 1):+,.1f} %)" if old > 0 and new >= 0 else ""
    return f"{name} from {was} to {is_now}{share}"


def _figures(lake: Lake) -> dict[str, Figures]:
    """From the warehouse as it stands, whichever release made it; none if there is none."""
    try:
        with open_warehouse(lake) as warehouse:
            present = database.column_types(warehouse, "system_performance")
            names = [name for name in _FIGURES if name in present]
            mart = warehouse.execute(
                f"select system_id, {', '.join(f'{name}::double' for name in names)} "
                "from system_performance order by system_id"
            ).fetchall()
            days = warehouse.execute(
                "select system_id, date::varchar, energy_kwh::double, coverage_pct::double "
                "from daily_performance"
            ).fetchall()
    except (UserError, duckdb.Error):
        return {}
    figures: dict[str, Figures] = {
        system_id: dict(zip(names, values, strict=True)) | {"days": {}}
        for system_id, *values in mart
    }
    for system_id, day, *values in days:
        figures.setdefault(system_id, {"days": {}})["days"][day] = values
    return figures


def _state(lake: Lake) -> dict[str, Any]:
    state: dict[str, Any] = read_json(lake.editions / "upgrade.json", {})
    return state


def _save(lake: Lake, state: dict[str, Any]) -> None:
    write_json(lake.editions / "upgrade.json", state, durable=True)
