"""What spells of low output and stops cost, and whether a second reference bears them out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.spells import Spell, deficit
from pv_pipeline.core.steps import DailySeries, despiked

WITNESS_DAYS_BEFORE, WITNESS_DAYS_AFTER = 45, 30
# A second reference belies a spell if it shows less than this share of it, beyond its own error.
BELIED_SHARE, BELIED_SCORE = 0.4, 2.0


@dataclass(frozen=True)
class Downtime:
    """What faults took from the whole array, or from one part. Arrays have a value for each day."""

    stopped_kwh: Floats
    dip_kwh: Floats  # In hours in which only some of it ran.
    n_stops: Floats  # That began on the day.
    is_dead: Mask  # It gave nothing all day.
    is_down: bool  # At the last reading.
    usual_kwh: Floats  # What it makes on such a day.
    spells: Sequence[tuple[Spell, Floats]]  # Each with its daily loss.

    @property
    def lost_kwh(self) -> Floats:
        return sum((lost for _, lost in self.spells), self.stopped_kwh + self.dip_kwh)


def spell_losses(spells: Sequence[Spell], lost_kwh: Floats) -> list[tuple[Spell, Floats]]:
    """Each day's loss, shared among the spells that hold on it by their depths."""
    total = deficit(spells, len(lost_kwh))
    shares = (np.nan_to_num(deficit([each], len(lost_kwh)) / total) for each in spells)
    return [(spell, share * lost_kwh) for spell, share in zip(spells, shares, strict=True)]


def is_belied(spell: Spell, witness: DailySeries) -> bool:
    """Whether the array held its level against another reference."""
    if not (contrast := fall_at(spell, witness)):
        return False
    fall, error = contrast
    return fall < min(BELIED_SHARE * spell.depth, spell.depth - BELIED_SCORE * error)


def fall_at(spell: Spell, series: DailySeries) -> tuple[float, float] | None:
    """How far any series fell when the spell began, and the standard error of that."""
    before = despiked(series.between(spell.first - WITNESS_DAYS_BEFORE, spell.first))
    end = min(spell.last + 1, spell.first + WITNESS_DAYS_AFTER)
    during = despiked(series.between(spell.first, end))
    if len(before) < 2 or len(during) < 2:
        return None
    variance = 1 / before.weight.sum() + 1 / during.weight.sum() + during.wander.mean() ** 2
    return before.mean - during.mean, variance**0.5
