"""The part of refining that sums satellite weather by the day, whether or not the logger ran."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date

import pyarrow as pa

from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived, conform
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.stores.satellite import SatelliteRecord, record_spans
from pv_pipeline.lake.stores.source_store import SourceStore
from pv_pipeline.weather.checks import weather_findings

_TABLE = "weather_days"
_CHECKS = "checks"  # In the checkpoint, beside the months: they look at the whole record.


def update(derived: Derived, satellite: SatelliteRecord, stores: list[SourceStore]) -> None:
    system = satellite.system
    if not system.fetches_weather:
        derived.write_findings("weather", [])  # From when it was fetched.
    spans = record_spans(stores) if satellite.signatures else []
    # A system with no sources on site has the span of its weather.
    limits = spans if len(stores) > len(satellite.stores) else [(date.min, date.max)]
    days_of = {
        month: (max(first, start), min(last, end))
        for month in satellite.signatures
        for start, end in [_first_and_last(month)]
        for first, last in limits
        if first <= end and last >= start
    }
    keys = settings(system, "refine")
    wanted = {
        month: fingerprint(keys, satellite.signatures[month], days)
        for month, days in days_of.items()
    }
    if satellite.stores and satellite.signatures:
        wanted[_CHECKS] = fingerprint(keys, spans, wanted)

    def sums(month: str) -> Iterator[pa.Table]:
        if month in days_of and (weather := satellite.month(month)):
            rows = weather.days(*days_of[month])
            own_month = pa.repeat(_first_and_last(month)[0], len(rows))
            yield conform(_TABLE, rows.append_column("month", own_month))

    with derived.updating(_TABLE, wanted) as stale:
        if months := [month for month in stale if month != _CHECKS]:
            pieces = [piece for month in months for piece in sums(month)]
            derived.replace_months(_TABLE, months, parquet.stack(pieces) if pieces else None)
        if _CHECKS in stale:
            stored = derived.read(_TABLE) or conform(_TABLE, pa.table({}))
            found = weather_findings(stored.to_pandas(), spans, system) if _CHECKS in wanted else []
            derived.write_findings(_TABLE, found)


def _first_and_last(month: str) -> tuple[date, date]:
    first = date.fromisoformat(f"{month}-01")
    return first, first.replace(day=monthrange(first.year, first.month)[1])
