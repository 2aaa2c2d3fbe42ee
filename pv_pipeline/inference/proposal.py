"""A `[[sources]]` table in the making, and what its files give when they are read by it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import ENERGY_OF, MAPPABLE, split_sensor_column
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.batteries import INCLUDES_BATTERY
from pv_pipeline.inference.columns.guesses import Guess, Guesses, each_of
from pv_pipeline.inference.columns.meanings import AC_OR_DC
from pv_pipeline.inference.grains import Grain
from pv_pipeline.inference.survey import Survey
from pv_pipeline.inference.trial import Trial, try_reading
from pv_pipeline.loggers.meters import daily_energy_kwh
from pv_pipeline.loggers.names import listed, name_key

_SLIGHT = (AC_OR_DC, INCLUDES_BATTERY)  # At worst, these cost a converter's losses.


@dataclass(eq=False)
class Proposal:
    survey: Survey
    keys: dict[str, Any]  # The source's keys, besides its files and channels.
    guesses: Guesses
    timezone: str
    system_file: str  # As messages name it.
    trial: Trial = field(default_factory=Trial)
    remarks: list[str] = field(default_factory=list)  # Guesses at which rows are the system's.
    notes: list[str] = field(default_factory=list)  # Other guesses about the files.
    satellite: "Proposal | None" = None  # For its files' columns of satellite data.
    twin_of: "Proposal | None" = None  # The first logger with the same columns.
    needless: str = ""  # Why its files are left out on purpose.

    @property
    def paths(self) -> list[str]:
        return self.survey.paths

    @property
    def channels(self) -> dict[str, Guess]:
        return {channel: guess for channel, guess in self.guesses.items() if guess.columns}

    @property
    def doubts(self) -> list[str]:
        by_channel = self.guesses.items()
        of_channels = [f"{c}: {text}" for c, guess in by_channel for text in guess.doubts]
        return [*self.remarks, *self.notes, *of_channels]

    @property
    def unconfirmed(self) -> list[str]:
        """For the source's `doubts`. Each opens with its subject, by which a run grades it."""
        lines = [f"rows: {text}" for text in self.remarks]
        lines += [f"source: {text}" for text in self.notes]
        for channel, guess in self.guesses.items():
            for text in guess.remarks:
                is_slight = channel in ENERGY_OF and (
                    channel != self.output or any(each in text for each in _SLIGHT)
                )
                first, _, rest = text.partition(" ")
                named = f"{each_of(guess.names)} {rest}" if first in ("It", "Each") else text
                lines.append(f"{'energy_basis' if is_slight else channel}: {named}")
            lines += [f"{channel}.unit: {guess.unit_doubt}"] * bool(guess.unit_doubt)
        return lines

    @property
    def output(self) -> str | None:
        """The channel that its energy comes from."""
        return next((channel for channel in ENERGY_OF if channel in self.channels), None)

    @property
    def has_live_output(self) -> bool:
        columns = (each for channel in ENERGY_OF for each in self.guesses[channel].columns)
        return any(behaviour.is_live(each.values) for each in columns)

    @property
    def grain(self) -> Grain:
        if self.trial.interval_s:
            return Grain.of(self.trial.interval_s / DAY_S)
        return Grain.DAYS if self.guesses.sample.is_daily else Grain.READINGS

    def why_unused(self) -> str:
        sample = self.guesses.sample
        live = [each for each in sample.candidates() if behaviour.is_live(each.values)]
        flows = [
            each
            for each in live
            if each.meaning.flow
            or (each.ideas <= {"power", "energy"} and behaviour.is_net(each.values, sample.hour))
        ]
        names = listed(column.name for column in self.survey.columns.values())
        said = [f"None of its columns ({names}) looks like a channel."]
        said += [doubt.partition(": ")[2] for doubt in self.doubts if ": Left out" in doubt]
        if flows and all(each in flows or each.ideas for each in live):
            said.append(
                f"With {listed((each.name for each in flows), 3)}, it shows what the site drew or "
                "fed in, which is not what the array made. Export that from the inverter's portal "
                "or a production meter."
            )
        elif not any("--channel" in each for each in said):
            said.append("Name one with --channel, like --channel ac_power=COLUMN.")
        return " ".join(said)

    def leave_out(self, channel: str, why: str) -> None:
        """With a power goes its meter. Files with nothing else to give are not needed."""
        names = listed(self.guesses[channel].names, 3)
        self.guesses[channel].leave_out(why)
        if channel in ENERGY_OF:
            self.guesses[ENERGY_OF[channel]] = Guess()
        if not self.channels:
            self.needless = f"{names} {why}."

    def mapping(self, channel: str) -> dict[str, Any]:
        """The channel's table. A unit is left unsaid where a later file's header should count."""
        guess = self.guesses[channel]
        table: dict[str, Any] = {"columns": guess.names}
        in_header = any(self.survey.columns[name_key(name)].unit for name in guess.names)
        if guess.unit and (in_header or guess.unit != MAPPABLE[channel].stored_unit):
            table["unit"] = guess.unit
        elif (
            guess.is_meter and not in_header and guess.unit_in_force in MAPPABLE["ac_energy"].units
        ):
            table["unit"] = guess.unit_in_force  # Its cells give it.
        return table | ({"signs": guess.signs} if guess.signs else {})

    def source(self) -> Source:
        channels = {channel: self.mapping(channel) for channel in self.channels}
        # With no channel to read, any column will do to learn the times.
        stand_in = {"column": next(iter(self.survey.columns.values())).name, "unit": "V"}
        keys = self.keys | {"files": "*", "channels": channels or {"dc_voltage": stand_in}}
        return Source.model_validate(keys)

    def try_reading(self) -> None:
        self.trial = try_reading(self.source(), self.paths, self.timezone, self.system_file)
        if not self.channels:
            self.trial.set_aside.clear()

    def sensors(self, channel: str) -> pd.DataFrame:
        """What a power's or a meter's columns gave in the trial, in W or Wh, with their signs."""
        guess, rows = self.guesses[channel], self.trial.outputs(self.timezone)
        signs = dict(zip(guess.names, guess.signs or [1] * len(guess.names), strict=True))
        columns = {name: split_sensor_column(name)[1].split(" @ ")[0] for name in rows.columns}
        sums = {name.split(" @ ")[0] for name in columns if " @ " in name}  # Of several devices.
        own = {
            name: rows[name] * signs[column]
            for name, column in columns.items()
            if column in signs and name not in sums
        }
        return pd.DataFrame(own, rows.index)

    def hourly_watts(self, channel: str) -> "pd.Series[float]":
        """A power's mean in each hour that has rows, without wild values, production positive."""
        watts = self.sensors(channel).sum(axis=1, min_count=1).dropna()
        sizes = watts.abs()
        watts = watts[~(sizes > 3 * sizes[sizes > 0].quantile(0.9))]
        hourly = _hourly_means(watts)
        return -hourly if hourly.sum() < 0 else hourly

    def daily_kwh_by_part(self, channel: str) -> list["pd.Series[float]"]:
        """For each column or device, in their order. Days are those on which it has readings."""
        parts = [column.dropna() for _, column in self.sensors(channel).sort_index(axis=1).items()]
        if self.guesses[channel].is_meter:
            return [daily_energy_kwh(e.index.to_numpy(), e.to_numpy()) for e in parts if len(e)]
        return [_daily_kwh(_hourly_means(each.abs())) for each in parts if len(each)]

    def daily_kwh(self, channel: str) -> "pd.Series[float]":
        """Close enough to check a guess by. A run does it with more care."""
        if not self.guesses[channel].is_meter:
            return _daily_kwh(self.hourly_watts(channel).clip(lower=0))
        days = self.daily_kwh_by_part(channel)
        return pd.concat(days).groupby(level=0).sum() if days else pd.Series(dtype=float)


def _hourly_means(watts: "pd.Series[float]") -> "pd.Series[float]":
    return watts.groupby(pd.DatetimeIndex(watts.index).floor("h")).mean()


def _daily_kwh(hourly_watts: "pd.Series[float]") -> "pd.Series[float]":
    return hourly_watts.groupby(pd.DatetimeIndex(hourly_watts.index).normalize()).sum() / 1000
