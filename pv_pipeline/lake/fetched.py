"""The weather that was fetched: a file for each place, which neighbours share.

It lies beside the systems' stores, where no rebuild reaches it.
"""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.weather.open_meteo import VARIABLES, Place
from pv_pipeline.weather.planning import Quota

_COLUMNS = ["stamp", *VARIABLES.values(), "fetched"]


@dataclass(frozen=True)
class FetchedWeather:
    lake: Lake

    def hours(self, place: Place) -> pd.DataFrame:
        """In order, as the service stamps them, with the moment of their fetching (UTC seconds)."""
        try:
            hours: pd.DataFrame = parquet.read(self._path(place), _COLUMNS).to_pandas()
        except (FileNotFoundError, pa.ArrowInvalid):  # A damaged file is simply fetched again.
            return pd.DataFrame(columns=_COLUMNS, dtype=float)
        return hours

    def add(self, place: Place, hours: pd.DataFrame, now: float) -> int:
        """Store the hours that are past, in place of earlier versions, and count them."""
        new = hours[hours["stamp"] <= now].assign(fetched=now)
        if len(new):
            both = pd.concat([self.hours(place), new]).drop_duplicates("stamp", keep="last")
            both = both.sort_values("stamp")
            table = pa.table({name: both[name].to_numpy(float) for name in _COLUMNS})
            parquet.write(table, self._path(place), durable=True)
        return len(new)

    def quota(self, host: str) -> Quota:
        return Quota([(moment, cost) for moment, cost in self._calls().get(host, [])])

    def save_quota(self, host: str, quota: Quota) -> None:
        write_json(self._folder / "calls.json", self._calls() | {host: quota.calls})

    def _calls(self) -> dict[str, list[list[float]]]:
        try:
            return dict(read_json(self._folder / "calls.json", {}))
        except ValueError:
            return {}

    def _path(self, place: Place) -> Path:
        return self._folder / f"{place.latitude:+.1f}_{place.longitude:+.1f}.parquet"

    @property
    def _folder(self) -> Path:
        return self.lake.store / "open-meteo.com"  # No system's folder has a dot in its name.
