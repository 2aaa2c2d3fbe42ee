"""From a sample of a logger's rows to a guess for every channel."""

import re
from dataclasses import replace

from pv_pipeline.core.channels import CHANNELS, ENERGY_OF
from pv_pipeline.inference.columns import output, sensors
from pv_pipeline.inference.columns.candidates import Candidate, Sample
from pv_pipeline.inference.columns.guesses import Guesses, each_of
from pv_pipeline.inference.columns.meanings import Meaning
from pv_pipeline.inference.keys import Hints
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.names import listed, quoted

_WEATHER = ("poa_global", "ghi", "dni", "dhi", "temp_air", "wind_speed")
_ARRAY = re.compile(r"\b(?:sys|system|array|plant|anlage) (\d+|[a-d])\b")


def guess_channels(sample: Sample, hints: Hints) -> tuple[Guesses, Guesses]:
    """For the site's own columns, and for those that hold satellite data."""
    candidates = sample.candidates()
    found = Layout(tuple(sample.values)).find
    given = {
        channel: [candidates[index] for index in found(names).values()]
        for channel, names in hints.channels.items()
    }
    chosen = [each for columns in given.values() for each in columns]
    remote = [each for each in _satellite_columns(candidates) if each not in chosen]
    site = Guesses(sample, [each for each in candidates if each not in remote])
    for channel, columns in given.items():
        site.free = [each for each in site.free if each not in columns]
        site.take(channel, [_as_given(each, channel, sample) for each in columns], "")
        site[channel].is_given = bool(columns)
        site[channel].signs = hints.signs.get(channel) if columns else None
    _keep_one_array(site, chosen)
    sensors.leave_out_empty(site)
    output.leave_out_dead(site)
    output.guess_dc(site)
    sensors.guess_irradiance(site)
    output.guess_ac(site)
    sensors.guess_temperatures(site)
    sensors.guess_wind(site)
    for channel, unit in hints.units.items():
        if site[channel].columns:
            site[channel].unit, site[channel].unit_doubt = unit, ""
    output.check_power_against_dc(site)
    _mention_near_misses(site)
    output.mention_possible_outputs(site)

    satellite = Guesses(sample, remote)
    taken = [each for guess in site.values() for each in guess.columns]
    n_on_grid = sum("grid_point" in each.ideas for each in candidates)
    if sample.is_weather_file and n_on_grid > 2 and all("grid_point" in e.ideas for e in taken):
        site, satellite = satellite, site
    for channel in _WEATHER:
        satellite.take(channel, satellite.best(channel))
    return site, satellite


def _as_given(column: Candidate, channel: str, sample: Sample) -> Candidate:
    """A counter that is given for a power is a meter, whatever its name."""
    if channel in ENERGY_OF and not column.column.unit and sample.is_meter(column.values):
        return replace(column, meaning=Meaning(ENERGY_OF[channel]))
    return column


def _satellite_columns(candidates: list[Candidate]) -> list[Candidate]:
    """Those that say so; and beside them, weather that lacks the mark of the site's columns."""
    marks = set().union(*(each.ideas for each in candidates))
    return [
        each
        for each in candidates
        if each.meaning.quantity in _WEATHER
        and "satellite" in marks
        and ("satellite" in each.ideas or "on_site" in marks - each.ideas)
    ]


def _keep_one_array(guesses: Guesses, chosen: list[Candidate]) -> None:
    """Arrays that each have their own output are systems of their own."""
    columns = [*chosen, *guesses.free]
    array_of = {each: found[1] for each in columns if (found := _ARRAY.search(each.phrase))}
    outputs = [each for each in columns if each.meaning.quantity in ("ac_power", "ac_energy")]
    own = {array_of[each]: each for each in outputs if each in array_of}
    has_total = any("whole" in each.ideas for each in outputs if each not in array_of)
    if len(own) < 2 or has_total or len({array_of[e] for e in chosen if e in array_of}) > 1:
        return
    ours = next(iter(array_of.values()))
    # A module's sensor belongs to the array whose columns it follows.
    order = {column: number for number, column in enumerate(guesses.sample.values)}
    marked = sorted(array_of, key=lambda each: order[each.column])
    follows = {
        each: array_of[before[-1]]
        for each in guesses.of("temp_module")
        if (before := [other for other in marked if order[other.column] < order[each.column]])
    }
    if len(set(follows.values())) > 1:
        array_of = follows | array_of
    guesses.free = [each for each in guesses.free if array_of.get(each, ours) == ours]
    other = next(each.name for array, each in own.items() if array != ours)
    guesses["ac_power"].remarks.append(
        f"The file holds {len(own)} arrays, with {listed(sorted(e.name for e in own.values()))}. "
        f"Only one is taken. Add another as a system of its own, with --channel "
        f"ac_power={quoted(other)}; or name them all if they are one system."
    )


def _mention_near_misses(guesses: Guesses) -> None:
    for channel, guess in guesses.items():
        if guess.columns or channel not in CHANNELS:
            continue
        near: dict[str, list[str]] = {}
        is_first_temperature = channel == "temp_module" or (
            channel == "temp_air" and guesses["temp_module"].columns
        )
        for each in guesses.of(channel) + guesses.of("temperature") * bool(is_first_temperature):
            if each.meaning.remark:
                near.setdefault(each.meaning.remark, []).append(each.name)
        guess.notes += [f"Left out: {each_of(names)} {why}." for why, names in near.items()]
