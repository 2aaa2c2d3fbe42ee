"""Units as headers spell them."""

import re
import unicodedata

from pv_pipeline.core.channels import ENERGY_OF, ENERGY_UNITS, MAPPABLE

_SPELLINGS = {
    "W/m2": "w/m2 wm2 wm-2 w/sqm w/qm watt/m2 watts/m2 watts/meter2 w/mq вт/м2",
    "kW/m2": "kw/m2 kwm2 kwm-2 kw/sqm квт/м2",
    "C": "c °c oc degc degreec degreesc celsius °celsius degreescelsius gradc grdc °с",
    "F": "f °f degf degreef degreesf fahrenheit degreesfahrenheit",
    "K": "k °k degk kelvin",
    "m/s": "m/s ms-1 mps m/sec meters/second metres/second м/с",
    "km/h": "km/h kmh kph kmph km/hr kmh-1 км/ч",
    "mph": "mph mi/h miles/hour",
    "kn": "kn kt kts knot knots",
    "W": "w watt watts wac wdc вт",
    "kW": "kw kilowatt kilowatts kwac kwdc квт",
    "MW": "mw megawatt megawatts мвт",
    "Wh": "wh втч",
    "kWh": "kwh kwhs kwhr квтч",
    "MWh": "mwh",
    "A": "a amp amps ampere amperes adc",
    "mA": "ma",
    "kA": "ka",
    "V": "v volt volts vdc",
    "mV": "mv",
    "kV": "kv",
    # No channel takes these. Knowing them keeps such a column from being read as one.
    "Wh/m2": "wh/m2 whm2",
    "kWh/m2": "kwh/m2 kwhm2",
    "MJ/m2": "mj/m2",
    "J/cm2": "j/cm2",
    "kW/kWp": "kw/kwp w/wp w/kwp kwh/kwp",
    "VA": "va kva",
    "var": "var kvar kvarh",
    "%": "% pct percent %rh",
    "Hz": "hz",
    "hPa": "hpa mbar kpa pa",
    "°": "° deg degrees",
    "mm": "mm",
    "lux": "lux lx klux",
    "ohm": "ohm ohms kohm",
}
_UNIT_OF = {spelling: unit for unit, text in _SPELLINGS.items() for spelling in text.split()}
_PREFIXED = {
    "W": {"mW": 1e-3},
    "A": {"mA": 1e-3, "kA": 1e3},
    "V": {"mV": 1e-3, "kV": 1e3},
}
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_REMARK_AT_END = re.compile(r"(?<=[^\s)\]]) ?[(\[][^()\[\]]*[)\]]$")
# Only units that are never a word or a prefix may come first. Grafana adds a statistic to any.
_LEADING = re.compile(
    r"(?i)(kWh?|M?Wh|k?W/m(?:\^?2|²)|°[CF]|W$|[^\s.]+(?=\.(?:first|last|mean|median|max|min|sum)$))"
    r"(?:[\s._:]+(?!per\b|/|p(?:eak)?\b)([^\s._:].*))?"
)
# Without a space, as in "WindSpeedKph". Shorter units would be found in ordinary words.
_JOINED = re.compile(
    r"(?<=[a-z\d])(?<![Pp]er)"
    r"((?i:kph|kmh|mph|knots|celsius|fahrenheit|kelvin)|Deg[CF]|Mps|Wsqm|Wm2|K[Ww]h?|MWh?)$"
)
_STATISTIC = re.compile(r"(?i)avg|mean|ave|smp|max|min|tot|\d+")


def parse_unit(text: str) -> str | None:
    """The unit that the whole of `text` spells."""
    text = re.sub(r"[\s^*·._()\[\]]|Â", "", text.replace("º", "°").replace("˚", "°"))
    if text == "mW":
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").casefold()
    # A ° or a ² that went through the wrong code page can arrive as any sign.
    mended = re.sub(r"^[^ -~]{1,3}(?=[cf]$)|^\?(?=[cf]$)", "°", text)
    return _UNIT_OF.get(text) or _UNIT_OF.get(re.sub(r"(?<=w/m)([^ -~]{1,3}2?|\?)$", "2", mended))


def split_unit(name: str) -> tuple[str, str | None]:
    """A column's name without its unit, and the unit: "Pac [kW]", "pac_kw_avg" or "kWh.last"."""
    for found in reversed(list(_BRACKETED.finditer(name))):
        if unit := parse_unit(found[1]):
            return (name[: found.start()] + name[found.end() :]).strip(), unit
    # A remark may follow the unit: "Temp, °F (S/N: 1234)".
    if (end := _REMARK_AT_END.search(name)) and (split := split_unit(name[: end.start()]))[1]:
        return split[0] + end[0], split[1]
    pieces = re.split(r"([\s_,]+)", name)
    while len(pieces) > 2 and _STATISTIC.fullmatch(pieces[-1]):
        del pieces[-2:]
    # Two words first, for "deg F" and "kW m-2".
    for count in (3, 1):
        ending = "".join(pieces[-count:])
        if len(pieces) > count and (unit := parse_unit(ending) or parse_unit(_per(ending))):
            # A bare letter more often names a phase or a sensor: "Current A", "Power C".
            if len(ending) == 1 and unit not in ("W", "F", "K"):
                break
            return re.sub(r"(\s+in|[\s/,-]*)$", "", "".join(pieces[: -count - 1])), unit
    if joined := _JOINED.search(stem := "".join(pieces)):
        return stem[: joined.start()], parse_unit(joined[1])
    if (first := _LEADING.fullmatch(name)) and (unit := parse_unit(first[1])):
        return first[2] or name, unit
    return name, None


def conversion(channel: str, unit: str) -> tuple[float, float] | None:
    """The scale and offset to the channel's stored unit, or to Wh; None for a foreign unit."""
    if unit in ENERGY_UNITS and channel in ENERGY_OF:
        return ENERGY_UNITS[unit], 0
    if scale := _PREFIXED.get(MAPPABLE[channel].stored_unit, {}).get(unit):
        return scale, 0
    return MAPPABLE[channel].units.get(unit)


def _per(ending: str) -> str:
    return ending.replace("_", "/")
