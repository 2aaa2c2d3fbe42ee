"""Years of a simulated array that ages, gets dirty and breaks down, with its true ledger.

    record = simulate_losses(Truth(effects=FIELD), Losses(ageing_pct_per_year=-0.6), seed=1)
    record.readings, record.ledger.sum(), record.soiling_loss_pct

It starts from the healthy array of `simulator`, and shares no code with the analysis.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Floats
from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.demo.weather import red_noise


@dataclass(frozen=True)
class Spell:
    """Days, counted from the record's first, on which a share of the output is lost."""

    first_day: int
    days: int
    share: float = 1.0


@dataclass(frozen=True)
class Losses:
    """What befalls the array and its logger. Zero is off."""

    ageing_pct_per_year: float = 0.0  # Of the first day's output; negative is a loss.
    soiling_pct_per_day: float = 0.0  # On average: each dry spell has a rate of its own.
    days_between_rains: float = 12.0
    dry_season: tuple[int, int] = (0, 0)  # The days of the year between which it hardly rains.
    least_cleaned: float = 0.5  # A rain takes off between this share of the soiling and all.
    washes: tuple[int, ...] = ()  # Days on which all of it comes off.
    snow: tuple[Spell, ...] = ()
    outages: tuple[Spell, ...] = ()
    gaps: tuple[Spell, ...] = ()  # The logger writes no rows.
    daily_scatter_pct: float = 0.6  # Of a day's output per insolation, as from haze.
    slow_scatter_pct: float = 0.3  # The same, lasting about a month.
    sensor_drift_pct_per_year: float = 0.0


@dataclass(frozen=True)
class SimulatedRecord:
    readings: pd.DataFrame  # What the logger wrote.
    satellite: pd.DataFrame  # ghi, temp_air and wind_speed as a satellite would give them.
    ledger: pd.DataFrame  # By date: the steps of energy_losses over the logged time, in kWh.
    soiling_ratio: pd.Series  # By date.

    @property
    def soiling_loss_pct(self) -> float:
        rated = self.ledger["rated_kwh"]
        return float(100 * (rated * (1 - self.soiling_ratio)).sum() / rated.sum())


