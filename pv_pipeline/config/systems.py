"""What a system file says about an array."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from pv_pipeline.config.budget import Budget
from pv_pipeline.config.events import Event, EventKind
from pv_pipeline.config.settings import Settings
from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import ENERGY_OF
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError, nearest

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Technology = Literal["mono_si", "poly_si", "hjt", "a_si", "cdte", "cigs", "other"]
Mounting = Literal["free_standing", "flat_roof", "retrofitted", "bipv", "facade"]
RoofMaterial = Literal["steel", "aluminium", "clay_tile", "concrete", "fibre_cement"]

# In %/°C, for systems without a datasheet value: medians of the CEC module library that pvlib
# ships. The manual says which modules stand for each technology.
TYPICAL_GAMMA: dict[Technology, float] = {
    "mono_si": -0.45,
    "poly_si": -0.45,
    "hjt": -0.31,
    "a_si": -0.23,
    "cdte": -0.26,
    "cigs": -0.35,
    "other": -0.45,
}

_RATING_TOLERANCE = 0.02  # The parts' ratings are rounded, so their sum may miss the whole's.
_TRACKER_KEYS = ("max_angle_deg", "gcr", "backtracking")
_POWER_CHANNELS = (*ENERGY_OF, *ENERGY_OF.values())


class Datasheet(Settings):
    gamma_pct_per_c: float | None = Field(default=None, ge=-1, le=0)
    """Temperature coefficient of power (%/°C), for expected power, `pr_25c` and heat losses."""
    beta_pct_per_c: float | None = Field(default=None, ge=-1, le=0)
    """The same for voltage, shown beside the measured one."""
    alpha_pct_per_c: float | None = Field(default=None, ge=-0.2, le=0.5)
    """The same for current."""
    vmp_v: float | None = Field(default=None, gt=0, le=2000)
    """The whole array's voltage at STC, not one module's."""
    imp_a: float | None = Field(default=None, gt=0)
    """The whole array's current at STC."""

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
    """Degradation so far."""
    dirt: float = Field(default=0.98, ge=0.3, le=1.1)
    """Soiling."""
    mismatch: float = Field(default=0.98, ge=0.3, le=1.1)
    """Mismatch between modules."""
    cable: float = Field(default=0.98, ge=0.3, le=1.1)
    """Wiring."""
    inverter: float = Field(default=0.96, ge=0.3, le=1.1)
    """Inverter efficiency."""

    @property
    def product(self) -> float:
        return self.age * self.dirt * self.mismatch * self.cable * self.inverter


class Analysis(Settings):
    heating_hours: tuple[time, time] | None = None
    """The hours of the Ross fit on the logger's clock, like `["07:00", "13:00"]`, the end excluded.
    Without it, first light to solar noon, or those hours if `longitude` is missing."""
    screening: bool = True
    """With `false`, faults are still reported, but their readings stay in the figures. This is the
    studies' plain method."""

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


class Plane(Settings):
    tilt_deg: float = Field(ge=0, le=90)
    """From the horizontal."""
    azimuth_deg: float = Field(ge=0, le=360)
    """Clockwise from north."""
    pdc0_kw: float = Field(gt=0)
    """This plane's power at STC."""
    has_sensor: bool = False
    """Whether the `poa_global` sensor lies in this plane."""


class Inverter(Settings):
    column: str = Field(min_length=1)
    """Its column in a power channel. In files with a row per inverter, `"column @ device"`."""
    name: str | None = Field(default=None, min_length=1)
    """What to call it."""
    pdc0_kw: float | None = Field(default=None, gt=0)
    """The power of its modules at STC, for its own PR and for comparing it with the others."""


class Weather(Settings):
    provider: Literal["open-meteo"]
    """The service."""
    url: str | None = None
    """A server to ask in its place, like `"http://weather.lan:8080"`."""
    model: str | None = None
    """One of the service's models, like `"era5"`."""

    @field_validator("model")
    @classmethod
    def _check_model(cls, name: str) -> str:
        if not (name.isascii() and name.isidentifier() and len(name) < 60):
            raise ValueError('name one model, like "era5" or "satellite_radiation_seamless".')
        return name.lower()

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
            raise ValueError('write the server alone, like "http://weather.lan:8080".')
        return url.rstrip("/")


class Rating(NamedTuple):
    """The array's size from one day to another, both included."""

    first_date: date
    last_date: date
    pdc0_kw: float | None
    pac0_kw: float | None


