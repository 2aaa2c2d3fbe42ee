"""Irradiance, temperatures and wind."""

import re
from itertools import permutations, product

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.candidates import Candidate
from pv_pipeline.inference.columns.guesses import Guesses
from pv_pipeline.inference.columns.meanings import Rank
from pv_pipeline.loggers.timeline import sum_of_known

_MOST_VAGUE = 40
_MOST_UNNAMED = 12  # Every three of them are tried as irradiance, module and air.
_SAME_PLANE = 0.05  # Two sensors in one plane agree within their calibrations.
_DARK_WM2 = 20
_MOST_NIGHT_RISE_C = 6  # A roof that is heated from below adds less.


def leave_out_empty(guesses: Guesses) -> None:
    """Exports have a column for each sensor that could be fitted."""
    for channel in ("poa_global", "poa_rear", "ghi", "temp_module", "temp_air", "wind_speed"):
        columns = guesses.named(channel)
        if guesses.sample.has_daytime and all(np.isnan(each.values).all() for each in columns):
            guesses.leave_out(channel, columns, "has no values")


def guess_irradiance(guesses: Guesses) -> None:
    columns = guesses.best("poa_global")
    if len(columns) > 1 and columns[0].meaning.rank == Rank.LIKELY:
        columns = _in_the_plane(guesses, columns)
    _take_live(guesses, "poa_global", columns)
    for channel in ("poa_rear", "ghi", "dni", "dhi"):
        _take_live(guesses, channel, guesses.best(channel))
    if guesses.sample.is_weather_file and not guesses["poa_global"].columns:
        solar = [
            each
            for each in guesses.free
            if each.ideas - {"grid_point"} == {"solar"}
            and not each.column.unit
            and behaviour.could_be_irradiance(each.values)
        ]
        guesses.take("ghi", solar, "is taken for horizontal irradiance, as in a weather file")


def guess_wind(guesses: Guesses) -> None:
    winds = guesses.named("wind_speed")
    # Alone, a u or a v is as often the symbol for a speed.
    axes = {
        each: set(re.findall(r"\b(?:[uvxy]|east|north|ew|ns)\b", each.phrase)) for each in winds
    }
    pairs = ({"u", "v"}, {"x", "y"}, {"east", "north"}, {"ew", "ns"})
    are_axes = any(pair <= set().union(*axes.values()) for pair in pairs)
    parts = [e for e in winds if (are_axes and axes[e]) or behaviour.floor(e.values) < -1]
    guesses.leave_out("wind_speed", parts, "is the wind's part in one direction, not its speed")
    _take_live(guesses, "wind_speed", guesses.best("wind_speed"))


def guess_temperatures(guesses: Guesses) -> None:
    module, air = guesses["temp_module"], guesses["temp_air"]
    if not guesses["poa_global"].columns:  # With an irradiance sensor, it is no inverter's own log.
        idle = [e for e in guesses.best("temp_module") if behaviour.is_often_zero(e.values)]
        why = "is often exactly zero, as an idle inverter's power module is"
        guesses.leave_out("temp_module", idle, why)
    _take_live(guesses, "temp_module", guesses.best("temp_module"))
    _take_live(guesses, "temp_air", guesses.best("temp_air"))
    if not guesses["poa_global"].columns:
        _find_unnamed_irradiance(guesses)
    irradiance = guesses.series("poa_global")
    modules = module.columns[:1] or _possible_modules(guesses)
    airs = [
        each
        for each in _vague_temperatures(guesses)
        if any(_module_likeness(other, each, irradiance) for other in modules)
    ]
    guesses.take("temp_air", airs, "is taken for the air by its values alone")
    if air.columns:
        possible = _possible_modules(guesses)
        modules = [each for each in possible if _module_likeness(each, air.columns[0], irradiance)]
    else:
        possible = guesses.of("temp_module", Rank.UNPROVEN)
        modules = [each for each in possible if _warms(guesses, each, irradiance)]
    # A name that says "panel" or "module" beats one that says nothing.
    guesses.take(
        "temp_module",
        [each for each in modules if each.meaning.quantity == "temp_module"] or modules,
        "warms with the irradiance as a module does, but its name leaves that open. Make sure "
        "that it is not an inverter's or the logger's",
    )
    if guesses.sample.is_weather_file and not _has_power(guesses):
        _guess_air_of_weather_file(guesses, irradiance)
    for one, other in permutations((module, air)):
        if (one.unit, other.unit) == ("F", "C"):
            other.unit = "F"
            other.unit_doubt = "The header gives no unit. F is a guess, as for the other."
    _check_module(guesses, irradiance)


