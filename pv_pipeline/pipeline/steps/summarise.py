"""Run the SELECTs in `sql/staging/` on the months of readings that changed.

On a night's rows, planning a query costs more than running it. So this step takes several systems
at once, and sums their months together.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from pv_pipeline.core.runs import split_by
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.incremental.fingerprints import fingerprint
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.pipeline.task import Task, Work


class _Months(NamedTuple):
    """Some months of one system. One that has lost its readings has no file."""

    derived: Derived
    names: list[str]
    files: list[Path]
    n_rows: int


def run(*tasks: Task) -> Work:
    with ExitStack() as checkpoints:
        stale = [each for task in tasks for each in _stale_months(task, checkpoints)]
        for batch in parquet.batches(stale, lambda months: months.n_rows):
            _summarise(batch)
    return Work(rows=sum(months.n_rows for months in stale))


def _stale_months(task: Task, checkpoints: ExitStack) -> Iterator[_Months]:
    derived = Derived(task.lake, task.system_id)
    files = derived.parts("readings")
    states = derived.array_states_by_month()
    wanted = {
        month: fingerprint(signature(path), states.get(month)) for month, path in files.items()
    }
    stale = checkpoints.enter_context(derived.updating("summed", wanted))
    n_rows = {month: parquet.count_rows([files[month]]) if month in files else 0 for month in stale}
    for names in parquet.batches(stale, n_rows.__getitem__):
        present = [files[name] for name in names if name in files]
        yield _Months(derived, names, present, sum(n_rows[name] for name in names))


def _summarise(batch: list[_Months]) -> None:
    system_ids = sorted({months.derived.system_id for months in batch})
    sums = dict.fromkeys(table.name for table in catalog.of_kind(Kind.MONTHLY))
    if files := [path for months in batch for path in months.files]:
        with Tables(batch[0].derived.lake, system_ids) as tables:
            tables.attach("readings", files)
            # A month of seconds is read again for each sum, which spares half a gigabyte.
            if sum(months.n_rows for months in batch) <= parquet.BATCH_ROWS:
                tables.share("readings")
            sums = dict(tables.monthly_sums())
    for name, rows in sums.items():
        by_system = split_by(rows, "system_id") if rows else {}
        for derived, months, _, _ in batch:
            own = by_system.get(derived.system_id)
            derived.replace_months(name, months, own and own.drop_columns("system_id"))
