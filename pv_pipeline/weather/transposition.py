"""Transposition between the horizontal and a tilted plane, through pvlib.

The diffuse fraction is that of Erbs et al. (1982), and the sky that of Perez et al. (1990).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Floats, Integers
from pv_pipeline.weather.orientation import GROUND_ALBEDO, Surface

_TIME_STEP_S = 30  # The sun moves an eighth of a degree in this time.
_MAX_BEAM_ZENITH_DEG = 88  # Lower down, dividing by the cosine makes a beam of any noise.
_MAX_ZENITH_DEG = 89  # Air mass has no value once the sun has set.
_MAX_CLEARNESS_INDEX = 0.85  # GHI over extraterrestrial irradiance, as a mean over minutes.
_TWILIGHT_GHI = 20  # What the sky gives with the sun on the horizon (W/m²).
_BISECTIONS = 12  # They narrow 1200 W/m² to 0.3.


@dataclass(frozen=True)
class Sky:
    """The sun at some moments, and the irradiance that it gives on a plane, in W/m²."""

    zenith_deg: Floats
    azimuth_deg: Floats
    day_of_year: Integers
    dni_extra: Floats

    @classmethod
    def at(cls, seconds: Floats, latitude: float, longitude: float) -> Self:
        """At UTC moments, in seconds since 1970."""
        steps = (seconds / _TIME_STEP_S).round().astype(np.int64)
        steps, index = np.unique(steps, return_inverse=True)
        utc = (_TIME_STEP_S * steps).astype("datetime64[s]")
        zenith, azimuth = sun.position(utc, latitude, longitude)
        return cls(zenith, azimuth, sun.day_of_year(utc), sun.extraterrestrial(utc)).take(index)

    def take(self, rows: Integers) -> Self:
        return type(self)(
            self.zenith_deg[rows],
            self.azimuth_deg[rows],
            self.day_of_year[rows],
            self.dni_extra[rows],
        )

    @cached_property
    def cos_zenith(self) -> Floats:
        return np.cos(np.radians(self.zenith_deg)).clip(min=0)

    @cached_property
    def haurwitz_ghi(self) -> Floats:
        """Clear-sky GHI after Haurwitz (1945), scaled to the day's distance from the sun."""
        import pandas as pd
        from pvlib.clearsky import haurwitz

        ghi = haurwitz(pd.Series(self.zenith_deg))["ghi"].to_numpy(np.float64)
        return ghi * self.dni_extra / sun.SOLAR_CONSTANT

    def cos_incidence(self, surface: Surface) -> Floats:
        """Negative while the sun is behind the plane."""
        from pvlib.irradiance import aoi_projection

        angles = surface.tilt_deg, surface.azimuth_deg, self.zenith_deg, self.azimuth_deg
        return np.asarray(aoi_projection(*angles))

    def on_plane(
        self,
        surfaces: Sequence[Surface],
        ghi: Floats,
        dhi: Floats | float = np.nan,
        dni: Floats | float = np.nan,
    ) -> Floats:
        """The mean over the surfaces, by their shares. Missing components are estimated."""
        from pvlib import atmosphere, irradiance

        ghi = ghi.clip(min=0)
        dhi, dni = self._components(ghi, dhi, dni)
        zenith = self.zenith_deg.clip(max=_MAX_ZENITH_DEG)
        air_mass = atmosphere.get_relative_airmass(zenith)
        poa = np.zeros(len(ghi))
        for tilt, azimuth, share in surfaces:
            angles = tilt, azimuth, zenith, self.azimuth_deg
            with np.errstate(invalid="ignore", divide="ignore"):
                sky = irradiance.perez(
                    tilt, azimuth, dhi, dni, self.dni_extra, zenith, self.azimuth_deg, air_mass
                )
            ground = irradiance.get_ground_diffuse(tilt, ghi, GROUND_ALBEDO)
            poa += share * (irradiance.beam_component(*angles, dni) + np.nan_to_num(sky) + ground)
        return poa

    def ghi_from_poa(self, surface: Surface, poa: Floats) -> Floats:
        """Reverse transposition: the GHI that gives `poa` on this surface."""
        high = _MAX_CLEARNESS_INDEX * self.dni_extra * self.cos_zenith + _TWILIGHT_GHI
        return np.where(poa > 0, _bisect(lambda ghi: self.on_plane([surface], ghi), poa, high), poa)

    def dhi_from_poa(self, surface: Surface, poa: Floats, ghi: Floats) -> Floats:
        """The DHI that gives `poa`, for a plane that gets less of the beam than the ground does."""
        return _bisect(lambda dhi: self.on_plane([surface], ghi, dhi), poa, ghi)

    def _components(
        self, ghi: Floats, dhi: Floats | float, dni: Floats | float
    ) -> tuple[Floats, Floats]:
        from pvlib.irradiance import erbs

        cos_zenith = self.cos_zenith
        diffuse = np.where(np.isnan(dhi), ghi - dni * cos_zenith, dhi)
        if np.isnan(diffuse).any():
            estimate = erbs(ghi, self.zenith_deg, self.day_of_year)["dhi"]
            diffuse = np.where(np.isnan(diffuse), estimate, diffuse)
        diffuse = diffuse.clip(0, ghi)
        has_beam = self.zenith_deg <= _MAX_BEAM_ZENITH_DEG
        beam = np.where(has_beam, (ghi - diffuse) / np.where(has_beam, cos_zenith, 1), 0)
        beam = beam.clip(max=_MAX_CLEARNESS_INDEX * self.dni_extra)
        # A measured beam stands. One that was inferred leaves the rest of the GHI to the sky.
        is_inferred = np.isnan(dni)
        return (
            np.where(is_inferred, ghi - beam * cos_zenith, diffuse),
            np.where(is_inferred, beam, np.clip(dni, 0, None)),
        )


def _bisect(rising: Callable[[Floats], Floats], target: Floats, high: Floats) -> Floats:
    """Solve all rows at once, between 0 and `high`. pvlib's reverse model goes row by row."""
    low = np.zeros(len(target))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = rising(middle) < target
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return high
