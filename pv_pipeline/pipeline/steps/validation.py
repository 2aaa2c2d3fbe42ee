"""A batch of months from the stores: repaired, checked against range limits, and joined."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF, sensor_column, split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.energy import spans
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived, conform
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.stores.source_store import SourceStore, read_month
from pv_pipeline.lake.stores.spans import Span, spans_of
from pv_pipeline.loggers.joining import join, part_name
from pv_pipeline.loggers.source_month import POWER_OF, SetAside, SourceMonth, Surroundings
from pv_pipeline.loggers.timeline import Times
from pv_pipeline.quality import limits
from pv_pipeline.quality.days import Features
from pv_pipeline.quality.rules import unit_changes, unit_errors
from pv_pipeline.quality.rules.unit_changes import UnitChange

_MOST_DAILY_ROWS = 40  # In a month of a record with a row a day.


@dataclass(frozen=True)
class Validated:
    """Each part is None where the months hold nothing."""

    readings: pd.DataFrame | None = None
    out_of_range: pa.Table | None = None
    sensor_levels: pa.Table | None = None
    meter_spans: list[pa.Table] = field(default_factory=list)
    sources: dict[str, int] = field(default_factory=dict)  # Of each inverter, counting from 1.
    meter_levels: pa.Table | None = None

    def tables(self) -> dict[str, pa.Table | None]:
        """Those that do not depend on screening."""
        rejected = self.out_of_range and conform("out_of_range_values", self.out_of_range)
        levels = {"sensor_levels": self.sensor_levels, "meter_levels": self.meter_levels}
        return {"out_of_range_values": rejected, **levels}


def month_fingerprints(stores: list[SourceStore], system: System) -> dict[str, str]:
    inputs: dict[str, list[object]] = {}
    for store in stores:
        signatures = {month: signature(path) for month, path in store.months.items()}
        around = _surrounding_months(store)
        for month in signatures:
            inputs.setdefault(month, []).append([signatures[m] for m in around.get(month, [month])])
    keys = settings(system, "refine")
    return {month: fingerprint(keys, files) for month, files in inputs.items()}


def validate(stores: list[SourceStore], months: list[str], system: System) -> Iterator[Validated]:
    """In one piece, but for a lone month that is too large."""
    files = [store.months[months[0]] for store in stores if months[0] in store.months]
    loaders = [_Loader(store, stores, system) for store in stores]
    for span in spans_of(months[0], files, system.timezone):
        yield _validate(loaders, months, span, system) if stores else Validated()


def _validate(loaders: list["_Loader"], months: list[str], span: Span, system: System) -> Validated:
    numbers = [n for n, source in enumerate(system.sources, 1) if not source.is_satellite]
    loggers: dict[str, dict[int, SourceMonth]] = {month: {} for month in months}
    levels: list[pa.Table] = []
    for number, loader in zip(numbers, loaders, strict=True):
        own = loader.load(months, span)
        if sensed := {month: logger for month, logger in own.items() if logger.has_readings}:
            levels.append(_levels(sensed))  # Before the limits hide a wrong unit.
            _apply_limits(list(sensed.values()), system)
        for month, logger in own.items():
            loggers[month][number] = logger
    every = [(m, n, logger) for m, month in loggers.items() for n, logger in month.items()]
    set_aside = [table for month, _, logger in every for table in _set_aside(month, logger)]
    paces = [
        unit_errors.meter_levels(month, logger.times.start, meter, *pace)
        for month, _, logger in every
        for meter, pace in logger.paces.items()
    ]
    return Validated(
        join(list(loggers.values()), system),
        parquet.stack(set_aside) if set_aside else None,
        parquet.stack(levels) if levels else None,
        [
            table
            for month, n, logger in every
            for table in spans.of_meters(month, n, logger, system)
        ],
        {
            part_name(channel, column, number, system): number
            for _, number, logger in every
            for channel, column in map(split_sensor_column, logger.sensors)
            if channel == f"{system.energy_basis}_power"
        },
        parquet.stack(paces) if paces else None,
    )


def report(derived: Derived, stores: list[SourceStore], system: System) -> list[UnitChange]:
    """Write the findings on units, which take the whole record to see."""
    sensors, meters = (
        unit_errors.by_sensor(table) if (table := derived.read(name)) else {}
        for name in ("sensor_levels", "meter_levels")
    )
    # A meter speaks for the power that is derived from it.
    metered = {sensor_column(POWER_OF.get(c, c), n) for c, n in map(split_sensor_column, meters)}
    levels = meters | {
        sensor: own
        for sensor, own in sensors.items()
        if sensor not in metered and not np.isnan(own["level"]).all()
    }
    weather = derived.read("weather_days")
    insolation = weather and {name: weather[name].to_numpy() for name in ("date", "poa_kwh_m2")}
    changes = unit_changes.find(levels, system, insolation)
    findings = [
        *unit_changes.report(changes, levels),
        *_sensor_findings(sensors, changes, stores, system),
    ]
    derived.write_findings("validate", findings)
    return changes


def _sensor_findings(
    levels: dict[str, Features],
    changes: list[UnitChange],
    stores: list[SourceStore],
    system: System,
) -> list[Finding]:
    """Sensors that are empty, or seem to be in another unit."""
    header_units = {name: unit for each in stores for name, unit in each.header_units.items()}
    with_values = {sensor for sensor, own in levels.items() if not np.isnan(own["level"]).all()}
    empty = [
        sensor
        for sensor in sorted(levels.keys() - with_values)
        if not any(other.startswith(f"{sensor} @ ") for other in with_values)
    ]
    return [
        *unit_errors.suspect_units(levels, header_units, system, changes),
        *(
            Finding("missing_input", "warning", f'Column "{column}" gives {channel} no values.')
            for channel, column in map(split_sensor_column, empty)
        ),
    ]


def _surrounding_months(store: SourceStore) -> dict[str, list[str]]:
    """The months that each month's meters are read with; none for a source without meters.

    That is the month before, or for the first month the next. A record with a row a day is read
    whole, since a few of its rows cannot tell a counter from totals.
    """
    files = store.months
    months = list(files)
    if not {*ENERGY_OF, *ENERGY_OF.values()} & set(store.source.channels):
        return {}
    probes = [pq.read_metadata(files[month]) for month in sorted({*months[:1], *months[-3:]})]
    quantities = {split_sensor_column(name)[0] for each in probes for name in each.schema.names}
    if not quantities & set(ENERGY_OF.values()) and not _had_meter_units(store):
        return {}
    if all(each.num_rows <= _MOST_DAILY_ROWS for each in probes):
        return dict.fromkeys(months, months)
    return {month: months[max(0, n - 1) :][:2] for n, month in enumerate(months)}


def _had_meter_units(store: SourceStore) -> bool:
    return any(name.startswith(tuple(ENERGY_OF.values())) for name in store.header_units)


class _Loader:
    """Reads a store's months. Their meters are read with the months around them."""

    def __init__(self, store: SourceStore, stores: list[SourceStore], system: System) -> None:
        self._store, self._stores, self._system = store, stores, system
        self._files, self._around = store.months, _surrounding_months(store)
        self._surroundings: dict[tuple[str, ...], Surroundings] = {}

    def load(self, months: list[str], span: Span) -> dict[str, SourceMonth]:
        loggers = {}
        for month in filter(self._files.__contains__, months):
            if len(rows := read_month(self._store, month, self._stores, span)):
                logger = SourceMonth(rows, self._meters(month), self._store.source, self._system)
                logger.times = _from(span.first, logger.times)
                loggers[month] = logger
        return loggers

    def _meters(self, month: str) -> Surroundings | None:
        months = tuple(self._around.get(month, ()))
        if months and months not in self._surroundings:
            tables = list(map(self._meter_columns, months))
            self._surroundings[months] = Surroundings(tables, self._store.source, self._system)
        return self._surroundings.get(months)

    def _meter_columns(self, month: str) -> pa.Table:
        names = parquet.schema_of(self._files[month]).names
        kept = [name for name in names if name.startswith(("ts", "path", *ENERGY_OF.values()))]
        return read_month(self._store, month, self._stores, columns=kept)


