"""A column that may feed a channel, and the unit that its values are in."""

import re
from dataclasses import dataclass

import numpy as np

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.loggers.formats.layout import Column
from pv_pipeline.loggers.values.units import conversion, split_unit
from pv_pipeline.loggers.vocabulary import phrase
from pv_pipeline.proposals.behaviour import peak
from pv_pipeline.proposals.meanings import Meaning
from pv_pipeline.proposals.survey import Floats

_SIBLING_MARK = re.compile(r"\b(\d+|[a-d]|east|west|north|south|ost|sud|nord|left|right)\b")


@dataclass(frozen=True, eq=False)
class Candidate:
    column: Column
    meaning: Meaning
    values: Floats  # As written.

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def family(self) -> tuple[str, str | None]:
        """What "Inverter 1" and "Inverter 2" have in common."""
        name = phrase(split_unit(self.column.own_name)[0])
        return " ".join(_SIBLING_MARK.sub("", name).split()), self.column.unit

    @property
    def is_numbered(self) -> bool:
        """Whether a number, a letter or a device above it marks it as one of several."""
        is_qualified = self.name != self.column.own_name
        return is_qualified or bool(_SIBLING_MARK.search(phrase(split_unit(self.name)[0])))

    @property
    def is_bare(self) -> bool:
        """Whether its name is one word for temperature, and no more."""
        name = phrase(split_unit(self.name)[0])
        return self.meaning.quantity == "temperature" and bool(re.fullmatch(r"\w+( c)?", name))

    def unit_by_values(self, channel: str) -> str:
        """The likeliest unit, were there none in the header."""
        high, name = peak(self.values), phrase(self.name)
        if channel == "poa_global" and 0.05 < high < 2:
            return "kW/m2"
        if channel in ("temp_air", "temp_module"):
            if 200 < high < 400:
                return "K"
            if high > (58 if channel == "temp_air" else 100) or re.search(r"temp f\b", name):
                return "F"
        if channel in ("ac_power", "dc_power"):
            if self.meaning.quantity == "energy":
                return "Wh" if re.search(r"\bwh\b", name) else "kWh"
            if re.search(r"\bk ?w\b", name) or (0 < high < 50 and not re.search(r"\bw", name)):
                return "kW"
        return CHANNELS[channel].stored_unit

    def stored(self, channel: str, unit: str | None = None) -> Floats:
        """The values in the channel's stored unit."""
        unit = self.column.unit or unit or self.unit_by_values(channel)
        scale, offset = conversion(channel, unit) or (np.nan, 0)
        return self.values.clip(-1e15, 1e15) * scale + offset
