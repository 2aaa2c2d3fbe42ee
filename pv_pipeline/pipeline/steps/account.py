"""Account for each system's energy over its whole record, and name what it is losing.

Planning the query costs more than running it, so this step takes several systems at once.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.runs import split_by
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.tables import LossTables, loss_tables
from pv_pipeline.pipeline.steps.outputs import Positions, read_outputs
from pv_pipeline.pipeline.task import Task, Work

TABLES = ("daily_losses", "cleanings", "loss_rates")
_READ_TWICE = ("daily_energy", "loss_sums", "systems")
_LIGHT = {"poa_global", "ghi"}


def run(*tasks: Task) -> Work:
    lake, stale, nearby = tasks[0].lake, {}, {}
    positions = cache(partial(Positions, lake))
    with ExitStack() as checkpoints:
        for task in tasks:
            if not (system := _accepted(lake, task.system_id)):
                continue
            derived = Derived(lake, task.system_id)
            has_light = any(derived.parts("weather_days")) or bool(_LIGHT & set(system.channels))
            others = [] if has_light else positions().neighbours(task.system_id, system)
            sources = [_signatures(Derived(lake, each)) for each in (task.system_id, *others)]
            wanted = {"record": fingerprint(settings(system, "account"), others, sources)}
            if checkpoints.enter_context(derived.updating("accounted", wanted)):
                stale[task.system_id], nearby[task.system_id] = system, others
        if stale:
            _account(lake, stale, nearby)
    return Work(systems=len(stale))


def _accepted(lake: Lake, system_id: str) -> System | None:
    return snapshot.system if (snapshot := SystemSnapshot.load(lake, system_id)) else None


def _signatures(derived: Derived) -> list[str]:
    inputs = catalog.tables()["loss_inputs"].stored_inputs
    return [signature(path) for name in inputs for path in derived.parts(name).values()]


def _account(lake: Lake, systems: dict[str, System], nearby: dict[str, list[str]]) -> None:
    with Tables(lake, list(systems), threads=1, kept=_READ_TWICE) as tables:
        records = dict(read_records(tables, systems))
        calendars = {each: record.calendar for each, record in records.items() if record}
        outputs = read_outputs(tables, systems, calendars)
    ids = set().union(*nearby.values()) - set(systems)
    if others := {each: system for each in ids if (system := _accepted(lake, each))}:
        with Tables(lake, list(others), threads=1) as tables:
            outputs |= read_outputs(tables, others, {})
    for system_id, record in records.items():
        neighbours = [outputs[each] for each in nearby[system_id] if each in outputs]
        output = outputs.get(system_id)
        _write(
            Derived(lake, system_id), loss_tables(output, record, neighbours) if output else None
        )


def _write(derived: Derived, results: LossTables | None) -> None:
    for name in TABLES:
        columns = getattr(results, name) if results else {}
        with_nulls = {key: pa.array(each, from_pandas=True) for key, each in columns.items()}
        derived.write(name, pa.table(with_nulls))
    derived.write_findings("account", results.findings if results else [])


def read_records(tables: Tables, systems: dict[str, System]) -> Iterator[tuple[str, Record | None]]:
    """Each system's record; None for one that has no day with both light and energy."""
    tables.attach_inputs("loss_inputs")
    # A day's index comes from its first row that has one, so the sensor's rows go first.
    rows = tables.connection.sql(
        f"""select * replace (coalesce(irradiance_basis, '') as irradiance_basis)
        from ({catalog.tables()["loss_inputs"].query}\n)
        order by date, irradiance_basis != 'sensor', irradiance_basis, state, energy_kwh"""
    ).to_arrow_table()
    by_system = split_by(rows, "system_id")
    for system_id, system in systems.items():
        own = by_system[system_id].drop_columns("system_id")
        columns = {name: _to_numpy(own[name]) for name in own.column_names}
        # Without a rating, the figures that do not depend on it can still be had.
        pdc0_kw = np.nan_to_num(system.rating_on(columns["date"]), nan=1)
        record = Record(**columns, pdc0_kw=pdc0_kw)
        has_both = (record.insolation > 0) & ~np.isin(record.state, ["no_power", "no_irradiance"])
        yield system_id, record if has_both.any() else None


def _to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    if column.type != pa.string():
        return column.to_numpy()
    texts = column.combine_chunks().dictionary_encode()
    return np.array(texts.dictionary.to_pylist(), str)[texts.indices.to_numpy()]
