"""The satellite weather that a lake holds for a system: from its sources, then what was fetched."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, seconds_of
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.clocks import local_times
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.fetched import FetchedWeather
from pv_pipeline.lake.stores.source_store import SourceStore
from pv_pipeline.weather import open_meteo
from pv_pipeline.weather.open_meteo import WEATHER_CHANNELS, Columns
from pv_pipeline.weather.satellite import FILE_FACTS, QUANTITIES, SatelliteMonth, month_start
from pv_pipeline.weather.screening import bridge_gaps

_LONGEST_GAP_MONTHS = 24  # Rows beyond a longer gap may be a clock that restarted in 1970.
_INTO_INTERVAL = {"start": 0, "middle": 0.5, "end": 1}


def record_spans(stores: list[SourceStore]) -> list[tuple[date, date]]:
    """The first and last day that the site's own sources hold, on the system's clock."""
    on_site = [(store, store.months) for store in stores if not store.source.is_satellite]
    months = np.array(sorted({month for _, own in on_site for month in own}), "datetime64[M]")

    def days_in(month: str) -> Iterator[date]:
        for store, own in on_site:
            if month in own:
                ends = parquet.read(own[month], ["ts"])["ts"].to_numpy()[[0, -1]]
                ends = ends - np.timedelta64(store.source.stamps == "end", "us")
                yield from local_times(ends, store.timezone).astype("datetime64[D]").tolist()

    spans = np.split(months, np.flatnonzero(np.diff(months).astype(int) > _LONGEST_GAP_MONTHS) + 1)
    return [(min(days_in(str(run[0]))), max(days_in(str(run[-1])))) for run in spans if len(run)]


class _FetchedMonth(NamedTuple):
    rows: Columns
    digest: str


@dataclass
class SatelliteRecord:
    lake: Lake
    system: System
    stores: list[SourceStore]
    _computed: dict[str, SatelliteMonth] = field(default_factory=dict)

    @classmethod
    def of(cls, lake: Lake, system: System, stores: list[SourceStore]) -> Self:
        return cls(lake, system, [store for store in stores if store.source.is_satellite])

    @cached_property
    def signatures(self) -> dict[str, list[str]]:
        """For each month with weather, what changes when that month's weather does."""
        found: dict[str, list[str]] = {}
        for files in self._files:
            for month, path in files.items():
                found.setdefault(month, []).append(signature(path))
        for months in self._fetched.values():
            for month, (_, digest) in months.items():
                found.setdefault(month, []).append(digest)
        return found

    def month(self, month: str) -> SatelliteMonth | None:
        if month in self.signatures and month not in self._computed:
            sources = [
                (", ".join(sorted(_names(store))), _intervals(store, files[month]))
                for store, files in zip(self.stores, self._files, strict=True)
                if month in files
            ]
            fetched = self._fetched.items()
            sources += [(label, months[month].rows) for label, months in fetched if month in months]
            self._computed[month] = SatelliteMonth.of(month, sources, self.system)
        return self._computed.get(month)

    @cached_property
    def _files(self) -> list[dict[str, Path]]:
        return [store.months for store in self.stores]

    @cached_property
    def _fetched(self) -> dict[str, dict[str, _FetchedMonth]]:
        """By model and month."""
        if not self.system.fetches_weather:
            return {}
        place, zone = open_meteo.Place.of(self.system), self.system.timezone
        stores = (FetchedWeather(self.lake, model) for model in open_meteo.models_of(self.system))
        return {
            store.model.label: _fetched_months(store, place, zone, signature(store.path(place)))
            for store in stores
        }


@lru_cache(maxsize=64)  # Neighbours share a place.
def _fetched_months(
    store: FetchedWeather, place: open_meteo.Place, timezone: str, _version: str
) -> dict[str, _FetchedMonth]:
    hours = bridge_gaps(store.hours(place))
    del (
        hours["fetched"],
        hours["first_fetched"],
    )  # Weather that comes again the same has not changed.
    rows, months = open_meteo.as_intervals(hours, 3600.0), {}
    for month, run in _months_of(rows["start"], timezone):
        own = {name: values[run] for name, values in rows.items()}
        months[month] = _FetchedMonth(own, sha256(np.stack([*own.values()]).data).hexdigest())
    return months


def _months_of(seconds: Floats, timezone: str) -> Iterator[tuple[str, slice]]:
    """The local months of these UTC moments, which are in order."""
    if len(seconds):
        first, last = seconds[[0, -1]].astype("datetime64[s]").astype("datetime64[M]")
        months = np.arange(first - 1, last + 3)
        edges = np.searchsorted(seconds, [month_start(month, timezone) for month in months])
        for month, start, end in zip(months, edges, edges[1:], strict=False):
            if end > start:
                yield str(month), slice(start, end)


def _names(store: SourceStore) -> Iterable[str]:
    """The services that its downloads came from, or else its pattern."""
    return [store.source.files] if store.source.channels else store.manifest.clues


def _intervals(store: SourceStore, path: Path) -> Columns:
    """A month of a store, with one column for each quantity and impossible values left out."""
    rows = parquet.read(path)
    stamps = seconds_of(rows["ts"].to_numpy())
    columns = {}
    for quantity in (*QUANTITIES, *FILE_FACTS, "interval_s"):
        names = [name for name in rows.column_names if split_sensor_column(name)[0] == quantity]
        if names:
            values = pd.DataFrame({name: rows[name].to_numpy() for name in names}, dtype=float)
            channel = WEATHER_CHANNELS.get(quantity)
            low, high = channel.limits if channel else (-np.inf, np.inf)
            columns[quantity] = (
                values.where((values >= low) & (values <= high)).mean(axis=1).to_numpy()
            )
    if "interval_s" in columns:  # A download's rows were stamped at their start as it was read.
        return {"start": stamps, **columns}
    interval_s = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 3600.0
    starts = stamps - _INTO_INTERVAL[store.source.stamps] * interval_s
    return {"start": starts, "interval_s": np.full(len(starts), interval_s), **columns}
