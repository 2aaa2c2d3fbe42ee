"""What a column's name and unit say that it measures. The words are in words.toml."""

import re
from dataclasses import dataclass
from enum import IntEnum

from pv_pipeline.core.channels import CHANNELS, ENERGY_UNITS
from pv_pipeline.inference.columns.words import PATTERNS, ideas
from pv_pipeline.loggers.formats.layout import Column
from pv_pipeline.loggers.values.units import split_unit
from pv_pipeline.loggers.vocabulary import phrase

Ideas = frozenset[str]


class Rank(IntEnum):
    """Only the columns of the highest rank are proposed for a channel."""

    LOOKALIKE = 0  # Never proposed, but worth a word to the user.
    UNPROVEN = 1  # Proposed only if its values bear it out.
    LIKELY = 2
    SECOND_BEST = 3
    PLAIN = 4


@dataclass(frozen=True)
class Meaning:
    # A channel; "power" or "energy" that is not the array's; "temperature", "unnamed" or "other".
    quantity: str
    rank: Rank = Rank.PLAIN
    remark: str = ""  # What may be wrong with it, to follow the column's name.
    # Where power goes: battery, charge, discharge, export, grid, load, self_use, direct_use, or
    # share for one of the places that production goes to.
    flow: str = ""


AC_OR_DC = "could be AC or DC"
NET_OF_LOAD = "may leave out what the site uses itself"

_AT_MAXIMUM_POWER = re.compile(r"\b([piuv]) (?:p )?max\b")
_INTERVAL = re.compile(r"\b(1|5|10|15|30|60) min\b")
# Grafana's, as in "kWh.last".
_AGGREGATE = re.compile(
    r"(?i)(\.(last|first)|((?<=wh)|(?<=energy)|(?<=yield))\.(max|min))(?=$| ?\{)"
)
_TAG_KEY = re.compile(r"(?<=\{)\w+ ?[:=]")  # As in "W.mean {entity_id: pv_power}".
_ARROW = re.compile(r"→|[-=]?>|(?<=[a-zA-Z]{2})2(?=(?i:grid|bat|home|house|load))")
_OTHER_STATISTIC = re.compile(r"(?i)std|min|max|smm|tmx|tmn")
_UNNAMED = re.compile(
    r"((column|col|ch|channel|kanal|ai|analog|sensor|module|val|value|wert|state|field|var"
    r"|[a-z]) ?)?\d*"
)
_BY_UNIT = {
    **dict.fromkeys(CHANNELS["poa_global"].units, "irradiance"),
    **dict.fromkeys(CHANNELS["temp_air"].units, "temperature"),
    **dict.fromkeys(CHANNELS["wind_speed"].units, "wind"),
    **dict.fromkeys((*CHANNELS["ac_power"].units, "mW"), "power"),
    **dict.fromkeys(ENERGY_UNITS, "energy"),
    **dict.fromkeys(("A", "mA", "kA"), "current"),
    **dict.fromkeys(("V", "kV"), "voltage"),
}
_BY_NAME = ("temperature", "wind", "irradiance", "energy", "power", "current", "voltage")
_PLACES = {"grid", "load", "battery"}
_OTHER = Meaning("other")


def name_and_device(column: Column) -> tuple[str, str]:
    """Portals write "device, quantity" or "quantity | device", and a device may have any name."""
    own, _, after = split_unit(_TAG_KEY.sub("", _AGGREGATE.sub("", column.own_name)))[0].partition(
        " | "
    )
    *devices, own = re.split(r", | / (?=.{5})", own)
    name = _AT_MAXIMUM_POWER.sub(
        r"\1max", _INTERVAL.sub("", phrase(_ARROW.sub(" to ", own))).strip()
    )
    return name, phrase(" ".join([*devices, after, *column.labels]))


def meaning_of(
    column: Column, *, beside_logger_health: bool = False, is_meter: bool = False
) -> Meaning:
    """`beside_logger_health`: the file also logs its own battery or record number.

    `is_meter`: its values count up or are a day's, so that without a unit they are no power.
    """
    name, device = name_and_device(column)
    said, around = ideas(name), ideas(device)
    if "not_measured" in said or "modelled" in said | around:
        return _OTHER
    if any(map(_OTHER_STATISTIC.fullmatch, column.labels)):
        return _OTHER
    quantity = _BY_UNIT.get(column.unit, "other") if column.unit else _quantity_by_name(name)
    if "month_or_year" in said:
        is_yield = quantity == "energy" and _output(quantity, name, around).quantity == "ac_energy"
        return (
            Meaning("ac_energy", Rank.UNPROVEN, "counts a month or a year") if is_yield else _OTHER
        )
    match quantity:
        case "temperature":
            return _temperature(said, around, beside_logger_health)
        case "irradiance":
            return _irradiance(said, around)
        case "wind":
            return _OTHER if "wind_component" in said else Meaning("wind_speed")
        case "power" | "energy":
            return _output("energy" if is_meter and not column.unit else quantity, name, around)
        case "current" | "voltage":
            return _electrical(f"dc_{quantity}", said, around)
        case "inverter":
            output = "ac_energy" if is_meter else "ac_power"
            return Meaning(output, Rank.UNPROVEN, "names an inverter but no quantity")
        case "unnamed":
            return Meaning("unnamed", Rank.UNPROVEN)
    return _OTHER


def is_logger_health(name: str) -> bool:
    return bool(re.search(r"^record$|\bbatt?(ery)? ?v", phrase(name)))


def is_inverter(label: str) -> bool:
    return "inverter" in ideas(phrase(label))


