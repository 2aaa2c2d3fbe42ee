"""The words of a loss: what happened, what it cost, and what to check first."""

from datetime import date

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.performance.drops import Drop, Spell
from pv_pipeline.performance.output import Output

STRING_ADVICE = (
    "Look at the inverter's display for a fault, then at each string's fuse and current."
)
LIMIT_ADVICE = "Rule out a new export limit or a full battery."


def finding(
    code: str,
    output: Output,
    spell: Spell,
    what: str,
    lost_kwh: float | None,
    advice: str,
    severity: Severity = "warning",
) -> Finding:
    """The advice is given only while the spell lasts."""
    first, last = output.calendar[[spell.first, spell.last]].tolist()
    message = f"{what} {_when(first, last)}"
    if lost_kwh is not None:
        lost_kwh = max(float(lost_kwh), 0)
        message += f", which cost an estimated {lost_kwh:,.{int(lost_kwh < 10)}f} kWh"
    message += f". {advice}" if spell.ongoing else "."
    return Finding(code, severity, message, first, last, spell.ongoing, lost_kwh)


def less(spell: Spell) -> str:
    return f"about {-np.expm1(-spell.size):.0%} less than"


def is_capped(output: Output, spell: Spell) -> bool:
    """Whether most days peak at one power, which took more from the peak than from the energy."""
    peaks = output.peak_kw[spell.days]
    if len(peaks := peaks[peaks > 0]) < 3 or np.mean(peaks >= 0.99 * peaks.max()) < 0.5:
        return False
    return _fall(output.peak_kw / np.fmax(output.energy_kwh, 1e-9), spell) > 0.1


def step_advice(
    output: Output, spell: Spell, insolation: Floats | None = None, *, by_lone_sensor: bool = False
) -> str:
    """By the DC side where it is logged, by the weather in which it shows, or by its size."""
    size = spell.first_size
    lost = -np.expm1(-size)
    current, voltage = (_fall(each, spell) for each in (output.current_a, output.voltage_v))
    parts = round(1 / max(lost, 0.01))
    if voltage > size / 2:
        advice = (
            "The DC voltage fell with it, so modules have dropped out of a string: look for new "
            "shade, a failed bypass diode or a dead optimiser."
        )
    elif current > size / 2 and voltage < -0.04:
        advice = (
            "The DC voltage rose as the current fell, so the inverter is holding back: look for "
            "an export limit, a full battery, or a blocked fan."
        )
    elif insolation is not None and _spares_dull_days(spell, insolation):
        advice = (
            "Dull days lose far less than bright ones: look for shade on the array, a tracker "
            "that is stuck, or an inverter that holds back."
        )
    elif current > size / 2:
        advice = "The DC current fell with it: check each string's fuse, connectors and current."
    elif current < size / 3 and voltage < size / 3:
        advice = "The DC current and voltage are as before: check the inverter and the meter."
    elif 2 <= parts <= 6 and abs(lost * parts - 1) < 0.12:
        advice = f"That is about the share of one string or input in {parts}. {STRING_ADVICE}"
    else:
        advice = STRING_ADVICE
    if by_lone_sensor:
        advice += " If all is well there, see whether the light sensor was moved or replaced."
    return advice


def _spares_dull_days(spell: Spell, insolation: Floats) -> bool:
    """A dead string takes the same share in any light."""
    if not isinstance(spell, Drop):
        return False
    light = insolation[spell.day]
    is_dull = light < 0.5 * np.quantile(light, 0.8)
    if is_dull.sum() < 3:
        return False
    return bool(np.median(spell.fall[is_dull]) < 0.5 * np.median(spell.fall[~is_dull]))


def _fall(values: Floats, spell: Spell) -> float:
    """As a logarithm, from the fortnight before the spell to its first; NaN if it is not known."""
    sides = values[max(spell.first - 14, 0) : spell.first], values[spell.days][:14]
    if not all((side > 0).any() for side in sides):
        return np.nan
    before, after = (np.median(side[side > 0]) for side in sides)
    return float(np.log(before / after))


def _when(first: date, last: date) -> str:
    return f"on {first}" if first == last else f"from {first} to {last}"
