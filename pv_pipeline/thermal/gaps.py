"""What each gap between module and roof would mean for temperature and energy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.thermal.energy_balance import Installation
from pv_pipeline.thermal.materials import T98_LIMITS_C, check_range
from pv_pipeline.thermal.sweep import DAYLIGHT_WM2, Sweep
from pv_pipeline.thermal.weather import DAY_S, WeatherSeries, all_hours

GAPS_CM = (0.0, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0)
# Gaps within this much energy of the highest count as equal. It is about 0.6 °C in the sun.
MARGIN_PCT = 0.25
_T98_DAYS, _T98_MONTHS = 270, 10  # Most of a year.
STEP_S = 1200.0


def compare_gaps(
    weather: pd.DataFrame | WeatherSeries,
    installation: Installation,
    current: Installation | None = None,
    margin_pct: float = MARGIN_PCT,
    open_rack: Installation | None = None,
) -> pd.DataFrame:
    """A row for each gap over `installation`'s roof, and a last one for an open rack.

    `weather` is as for `energy_balance`; its nights may be missing. `current` is what is built
    today, if that is known. The open rack is `installation` without its roof, unless it is given.
    sql/sources/gap_advice.sql describes the columns.
    """
    if installation.roof is None:
        raise UserError("Gaps can only be compared over a roof. Give the installation one.")
    check_range("The margin in %", margin_pct, 0, 100)
    if isinstance(weather, pd.DataFrame):
        weather, _ = WeatherSeries.from_frame(weather)
    hours = all_hours(weather, STEP_S)
    if not has_daylight(hours):
        raise UserError("The weather holds no daylight. Check that poa_global is in W/m².")

    sweep = Sweep.of(hours)
    options = [*_over_roof(installation, current), open_rack or replace(installation, roof=None)]
    rows = pd.DataFrame(map(sweep.outcome, options))
    rows.insert(0, "gap_cm", [option.gap_cm if option.roof else np.nan for option in options])
    if not _is_most_of_a_year(hours):
        rows["t98_c"] = np.nan
    energy = rows.pop("energy").to_numpy()
    full_sun_power = rows.pop("full_sun_power").to_numpy()
    on_roof = rows["gap_cm"].notna().to_numpy()
    as_good = on_roof & (energy >= energy[on_roof].max() * (1 - margin_pct / 100))
    is_current = np.array([current is not None and _same(option, current) for option in options])
    if is_current.any():
        current_energy = energy[is_current][0]
    else:
        current_energy = sweep.outcome(current).energy if current else np.nan

    rows.insert(0, "roof_material", installation.roof.name)
    t98 = rows["t98_c"].astype("Float64")
    return rows.assign(
        energy_vs_open_rack_pct=100 * (energy / energy[-1] - 1),
        peak_power_vs_open_rack_pct=100 * (full_sun_power / full_sun_power[-1] - 1),
        energy_vs_current_pct=100 * (energy / current_energy - 1),
        is_best=rows.index == as_good.argmax(),
        is_current=is_current,
        is_within_margin=as_good,
        margin_pct=float(margin_pct),
        **{f"t98_under_{limit}c": t98 < limit for limit in T98_LIMITS_C},
        n_days=max(round(len(hours) * STEP_S / DAY_S), 1),
    )


def short_record_caveat(advice: pd.DataFrame) -> list[str]:
    """A sentence if the advice rests on too little of the year, else none."""
    if advice["t98_c"].notna().all():
        return []
    days = advice["n_days"].iloc[0]
    return [
        f"The gap advice rests on {plural(days, 'day')} of weather, so it may "
        f"not hold in other seasons. Its T98 needs {_T98_DAYS} whole days in {_T98_MONTHS} months."
    ]


def has_daylight(weather: WeatherSeries) -> bool:
    return bool((weather.poa_global >= DAYLIGHT_WM2).any())


def _is_most_of_a_year(hours: WeatherSeries) -> bool:
    months = hours.seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    return len(hours) * STEP_S >= _T98_DAYS * DAY_S and len(np.unique(months)) >= _T98_MONTHS


def _over_roof(installation: Installation, current: Installation | None) -> list[Installation]:
    gaps = set(GAPS_CM)
    if current and current.roof == installation.roof:
        gaps.add(float(current.gap_cm))
    return [replace(installation, gap_cm=gap) for gap in sorted(gaps)]


def _same(one: Installation, other: Installation) -> bool:
    """An open rack has no gap, so there the gaps need not match."""
    return one == (other if other.roof else replace(other, gap_cm=one.gap_cm))
