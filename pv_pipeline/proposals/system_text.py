"""The text of a proposed system file. Whatever the columns are called, it is valid TOML."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pv_pipeline.config.systems import Mounting, RoofMaterial, Technology
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.loggers.names import listed
from pv_pipeline.proposals.guesses import Guess
from pv_pipeline.proposals.sources import Proposal

_WIDTH = 100
_FACTS = f"""\
# Each key below unlocks more figures. The values are examples: put in your own, and remove the #.
# name = "Library roof"
# latitude = 3.07
# longitude = 101.50
# technology = "mono_si"     # {" ".join(get_args(Technology))}
# mounting = "retrofitted"   # {" ".join(get_args(Mounting))}
# roof_material = "steel"    # {" ".join(get_args(RoofMaterial))}
# gap_cm = 15                # between the roof and the modules
# tilt_deg = 10
# azimuth_deg = 180          # clockwise from north
# pdc0_kw = 5.4              # the array's power at STC
# pac0_kw = 5.0              # the inverter's limit
# area_m2 = 37.6

[datasheet]
# gamma_pct_per_c = -0.45    # power
# beta_pct_per_c = -0.33     # voltage
# alpha_pct_per_c = 0.06     # current
# vmp_v = 354.0              # the whole array's, at STC
# imp_a = 15.9
"""


def system_text(timezone: str, sources: Sequence[tuple[str, Proposal]]) -> str:
    """`sources` pairs each logger's `files` with what was found in them."""
    lines = [
        "# Proposed by `pv-pipeline add`, and yours to edit. Look at each line marked CHECK.",
        "",
        '# The logger\'s clock. One without summer time is an offset, like "UTC-07:00".',
        f"timezone = {_value(timezone)}",
        "",
        *_FACTS.splitlines(),
    ]
    supplied = {channel for _, proposal in sources for channel in proposal.channels}
    for number, (files, proposal) in enumerate(sources):
        is_first_of_several = number == 0 and len(sources) > 1
        lines += ["", "[[sources]]" + "  # The first sets the timeline." * is_first_of_several]
        lines += _source(files, proposal, supplied)
    return "\n".join(lines) + "\n"


def _source(files: str, proposal: Proposal, supplied: set[str]) -> Iterator[str]:
    yield f"files = {_value(files)}"
    for refusal in list(proposal.trial.refusals.values())[:1]:
        yield from _comment(f"CHECK: A file is refused. {refusal}")
    for doubt in proposal.doubts:
        yield from _comment(f"CHECK: {doubt}")
    for key, value in proposal.keys.items():
        yield f"{key} = {_value(value)}"
    if "date_order" not in proposal.keys:
        order = _value(proposal.trial.date_order or "dmy")
        yield f"# date_order = {order}         # dmy mdy ymd; only where the files cannot tell"
    yield '# stamps = "end"             # if each time marks the end of its interval'
    yield ""
    yield "[sources.channels]"
    for channel, guess in proposal.guesses.items():
        for doubt in guess.doubts:
            yield from _comment(f"CHECK: {doubt}")
        if guess.columns:
            yield _channel(channel, guess)
        elif channel not in supplied:
            yield f'# {channel} = "…"'
    used = {name for guess in proposal.guesses.values() for name in guess.names}
    if spare := [each.name for each in proposal.survey.columns.values() if each.name not in used]:
        yield from _comment(f"Not used: {listed(spare, 60)}.")


def _channel(channel: str, guess: Guess) -> str:
    names = guess.names
    columns = _value(names if len(names) > 1 else names[0])
    if len(names) > 1 and len(columns) > _WIDTH - 20:
        columns = "[\n" + "".join(f"    {_value(name)},\n" for name in names) + "]"
    # The stored unit is left unsaid, so that a unit in a later file's header still counts.
    if guess.unit not in (None, CHANNELS[channel].stored_unit):
        key = "columns" if len(names) > 1 else "column"
        return f"{channel} = {{ {key} = {columns}, unit = {_value(guess.unit)} }}"
    remark = "" if guess.unit else f"  # in {guess.unit_in_force}, says the file"
    return f"{channel} = {columns}{remark}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + " }"
    # JSON's strings and lists are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
