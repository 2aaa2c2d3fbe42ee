"""What a column's name and unit say that it measures: vendors' names, in common languages."""

import re
from dataclasses import dataclass
from enum import IntEnum

from pv_pipeline.core.channels import CHANNELS, ENERGY_UNITS
from pv_pipeline.loggers.formats.layout import Column
from pv_pipeline.loggers.names import without_accents
from pv_pipeline.loggers.values.units import split_unit
from pv_pipeline.loggers.vocabulary import phrase


class Rank(IntEnum):
    """Only the columns of the highest rank are proposed for a channel."""

    LOOKALIKE = 0  # Never proposed, but worth a word to the user.
    UNPROVEN = 1  # Proposed only if its values bear it out.
    LIKELY = 2
    SECOND_BEST = 3
    PLAIN = 4


@dataclass(frozen=True)
class Meaning:
    quantity: str  # A channel; or "temperature", "energy", "unnamed" or "other".
    rank: Rank = Rank.PLAIN
    remark: str = ""  # What may be wrong with it, to follow the column's name.


# Words in other scripts also show which code page a file is in.
FOREIGN_WORDS: list[str] = []


def _any_of(text: str) -> re.Pattern[str]:
    """Whole words. A * stands for the rest of a word, and a _ for a space or none."""
    patterns = []
    for word in text.split():
        if not word.isascii():
            FOREIGN_WORDS.append(word.strip("*"))
        plain = without_accents(word).casefold().replace("_", " ?").replace("*", r"\w*")
        patterns.append(rf"\b{plain}\b")
    return re.compile("|".join(patterns))


_NOT_MEASURED = _any_of(
    "std stdev stddev sd dev min minimum max maximum peak gust* boe* rafaga* rafale* status state "
    "flag* mask label error* fault* alarm* code count* record rn index id limit* setpoint "
    "nominal rated capacity expected forecast* predict* model* simulat* estimat* theor* "
    "clear* pvlib ratio factor pf cos* efficien* freq* hz humid* rh *feucht* pressure *druck "
    "rain* precip* snow* dew* chill angle azimuth zenith elevation dir direction* wdir wd "
    "*richtung direccion direzione direcao soiling albedo uv delta diff coef* loss* hours year "
    "month soll *sollwert *风向* *湿度* *風向* влажн* направлен*"
)
_AT_MAXIMUM_POWER = re.compile(r"\b([piuv]) (?:p )?max\b")
_INTERVAL = re.compile(r"\b(1|5|10|15|30|60) min\b")
_OTHER_STATISTIC = re.compile(r"(?i)std|min|max|smm|tmx|tmn")

_TEMPERATURE = _any_of(
    "temp temps *temperat* tmp* *temp t tc suhu sicaklik teplota *lampotila температур* *温度* "
    "*気温* *气温* *온도*"
)
_MODULE = _any_of(
    "mod module* modul* modulo* mdul moduul tmod* tm tpv tcell tbom bom cell cells zell* celda "
    "celula cellule cella back* pv_temp* t_pv temp*_pv solar_panel* pv_panel* panneau* pannell* "
    "painel paneel* placa модул* *组件* *背板* *モジュール* *모듈*"
)
_PANEL = _any_of("panel* tpanel панел* *パネル*")
_AIR = _any_of(
    "amb ambient* ambiant* tamb* ta tair air airtemp* outdoor outside ext exterior exterieur* "
    "extern* estern* environment* env dry_bulb umgebung* aussen* luft* aire aria ar buiten* "
    "omgeving* weather otoczenia powietrza udara persekitaran ortam воздух* окружающ* *环境* "
    "*气温* *気温* *외기*"
)
_INVERTER = _any_of(
    "inv invert* inveter tinv wr wechselrichter* inversor* onduleur* omvormer* falownik* "
    "инвертор* *逆变器* *パワコン* *인버터*"
)
_EQUIPMENT = _any_of(
    "logger* datalogger* das daq ptemp p_temp* cr cjc wiring board pcb cpu cabinet enclosure "
    "box case housing internal intern* inside inner indoor room heat_sink sink igbt radiator "
    "kuhlkorper* gerat* device transformer trafo boost bat batt* water soil ground roof cmp "
    "pyr* ref refcell reference *机内* *内部* внутрен*"
)