def simulate_losses(
    truth: Truth,
    losses: Losses,
    *,
    start: str = "2020-01-01",
    days: int = 1461,
    minutes: int = 60,
    seed: int,
) -> SimulatedRecord:
    """`truth.effects.dirt` is left out, since `losses` says how soiling comes and goes."""
    unlimited = replace(truth, pac0_kw=None, effects=replace(truth.effects, dirt=0))
    healthy = simulate(unlimited, start=start, days=days, minutes=minutes, seed=seed)
    level = simulate(
        replace(unlimited, tilt_deg=0, tracker=None),
        start=start,
        days=days,
        minutes=minutes,
        seed=seed,
    )
    rng = np.random.default_rng([seed, 14])
    dates = pd.date_range(start, periods=days)
    years = np.arange(days) / 365.25

    def each_reading(daily: np.ndarray) -> np.ndarray:
        return np.repeat(daily, 1440 // minutes)

    def heat_factor(frame: pd.DataFrame) -> Floats:
        return 1 + truth.gamma_pct_per_c / 100 * (frame["temp_module"].to_numpy() - 25)

    readings = _under_snow(healthy, each_reading(lost_share(losses.snow, days)))
    scatter = losses.daily_scatter_pct * red_noise((days,), 0.3, rng)
    scatter += losses.slow_scatter_pct * red_noise((days,), np.exp(-1 / 30), rng)
    soiling_ratio = _soiling_ratio(losses, dates, rng)
    power = {"rated": truth.pdc0_kw * healthy["poa_global"].to_numpy()}
    power["heat"] = power["rated"] * heat_factor(readings)
    output = healthy["ac_power"].to_numpy() * (heat_factor(readings) / heat_factor(healthy))
    for step, kept in {
        "design": 1 + scatter / 100,
        "ageing": 1 + losses.ageing_pct_per_year / 100 * years,
        "soiling": soiling_ratio,
        "snow": 1 - lost_share(losses.snow, days),
        "outage": 1 - lost_share(losses.outages, days),
    }.items():
        output = power[step] = output * each_reading(kept)
    power["clipping"] = np.minimum(output, 1000 * (truth.pac0_kw or np.inf))

    readings["ac_power"] = power["clipping"].round(1)
    readings["poa_global"] *= each_reading(1 + losses.sensor_drift_pct_per_year / 100 * years)
    is_logged = lost_share(losses.gaps, days) == 0
    return SimulatedRecord(
        readings=readings[each_reading(is_logged)].reset_index(drop=True),
        satellite=_seen_from_space(level, readings["temp_air"], days, rng),
        ledger=_ledger(power, is_logged, minutes).set_index(dates),
        soiling_ratio=pd.Series(soiling_ratio, dates),
    )


def lost_share(spells: tuple[Spell, ...], days: int) -> Floats:
    """For each day of the record."""
    lost = np.zeros(days)
    for spell in spells:
        lost[spell.first_day : spell.first_day + spell.days] = spell.share
    return lost


def _under_snow(healthy: pd.DataFrame, cover: Floats) -> pd.DataFrame:
    """The sensors' readings. Snow lies in a frost, and keeps the sun off the modules."""
    warmest = healthy["temp_air"].groupby(healthy["local_time"].dt.normalize()).transform("max")
    temp_air = healthy["temp_air"] - (cover > 0) * (warmest + 1)
    rise = (healthy["temp_module"] - healthy["temp_air"]) * (1 - cover)
    sensors = healthy[["local_time", "poa_global", "wind_speed"]]
    return sensors.assign(temp_air=temp_air, temp_module=temp_air + rise)


def _soiling_ratio(losses: Losses, dates: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    start, end = losses.dry_season
    is_dry = (dates.day_of_year >= start) & (dates.day_of_year < end)
    rains = rng.random(len(dates)) < np.where(is_dry, 1 / 150, 1 / losses.days_between_rains)
    removed = rains * rng.uniform(losses.least_cleaned, 1, len(dates))
    removed[list(losses.washes)] = 1
    rates = losses.soiling_pct_per_day / 100 * rng.uniform(0.6, 1.4, len(dates) + 1)
    ratio, soiling = np.ones(len(dates)), 0.0
    for day, rate in enumerate(rates[np.cumsum(removed > 0)]):
        soiling *= 1 - removed[day]
        ratio[day] = 1 - soiling
        soiling += rate * (1 - soiling)
    return ratio


def _ledger(power: dict[str, Floats], is_logged: np.ndarray, minutes: int) -> pd.DataFrame:
    """`power` is what each step leaves, in order."""
    left = pd.DataFrame(
        {step: watts.reshape(len(is_logged), -1).sum(axis=1) for step, watts in power.items()}
    ) * (minutes / 60_000)
    ledger = -left.diff(axis=1).assign(rated=-left["rated"], energy=-left["clipping"])
    ledger = ledger.mul(is_logged, axis=0).assign(unmeasured=left["clipping"] * ~is_logged)
    return ledger.add_suffix("_kwh")


def _seen_from_space(
    level: pd.DataFrame, temp_air: pd.Series, days: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Daily GHI is some 2 % off when it is clear and 15 % when overcast, and 1 % for months."""
    ghi = level["poa_global"].to_numpy().reshape(days, -1)
    daily = pd.Series(ghi.sum(axis=1))
    cloudiness = 1 - daily / daily.rolling(21, center=True, min_periods=1).max()
    error = (0.02 + 0.16 * cloudiness.to_numpy()) * rng.standard_normal(days)
    error += 0.01 * red_noise((days,), np.exp(-1 / 60), rng)
    return pd.DataFrame(
        {
            "local_time": level["local_time"],
            "ghi": (ghi * np.exp(error)[:, None]).ravel().round(),
            "temp_air": temp_air.round(1),
            "wind_speed": level["wind_speed"],
        }
    )


# With an inverter of 3.5 kW on the 5 kW array of `Truth`, this has every loss at once.
EVERY_LOSS = Losses(
    ageing_pct_per_year=-0.8,
    soiling_pct_per_day=0.1,
    dry_season=(150, 260),
    snow=(Spell(20, 6), Spell(390, 4), Spell(394, 2, 0.5), Spell(760, 7), Spell(1110, 5)),
    outages=(Spell(110, 9), Spell(640, 14), Spell(1200, 4)),
    gaps=(Spell(300, 12), Spell(900, 20)),
)
