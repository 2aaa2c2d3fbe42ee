"""What the daily index says of a record: its ageing, its dirt, and how each day compares."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.performance.changes import faulty_spells
from pv_pipeline.performance.degradation import (
    MIN_RECORD_DAYS,
    SATELLITE_DRIFT,
    Rate,
    checked_by_satellite,
    year_on_year,
)
from pv_pipeline.performance.index import MIN_DAYS, DailyIndex, satellite_index, site_index
from pv_pipeline.performance.record import DAYS_PER_YEAR, Record
from pv_pipeline.performance.robust import usual_level
from pv_pipeline.performance.soiling import Soiling, measure_soiling


@dataclass(frozen=True)
class Trends:
    """Each array has a value for each day of the record's calendar."""

    degradation: Rate | None
    site_rate: Rate | None  # By the light sensor on site, whose drift is in it.
    satellite_rate: Rate | None
    soiling: Soiling | None
    is_sound: Mask  # Neither known to be faulty, nor after a sudden fall that is not made good.
    # 1 for a clean and whole array at the record's start, in any season and light.
    performance_index: Floats
    index_scatter: Floats

    @property
    def soiling_ratio(self) -> Floats:
        return self.soiling.ratio if self.soiling else np.ones(len(self.is_sound))

    @property
    def seen_soiling(self) -> Floats | None:
        """The soiling ratio, if the record shows any dirt."""
        return self.soiling.ratio if self.soiling and self.soiling.is_seen else None

    def growth(self, rate: Rate | None) -> Floats:
        """The factor that a rate has reached on each day."""
        return np.exp((rate.value if rate else 0) * np.arange(len(self.is_sound)) / DAYS_PER_YEAR)


def measure_trends(
    record: Record, washes: Integers, faulty: Mask, slid: Floats | None = None
) -> Trends:
    """`washes` are the days of declared cleanings. Nothing is learned from `faulty` days.

    `slid` is the soiling ratio by slides. It serves where no cleaning has yet shown the dirt.
    """
    days = np.arange(len(record.calendar))
    site, satellite = site_index(record), satellite_index(record)
    # A sensor sees dirt several times better than a satellite, if it was there to see it.
    main = site if site and len(site) >= len(satellite or ()) / 2 else satellite
    spell, dirt, soiling, trend = np.zeros_like(days), np.zeros(len(days)), None, None
    if main and len(sound := main[~faulty[main.day]]) >= MIN_DAYS:
        last_judged = np.maximum(np.searchsorted(sound.day, days, "right") - 1, 0)
        spell = faulty_spells(sound, washes)[last_judged]
        insolation = record.daily(record.insolation, record.state != "no_power")
        trend = _rate(main, faulty, spell, dirt)
        soiling = measure_soiling(sound[spell[sound.day] == 0], insolation, washes, trend)
        if soiling and slid is not None:
            unseen = (slid < 1) & ((spell > 0) | (not soiling.is_seen))
            soiling = soiling.at_most(np.where(unseen, slid, 1), insolation)
            spell = np.where(unseen, 0, spell)
    dirt, error = (-np.log(soiling.ratio), soiling.trend_error) if soiling else (dirt, 0)

    site_rate, satellite_rate = (
        trend if each is main and not dirt.any() else _rate(each, faulty, spell, dirt)
        for each in (site, satellite)
    )
    satellite_rate = satellite_rate and satellite_rate.widened(SATELLITE_DRIFT)
    degradation = site_rate or satellite_rate
    if site_rate and satellite_rate:
        degradation = checked_by_satellite(site_rate, satellite_rate)
    degradation = degradation and degradation.widened(error)

    is_sound = ~faulty & (spell == 0)
    relative, scatter = np.full((2, len(days)), np.nan)
    for index, rate in ((satellite, satellite_rate), (site, site_rate)):
        if index and is_sound[index.day].any():
            years = index.day / DAYS_PER_YEAR
            ageing = years * (degradation.value if degradation else 0)
            ageless = index.value - (years * rate.value if rate else ageing)
            weights = index.weight * is_sound[index.day]
            usual = usual_level(ageless + dirt[index.day], weights, index.day, index.setup)
            relative[index.day] = np.exp(ageless - usual + ageing)
            scatter[index.day] = index.scatter
    return Trends(degradation, site_rate, satellite_rate, soiling, is_sound, relative, scatter)


def _rate(index: DailyIndex | None, faulty: Mask, spell: Integers, dirt: Floats) -> Rate | None:
    if not index or len(faulty) < MIN_RECORD_DAYS:
        return None
    # An array that stays low for years still ages, so such a spell is compared with itself.
    index = replace(index, setup=index.setup + spell[index.day] * (index.setup.max() + 1))
    index = index[~faulty[index.day]]
    return year_on_year(index, dirt[index.day])
