"""The guesses made so far for one logger, and the columns that are still free."""

from dataclasses import dataclass, field

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import ENERGY_OF, MAPPABLE
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.candidates import Candidate, Sample
from pv_pipeline.inference.columns.meanings import Rank
from pv_pipeline.loggers.names import listed, words
from pv_pipeline.loggers.timeline import sum_of_known

_SAME_PREFIX = (0.3, 3)  # Wide, since not every string may be logged. Prefixes are 1000 apart.


@dataclass
class Guess:
    """One channel's columns. With none, its notes say what came close."""

    columns: list[Candidate] = field(default_factory=list)
    unit: str | None = None  # Set where the header gives none.
    signs: list[int] | None = None
    remarks: list[str] = field(default_factory=list)  # Why it may be wrong.
    notes: list[str] = field(default_factory=list)  # What needs no answer, or a run tells anyway.
    unit_doubt: str = ""  # Empty once the unit is settled.
    is_given: bool = False  # By the user, so that it stands.

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def doubts(self) -> list[str]:
        return [*self.notes, *self.remarks, *filter(None, [self.unit_doubt])]

    @property
    def unit_in_force(self) -> str:
        stated = {each.column.unit for each in self.columns if each.column.unit}
        return self.unit or ", ".join(sorted(stated))

    @property
    def is_meter(self) -> bool:
        return self.unit_in_force.endswith("Wh")

    def leave_out(self, why: str) -> None:
        self.notes, self.remarks = [f"Left out: {each_of(self.names)} {why}."], []
        self.columns, self.unit, self.signs, self.unit_doubt = [], None, None, ""


class Guesses(dict[str, Guess]):
    """A guess for every channel."""

    def __init__(self, sample: Sample, candidates: list[Candidate]) -> None:
        super().__init__({channel: Guess() for channel in MAPPABLE})
        self.sample = sample
        self.free = list(candidates)

    def of(self, quantity: str, *ranks: Rank) -> list[Candidate]:
        return [
            each
            for each in self.free
            if each.meaning.quantity == quantity and (not ranks or each.meaning.rank in ranks)
        ]

    def flows(self, *flows: str) -> list[Candidate]:
        """Empty columns are a format's, and say nothing of the site."""
        named = (each for each in self.free if each.meaning.flow in flows)
        return [each for each in named if not np.isnan(each.values).all()]

    def named(self, quantity: str) -> list[Candidate]:
        return self.of(quantity, Rank.LIKELY, Rank.SECOND_BEST, Rank.PLAIN)

    def best(self, quantity: str) -> list[Candidate]:
        return best_named(self.named(quantity))

    def take(self, channel: str, columns: list[Candidate], remark: str | None = None) -> None:
        """Give these columns to the channel, unless it has some."""
        guess = self[channel]
        if guess.columns or not columns:
            return
        guess.columns = columns
        self.free = [each for each in self.free if each not in columns]
        if remark := columns[0].meaning.remark if remark is None else remark:
            guess.remarks.append(f"{'Each' if len(columns) > 1 else 'It'} {remark}.")
        if not any(each.column.unit for each in columns):
            self._guess_unit(channel, guess)

    def leave_out(self, channel: str, columns: list[Candidate], why: str) -> None:
        if columns:
            self.free = [each for each in self.free if each not in columns]
            self[channel].notes.append(f"Left out: {each_of([e.name for e in columns])} {why}.")

    def series(self, channel: str) -> Floats:
        """The channel as guessed so far, in its stored unit; all NaN if it has no columns."""
        guess = self[channel]
        columns = [each.stored(channel, guess.unit) for each in guess.columns]
        if not columns or (channel in ENERGY_OF and guess.is_meter):
            return np.full(len(self.sample.hour), np.nan)
        if MAPPABLE[channel].combine == "mean":
            return np.sum(columns, axis=0) / len(columns)
        signs = guess.signs or [1] * len(columns)
        return sum_of_known([sign * each for sign, each in zip(signs, columns, strict=True)])

    def follows_the_sun(self, column: Candidate) -> bool:
        measured = self.series("poa_global" if self["poa_global"].columns else "ghi")
        irradiance = behaviour.by_moment(measured, self.sample.hour)
        return behaviour.follows_the_sun(column.per_row, self.sample.hour, irradiance)

    @property
    def volts_times_amps(self) -> Floats:
        volts, amps = self["dc_voltage"], self["dc_current"]
        if len(volts.columns) == len(amps.columns) > 1:
            pairs = zip(volts.columns, amps.columns, strict=True)
            return sum_of_known(
                [
                    v.stored("dc_voltage", volts.unit) * a.stored("dc_current", amps.unit)
                    for v, a in pairs
                ]
            )
        return self.series("dc_voltage") * self.series("dc_current")

    @property
    def dc(self) -> Floats:
        logged = self.series("dc_power")
        return self.volts_times_amps if np.isnan(logged).all() else logged

    def _guess_unit(self, channel: str, guess: Guess) -> None:
        largest = max(guess.columns, key=lambda each: np.nan_to_num(_reach(each)))
        guess.unit, high = largest.unit_by_values(channel), _reach(largest)
        if guess.is_meter and largest.unit_in_name:
            return
        if channel in ENERGY_OF and not guess.is_meter:
            written = sum_of_known([each.values for each in guess.columns])
            for unit, (scale, _) in MAPPABLE[channel].units.items():
                over_dc = scale * behaviour.ratio(written, self.volts_times_amps)
                if behaviour.is_within(over_dc, _SAME_PREFIX):
                    guess.unit = unit
                    return
        is_open = channel.endswith(("power", "energy")) or (
            channel == "wind_speed" and "ms" not in words(largest.name)
        )
        if is_open or guess.unit != MAPPABLE[channel].stored_unit:
            reach = "" if np.isnan(high) else f" Its values reach {high:.4g}."
            guess.unit_doubt = f"The header gives no unit, so {guess.unit} is a guess.{reach}"


def best_named(columns: list[Candidate]) -> list[Candidate]:
    """Those of the highest rank, leaving out dead sensors where there are live ones."""
    columns = [each for each in columns if not behaviour.is_dead(each.values)] or columns
    top = max((each.meaning.rank for each in columns), default=None)
    return [each for each in columns if each.meaning.rank == top]


def each_of(names: list[str]) -> str:
    return "each of " * (len(names) > 1) + listed(names, 3)


def _reach(column: Candidate) -> float:
    return behaviour.peak(np.abs(column.values))
