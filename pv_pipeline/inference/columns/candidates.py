"""A column that may feed a channel, and the unit that its values are in."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, MAPPABLE
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.meanings import (
    Ideas,
    Meaning,
    Rank,
    is_logger_health,
    meaning_of,
)
from pv_pipeline.inference.columns.words import PATTERNS, ideas
from pv_pipeline.loggers.formats.layout import Column
from pv_pipeline.loggers.values.units import conversion, split_unit
from pv_pipeline.loggers.vocabulary import phrase

_SIBLING_MARK = re.compile(r"\b(\d+|[a-drst]|east|west|north|south|ost|sud|nord|left|right)\b")
# A serial number or a model, like "7E1A2B3C-4D" and "4000TL".
_SERIAL = re.compile(r"\b(?=(?:[A-Z-]*\d){4})[A-Z\d-]+\b")
# What a column's peak says of its unit.
_PEAK_KW_M2 = (0.05, 2)
_PEAK_KELVIN = (200, 400)
_HOTTEST_C = {"temp_air": 58, "temp_module": 100}  # Anything hotter is in °F.
_SMALLEST_ARRAY_W = 50
_LEFT_AT_DUSK = 0.2  # Of its peak. A counter keeps more than that, and a power does not.


@dataclass(frozen=True)
class Sample:
    """Some of a logger's rows, in the order of time."""

    values: dict[Column, Floats]  # As written.
    hour: Floats  # Of the day, on the logger's clock.
    in_some_files: frozenset[str] = field(default_factory=frozenset)  # Columns that others lack.
    last_year: int = 0  # The row at which the record's last year starts.
    doubtful_mark: str = ""  # Of numbers like 1,234, which could be read either way.
    title: str = ""  # The file's name, which may say what its only column holds.

    @cached_property
    def is_daily(self) -> bool:
        """Whether all rows have one time of day, as rows with only a date do."""
        hours = np.unique(self.hour[~np.isnan(self.hour)])
        return len(hours) == 1 and (len(self.hour) > 1 or hours[0] == 0)

    def candidates(self) -> list["Candidate"]:
        health = any(is_logger_health(column.name) for column in self.values)
        live = [column for column, values in self.values.items() if not behaviour.is_dead(values)]
        candidates = []
        for column, values in self.values.items():
            is_meter = self.is_meter(values)
            meaning = meaning_of(column, beside_logger_health=health, is_meter=is_meter)
            if meaning.quantity == "unnamed" and live == [column]:
                by_title = meaning_of(replace(column, own_name=self.title), is_meter=is_meter)
                if by_title.quantity in MAPPABLE and by_title.rank > Rank.LIKELY:
                    meaning = replace(by_title, remark="is known only by its file's name")
            candidates.append(Candidate(column, meaning, values, self.last_year))
        return _with_faces(candidates)

    @property
    def is_weather_file(self) -> bool:
        return "weather_file" in ideas(phrase(self.title))

    @property
    def has_daytime(self) -> bool:
        """Whether a sensor that works would have given a value."""
        return bool(behaviour.is_midday(self.hour).sum() > 3)

    def is_meter(self, values: Floats) -> bool:
        # A morning's power counts up as well, but is gone by the evening.
        last = np.clip(self.hour[~np.isnan(values)].max(initial=0) - 1, 15, 20)
        evening = behaviour.middle(values[self.hour >= last])
        stays = evening > _LEFT_AT_DUSK * behaviour.peak(values)
        return self.is_daily or (stays and behaviour.is_counter(values))


