"""The text of a proposed system file. Whatever the columns are called, it is valid TOML."""

import json
import re
import textwrap
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date, time
from typing import Any, get_args

from pv_pipeline.config.systems import Mounting, RoofMaterial, Technology
from pv_pipeline.inference.keys import TABLE_LISTS
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.weather_files import WeatherFiles
from pv_pipeline.loggers.names import listed

_WIDTH = 100
_REMARK_AT = 29
# Table -> key -> an example, and a remark.
_EXAMPLES: dict[str, dict[str, tuple[Any, str]]] = {
    "": {
        "name": ("Library roof", ""),
        "pdc0_kw": (5.4, "the array's power at STC"),
        "pac0_kw": (5.0, "the inverter's limit"),
        "latitude": (3.07, ""),
        "longitude": (101.5, ""),
        "tilt_deg": (10, "with several roofs, give [[planes]] instead"),
        "azimuth_deg": (180, "clockwise from north"),
        "technology": ("mono_si", " ".join(get_args(Technology))),
        "mounting": ("retrofitted", " ".join(get_args(Mounting))),
        "roof_material": ("steel", " ".join(get_args(RoofMaterial))),
        "gap_cm": (15, "between the roof and the modules"),
        "area_m2": (37.6, ""),
        "bifaciality": (0.7, "with a poa_rear channel"),
        "price_per_kwh": (0.11, "puts a price on losses"),
        "currency": ("EUR", ""),
        "weather": (
            {"provider": "open-meteo"},
            "sends the site's position; free for non-commercial use only",
        ),
    },
    "datasheet": {
        "gamma_pct_per_c": (-0.45, "power"),
        "beta_pct_per_c": (-0.33, "voltage"),
        "alpha_pct_per_c": (0.06, "current"),
        "vmp_v": (354.0, "the whole array's, at STC"),
        "imp_a": (15.9, ""),
    },
}
_USUAL_CHANNELS = ("ac_power", "poa_global", "temp_module", "temp_air", "wind_speed")


def system_text(
    timezone: str, facts: Mapping[str, Any], sources: Sequence[tuple[str, Proposal | WeatherFiles]]
) -> str:
    """`sources` pairs each source's `files` with what was found in them."""
    tables: dict[str, Any] = {"datasheet": {}}
    tables |= {key: value for key, value in facts.items() if isinstance(value, dict)}
    lists = {key: facts[key] for key in TABLE_LISTS if key in facts}
    lines = [
        "# Proposed by `pv-pipeline add`, and yours to edit. Look at each line marked CHECK.",
        "",
        '# The logger\'s clock. One without summer time is an offset, like "UTC-07:00".',
        f"timezone = {_value(timezone)}",
        "",
        "# Each key unlocks more figures. After a # stands an example: put in your own value.",
        *_keys("", facts, but=tables | lists),
        "# Washes, faulty sensors and changes of size go into [[events]] tables, and the energy",
        "# that was promised into [budget].",
    ]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *_keys(name, table)]
    for name, entries in lists.items():
        lines += [line for each in entries for line in ("", f"[[{name}]]", *_keys(name, each))]
    supplied = {channel for _, source in sources for channel in source.channels}
    for number, (files, source) in enumerate(sources):
        is_first_of_several = number == 0 and len(sources) > 1
        lines += ["", "[[sources]]" + "  # The first sets the timeline." * is_first_of_several]
        lines.append(f"files = {_value(files)}")
        if isinstance(source, Proposal):
            lines += _source(source, supplied)
            supplied |= set(_USUAL_CHANNELS)
        else:
            lines += _comment(f"Downloads from {source.service} need no other key.")
            lines += [line for doubt in source.doubts for line in _comment(f"CHECK: {doubt}")]
    return "\n".join(lines) + "\n"


def _keys(table: str, given: Mapping[str, Any], but: Container[str] = ()) -> Iterator[str]:
    examples = _EXAMPLES.get(table, {})
    for key in (key for key in {**examples, **given} if key not in but):
        example, remark = examples.get(key, (None, ""))
        line = f"{key} = {_value(given[key])}" if key in given else f"# {key} = {_value(example)}"
        yield f"{line:{_REMARK_AT - 1}} # {remark}" if remark else line


def _source(proposal: Proposal, supplied: set[str]) -> Iterator[str]:
    for refusal in list(proposal.trial.refusals.values())[:1]:
        yield from _comment(f"CHECK: A file is refused. {refusal}")
    yield from _keys("sources", proposal.keys, but=["doubts"])
    if "date_order" not in proposal.keys:
        order = _value(proposal.trial.date_order or "dmy")
        yield f"# date_order = {order}         # dmy mdy ymd; only where the files cannot tell"
    if "stamps" not in proposal.keys:
        yield '# stamps = "end"             # start middle end: where in its interval a time lies'
    if doubts := [*proposal.keys.get("doubts", ()), *proposal.unconfirmed]:
        yield "# CHECK: Each of these guesses stays a finding until you delete its line."
        yield from ("doubts = [", *(f"    {_value(each)}," for each in doubts), "]")
    yield ""
    yield "[sources.channels]"
    for channel, guess in proposal.guesses.items():
        for note in guess.notes:
            yield from _comment(f"CHECK: {note}")
        if guess.columns:
            table = proposal.mapping(channel)
            says_unit = guess.unit or "unit" in table
            remark = "" if says_unit else f"  # in {guess.unit_in_force}, says the file"
            yield f"{channel} = {_channel(table)}{remark}"
        elif channel in _USUAL_CHANNELS and channel not in supplied:
            yield f'# {channel} = "…"'
    sharing = filter(None, (proposal, proposal.satellite))
    used = {name for each in sharing for guess in each.guesses.values() for name in guess.names}
    spare = [each.name for each in proposal.survey.columns.values() if each.name not in used]
    if spare and proposal.keys.get("origin") != "satellite":
        yield from _comment(f"Not used: {listed(spare, 60)}.")


def _channel(table: dict[str, Any]) -> str:
    names = table["columns"]
    columns = _value(names if len(names) > 1 else names[0])
    if len(names) > 1 and len(columns) > _WIDTH - 20:
        columns = "[\n" + "".join(f"    {_value(name)},\n" for name in names) + "]"
    rest = "".join(f", {key} = {_value(table[key])}" for key in table if key != "columns")
    return f"{{ column{'s' * (len(names) > 1)} = {columns}{rest} }}" if rest else columns


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    # JSON's strings are TOML's too, but for this one character, and halves of UTF-16 pairs.
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return re.sub(r"[\ud800-\udfff]", "?", text)


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
