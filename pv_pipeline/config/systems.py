"""What a system file says about an array."""

from datetime import time
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from pv_pipeline.config.settings import Settings
from pv_pipeline.config.source import Source
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError

Technology = Literal["mono_si", "poly_si", "hjt", "a_si", "cdte", "cigs", "other"]
Mounting = Literal["free_standing", "flat_roof", "retrofitted", "bipv", "facade"]
RoofMaterial = Literal["steel", "aluminium", "clay_tile", "concrete", "fibre_cement"]

# In %/°C, for systems without a datasheet value: medians of the CEC module library that pvlib
# ships. docs/methods.md says which modules stand for each technology.
TYPICAL_GAMMA: dict[Technology, float] = {
    "mono_si": -0.45,
    "poly_si": -0.45,
    "hjt": -0.31,
    "a_si": -0.23,
    "cdte": -0.26,
    "cigs": -0.35,
    "other": -0.45,
}


class Datasheet(Settings):
    gamma_pct_per_c: float | None = Field(default=None, ge=-1, le=0)
    beta_pct_per_c: float | None = Field(default=None, ge=-1, le=0)
    alpha_pct_per_c: float | None = Field(default=None, ge=-0.2, le=0.5)
    vmp_v: float | None = Field(default=None, gt=0, le=2000)
    imp_a: float | None = Field(default=None, gt=0)

    @field_validator("gamma_pct_per_c", "beta_pct_per_c")
    @classmethod
    def _refuse_fractions(cls, coefficient: float | None) -> float | None:
        if coefficient and coefficient > -0.02:
            raise ValueError(
                f"{coefficient:g} looks like a fraction per °C. "
                f"Write it in percent: {coefficient * 100:g}."
            )
        return coefficient


class Losses(Settings):
    age: float = Field(default=1.0, ge=0.3, le=1.1)
    dirt: float = Field(default=0.98, ge=0.3, le=1.1)
    mismatch: float = Field(default=0.98, ge=0.3, le=1.1)
    cable: float = Field(default=0.98, ge=0.3, le=1.1)
    inverter: float = Field(default=0.96, ge=0.3, le=1.1)

    @property
    def product(self) -> float:
        return self.age * self.dirt * self.mismatch * self.cable * self.inverter


class Analysis(Settings):
    heating_hours: tuple[time, time] | None = None
    screening: bool = True

    @field_validator("heating_hours", mode="before")
    @classmethod
    def _read_clock_times(cls, hours: object) -> object:
        if hours is None:
            return None
        try:
            if not isinstance(hours, list | tuple):
                raise ValueError
            start, end = (time(*map(int, str(hour).split(":", 2))) for hour in hours)  # type: ignore[arg-type]
        except ValueError:
            raise ValueError('write a start and an end, like ["07:00", "13:00"].') from None
        if start >= end:
            raise ValueError("the start must come before the end.")
        return start, end


class System(Settings):
    timezone: str
    sources: tuple[Source, ...] = Field(min_length=1)
    name: str | None = None
    simulated: bool = False
    retired: bool = False
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    technology: Technology | None = None
    mounting: Mounting | None = None
    roof_material: RoofMaterial | None = None
    gap_cm: float | None = Field(default=None, ge=0, le=500)
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    pdc0_kw: float | None = Field(default=None, gt=0)
    pac0_kw: float | None = Field(default=None, gt=0)
    area_m2: float | None = Field(default=None, gt=0)
    datasheet: Datasheet = Datasheet()
    losses: Losses = Losses()
    analysis: Analysis = Analysis()

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        try:
            parse_zone(name)
        except UserError as error:
            raise ValueError(str(error)) from None
        return name

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        for source in self.sources:
            self._check_zone(source.timezone or self.timezone)
        return self

    @property
    def channels(self) -> set[str]:
        """The channels that its sources supply, with DC power where V and I give it."""
        mapped = {channel for source in self.sources for channel in source.channels}
        return mapped | {"dc_power"} if {"dc_voltage", "dc_current"} <= mapped else mapped

    @property
    def size_category(self) -> int | None:
        """The capacity bands of Malaysia's SEDA, which the mounting-factor study uses."""
        if self.pdc0_kw is None:
            return None
        return 1 + (self.pdc0_kw > 12) + (self.pdc0_kw >= 72) + (self.pdc0_kw > 425)

    @property
    def gamma_pct_per_c(self) -> float:
        """The datasheet's power coefficient, else one typical of the technology."""
        if self.datasheet.gamma_pct_per_c is not None:
            return self.datasheet.gamma_pct_per_c
        return TYPICAL_GAMMA[self.technology or "other"]
