"""A simulated array whose true figures are known. It shares no code with the analysis.

    readings = simulate(Truth(k=0.03, effects=FIELD), start="2023-01-01", days=365, seed=1)

The true values are those of an endless record of whole years:

- `k` is the slope of ΔT on G from first light to solar noon.
- `f_m` is the AC energy, before clipping, over the energy expected with the default losses.
- γ and β are the changes per °C of power and voltage, over their values at 25 °C at the same G.

Effects move heat and power between readings. Both are then scaled so that `k` and `f_m` hold.
"""

from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pv_pipeline.core.arrays import Floats
from pv_pipeline.demo.weather import SITES, Climate, Tracker, Weather, draw_weather, red_noise

DC_LOSS_FACTOR = 0.98**3  # Soiling, mismatch and cable.
INVERTER_EFFICIENCY = 0.96
REFERENCE_YEARS = 12
DECIMALS = {
    "poa_global": 1,
    "temp_module": 2,
    "temp_air": 2,
    "wind_speed": 1,
    "ac_power": 1,
    "dc_power": 1,
    "dc_current": 3,
    "dc_voltage": 1,
}


@dataclass(frozen=True)
class Effects:
    """What sets an array apart from T = Ta + k·G and P ∝ G·(1 + γ·(T − 25)). Zero is off."""

    sensor_noise: float = 1.0  # 1 is a good logger: 0.15 °C, 0.2 % of G and 0.3 % of power.
    daily_cooling: float = 0.04  # Standard deviation of a day's heating, as a share.
    daily_output: float = 0.002  # The same for a day's power, as from haze and humidity.
    persistence: float = 0.0  # Correlation of those two from one day to the next.
    wind: float = 0.0  # Faiman's u1 / u0, in s/m.
    lag_minutes: float = 0.0  # The module's thermal time constant.
    sky_cooling_c: float = 0.0  # How far a clear sky cools the module.
    dirt: float = 0.0  # Soiling loss by the end of June, as a share; rain clears it in a month.
    spectrum: float = 0.0  # Share of power gained in midsummer and lost in midwinter.
    angle_loss: float = 0.0  # Martin and Ruiz's a_r.
    low_light_loss: float = 0.0  # Share of voltage lost each time that G falls by a factor e.
    irradiance_noise: float = 0.0  # Error of G, as a share; several times more in broken cloud.
    uneven_heat_c: float = 0.0  # How far the array's mean strays from its sensor, in full sun.
    irradiance_wander: float = 0.0  # Error of G that lasts for hours, as a share.
    module_wander_c: float = 0.0  # Error of the module sensor that lasts for hours, in full sun.
    sensor_lean_deg: float = 0.0  # How far the irradiance sensor leans east of the array.
    # What looks like γ and is not, per °C of air: the irradiance sensor's own coefficient, and the
    # power gained from the spectrum of warmer, wetter air.
    sensor_pct_per_c: float = 0.0
    humidity_pct_per_c: float = 0.0


IDEAL = Effects(sensor_noise=0, daily_cooling=0, daily_output=0)
FIELD = Effects(
    daily_cooling=0.06,
    daily_output=0.004,
    persistence=0.3,
    wind=0.2,
    lag_minutes=7,
    sky_cooling_c=2.5,
    dirt=0.02,
    spectrum=0.01,
    angle_loss=0.16,
    low_light_loss=0.025,
    irradiance_noise=0.01,
    uneven_heat_c=1.0,
)
# As on measured desert records: a cold dry sky, a heavy module, and a γ that looks too small.
DESERT = replace(
    FIELD, sky_cooling_c=6, lag_minutes=10, sensor_pct_per_c=-0.02, humidity_pct_per_c=0.05
)


@dataclass(frozen=True)
class Truth:
    climate: Climate = "greensboro"
    tilt_deg: float = 25.0
    azimuth_deg: float = 180.0
    pdc0_kw: float = 5.0
    pac0_kw: float | None = None  # The inverter clips here.
    k: float = 0.026
    f_m: float = 1.0
    gamma_pct_per_c: float = -0.40
    beta_pct_per_c: float = -0.42
    vmp_v: float = 400.0
    efficiency: float = 0.19
    effects: Effects = Effects()
    tracker: Tracker | None = None  # In place of tilt and azimuth.

    @property
    def alpha_pct_per_c(self) -> float:
        """Current is power over voltage, so its coefficient at 25 °C follows from theirs."""
        return round(self.gamma_pct_per_c - self.beta_pct_per_c, 6)

    def system_keys(self) -> dict[str, Any]:
        """The keys of a matching system file, all but `sources`."""
        site = SITES[self.climate]
        orientation = (
            {"tracker": "single_axis", **asdict(self.tracker)}
            if self.tracker
            else {"tilt_deg": self.tilt_deg, "azimuth_deg": self.azimuth_deg}
        )
        return {
            "simulated": True,
            "timezone": site.timezone,
            "latitude": site.latitude,
            "longitude": site.longitude,
            **orientation,
            "pdc0_kw": self.pdc0_kw,
            **({"pac0_kw": self.pac0_kw} if self.pac0_kw else {}),
            "area_m2": round(self.pdc0_kw / self.efficiency, 2),
            "datasheet": {
                "gamma_pct_per_c": self.gamma_pct_per_c,
                "beta_pct_per_c": self.beta_pct_per_c,
                "alpha_pct_per_c": self.alpha_pct_per_c,
                "vmp_v": self.vmp_v,
                "imp_a": round(1000 * self.pdc0_kw / self.vmp_v, 3),
            },
        }