_LIGHT = _any_of(
    "irr* *irradia* rad radia* *radiation insol* sun solar_rad* slr pyr* *strahlung* *straling "
    "ensoleillement rayonnement eclairement naslonecznienie sinaran isinim g gt gi "
    "*радиац* облуч* инсоляц* *辐照* *辐射* *日射* *일사*"
)
_IN_PLANE = _any_of(
    "poa* gpoa gti gii gt gi plane tilt* inclin* incline* geneigt* modulebene plano piano "
    "array *倾斜* *斜面* *경사*"
)
_NOT_IN_PLANE = _any_of("ghi gh dni dhi gni bni horiz* orizz* normal горизонт* *水平* *수평*")
_GLOBAL = _any_of("global* globale")
_PART_OF_THE_LIGHT = _any_of("rear back* reflect* rpoa direct* direkt* diffus* difus* beam")
_REFERENCE_CELL = _any_of("ref refcell reference cell")

_WIND = _any_of(
    "wind* vwind ws wspd wv anemo* viento vento vent wiatr* angin ruzgar ветр* *风速* *風速* *풍속*"
)
_POWER = _any_of(
    "power pwr pow p pac pdc ppv pmp pmpp pmax pout wac wdc watt* w kw *leistung* potencia "
    "potenza puissance vermogen moc kuasa guc мощност* *功率* *電力* *출력*"
)
_PRODUCTION = _any_of(
    "generat* produc* produz* yield output pv solar *erzeugung* *ertrag* geracao opbrengst "
    "выработ* *发电* *発電* *발전*"
)
_ENERGY = _any_of("energ* e_total e_day e_today etotal eac yield *ertrag* wh kwh энерг* *电量*")
_NOT_PRODUCTION = _any_of(
    "reactive apparent var va rac kvar kva q blind* schein* reactiv* reattiva aparente load "
    "consum* consom* *verbrauch* *bezug* import* purchas* self bat batt* charg* discharg* aux "
    "supply used usage logger *无功* *用电* реактив* потреблен*"
)
_EXPORT = _any_of("export* feed* *einspeis*")
_DC = _any_of(
    "dc cc mp pdc wdc idc vdc udc ppv ipv vpv upv mpp* [piuv]mpp? [piuv]p?max string* str array "
    "input cb combiner pv_[0-9]+ pv_volt* pv_curr* *直流* постоян*"
)
_AC = _any_of(
    "ac ca pac wac iac vac uac eac pout grid* netz* mains phase* l_[123] active activa attiva "
    "ativa wirk* meter *交流* *有功* *电网* перемен*"
)
_CURRENT = _any_of(
    "current* curr amp amps i idc ipv impp? ip?max *strom corriente corrente courant stroom "
    "prad arus ток *电流* *電流* *전류*"
)
_VOLTAGE = _any_of(
    "volt* v u vdc udc vpv upv [uv]mpp? [uv]p?max *spannung tension tensione tensao spanning "
    "napiecie напряжен* *电压* *電圧* *전압*"
)
_NOT_OPERATING = _any_of("isc voc uoc sc oc short open bus insulation iso leak* residual")
_UNNAMED = re.compile(
    r"((column|col|ch|channel|kanal|ai|analog|sensor|module|value|field|var|[a-z]) ?)?\d*"
)
_BY_UNIT = {
    **dict.fromkeys(CHANNELS["poa_global"].units, "light"),
    **dict.fromkeys(CHANNELS["temp_air"].units, "temperature"),
    **dict.fromkeys(CHANNELS["wind_speed"].units, "wind"),
    **dict.fromkeys((*CHANNELS["ac_power"].units, "mW"), "power"),
    **dict.fromkeys(ENERGY_UNITS, "energy"),
    **dict.fromkeys(("A", "mA", "kA"), "current"),
    **dict.fromkeys(("V", "kV"), "voltage"),
}
_OTHER = Meaning("other")


def meaning_of(column: Column, *, beside_logger_health: bool = False) -> Meaning:
    """`beside_logger_health`: the file also logs its own battery or record number."""
    # Portals write "device, quantity", and a device's name may hold any word.
    *devices, own = re.split(r", | / (?=.{5})", split_unit(column.own_name)[0])
    name = _AT_MAXIMUM_POWER.sub(r"\1max", _INTERVAL.sub("", phrase(own)))
    device = phrase(" ".join([*devices, *column.labels]))
    if _NOT_MEASURED.search(name) or any(map(_OTHER_STATISTIC.fullmatch, column.labels)):
        return _OTHER
    match _BY_UNIT.get(column.unit, "other") if column.unit else _quantity_by_name(name):
        case "temperature":
            return _temperature(name, device, beside_logger_health)
        case "light":
            return _light(name, device)
        case "wind":
            return Meaning("wind_speed")
        case "power" | "energy" as quantity:
            return _output(quantity, name, device)
        case "current" | "voltage" as quantity:
            return _electrical(f"dc_{quantity}", name, device)
        case "inverter":
            return Meaning("ac_power", Rank.UNPROVEN, "names an inverter but no quantity")
        case "unnamed":
            return Meaning("unnamed", Rank.UNPROVEN)
    return _OTHER


