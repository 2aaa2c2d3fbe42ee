"""What to check first, by what the readings show of a fault."""

import numpy as np

from pv_pipeline.core.arrays import Floats, median
from pv_pipeline.core.spells import Spell
from pv_pipeline.performance.record import Record

COMPARED_DAYS = 14
MIN_VOLTAGE_RISE = 0.04  # An inverter that holds back moves off the maximum power point by this.
MOST_STRINGS = 6  # Among more, any loss is near some string's share.
_STRINGS = "Look at the inverter's display for a fault, then at each string's fuse and current."
_LIMIT = " Rule out a new export limit or a full battery."


def for_stop(kind: str | None) -> str:
    """`kind` is that of the part that stopped, or None for the whole array."""
    if kind == "string":
        return "Check its fuse, its connectors and its switch."
    if kind == "inverter":
        return "Check its log, its display and its breakers."
    return "Check the inverter's log, the breakers and the meter."


def for_part(kind: str) -> str:
    if kind == "string":
        return "Look for shade, dirt or a broken module on it, and measure its current."
    return "Look at its display for a fault, then at each of its strings' fuse and current."


def for_spell(record: Record, spell: Spell, reference: str) -> str:
    """By the DC side where it is logged, or else by the size of the loss."""
    current, voltage = (_fall(record.days[each], spell) for each in ("current_per_sun", "voltage"))
    n_strings = round(1 / spell.lost_share)
    if voltage > spell.depth / 2:
        advice = (
            "The DC voltage fell with it, so modules have dropped out of a string: look for new "
            "shade, a failed bypass diode or a dead optimiser."
        )
    elif current > spell.depth / 2 and voltage < -MIN_VOLTAGE_RISE:
        advice = (
            "The DC voltage rose as the current fell, so the inverter is holding back: look for "
            "an export limit, a full battery, or a blocked fan."
        )
    elif current > spell.depth / 2:
        advice = "The DC current fell with it: check each string's fuse, connectors and current."
    elif current < spell.depth / 3 and voltage < spell.depth / 3:
        advice = "The DC current and voltage are as before: check the inverter and the meter."
    elif 2 <= n_strings <= MOST_STRINGS and abs(spell.lost_share * n_strings - 1) < 0.12:
        advice = f"That is about the share of one string or input in {n_strings}. {_STRINGS}"
    else:
        advice = _STRINGS
    if reference == "sensor" and np.isnan(record.poa_by("satellite")).all():
        return f"{advice} If all is well there, see whether the light sensor was moved or replaced."
    if reference == "clear_days":
        return f"{advice}{_LIMIT} Weeks of cloud could do the same: add [weather] to be sure."
    return advice + _LIMIT * (reference != "sensor")


def _fall(values: Floats, spell: Spell) -> float:
    """As a logarithm, from the days before the spell to its first; NaN if it is not known."""
    before = median(values[max(spell.first - COMPARED_DAYS, 0) : spell.first])
    return float(np.log(np.divide(before, median(values[spell.days][:COMPARED_DAYS]))))
