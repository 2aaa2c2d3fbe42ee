"""Horizontal light brought into a tilted plane: Erbs's diffuse fraction, and Perez's sky.

Importing this loads pvlib, which takes seconds. Import it where there is light to transpose.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance, solarposition

from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Floats
from pv_pipeline.weather.orientation import GROUND_ALBEDO, Surface

_LOWEST_BEAM_ZENITH_DEG = 88  # Lower down, dividing by the cosine makes a beam of any noise.
_CLEAREST = 0.85  # Of the light above the atmosphere, as a mean over minutes.


@dataclass(frozen=True)
class Sky:
    """The sun at some moments, and what its light gives on a plane. Irradiances are in W/m²."""

    zenith_deg: Floats
    azimuth_deg: Floats
    day_of_year: Floats
    dni_extra: Floats

    @classmethod
    def at(cls, seconds: Floats, latitude: float, longitude: float) -> Self:
        """At UTC moments in seconds, which count to the nearest half minute."""
        steps, index = np.unique((seconds / 30).round().astype(np.int64), return_inverse=True)
        moments = (30 * steps).astype("datetime64[s]")
        times = pd.DatetimeIndex(moments, tz="UTC")
        with warnings.catch_warnings(action="ignore"):  # pvlib uses names that pandas is retiring.
            position = solarposition.ephemeris(times, latitude, longitude)
        columns = position["apparent_zenith"], position["azimuth"], times.day_of_year
        return cls(*(np.asarray(c)[index] for c in (*columns, sun.extraterrestrial(moments))))

    @cached_property
    def cos_zenith(self) -> Floats:
        return np.cos(np.radians(self.zenith_deg)).clip(min=0)

    def on_plane(
        self,
        surfaces: Sequence[Surface],
        ghi: Floats,
        dhi: Floats | float = np.nan,
        dni: Floats | float = np.nan,
    ) -> Floats:
        """The mean over the surfaces, by their shares. Missing components are estimated."""
        ghi = ghi.clip(min=0)
        dhi, dni = self._components(ghi, dhi, dni)
        zenith = self.zenith_deg.clip(max=89)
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

    def ghi_behind(self, surface: Surface, poa: Floats) -> Floats:
        """The horizontal irradiance that gives `poa` on this surface, by bisection."""
        low, high = np.zeros(len(poa)), _CLEAREST * self.dni_extra * self.cos_zenith + 20
        for _ in range(12):
            middle = (low + high) / 2
            is_too_dim = self.on_plane([surface], middle) < poa
            low, high = np.where(is_too_dim, middle, low), np.where(is_too_dim, high, middle)
        return np.where(poa > 0, high, poa)

    def _components(
        self, ghi: Floats, dhi: Floats | float, dni: Floats | float
    ) -> tuple[Floats, Floats]:
        cos_zenith = self.cos_zenith
        diffuse = np.where(np.isnan(dhi), ghi - dni * cos_zenith, dhi)
        if np.isnan(diffuse).any():
            estimate = irradiance.erbs(ghi, self.zenith_deg, self.day_of_year)["dhi"]
            diffuse = np.where(np.isnan(diffuse), estimate, diffuse)
        diffuse = diffuse.clip(0, ghi)
        beam = ((ghi - diffuse) / cos_zenith.clip(min=0.01)).clip(max=_CLEAREST * self.dni_extra)
        beam[self.zenith_deg > _LOWEST_BEAM_ZENITH_DEG] = 0
        # A measured beam stands. One that was inferred leaves the rest of the light to the sky.
        is_inferred = np.isnan(dni)
        return (
            np.where(is_inferred, ghi - beam * cos_zenith, diffuse),
            np.where(is_inferred, beam, np.clip(dni, 0, None)),
        )
