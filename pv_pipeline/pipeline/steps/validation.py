"""A batch of months from the stores, checked against range limits and joined into readings."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake import parquet
from pv_pipeline.lake.derived import Derived, fingerprint
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.store import SourceStore
from pv_pipeline.loggers.joining import Logger, join
from pv_pipeline.quality import limits
from pv_pipeline.quality.rules import unit_errors


@dataclass(frozen=True)
class Validated:
    """Each part is None where the months hold nothing."""

    readings: pd.DataFrame | None = None
    out_of_range: pa.Table | None = None
    sensor_levels: pa.Table | None = None

    def record(self, derived: Derived, months: list[str]) -> None:
        """Store all but the readings, which are yet to be screened."""
        set_aside = self.out_of_range and derived.conform("out_of_range_values", self.out_of_range)
        derived.replace_months("sensor_levels", months, self.sensor_levels)
        derived.replace_months("out_of_range_values", months, set_aside or None)


def month_fingerprints(stores: list[SourceStore], system: System) -> dict[str, str]:
    files, settings = [store.months for store in stores], system.model_dump_json()
    return {
        month: fingerprint(settings, [signature(each[month]) for each in files if month in each])
        for month in set().union(*files)
    }


def validate(stores: list[SourceStore], months: list[str], system: System) -> Validated:
    first, *others = loggers = [_load(store, months) for store in stores]
    if not (present := [logger for logger in loggers if logger]):
        return Validated()
    levels = parquet.stack(map(_levels, present))  # Before the limits hide a wrong unit.
    out_of_range = parquet.stack(_apply_limits(logger, system) for logger in present)
    return Validated(join(first, others, system) if first else None, out_of_range, levels)


def report(derived: Derived, stores: list[SourceStore], system: System) -> None:
    levels = derived.read("sensor_levels")
    findings = _sensor_findings(levels.to_pandas(), stores, system) if levels else []
    derived.write_findings("validate", findings)


def _sensor_findings(
    levels: pd.DataFrame, stores: list[SourceStore], system: System
) -> list[Finding]:
    """Sensors that are empty, or seem to be in another unit, over the whole record."""
    header_units = {
        sensor: unit
        for store in stores
        for _, entry in sorted(store.manifest.entries.items())
        for sensor, unit in entry.header_units.items()
    }
    empty = sorted(set(levels["sensor"]) - set(levels.dropna()["sensor"]))
    return [
        *unit_errors.suspect_units(levels, header_units, system),
        *(
            Finding("missing_input", "warning", f'Column "{column}" gives {channel} no values.')
            for channel, column in map(split_sensor_column, empty)
        ),
    ]


def _load(store: SourceStore, months: list[str]) -> Logger | None:
    files = store.months
    by_month = {
        month: parquet.read(files[month], coded=["path"]) for month in months if month in files
    }
    return Logger.of(by_month, store.source, store.timezone) if by_month else None


def _levels(logger: Logger) -> pa.Table:
    sensors = {name: column.to_numpy() for name, column in logger.sensors.items()}
    return pa.Table.from_pylist(
        [
            {
                "month": date.fromisoformat(f"{month}-01"),
                "sensor": name,
                "level": unit_errors.level(values[rows]),
            }
            for name, values in sensors.items()
            for month, rows in logger.months.items()
        ]
    )


def _apply_limits(logger: Logger, system: System) -> pa.Table:
    failures = limits.set_aside(logger.sensors, system)
    rows = failures["row"].to_numpy()
    month_index = np.searchsorted([each.stop for each in logger.months.values()], rows, "right")
    origins = logger.origins.take(rows) if len(rows) else logger.origins.slice(0, 0)
    return pa.table(
        {
            "month": np.array(list(logger.months), "datetime64[D]")[month_index],
            "path": origins["path"].cast(pa.string()),
            "line": origins["line"],
            "column_name": pa.array(failures["sensor"].str.split(":", n=1).str[1], pa.string()),
            "value": pa.array(failures["value"].round(6)).cast(pa.string()),
            "reason": pa.array(failures["reason"], pa.string()),
        }
    )