def is_logger_health(name: str) -> bool:
    return bool(re.search(r"^record$|\bbatt?(ery)? ?v", phrase(name)))


def is_inverter(label: str) -> bool:
    return bool(_INVERTER.search(phrase(label)))


def _quantity_by_name(name: str) -> str:
    if _TEMPERATURE.search(name) or re.match(r"t(a|m|amb\w*|air|mod\w*|pv|cell|bom|panel)\b", name):
        return "temperature"
    if _WIND.search(name):
        return "wind"
    if _LIGHT.search(name) or re.search(
        r"\b(g?poa|gti|ghi|plane of array|global horiz\w*)\b", name
    ):
        return "light"
    for quantity, known in {"energy": _ENERGY, "power": _POWER}.items():
        if known.search(name):
            return quantity
    if _CURRENT.search(name):
        return "current"
    if _VOLTAGE.search(name):
        return "voltage"
    if re.fullmatch(r"(ambient|bom)( \d+)?", name):
        return "temperature"
    if _INVERTER.fullmatch(name.rstrip(" 0123456789")):
        return "inverter"
    return "unnamed" if _UNNAMED.fullmatch(name) else "other"


def _temperature(name: str, device: str, beside_logger_health: bool) -> Meaning:
    of_inverter = _INVERTER.search(f"{name} {device}")
    if _EQUIPMENT.search(name):
        return _OTHER
    if _AIR.search(name):
        if of_inverter:
            return Meaning("temp_air", Rank.LIKELY, "may be the air in or beside an inverter")
        return Meaning("temp_air")
    if _MODULE.search(name):
        if of_inverter:
            return Meaning("temp_module", Rank.UNPROVEN, "may be an inverter's power module")
        return Meaning("temp_module")
    if _PANEL.search(name):
        if beside_logger_health:
            return Meaning("temp_module", Rank.LOOKALIKE, "is likely the logger's wiring panel")
        return Meaning("temp_module", Rank.UNPROVEN, "may be the logger's wiring panel")
    if of_inverter or re.search(r"\b(logger|transformer|battery|cabinet)", device):
        return _OTHER
    return Meaning("temperature", Rank.UNPROVEN, "does not say what it is the temperature of")


def _light(name: str, device: str) -> Meaning:
    if _PART_OF_THE_LIGHT.search(name):
        return _OTHER
    if _IN_PLANE.search(name):
        return Meaning(
            "poa_global", Rank.SECOND_BEST if _REFERENCE_CELL.search(name) else Rank.PLAIN
        )
    if _IN_PLANE.search(device) and not _NOT_IN_PLANE.search(f"{name} {device}"):
        return Meaning("poa_global")
    if (
        _NOT_IN_PLANE.search(name)
        or _GLOBAL.search(name)
        or (_NOT_IN_PLANE.search(device) and not _IN_PLANE.search(device))
    ):
        return Meaning("poa_global", Rank.LOOKALIKE, "seems not to be in the modules' plane")
    return Meaning("poa_global", Rank.LIKELY, "may not be in the modules' plane")


def _output(quantity: str, name: str, device: str) -> Meaning:
    if _NOT_PRODUCTION.search(name) or _NOT_PRODUCTION.search(device):
        return _OTHER
    is_dc = bool(_DC.search(name)) and not _AC.search(name)
    if _EXPORT.search(name):
        rank, remark = Rank.LOOKALIKE, "may leave out what the site uses itself"
    elif is_dc or _AC.search(name):
        rank, remark = Rank.PLAIN, ""
        if re.search(r"\b(grid|netz)", name) and not _INVERTER.search(f"{name} {device}"):
            rank, remark = Rank.LIKELY, "may leave out what the site uses itself"
    elif _INVERTER.search(f"{name} {device}") or _AC.search(device):
        rank, remark = Rank.PLAIN, ""
    else:
        rank = Rank.SECOND_BEST if _PRODUCTION.search(f"{name} {device}") else Rank.LIKELY
        remark = "could be AC or DC"
    if quantity == "energy":
        return _OTHER if is_dc else Meaning("energy", rank, remark)
    return Meaning("dc_power" if is_dc else "ac_power", rank, remark)


def _electrical(channel: str, name: str, device: str) -> Meaning:
    if _NOT_OPERATING.search(name) or _NOT_PRODUCTION.search(f"{name} {device}"):
        return _OTHER
    if _DC.search(name):
        return Meaning(channel)
    if _AC.search(f"{name} {device}"):
        return _OTHER
    return Meaning(channel, Rank.UNPROVEN, "could be AC or DC")