def _warms(guesses: Guesses, column: Candidate, irradiance: Floats) -> bool:
    temperature = column.stored("temp_module")
    return behaviour.warms_like_a_module(temperature, guesses.sample.hour, irradiance)


def _guess_air_of_weather_file(guesses: Guesses, irradiance: Floats) -> None:
    vague = guesses.of("temperature")
    if len({each.family for each in vague}) == 1 and all(
        behaviour.could_be_air(each.stored("temp_air")) and not _warms(guesses, each, irradiance)
        for each in vague
    ):
        guesses.take("temp_air", vague, "is taken for the air, as in a weather file")


def _take_live(guesses: Guesses, channel: str, columns: list[Candidate]) -> None:
    if columns and not guesses[channel].columns:
        guesses.take(channel, columns)
        kind = columns[0].family, columns[0].meaning
        siblings = (each for each in guesses.free if (each.family, each.meaning) == kind)
        dead = [each for each in siblings if behaviour.is_dead(each.values)]
        guesses.leave_out(channel, dead, "never changes")


def _in_the_plane(guesses: Guesses, columns: list[Candidate]) -> list[Candidate]:
    """The sensor that the power follows best, and those that read the same."""
    powers = guesses.best("ac_power")
    power = sum_of_known([each.values for each in powers]) if powers else guesses.dc
    best = max(columns, key=lambda each: behaviour.correlation(each.values, power))
    irradiance = best.stored("poa_global")
    alike = [
        each
        for each in columns
        if each is best
        or abs(behaviour.ratio(each.stored("poa_global"), irradiance) - 1) < _SAME_PLANE
    ]
    others = [each for each in columns if each not in alike]
    guesses.leave_out("poa_global", others, "reads differently, and follows the power less well")
    return alike


def _vague_temperatures(guesses: Guesses) -> list[Candidate]:
    return [*guesses.of("temperature")[:_MOST_VAGUE], *guesses.of("unnamed")[:_MOST_UNNAMED]]


def _possible_modules(guesses: Guesses) -> list[Candidate]:
    # Beside an inverter's readings, a bare "Temperature" is the inverter's.
    vague = [e for e in _vague_temperatures(guesses) if not (_has_power(guesses) and e.is_bare)]
    return [*guesses.of("temp_module", Rank.UNPROVEN), *vague]


def _has_power(guesses: Guesses) -> bool:
    return bool(guesses["ac_power"].columns or guesses["dc_power"].columns)


def _find_unnamed_irradiance(guesses: Guesses) -> None:
    """Only a module and the air beside it can show that a nameless column is the irradiance."""
    vague = _vague_temperatures(guesses)[:_MOST_UNNAMED]
    modules, airs = (guesses[c].columns[:1] or vague for c in ("temp_module", "temp_air"))
    fits = {
        each: max(
            (_module_likeness(*pair, each.values) for pair in product(modules, airs)), default=0
        )
        for each in guesses.of("unnamed")[:_MOST_UNNAMED]
        if behaviour.could_be_irradiance(each.values)
    }
    if any(fits.values()):
        best = max(fits, key=fits.__getitem__)
        guesses.take("poa_global", [best], "is taken for the irradiance by its values alone")


def _check_module(guesses: Guesses, irradiance: Floats) -> None:
    """Inverters have power modules, and some call their temperature the module's."""
    module = guesses["temp_module"]
    rise = (guesses.series("temp_module") - guesses.series("temp_air"))[irradiance < _DARK_WM2]
    if (in_the_dark := behaviour.middle(rise)) > _MOST_NIGHT_RISE_C:
        module.remarks.append(
            f"In the dark it is {in_the_dark:.0f} °C above the air, which a module is not. "
            "One of the two is another thing's temperature, or is in another unit."
        )
    elif module.columns and _has_power(guesses) and np.isnan(irradiance).all():
        module.remarks.append("Among an inverter's readings, it may be its power module's.")
    elif any(behaviour.is_often_zero(each.values) for each in module.columns):
        module.remarks.append(
            "It is often exactly zero: either the logger writes 0 for no value, or this is an "
            "inverter's power module."
        )


def _module_likeness(module: Candidate, air: Candidate, irradiance: Floats) -> float:
    """Two sensors of one logger share a unit, though it may not be the one in the header."""
    if module.column.unit == air.column.unit:
        scales = CHANNELS["temp_air"].units.values()
        pairs = [(module.values * a + b, air.values * a + b) for a, b in scales]
    else:
        pairs = [(module.stored("temp_module"), air.stored("temp_air"))]
    return max(behaviour.module_likeness(*pair, irradiance) for pair in pairs)
