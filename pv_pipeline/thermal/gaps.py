"""What each gap between module and roof would mean for temperature and energy.

`compare_gaps` runs the energy balance for each gap, and `verdict` puts its result in sentences.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.thermal.energy_balance import Installation, simulate
from pv_pipeline.thermal.materials import T98_LIMITS_C, check_range
from pv_pipeline.thermal.physics.solver import LONGEST_BREAK_S
from pv_pipeline.thermal.weather import WeatherSeries, all_hours

GAPS_CM = (0.0, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0)
# Gaps within this much energy of the highest count as equal. It is about 0.6 °C in the sun.
MARGIN_PCT = 0.25
_T98_DAYS, _T98_MONTHS = 270, 10  # Most of a year.
STEP_S = 1200.0  # The weather is averaged over this: about three time constants of a module.
DAYLIGHT_WM2 = 20  # From here up, a reading counts toward the mean temperature.
_FULL_SUN_SHARE = 0.05  # The brightest part of the daylight.
_HOT_SHARE = 0.05  # Of all hours. It holds the top 2 % of any mounting.
_ROUGH_K = 0.03  # A Ross coefficient (°C·m²/W), only to tell which hours are hot.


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


class Outcome(NamedTuple):
    temp_peak_c: float
    temp_mean_c: float
    t98_c: float
    energy: float  # In arbitrary units, for ratios.
    full_sun_power: float  # W/m²


@dataclass(frozen=True)
class Sweep:
    """A year of weather, cut down so that a dozen mountings can be run through_temp it.

    Daytime becomes hourly means. The hottest hours keep their steps, since they set peak and T98.
    """

    weather: WeatherSeries
    # How many of the even steps each row stands for: in all, in daylight and in full sun.
    steps: Floats
    daylight_steps: Floats
    full_sun_steps: Floats
    # In the dark the module is near the air's temperature whatever the gap.
    dark_temps: Floats

    @classmethod
    def of(cls, weather: WeatherSeries) -> Self:
        """From weather at even steps, with some daylight."""
        is_daytime = weather.near_light()
        daytime = weather[is_daytime]
        rough_temp = weather.temp_air + _ROUGH_K * weather.poa_global
        hour = daytime.seconds // 3600
        is_hot = np.isin(
            hour, hour[rough_temp[is_daytime] >= np.quantile(rough_temp, 1 - _HOT_SHARE)]
        )
        starts = np.flatnonzero(is_hot | (np.diff(hour, prepend=-np.inf) > 0))

        def totals(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        steps = totals(np.ones(len(daytime)))
        means = WeatherSeries(*(totals(values) / steps for values in vars(daytime).values()))
        # A night becomes one long step, which is cheaper than starting afresh each morning.
        elapsed = np.diff(means.seconds, prepend=means.seconds[0]).clip(max=LONGEST_BREAK_S - 1)
        daylight = daytime.poa_global >= DAYLIGHT_WM2
        full_sun = daytime.poa_global >= np.quantile(
            daytime.poa_global[daylight], 1 - _FULL_SUN_SHARE
        )
        return cls(
            replace(means, seconds=elapsed.cumsum()),
            steps,
            totals(daylight.astype(np.float64)),
            totals(full_sun.astype(np.float64)),
            weather.temp_air[~is_daytime],
        )

    def outcome(self, installation: Installation) -> Outcome:
        result = simulate(self.weather, installation, LONGEST_BREAK_S)
        module, power = result[:, 0], result[:, 4]
        temps = np.concatenate([module.repeat(self.steps.astype(np.int64)), self.dark_temps])
        return Outcome(
            temp_peak_c=temps.max(),
            temp_mean_c=float(np.average(module, weights=self.daylight_steps)),
            t98_c=float(np.percentile(temps, 98)),
            energy=float(power @ self.steps),
            full_sun_power=float(np.average(power, weights=self.full_sun_steps)),
        )


def verdict(advice: pd.DataFrame) -> list[str]:
    """What the rows of `compare_gaps` come to: the best gap, what it wins, and the T98 limits."""
    gaps = advice[advice["gap_cm"].notna()]
    best = gaps[gaps["is_best"]].iloc[0]
    as_good = gaps["gap_cm"][gaps["is_within_margin"]]
    sentences = [f"The best gap is {best['gap_cm']:g} cm."]
    if len(as_good) > 1:
        sentences.append(
            f"The optimum is flat: {as_good.min():g} to {as_good.max():g} cm are all within "
            f"{best['margin_pct']:g} % of the highest energy, and this is the smallest of them."
        )
    sentences.append(
        f"It gives {_more_or_less(best['energy_vs_open_rack_pct'])} than an open rack; "
        f"a gap of 0 cm gives {_more_or_less(gaps['energy_vs_open_rack_pct'].iloc[0])}, and "
        f"{_more_or_less(gaps['peak_power_vs_open_rack_pct'].iloc[0], 'power')} in full sun."
    )
    if (gaps["is_current"] & gaps["is_within_margin"]).any():
        sentences.append(
            "The system's own gap is as good as any, so there is no need to change it."
        )
    elif pd.notna(best["energy_vs_current_pct"]):
        change = _more_or_less(best["energy_vs_current_pct"])
        sentences.append(f"It gives {change} than the system as built.")
    if gaps["t98_c"].notna().all():
        sentences += [_t98_sentence(gaps, limit) for limit in T98_LIMITS_C]
    return sentences


def _more_or_less(percent: float, what: str = "energy") -> str:
    return f"{abs(percent):.2f} % {'more' if percent > 0 else 'less'} {what}"


def _t98_sentence(gaps: pd.DataFrame, limit_c: int) -> str:
    cool = gaps["gap_cm"][gaps["t98_c"] < limit_c]
    if cool.empty:
        return (
            f"No gap keeps T98 under {limit_c} °C: the lowest is {gaps['t98_c'].min():.1f} °C. "
            "Choose a module rated for that under IEC TS 63126."
        )
    smallest = f"The smallest gap that keeps T98 under {limit_c} °C is {cool.min():g} cm"
    return f"{smallest}: any gap will do." if len(cool) == len(gaps) else f"{smallest}."