@dataclass(frozen=True, eq=False)
class Candidate:
    column: Column
    meaning: Meaning
    values: Floats  # As written.
    last_year: int = 0

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def phrase(self) -> str:
        return phrase(split_unit(self.name)[0])

    @cached_property
    def ideas(self) -> Ideas:
        return ideas(self.phrase) | ideas(phrase(" ".join(self.column.labels)))

    @property
    def device(self) -> str:
        """What tells it from other columns of the same name: a heading above, or a part after |."""
        own = self.column.own_name
        return phrase(self.name.replace(own, "") or own.partition(" | ")[2])

    @cached_property
    def family(self) -> tuple[str, str | None]:
        """What "Inverter 1" and "Inverter 2" have in common."""
        name = split_unit(self.column.own_name)[0].partition(" | ")[0]
        name = PATTERNS["inverter"].sub("inverter", phrase(_SERIAL.sub(" ", name)))
        shared = " ".join(_SIBLING_MARK.sub("", name).split())
        return shared if self.is_numbered else f"only {self.name}", self.column.unit

    @property
    def is_numbered(self) -> bool:
        """Whether a number, a letter or a device marks it as one of several."""
        is_part = bool(self.device) and "whole" not in ideas(self.device)
        return is_part or bool(_SIBLING_MARK.search(self.phrase))

    @property
    def is_bare(self) -> bool:
        """Whether its name is one word for temperature, and no more."""
        is_one_word = bool(re.fullmatch(r"\w+( c)?", self.phrase))
        return self.meaning.quantity == "temperature" and is_one_word

    @property
    def is_meter(self) -> bool:
        return self.meaning.quantity.endswith("energy")

    @cached_property
    def per_row(self) -> Floats:
        """A power, or what a meter counted in each row."""
        return behaviour.gains(self.values) if self.is_meter else self.values

    def unit_by_values(self, channel: str) -> str:
        """The likeliest unit, were there none in the header."""
        high, name = behaviour.peak(np.abs(self.values)), phrase(self.name)
        if MAPPABLE[channel].stored_unit == "W/m2" and behaviour.is_within(high, _PEAK_KW_M2):
            return "kW/m2"
        if channel in ("temp_air", "temp_module"):
            # If the unit changed on the way, the one to write is today's.
            recent = self.values[self.last_year :]
            # A broken probe repeats one high number.
            recent = recent[recent < np.nanmax(recent, initial=-np.inf)]
            high = np.nan_to_num(behaviour.peak(recent), nan=high)
            if behaviour.is_within(high, _PEAK_KELVIN):
                return "K"
            if high > _HOTTEST_C[channel] or re.search(r"temp f\b", name):
                return "F"
        if channel not in CHANNELS or (channel in ENERGY_OF and self.is_meter):
            return self.unit_in_name or "kWh"  # Until its days have been added up.
        if channel in ENERGY_OF and (
            re.search(r"\bk ?w\b", name)
            or (0 < high < _SMALLEST_ARRAY_W and not re.search(r"\bw", name))
        ):
            return "kW"
        return CHANNELS[channel].stored_unit

    @property
    def unit_in_name(self) -> str | None:
        """An energy unit in the middle of its name, as in "Metering.TotWhOut"."""
        found = re.search(r"\b(k|m)? ?wh\b", phrase(self.name))
        return found and {None: "Wh", "k": "kWh", "m": "MWh"}[found[1]]

    def stored(self, channel: str, unit: str | None = None) -> Floats:
        """The values in the channel's stored unit, or in Wh."""
        unit = self.column.unit or unit or self.unit_by_values(channel)
        scale, offset = conversion(channel, unit) or (np.nan, 0)
        return self.values.clip(-behaviour.HUGE, behaviour.HUGE) * scale + offset


def _with_faces(candidates: list[Candidate]) -> list[Candidate]:
    """Two names that differ only in "front" and "rear" may name no quantity, but fit only one."""
    unknown = [e for e in candidates if e.meaning.quantity == "other" and not e.column.unit]
    fronts, rears = (
        {PATTERNS[face].sub("", e.phrase): e for e in unknown if face in e.ideas}
        for face in ("front", "rear")
    )
    remark, meanings = "is taken for an irradiance by its values", {}
    for name in fronts.keys() & rears.keys():
        front, rear = fronts[name].values, rears[name].values
        if behaviour.could_be_irradiance(front) and 0 < behaviour.ratio(rear, front) < 1 / 2:
            meanings[fronts[name]] = Meaning("poa_global", remark=remark)
            meanings[rears[name]] = Meaning("poa_rear", remark=remark)
    return [replace(each, meaning=meanings.get(each, each.meaning)) for each in candidates]