def simulate(
    truth: Truth, *, start: str | date = "2023-01-01", days: int = 365, minutes: int = 5, seed: int
) -> pd.DataFrame:
    """What the logger writes: `local_time`, in the site's standard time, and every channel.

    A stamp is its interval's start. The same seed gives the same weather whatever the effects.
    """
    if days < 1 or minutes < 1 or 1440 % minutes:
        raise ValueError("days must be at least 1, and minutes must divide a day evenly")
    dates = pd.date_range(pd.Timestamp(start).normalize(), periods=days)
    rng = np.random.default_rng(seed)
    exposure = _expose(truth, dates, minutes, rng)
    heat_scale, power_scale = _scales(_on_average_days(truth), minutes)

    temp_module = exposure.weather.temp_air + exposure.delta_t(heat_scale)
    warming = temp_module + exposure.uneven_heat_c - 25
    low_irradiance = _low_irradiance_factor(exposure.absorbed, truth.effects)
    dc_power = truth.pdc0_kw * truth.f_m * DC_LOSS_FACTOR * power_scale * exposure.absorbed
    dc_power *= low_irradiance * (1 + truth.gamma_pct_per_c / 100 * warming)
    dc_voltage = truth.vmp_v * low_irradiance * (1 + truth.beta_pct_per_c / 100 * warming)
    if truth.pac0_kw:
        # An inverter sheds power by raising the voltage toward open circuit.
        limit = 1000 * truth.pac0_kw / INVERTER_EFFICIENCY
        dc_voltage *= 1 + 0.2 * np.sqrt(1 - limit / np.maximum(dc_power, limit))
        dc_power = np.minimum(dc_power, limit)

    def noise(size: float) -> Floats:
        return truth.effects.sensor_noise * size * rng.standard_normal(dc_power.shape)

    dc_current = dc_power / dc_voltage * (1 + noise(0.003))
    dc_voltage *= (dc_power > 0) * (1 + noise(0.001))
    poa = exposure.poa_measured
    module_error = _wander(truth.effects.module_wander_c, poa, minutes, rng) * poa / 1000
    channels = {
        "poa_global": poa,
        "temp_module": temp_module + module_error + noise(0.15),
        "temp_air": exposure.weather.temp_air + noise(0.1),
        "wind_speed": exposure.weather.wind_speed,
        "ac_power": dc_power * INVERTER_EFFICIENCY * (1 + noise(0.003)),
        "dc_power": dc_current * dc_voltage,
        "dc_current": dc_current,
        "dc_voltage": dc_voltage,
    }
    local_time = pd.date_range(dates[0], periods=dc_power.size, freq=f"{minutes}min", unit="us")
    return pd.DataFrame(
        {"local_time": local_time}
        | {name: values.ravel().round(DECIMALS[name]) for name, values in channels.items()}
    )


def specific_yield(readings: pd.DataFrame, truth: Truth) -> float:
    """The mean daily AC energy of an unbroken simulated record, in kWh/kWp."""
    return float(readings["ac_power"].mean()) * 24 / 1000 / truth.pdc0_kw


@dataclass(frozen=True)
class _Exposure:
    """What the weather does to the array, before heat and power are scaled."""

    weather: Weather
    poa_measured: Floats
    absorbed: Floats  # The irradiance that the cells turn into current.
    heating: Floats  # In proportion to the sun's part of ΔT.
    sky_cooling_c: Floats
    uneven_heat_c: Floats

    def delta_t(self, heat_scale: float) -> Floats:
        return heat_scale * self.heating - self.sky_cooling_c


