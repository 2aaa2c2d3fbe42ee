"""Account for each system's energy over its whole record.

Planning the query costs more than running it, so this step takes several systems at once.
"""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.config.systems import System
from pv_pipeline.lake import catalog
from pv_pipeline.lake.derived import Derived, fingerprint
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.snapshot import SystemSnapshot
from pv_pipeline.lake.tables import Tables
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.tables import LossTables, loss_tables
from pv_pipeline.pipeline.task import Task, Work

TABLES = ("daily_losses", "cleanings", "loss_rates")


def run(*tasks: Task) -> Work:
    lake, stale = tasks[0].lake, {}
    inputs = catalog.tables()["loss_inputs"].stored_inputs
    with ExitStack() as checkpoints:
        for task in tasks:
            if not (accepted := SystemSnapshot.load(lake, task.system_id)):
                continue
            derived = Derived(lake, task.system_id)
            files = [signature(path) for name in inputs for path in derived.parts(name).values()]
            wanted = {"record": fingerprint(accepted.system.model_dump_json(), files)}
            if checkpoints.enter_context(derived.updating("accounted", wanted)):
                stale[task.system_id] = accepted.system
        for system_id, record in read_records(lake, stale) if stale else ():
            results = loss_tables(record, stale[system_id]) if record else None
            _write(Derived(lake, system_id), results)
    return Work(systems=len(stale))


def _write(derived: Derived, results: LossTables | None) -> None:
    for name in TABLES:
        columns = getattr(results, name) if results else {}
        with_nulls = {key: pa.array(each, from_pandas=True) for key, each in columns.items()}
        derived.write(name, pa.table(with_nulls))
    derived.write_findings("account", results.findings if results else [])


def read_records(lake: Lake, systems: dict[str, System]) -> Iterator[tuple[str, Record | None]]:
    """Each system's record; None for one that has no day with both light and energy."""
    with Tables(lake, list(systems), threads=1) as tables:
        tables.attach_inputs("loss_inputs")
        # A day's index comes from its first row that has one, so the sensor's rows go first.
        rows = tables.connection.sql(
            f"""select * replace (coalesce(irradiance_basis, '') as irradiance_basis)
            from ({catalog.tables()["loss_inputs"].query}\n)
            order by date, irradiance_basis != 'sensor', irradiance_basis, state, energy_kwh"""
        ).to_arrow_table()
    for system_id, system in systems.items():
        own = rows.filter(pc.equal(rows["system_id"], system_id)).drop_columns("system_id")
        columns = {name: own[name].to_numpy() for name in own.column_names}
        for name in ("state", "irradiance_basis"):
            columns[name] = columns[name].astype(str)
        # Without a rating, the figures that do not depend on it can still be had.
        pdc0_kw = np.nan_to_num(system.rating_on(columns["date"]), nan=1)
        record = Record(**columns, pdc0_kw=pdc0_kw)
        has_both = (record.insolation > 0) & ~np.isin(record.state, ["no_power", "no_irradiance"])
        yield system_id, record if has_both.any() else None
