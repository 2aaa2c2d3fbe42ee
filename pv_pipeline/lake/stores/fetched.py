"""The weather that was fetched: a file for each place, which neighbours share.

It lies beside the systems' stores, where no rebuild reaches it.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.weather.open_meteo import VARIABLES, Columns, Place
from pv_pipeline.weather.planning import Quota

_COLUMNS = ["stamp", *VARIABLES.values(), "fetched"]


@dataclass(frozen=True)
class FetchedWeather:
    lake: Lake

    def hours(self, place: Place) -> Columns:
        """In order, as the service stamps them, with the moment of their fetching (UTC seconds)."""
        try:
            table = parquet.read(self.path(place), _COLUMNS)
        except (FileNotFoundError, pa.ArrowInvalid):  # A damaged file is simply fetched again.
            return dict.fromkeys(_COLUMNS, np.array([]))
        return {name: table[name].to_numpy() for name in _COLUMNS}

    def add(self, place: Place, hours: Columns, now: float) -> int:
        """Store the hours that are past, in place of earlier versions, and count them."""
        is_past = hours["stamp"] <= now
        if is_past.any():
            new, old = hours | {"fetched": np.full(len(is_past), now)}, self.hours(place)
            both = {name: np.r_[new[name][is_past], old[name]] for name in _COLUMNS}
            _, kept = np.unique(both["stamp"], return_index=True)
            table = pa.table({name: values[kept] for name, values in both.items()})
            parquet.write(table, self.path(place), durable=True)
        return int(is_past.sum())

    def quota(self, host: str) -> Quota:
        return Quota([(moment, cost) for moment, cost in self._calls().get(host, [])])

    def save_quota(self, host: str, quota: Quota) -> None:
        write_json(self._folder / "calls.json", self._calls() | {host: quota.calls})

    def _calls(self) -> dict[str, list[list[float]]]:
        try:
            return dict(read_json(self._folder / "calls.json", {}))
        except ValueError:
            return {}

    def path(self, place: Place) -> Path:
        return self._folder / f"{place.latitude:+.1f}_{place.longitude:+.1f}.parquet"

    @property
    def _folder(self) -> Path:
        return self.lake.store / "open-meteo.com"  # No system's folder has a dot in its name.