def _from(midnight: datetime | None, times: Times) -> Times:
    """No interval may reach back into the span before."""
    if not midnight:
        return times
    excess = np.maximum(times.lead_s - (times.seconds - midnight.timestamp()), 0)
    return replace(times, interval_s=times.interval_s - excess, lead_s=times.lead_s - excess)


def _levels(loggers: dict[str, SourceMonth]) -> pa.Table:
    return unit_errors.levels(
        (month, own.times.start, own.sensors) for month, own in loggers.items()
    )


def _apply_limits(months: list[SourceMonth], system: System) -> None:
    """All the months at once, since each call to pandera costs as much as a month of rows."""
    edges = np.cumsum([0, *(len(month.origins) for month in months)])
    names = dict.fromkeys(
        name for month in months for name in limits.doubtful(month.sensors, system)
    )
    sensors = {name: np.concatenate([_values(month, name) for month in months]) for name in names}
    for sensor, rows, reason in limits.failures(sensors, system):
        for month, start, end in zip(months, edges, edges[1:], strict=False):
            if len(own := rows[(rows >= start) & (rows < end)] - start):
                values = month.sensors[sensor] = month.sensors[sensor].copy()
                column = split_sensor_column(sensor)[1]
                month.set_aside.append(SetAside(column, own, values[own], reason))
                values[own] = np.nan


def _values(month: SourceMonth, sensor: str) -> np.ndarray:
    return month.sensors[sensor] if sensor in month.sensors else np.full(len(month.origins), np.nan)


def _set_aside(month: str, logger: SourceMonth) -> Iterator[pa.Table]:
    for column, rows, values, reason in logger.set_aside:
        origins = logger.origins.take(rows)
        yield pa.table(
            {
                "month": np.full(len(rows), month, "datetime64[D]"),
                "path": origins["path"].cast(pa.string()),
                "line": origins["line"],
                "column_name": pa.repeat(column, len(rows)),
                "value": pa.array(values.round(6)).cast(pa.string()),
                "reason": pa.repeat(reason, len(rows)),
            }
        )
