"""The part of refining that sums satellite weather by the day, whether or not the logger ran."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.lake.derived import Derived, fingerprint
from pv_pipeline.lake.satellite import SatelliteRecord, record_spans
from pv_pipeline.lake.store import SourceStore
from pv_pipeline.weather.checks import weather_findings


def update(derived: Derived, satellite: SatelliteRecord, stores: list[SourceStore]) -> None:
    """A system with no sources on site has the span of its weather."""
    system = satellite.system
    if not system.weather:
        derived.write_findings("weather", [])  # From when it was fetched.
    spans = record_spans(stores) if satellite.signatures else []
    on_site = len(stores) > len(satellite.stores)

    def dates_in(month: str) -> list[date]:
        first = np.datetime64(month)
        dates = np.arange(first, first + 1, dtype="datetime64[D]").tolist()
        return [day for day in dates if not on_site or any(a <= day <= b for a, b in spans)]

    settings = system.model_dump_json()
    wanted = {
        month: fingerprint(settings, signatures, len(dates), dates[0], dates[-1])
        for month, signatures in satellite.signatures.items()
        if (dates := dates_in(month))
    }
    # What is said of the weather's coverage changes with the record, too.
    findings = {"findings": fingerprint(spans, wanted)} if satellite.signatures else {}
    with derived.updating("weather_days", wanted | findings) as stale:
        if not stale:
            return
        months = [month for month in stale if month != "findings"]
        pieces = [
            days[days["date"].isin(pd.to_datetime(dates_in(month)))].assign(
                month=pd.Timestamp(month)
            )
            for month in months
            if month in wanted and (weather := satellite.month(month))
            for days in [weather.days()]
        ]
        rows = pa.Table.from_pandas(pd.concat(pieces), preserve_index=False) if pieces else None
        derived.replace_months(
            "weather_days", months, rows and derived.conform("weather_days", rows)
        )
        stored = derived.read("weather_days") or derived.conform("weather_days", pa.table({}))
        found = weather_findings(stored.to_pandas(), spans, system) if findings else []
        derived.write_findings("weather_days", found)