class System(Settings):
    timezone: str
    """The logger's clock: `"Europe/Berlin"`, or `"UTC-07:00"` for one without summer time."""
    sources: tuple[Source, ...] = Field(min_length=1)
    name: str | None = None
    """Its name in the report and the mart."""
    simulated: bool = False
    """Labels readings that were not measured."""
    retired: bool = False
    """No more readings will come. It silences `no_new_data`."""
    latitude: float | None = Field(default=None, ge=-90, le=90)
    """Degrees north. With `longitude` it places the sun, for modelled irradiance, the orientation
    fit and the checks of clock and sensors."""
    longitude: float | None = Field(default=None, ge=-180, le=180)
    """Degrees east."""
    technology: Technology | None = None
    """For `technology_comparison`, and a typical γ where the datasheet's is missing."""
    mounting: Mounting | None = None
    """`retrofitted` is above a sloped roof, and `bipv` is built into it. For the ventilation class,
    corrected power and `runs_hot`."""
    roof_material: RoofMaterial | None = None
    """For advice on the roof gap."""
    gap_cm: float | None = Field(default=None, ge=0, le=500)
    """From the modules to the roof, for the energy balance and the gain from another gap."""
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    """From the horizontal. If left out, it is estimated from the power."""
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """Clockwise from north: south is 180. If left out, it is estimated from the power."""
    pdc0_kw: float | None = Field(default=None, gt=0)
    """The array's power at standard test conditions (STC), for yield, PR, expected energy, losses
    and the range limits on power."""
    pac0_kw: float | None = Field(default=None, gt=0)
    """The inverter's limit, to find clipping that is too brief to show as a plateau."""
    area_m2: float | None = Field(default=None, gt=0)
    """The modules' area, for efficiency."""
    tracker: Literal["single_axis"] | None = None
    """A horizontal north–south tracker, in place of tilt and azimuth."""
    max_angle_deg: float = Field(default=60, gt=0, le=90)
    """The tracker's largest rotation from the horizontal."""
    gcr: float = Field(default=0.35, gt=0, lt=1)
    """The tracker's ground coverage ratio: row width over row pitch."""
    backtracking: bool = True
    """Whether the tracker turns back under a low sun, so that its rows stay unshaded."""
    bifaciality: float | None = Field(default=None, gt=0, le=1)
    """The modules' rear efficiency over their front's. It takes a `poa_rear` channel."""
    price_per_kwh: float | None = Field(default=None, ge=0)
    """Puts a price on each loss."""
    currency: str | None = Field(default=None, min_length=1, max_length=12)
    """The price's currency, like `"EUR"`."""
    ignore_files: tuple[str, ...] = ()
    """Patterns of files under `raw/<system_id>/` that are meant to stay unread."""
    planes: tuple[Plane, ...] = ()
    inverters: tuple[Inverter, ...] = ()
    weather: Weather | None = None
    budget: Budget | None = None
    events: tuple[Event, ...] = ()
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

    @field_validator("ignore_files", mode="before")
    @classmethod
    def _accept_one_pattern(cls, patterns: object) -> object:
        return [patterns] if isinstance(patterns, str) else patterns

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        for source in self.sources:
            self._check_zone(source.timezone or self.timezone)
        return self

    @model_validator(mode="before")
    @classmethod
    def _add_up_planes(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("planes") and "pdc0_kw" not in table:
            with suppress(TypeError, KeyError):  # The planes' own checks will name the fault.
                return table | {"pdc0_kw": sum(plane["pdc0_kw"] for plane in table["planes"])}
        return table

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        total = sum(plane.pdc0_kw for plane in self.planes)
        if self.planes and self.pdc0_kw and abs(total / self.pdc0_kw - 1) > _RATING_TOLERANCE:
            raise ValueError(
                f"the [[planes]] add up to {total:g} kW, but pdc0_kw is {self.pdc0_kw:g}. "
                "Correct them, or leave out pdc0_kw."
            )
        if self.planes and self.tracker:
            raise ValueError("a tracker has no fixed planes. Give tracker or [[planes]], not both.")
        if not self.tracker:
            for key in _TRACKER_KEYS:
                if getattr(self, key) != System.model_fields[key].default:
                    raise ValueError(
                        f'{key} describes a tracker. Add tracker = "single_axis", or remove {key}.'
                    )
        if sum(plane.has_sensor for plane in self.planes) > 1:
            raise ValueError(
                "several [[planes]] have has_sensor = true. Keep it on the one that holds the "
                "poa_global sensor, and map only that sensor."
            )
        return self

    @model_validator(mode="after")
    def _check_inverters(self) -> Self:
        columns = [
            column
            for source in self.sources
            for channel, mapped in source.channels.items()
            if channel in _POWER_CHANNELS and not mapped.signs
            for column in mapped.columns
        ]
        known = set(map(_column_key, columns))
        for number, inverter in enumerate(self.inverters, start=1):
            # In a file with a row for each inverter, one is written "column @ device".
            spellings = {inverter.column, inverter.column.partition(" @ ")[0]}
            if not known & set(map(_column_key, spellings)):
                raise ValueError(
                    f'inverters[{number}]: no power channel has the column "{inverter.column}". '
                    + _suggest_column(inverter.column, columns)
                )
            if self.inverter(inverter.column) is not inverter:
                raise ValueError(f'[[inverters]] lists "{inverter.column}" twice. Keep one.')
        # One inverter may be listed under its AC and its DC column, so each side adds up alone.
        largest_kw = max(rating.pdc0_kw or 0 for rating in self.ratings)
        for channel in _POWER_CHANNELS if largest_kw else ():
            total = sum(each.pdc0_kw or 0 for each in self._inverters_of(channel))
            if total > largest_kw * (1 + _RATING_TOLERANCE):
                raise ValueError(
                    f"the [[inverters]] add up to {total:g} kW, but pdc0_kw is {largest_kw:g}. "
                    "Give each the power of its own modules at STC, in kW."
                )
        return self

    def _inverters_of(self, channel: str) -> list[Inverter]:
        mapped = (source.channels[channel] for source in self.sources if channel in source.channels)
        keys = {_column_key(column) for each in mapped for column in each.columns}
        return [
            each for each in self.inverters if _column_key(each.column.partition(" @ ")[0]) in keys
        ]

    def inverter(self, column: str) -> Inverter | None:
        """The `[[inverters]]` table of a power column, whatever its case and spacing."""
        key = _column_key(column)
        return next((each for each in self.inverters if _column_key(each.column) == key), None)

    @property
    def fetches_weather(self) -> bool:
        return bool(self.weather) and None not in (self.latitude, self.longitude)

    @property
    def channels(self) -> set[str]:
        """The channels that are measured on site, with power where a meter or V and I give it."""
        mapped = {
            channel
            for source in self.sources
            if not source.is_satellite
            for channel in source.channels
        }
        mapped |= {power for power, energy in ENERGY_OF.items() if energy in mapped}
        mapped -= set(ENERGY_OF.values())
        return mapped | {"dc_power"} if {"dc_voltage", "dc_current"} <= mapped else mapped

    @property
    def has_horizontal_sensor(self) -> bool:
        return "ghi" in self.channels or {"dni", "dhi"} <= self.channels

    @property
    def knows_sensor_plane(self) -> bool:
        """False for several planes, of which none is said to hold the irradiance sensor."""
        return len(self.planes) < 2 or any(plane.has_sensor for plane in self.planes)

    @property
    def measures_rear(self) -> bool:
        return bool(self.bifaciality) and "poa_rear" in self.channels

    @property
    def energy_basis(self) -> Literal["ac", "dc"] | None:
        channels = self.channels
        return "ac" if "ac_power" in channels else "dc" if "dc_power" in channels else None

    @property
    def tracker_settings(self) -> dict[str, float | bool | None]:
        """`max_angle_deg`, `gcr` and `backtracking`; None for a fixed array."""
        return {key: getattr(self, key) if self.tracker else None for key in _TRACKER_KEYS}

    def events_of(self, kind: EventKind) -> list[Event]:
        return [event for event in self.events if event.kind == kind]

    @property
    def ratings(self) -> list[Rating]:
        """Its sizes over all time, in order. A day has the size of its noon; later events win."""
        resizes = self.events_of("resize")
        moments = (moment for event in resizes for moment in (event.since, event.until) if moment)
        changes = {moment.date() + timedelta(moment.time() > time(12)) for moment in moments}
        ratings = []
        for first, end in pairwise(sorted({date.min, *changes, date.max})):
            noon = datetime.combine(first, time(12))
            pdc0_kw, pac0_kw = self.pdc0_kw, self.pac0_kw
            for event in resizes:
                if (event.since or noon) <= noon < (event.until or datetime.max):
                    pdc0_kw, pac0_kw = event.pdc0_kw or pdc0_kw, event.pac0_kw or pac0_kw
            ratings.append(Rating(first, end - timedelta(1), pdc0_kw, pac0_kw))
        return ratings

    def rating_on(
        self, dates: "NDArray[np.datetime64]", key: Literal["pdc0_kw", "pac0_kw"] = "pdc0_kw"
    ) -> "NDArray[np.float64]":
        """The array's or the inverter's rating on each date (kW); NaN where it is not known."""
        import numpy as np

        ratings = self.ratings
        starts = np.array([rating.first_date for rating in ratings], "datetime64[D]")
        sizes = np.array([getattr(rating, key) for rating in ratings], np.float64)
        return sizes[np.searchsorted(starts, dates.astype("datetime64[D]"), "right") - 1]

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


def _column_key(column: str) -> str:
    return " ".join(column.split()).casefold()


def _suggest_column(column: str, columns: list[str]) -> str:
    if not columns:
        return "Map it as ac_power or dc_power under [sources.channels]."
    closest = nearest(column, columns)
    return f'Did you mean "{closest}"?' if closest else f'Use one such as "{columns[0]}".'
