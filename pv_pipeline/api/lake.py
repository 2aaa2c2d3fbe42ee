"""A lake, as a Python program uses it. Libraries are imported by the methods that need them."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from copy import deepcopy
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pv_pipeline.api.result import RunResult
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.lake import paths

if TYPE_CHECKING:
    import pandas as pd
    import pandera.pandas as pandera

    from pv_pipeline.inference.adding import Added
    from pv_pipeline.inference.fleet import AddedFleet
    from pv_pipeline.performance.capacity import CapacityTest
    from pv_pipeline.pipeline.task import Progress

PathLike = str | os.PathLike[str]


def open_lake(path: PathLike | None = None) -> "Lake":
    """The lake in a folder: by default $PV_PIPELINE_LAKE, else ./data_lake. `add` creates it."""
    lake = Lake(path or os.environ.get(paths.LAKE_VARIABLE) or paths.DEFAULT_LAKE)
    lake._paths.check_format()
    return lake


def read_logger(path: PathLike, timezone: str, **keys: Any) -> "pd.DataFrame":
    """One logger file, with no lake: `ts`, `local_time`, and each channel found in stored units.

    `keys` are those of a source, such as `date_order`. `.attrs["doubts"]` lists what was unsure.
    """
    from pv_pipeline.inference import reading

    return reading.read_logger(Path(path), timezone, keys)


def schema(table: str) -> "pandera.DataFrameSchema":
    """The pandera schema that guards a published table. It accepts `Lake.table(table)`."""
    from pv_pipeline.lake.sql import catalog, schemas

    names = [each.name for each in catalog.published()]
    if table not in names:
        closest = nearest(table, names)
        cure = f'Did you mean "{closest}"?' if closest else f"There are {', '.join(names)}."
        raise UserError(f'There is no table "{table}". {cure}')
    return deepcopy(schemas.schema(table))


class Lake:
    """A folder of systems, with their raw files, warehouse and report. It holds nothing open."""

    def __init__(self, path: PathLike) -> None:
        self._paths = paths.Lake(Path(path).expanduser().resolve())

    def __repr__(self) -> str:
        return f"Lake({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._paths.root

    @property
    def system_ids(self) -> list[str]:
        return self._paths.system_ids()

    def add(
        self, system_id: str, files: PathLike | Iterable[PathLike], timezone: str, **keys: Any
    ) -> "Added":
        """Copy files, or folders of them, into the lake, and write the system's file.

        `keys` are those of a system file, such as `pdc0_kw=5.4`. Read the result's `doubts`.
        """
        from pv_pipeline.inference.adding import add_system

        given = [files] if isinstance(files, str | os.PathLike) else files
        return add_system(self._paths, system_id, map(Path, given), timezone, keys)

    def add_fleet(self, path: PathLike) -> "AddedFleet":
        """`add` each row of a table with `system_id`, `files`, `timezone` and any other keys."""
        from pv_pipeline.inference.fleet import add_fleet

        return add_fleet(self._paths, Path(path))

    def run(
        self,
        systems: str | Iterable[str] = (),
        *,
        rebuild: bool = False,
        discard_missing: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: "bool | Progress" = True,
        in_process: bool = False,
    ) -> RunResult:
        """Read what is new, and publish the warehouse and the report, as `pv-pipeline run` does.

        `progress` shows a bar, or is a function of what is being done, systems done, and their
        total. `in_process` is for a program that does nothing else: Dagster and the workers'
        server then stay loaded in it, and are ready for its next run.
        """
        from pv_pipeline.pipeline.workers import warm_up

        if in_process and not scheduler:
            warm_up()  # First, since the workers' imports are what a night starts by waiting for.
        from pv_pipeline.api.isolation import run_in_child
        from pv_pipeline.api.progress import progress_bar
        from pv_pipeline.api.running import run_job
        from pv_pipeline.pipeline.run import Options

        if workers is not None and workers < 1:
            raise UserError(f"workers is {workers}. Give 1 or more, or None for one per core.")
        chosen = [systems] if isinstance(systems, str) else list(systems)
        options = Options(chosen, rebuild, discard_missing, workers or 0, scheduler or "")
        with progress_bar() if progress is True else nullcontext(progress or _quiet) as show:
            return (run_job if in_process else run_in_child)(self._paths, options, show)

    def report(
        self,
        systems: str | Iterable[str] = (),
        period: str | int | None = None,
        *,
        notify: Callable[[str], None] | None = None,
    ) -> list[Path]:
        """Write the pages from the warehouse as it stands. The fleet's comes first.

        With a `period`, such as 2024 or "2024-05", write each system's statement for it instead.
        `notify` is told when it waits for a run, or when the figures are an earlier version's.
        """
        from pv_pipeline.lake.lock import holding
        from pv_pipeline.lake.query.warehouse import open_warehouse
        from pv_pipeline.report.pages import write_report

        # The lock would make a folder, so first see that this is a lake with a warehouse.
        with open_warehouse(self._paths):
            pass
        chosen = [systems] if isinstance(systems, str) else list(systems)
        with holding(self._paths, notify or _quiet):
            span = None if period is None else str(period)
            return write_report(self._paths, chosen, span, notify)

    def capacity_test(
        self,
        system_id: str,
        since: str | date,
        until: str | date,
        model: PathLike | None = None,
        conditions: Sequence[float] | None = None,
        *,
        report: PathLike | bool = True,
        **criteria: float,
    ) -> "CapacityTest":
        """A capacity test after ASTM E2848, on the screened readings of a period.

        `model` is a PVsyst hourly file. `conditions` are irradiance (W/m²), air temperature (°C)
        and wind speed (m/s). `criteria` are the fields of `performance.capacity.Criteria`, such as
        `pass_ratio=0.97`. The page goes to report/capacity/, or to the path in `report`.
        """
        from pv_pipeline.api.capacity import run_capacity_test

        return run_capacity_test(self, system_id, since, until, model, conditions, report, criteria)

    def query(
        self, sql: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None
    ) -> "pd.DataFrame":
        """Run read-only SQL on the warehouse. `parameters` fill its `?` or `$name`."""
        from pv_pipeline.lake.query.read_only import answering

        with answering(self._paths, sql, parameters) as rows:
            return rows.df()

    def table(self, name: str) -> "pd.DataFrame":
        """A whole table of the warehouse, such as "findings" or "daily_performance"."""
        from pv_pipeline.lake.sql.database import identifier

        return self.query(f"from {identifier(name)}")

    def readings(
        self, system_id: str, start: str | date | None = None, end: str | date | None = None
    ) -> "pd.DataFrame":
        """One system's screened readings in order, with `ts` in its own time zone.

        `start` and `end` are on the logger's clock, unless they have a zone. A date includes its
        day, and a time in `end` is excluded.
        """
        from pv_pipeline.core.clocks import parse_zone

        zones = dict(self.query("select system_id, timezone from systems").to_numpy())
        if system_id not in zones:
            closest = nearest(system_id, zones)
            cure = f'Did you mean "{closest}"?' if closest else "Add it, and run."
            raise UserError(f'The warehouse has no system "{system_id}". {cure}')
        sql, values = "from readings where system_id = ?", list[object]([system_id])
        for operator, bound in ((">=", start), ("<", end)):
            if bound is not None:
                moment = _moment(bound, is_end=operator == "<")
                sql += f" and {'ts' if moment.tzinfo else 'local_time'} {operator} ?"
                values.append(moment)
        rows = self.query(f"{sql} order by ts", values)
        return rows.assign(ts=rows["ts"].dt.tz_convert(parse_zone(zones[system_id])))


def _moment(bound: str | date, is_end: bool) -> datetime:
    if isinstance(bound, str):
        try:
            bound = (date if len(bound) <= 10 else datetime).fromisoformat(bound)
        except ValueError:
            raise UserError(
                f'"{bound}" is not a date like 2024-05-01, or a time like "2024-05-01 12:00".'
            ) from None
    if isinstance(bound, datetime):
        return bound
    return datetime.combine(bound + timedelta(days=is_end), time())


def _quiet(*_: object) -> None:
    pass
