"""Reading files under a proposed source, just as a run would, to see what comes of it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.source import Source
from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF
from pv_pipeline.core.clocks import local_times
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import run_starts
from pv_pipeline.loggers.reader import FileOutcome, SourceReader
from pv_pipeline.loggers.repeats import sensor_names
from pv_pipeline.loggers.timestamps.dates import SECOND
from pv_pipeline.loggers.values.conventions import settled
from pv_pipeline.quality.rules.unit_errors import by_sensor, level, suspect_units

_HOUR = 3600 * SECOND
_EXCERPT_CELLS = 1_000_000
_OUTPUTS = (*ENERGY_OF, *ENERGY_OF.values())


class Hour(NamedTuple):
    """Enough of an hour's readings to tell a copy of them from another logger's."""

    rows: int
    sums: dict[str, float]  # Of the sensors that gave something other than zero.


@dataclass
class Trial:
    readings: int = 0
    first: pd.Timestamp | None = None
    last: pd.Timestamp | None = None
    date_order: str | None = None
    decimal: str | None = None
    refusals: dict[str, str] = field(default_factory=dict)  # By path.
    set_aside: Counter[str] = field(default_factory=Counter)  # By reason.
    unit_findings: list[Finding] = field(default_factory=list)
    hours: dict[str, dict[int, Hour]] = field(default_factory=lambda: defaultdict(dict))  # By path.
    _steps: Counter[float] = field(default_factory=Counter)
    _levels: list[dict[str, object]] = field(default_factory=list)
    _excerpt: list[pd.DataFrame] = field(default_factory=list)
    _excerpt_cells: int = 0

    @property
    def interval_s(self) -> float | None:
        """The commonest step between readings."""
        return self._steps.most_common(1)[0][0] if self._steps else None

    @property
    def days(self) -> set[int]:
        return {hour // 24 for hours in self.hours.values() for hour in hours}

    def outputs(self, timezone: str) -> pd.DataFrame:
        """The powers (W) and meters (Wh) of the first rows read, by the logger's clock."""
        if not self._excerpt:
            return pd.DataFrame(index=pd.DatetimeIndex([]))
        rows = pd.concat(self._excerpt).groupby(level=0).last()
        return rows.set_axis(pd.DatetimeIndex(local_times(rows.index.to_numpy(), timezone)))

    def note(self, rows: pa.Table, paths: Sequence[str]) -> None:
        file, moments = rows["file"].to_numpy(), rows["ts"].to_numpy()
        ts = moments.view(np.int64)
        ends = [pd.Timestamp(moment, tz="UTC") for moment in (moments.min(), moments.max())]
        self.first, self.last = (
            min(self.first or ends[0], ends[0]),
            max(self.last or ends[1], ends[1]),
        )
        steps, counts = np.unique((np.diff(np.unique(ts)) / SECOND).round(), return_counts=True)
        self._steps.update(dict(zip(steps.tolist(), counts.tolist(), strict=True)))

        sensors = {name: rows[name].to_numpy().clip(-1e15, 1e15) for name in sensor_names(rows)}
        if self._excerpt_cells < _EXCERPT_CELLS:
            outputs = {name: each for name, each in sensors.items() if name.startswith(_OUTPUTS)}
            self._excerpt.append(pd.DataFrame(outputs, moments))
            self._excerpt_cells += len(rows) * (len(outputs) + 1)
        starts = run_starts(file, ts // _HOUR)
        sums = [np.add.reduceat(np.nan_to_num(values), starts) for values in sensors.values()]
        for start, count, *totals in zip(
            starts, np.diff(starts, append=len(ts)), *sums, strict=True
        ):
            live = {name: total for name, total in zip(sensors, totals, strict=True) if total}
            self.hours[paths[file[start]]][ts[start] // _HOUR] = Hour(count, live)
        months = moments.astype("datetime64[M]")
        for month in np.unique(months):
            for name, values in sensors.items():
                self._levels.append(
                    {"sensor": name, "month": month.item(), "level": level(values[months == month])}
                )


def try_reading(source: Source, paths: Sequence[str], timezone: str, system_file: str) -> Trial:
    trial = Trial()
    header_units: dict[str, str] = {}
    reader = SourceReader(source, timezone, system_file=system_file)
    for event in reader.read(paths):
        if isinstance(event, FileOutcome):
            trial.readings += event.rows_loaded
            header_units |= event.header_units
            if event.refusal:
                trial.refusals[paths[event.file]] = event.refusal
            continue
        trial.set_aside.update(event.rejected["reason"].to_pylist())
        if len(event.rows):
            trial.note(event.rows, paths)
    trial.date_order = source.date_order or settled(reader.clues, "date_order")
    trial.decimal = source.decimal or settled(reader.clues, "decimal")
    levels = by_sensor(pa.Table.from_pylist(trial._levels)) if trial._levels else {}
    system = System(timezone=timezone, sources=(source,))
    trial.unit_findings = list(suspect_units(levels, header_units, system))
    return trial