def _quantity_by_name(name: str) -> str:
    said = ideas(name)
    # After a power or an energy, a T is a total, or the last of the phases R, S and T.
    if name.endswith(" t") and (before := ideas(name[:-2])) & {"power", "energy"}:
        said = before
    if quantity := next(filter(said.__contains__, _BY_NAME), None):
        return quantity
    if re.fullmatch(r"(ambient|bom)( \d+)?", name):
        return "temperature"
    if PATTERNS["inverter"].fullmatch(name.rstrip(" 0123456789")):
        return "inverter"
    if said & {"production", "export", "import", "self_use", "direct_use", "battery", "load"} or (
        PATTERNS["solar"].fullmatch(name) or _is_share(name)
    ):
        return "power"
    return "unnamed" if _UNNAMED.fullmatch(name) else "other"


def _temperature(said: Ideas, around: Ideas, beside_logger_health: bool) -> Meaning:
    of_inverter = "inverter" in said | around
    if said & {"equipment", "battery"}:
        return _OTHER
    if "air" in said:
        if of_inverter:
            return Meaning("temp_air", Rank.LIKELY, "may be the air in or beside an inverter")
        return Meaning("temp_air")
    if "module" in said:
        if of_inverter:
            return Meaning("temp_module", Rank.UNPROVEN, "may be an inverter's power module")
        return Meaning("temp_module")
    if "panel" in said:
        if beside_logger_health:
            return Meaning("temp_module", Rank.LOOKALIKE, "is likely the logger's wiring panel")
        return Meaning("temp_module", Rank.UNPROVEN, "may be the logger's wiring panel")
    if of_inverter or "battery" in around:
        return _OTHER
    return Meaning("temperature", Rank.UNPROVEN, "does not say what it is the temperature of")


def _irradiance(said: Ideas, around: Ideas) -> Meaning:
    if "facing_away" in said or ("in_plane" in said and said & {"direct", "diffuse"}):
        return _OTHER
    if "rear" in said:
        return _OTHER if said & {"horizontal", "direct", "diffuse"} else Meaning("poa_rear")
    if "diffuse" in said:
        return Meaning("dhi")
    if "direct" in said:
        return _OTHER if "horizontal" in said else Meaning("dni")
    if "in_plane" in said:
        return Meaning("poa_global", Rank.SECOND_BEST if "reference_cell" in said else Rank.PLAIN)
    if "horizontal" in said or ("horizontal" in around and "in_plane" not in around):
        return Meaning("ghi")
    if "in_plane" in around and "horizontal" not in around:
        return Meaning("poa_global")
    if "global" in said:
        return Meaning("ghi", Rank.LIKELY, "is taken to be horizontal, as global irradiance is")
    return Meaning("poa_global", Rank.LIKELY, "may not be in the modules' plane")


def _output(quantity: str, name: str, around: Ideas) -> Meaning:
    said = ideas(name)
    both = said | around
    if "not_real_power" in said:
        return _OTHER
    if flow := "share" if _is_share(name) else _flow(said, both):
        return Meaning(quantity, Rank.LOOKALIKE, flow=flow)
    if "dc" in said and not said & {"ac", "grid"}:
        return Meaning(f"dc_{quantity}")
    channel, is_own = f"ac_{quantity}", both & {"inverter", "production", "solar"}
    if said & {"grid", "meter"} and not is_own:
        return Meaning(channel, Rank.LIKELY if "grid" in said else Rank.PLAIN, NET_OF_LOAD, "grid")
    if {"grid", "production"} <= said and not both & {"ac", "inverter"}:
        return Meaning(channel, Rank.LIKELY, NET_OF_LOAD)
    if both & {"ac", "inverter", "grid", "meter", "phase"}:
        at_grid = "grid" in both or ("meter" in both and "solar" not in both)
        return Meaning(channel, flow="grid" if at_grid and "production" not in both else "")
    return Meaning(
        channel, Rank.SECOND_BEST if is_own else Rank.LIKELY, AC_OR_DC * (quantity == "power")
    )


def _is_share(name: str) -> bool:
    """As "PV to grid" and "Consumption from solar" are."""
    start, *place = PATTERNS["to"].split(name, 1)
    if place and place[0].strip() not in ("", "date", "day"):
        return bool(ideas(start) & {"solar", "production"})
    start, *place = PATTERNS["into"].split(name, 1)
    if place and place[0] and ideas(start) & {"solar", "production"}:
        is_unknown = not ideas(place[0]) and ideas(start) <= {"solar", "from"}
        if is_unknown or ideas(place[0]) & _PLACES:
            return True
    place_name, *origin = PATTERNS["from"].split(name, 1)
    is_place = not place_name or ideas(place_name) & {*_PLACES, "household", "export"}
    return bool(is_place and origin and ideas(origin[0]) & {"solar", "production"})


def _flow(said: Ideas, both: Ideas) -> str:
    """Where the power goes, if it is not simply the array's."""
    if "stored" in said:
        return "charge"
    if "solar" in said and "charge" in said and "battery" not in said:
        return ""  # A solar charger's output.
    for flow in ("direct_use", "self_use", "discharge", "charge", "battery", "export"):
        if flow in both:
            return flow
    is_household = "household" in said and not both & {"solar", "production", "inverter", "ac"}
    return "load" if both & {"load", "import"} or is_household else ""


def _electrical(channel: str, said: Ideas, around: Ideas) -> Meaning:
    both = said | around
    if said & {"not_operating", "not_real_power"} or _flow(said, both) or "grid" in said:
        return _OTHER
    if said & {"dc", "solar"} and "ac" not in said:
        return Meaning(channel)
    if both & {"ac", "grid", "meter", "phase"}:
        return _OTHER
    return Meaning(channel, Rank.UNPROVEN, AC_OR_DC)
