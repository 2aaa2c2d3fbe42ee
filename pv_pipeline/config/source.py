"""A `[[sources]]` table of a system file: one logger's files, and what their columns mean."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic_core import PydanticCustomError

from pv_pipeline.config.settings import Settings
from pv_pipeline.core.channels import ENERGY_OF, ENERGY_UNITS, MAPPABLE
from pv_pipeline.core.encoding import checked_encoding


class ChannelColumns(Settings):
    """The logger's columns for one channel."""

    columns: tuple[str, ...] = Field(min_length=1)
    """The logger's columns. For one, `column` will do."""
    unit: str | None = None
    """It beats a unit in the file's header, which beats the stored unit."""
    signs: tuple[Literal[1, -1], ...] | None = None
    """Makes the columns the terms of one sum, not an inverter each: `[1, -1]` subtracts the
    second."""

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, value: Any) -> Any:
        table = dict(value) if isinstance(value, dict) else {"columns": value}
        if "column" in table and "columns" not in table:
            table["columns"] = table.pop("column")
        if isinstance(table.get("columns"), str):
            table["columns"] = [table["columns"]]
        return table

    @field_validator("columns")
    @classmethod
    def _refuse_repeats(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        for position, column in enumerate(columns):
            if column.casefold() in map(str.casefold, columns[:position]):
                raise ValueError(f'it lists "{column}" twice. Name each column once.')
        return columns

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        if self.signs is not None and len(self.signs) != len(self.columns):
            raise ValueError("give one sign, 1 or -1, for each column.")
        return self


class Source(Settings):
    files: str = Field(min_length=1)
    """A pattern, relative to the lake or absolute, with forward slashes. `**` takes in
    subfolders."""
    channels: dict[str, ChannelColumns] = Field(default_factory=dict)
    """Which columns hold which channel. A weather service's download needs none."""
    timestamp: str | tuple[str, ...] | None = None
    """The time's column, or two like `["Date", "Time"]`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Where the dates cannot tell."""
    timestamp_format: str | None = None
    """For `strptime`, like `"%y%m%d %H%M"`, where the times have no usual form."""
    header_row: int | None = Field(default=None, ge=0, lt=500)
    """The line of the headings, from 1, or 0 for none."""
    where: dict[str, str | int] = Field(default_factory=dict)
    """The rows to take from files that hold several systems, like `{ site = "A" }`."""
    where_not: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """The rows to leave out, like `{ Device = ["Meter", "Battery"] }`."""
    stamps: Literal["start", "middle", "end"] = "start"
    """The point of its interval that a row's time marks."""
    origin: Literal["site", "satellite"] = "site"
    """`satellite` is weather that was not measured on site."""
    timezone: str | None = None
    """This logger's clock, if it is not the system's."""
    device: str | None = None
    """The column that names the inverter, in files with a row for each inverter and time. Devices
    combine as several columns do."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 cannot tell."""
    encoding: str | None = None
    """A code page, like `"cp1251"`."""
    sheet: str | None = None
    """The sheet of a workbook, or the member of a zip."""
    doubts: tuple[str, ...] = ()
    """What `add` had to guess. Every run reports these lines as `guess_unconfirmed`, until you
    delete them."""

    @property
    def is_satellite(self) -> bool:
        return self.origin == "satellite" or not self.channels

    @property
    def timestamp_columns(self) -> tuple[str, ...]:
        names = (self.timestamp,) if isinstance(self.timestamp, str) else self.timestamp or ()
        return tuple(filter(None, names))

    @field_validator("where_not", mode="before")
    @classmethod
    def _accept_one_label(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        lists = {name: v if isinstance(v, list | tuple) else [v] for name, v in table.items()}
        return {name: [str(v) if type(v) is int else v for v in vs] for name, vs in lists.items()}

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        return name and checked_encoding(name)

    @field_validator("timestamp_format")
    @classmethod
    def _check_format(cls, form: str | None) -> str | None:
        if form is None:
            return None
        moment = datetime(2023, 5, 21, 13, 30, tzinfo=UTC)
        with suppress(ValueError, re.error):
            read = datetime.strptime(moment.strftime(form), form)
            has_date = read.date() in (moment.date(), moment.date().replace(day=1))
            if has_date and read.hour != 1:  # 13:30 reads as 1:30 under %I without %p.
                return form
        raise ValueError('write the whole date in strptime\'s codes, like "%d.%m.%Y %H:%M".')

    @field_validator("files")
    @classmethod
    def _refuse_escapes(cls, pattern: str) -> str:
        # TOML reads the backslash of "raw\new" as the start of a line break.
        if min(pattern) < " ":
            raise ValueError("it has a backslash in it. Write paths with forward slashes.")
        return pattern

    @field_validator("channels", mode="before")
    @classmethod
    def _refuse_unknown_channels(cls, channels: Any) -> Any:
        for name in channels if isinstance(channels, dict) else ():
            if name not in MAPPABLE:
                context = {"key": name, "known": list(MAPPABLE)}
                raise PydanticCustomError("unknown_key", '"{key}" is not a channel', context)
        return channels

    @field_validator("channels")
    @classmethod
    def _check_units(cls, channels: dict[str, ChannelColumns]) -> dict[str, ChannelColumns]:
        for name, mapped in channels.items():
            units = [*MAPPABLE[name].units, *(ENERGY_UNITS if name in ENERGY_OF else ())]
            if mapped.unit is not None and mapped.unit not in units:
                raise ValueError(f'{name} has no unit "{mapped.unit}". Use {", ".join(units)}.')
            if mapped.signs and MAPPABLE[name].combine != "sum":
                raise ValueError(f"{name} is no sum of its columns, so it takes no signs.")
        return channels