def _expose(
    truth: Truth, dates: pd.DatetimeIndex, minutes: int, rng: np.random.Generator
) -> _Exposure:
    effects = truth.effects
    weather = draw_weather(
        truth.climate, truth.tilt_deg, truth.azimuth_deg, dates, minutes, rng, truth.tracker
    )
    poa = weather.poa_global

    def daily(deviation: float) -> Floats:
        """A factor for each day, of mean 1."""
        draws = red_noise((len(dates), 1), effects.persistence, rng)
        return np.exp(deviation * draws - deviation**2 / 2)

    def lagged(values: Floats) -> Floats:
        kept = np.exp(-minutes / effects.lag_minutes) if effects.lag_minutes else 0
        return lfilter([1 - kept], [1, -kept], values.ravel()).reshape(poa.shape)

    # A cloud's edge does not cross the sensor and the array at the same moment.
    poa_error = effects.irradiance_noise * (poa + 8 * weather.broken_cloud_wm2)
    poa_error += 0.002 * effects.sensor_noise * poa
    sky_cooling = effects.sky_cooling_c * (0.3 + 0.7 * weather.clearness) * np.ones_like(poa)
    uneven_heat = effects.uneven_heat_c * red_noise(poa.shape, np.exp(-minutes / 60), rng)
    sensed = poa + np.radians(effects.sensor_lean_deg) * weather.beam_from_east
    sensed *= 1 + _wander(effects.irradiance_wander, poa, minutes, rng)
    warmth = (weather.temp_air - 25) / 100
    sensed *= 1 + effects.sensor_pct_per_c * warmth
    spectrum = 1 + effects.humidity_pct_per_c * warmth
    return _Exposure(
        weather=weather,
        poa_measured=np.maximum(sensed + poa_error * rng.standard_normal(poa.shape), 0),
        absorbed=_absorbed_irradiance(weather, effects) * spectrum * daily(effects.daily_output),
        heating=lagged(
            poa * daily(effects.daily_cooling) / (1 + effects.wind * weather.wind_speed)
        ),
        sky_cooling_c=lagged(sky_cooling),
        uneven_heat_c=uneven_heat * poa / 1000,
    )


def _wander(size: float, poa: Floats, minutes: int, rng: np.random.Generator) -> Floats | float:
    """An error that lasts some hours. Its own generator leaves the other draws as they are."""
    return size and size * red_noise(poa.shape, np.exp(-minutes / 180), rng.spawn(1)[0])


def _absorbed_irradiance(weather: Weather, effects: Effects) -> Floats:
    def passed(cos_incidence: Floats | float) -> Floats | float:
        if not effects.angle_loss:
            return 1.0
        return np.expm1(-cos_incidence / effects.angle_loss) / np.expm1(-1 / effects.angle_loss)

    # Diffuse irradiance acts as if it came from 60° off the normal.
    irradiance = weather.poa_beam * passed(weather.cos_incidence) + weather.poa_diffuse * passed(
        0.5
    )
    soiling = effects.dirt * np.interp(weather.day_of_year, [0, 180, 210], [0, 1, 0])
    spectrum = effects.spectrum * np.cos(2 * np.pi * (weather.day_of_year - 185) / 365)
    return irradiance * (1 - soiling) * (1 + spectrum)


def _low_irradiance_factor(irradiance: Floats, effects: Effects) -> Floats:
    return 1 + effects.low_light_loss * np.log(np.maximum(irradiance, 1) / 1000)


def _on_average_days(truth: Truth) -> Truth:
    """The truth without what has no bearing on the scales, which makes them exact and shared."""
    effects = replace(truth.effects, daily_cooling=0, daily_output=0, persistence=0)
    return replace(truth, pdc0_kw=1, pac0_kw=None, f_m=1, effects=effects)


@cache
def _scales(truth: Truth, minutes: int) -> tuple[float, float]:
    """The factors on heat and power that make `k` and `f_m` true over many years."""
    dates = pd.date_range("2001-01-01", periods=365 * REFERENCE_YEARS)
    exposure = _expose(truth, dates, minutes, np.random.default_rng(2001))
    poa = exposure.poa_measured
    heating_hours = exposure.weather.is_morning & (poa > 0)
    centred = poa[heating_hours] - poa[heating_hours].mean()

    def slope(values: Floats) -> float:
        return float(np.sum(centred * values[heating_hours]) / np.sum(centred**2))

    heat_scale = (truth.k + slope(exposure.sky_cooling_c)) / slope(exposure.heating)
    warming = exposure.weather.temp_air + exposure.delta_t(heat_scale) - 25
    heat_factor = 1 + truth.gamma_pct_per_c / 100 * warming
    made = (
        exposure.absorbed * _low_irradiance_factor(exposure.absorbed, truth.effects) * heat_factor
    )
    return heat_scale, float(np.sum(poa * heat_factor) / np.sum(made))
