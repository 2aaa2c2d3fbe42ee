"""The weather that was fetched: a file for each place and model, which neighbours share.

It lies beside the systems' stores, where no rebuild reaches it.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import read_json, replacing, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.weather.open_meteo import VARIABLES, Columns, Model, Place
from pv_pipeline.weather.planning import Quota
from pv_pipeline.weather.screening import screen_fetched

_COLUMNS = ["stamp", *VARIABLES.values(), "fetched", "first_fetched"]
_FREE_CALLS = "archive-api.open-meteo.com"  # The limits are for all of the service's servers.


@dataclass(frozen=True)
class FetchedWeather:
    lake: Lake
    model: Model = field(default_factory=Model)

    def hours(self, place: Place) -> Columns:
        """In order, as the service stamps them, with the moments of their fetching (UTC seconds).

        What cannot be believed is NaN, also in files that an earlier release stored.
        """
        try:
            table = parquet.read(self.path(place))
            hours = {name: table[name].to_numpy() for name in table.column_names}
            defaults = {"snowfall": hours["stamp"] * np.nan, "first_fetched": hours["fetched"]}
            hours = {name: (defaults | hours)[name] for name in _COLUMNS}
        except (OSError, KeyError, pa.ArrowInvalid):  # A damaged file is simply fetched again.
            return dict.fromkeys(_COLUMNS, np.array([]))
        return screen_fetched(hours, *place)

    def add(self, place: Place, hours: Columns, now: float) -> int:
        """Store the hours that are past, and count them. A gap replaces no earlier value."""
        new = {name: values[hours["stamp"] <= now] for name, values in hours.items()}
        if count := len(new["stamp"]):
            new = screen_fetched(new, *place) | {"fetched": np.full(count, now)}
            old = self.hours(place)
            stamps = np.union1d(old["stamp"], new["stamp"])
            merged = {name: np.full(len(stamps), np.nan) for name in _COLUMNS}
            merged["first_fetched"][:] = now
            for version in (old, new):
                rows = np.searchsorted(stamps, version["stamp"])
                for name, values in version.items():
                    merged[name][rows] = np.where(np.isnan(values), merged[name][rows], values)
            with replacing(self.path(place), durable=True) as draft:
                parquet.write_draft([pa.table(merged)], draft, "lz4")
        return count

    def quota(self) -> Quota:
        return Quota([(moment, cost) for moment, cost in self._calls().get(_FREE_CALLS, [])])

    def save_quota(self, quota: Quota) -> None:
        write_json(self._folder / "calls.json", {_FREE_CALLS: quota.calls})

    def _calls(self) -> dict[str, list[list[float]]]:
        try:
            return dict(read_json(self._folder / "calls.json", {}))
        except ValueError:
            return {}

    def path(self, place: Place) -> Path:
        name = f"{place.latitude:+.1f}_{place.longitude:+.1f}.parquet"
        return self._folder / self.model.name / name

    @property
    def _folder(self) -> Path:
        return self.lake.store / "open-meteo.com"  # No system's folder has a dot in its name.
