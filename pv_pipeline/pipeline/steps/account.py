"""Account for each system's energy over its whole record, and name what it is losing."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived, arrow_schema
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.performance import neighbours
from pv_pipeline.performance.account import TABLES, account_for
from pv_pipeline.performance.features import ArrayFeatures, no_features
from pv_pipeline.performance.record import Columns, Record
from pv_pipeline.pipeline.steps import orientation
from pv_pipeline.pipeline.task import Task, Work

_INPUTS = (*ArrayFeatures._fields, "energy_days", "inverter_days", "weather_days")


def run(*tasks: Task) -> Work:
    work, lake = Work(), tasks[0].lake
    positions = None
    for task in tasks:
        if not (accepted := SystemSnapshot.load(lake, task.system_id)):
            continue
        derived, nearby = Derived(lake, task.system_id), []
        system = orientation.in_use(derived, accepted.system)
        if neighbours.are_needed(system):
            positions = positions or _positions(lake)
            nearby = [Derived(lake, each) for each in neighbours.nearest(task.system_id, positions)]
        inputs = _signatures(derived, _INPUTS) + [
            _signatures(each, ["energy_days"]) for each in nearby
        ]
        wanted = {"record": fingerprint(settings(system, "account"), inputs)}
        with derived.updating("accounted", wanted) as stale:
            if stale:
                _account(derived, system, nearby)
                work["systems"] += 1
    return work


def store_features(derived: Derived, months: list[str], pieces: Sequence[ArrayFeatures]) -> None:
    """For refining, which has the readings at hand."""
    for name in ArrayFeatures._fields:
        tables = []
        for columns in (getattr(piece, name) for piece in pieces):
            month = columns["date"].astype("datetime64[M]")
            rows = pa.table(columns | {"month": month.astype("datetime64[D]")})
            tables.append(rows.filter(np.isin(month, np.array(months, "datetime64[M]"))))
        derived.replace_months(name, months, parquet.stack(tables) if tables else None)


def read_record(derived: Derived, system: System) -> Record | None:
    """None for a system that has no energy to account for."""
    energy = _columns(derived, "energy_days")
    if not system.energy_basis or np.isnan(energy["energy_kwh"]).all():
        return None
    hours, days, parts = (
        as_columns(rows) if (rows := derived.read(name)) else empty
        for name, empty in no_features(system)._asdict().items()
    )
    inverters, weather = _columns(derived, "inverter_days"), _columns(derived, "weather_days")
    return Record.of(system, hours, parts, inverters, energy, days, weather)


def as_columns(rows: pa.Table) -> Columns:
    return {name: _to_numpy(rows[name]) for name in rows.column_names if name != "month"}


def _account(derived: Derived, system: System, nearby: Sequence[Derived]) -> None:
    account = None
    if record := read_record(derived, system):
        energies = (_columns(each, "energy_days") for each in nearby)
        account = account_for(record, [neighbours.whole_days(each, record) for each in energies])
    for name in TABLES:
        columns = getattr(account, name)() if account else {}
        with_nulls = {key: pa.array(each, from_pandas=True) for key, each in columns.items()}
        derived.write(name, pa.table(with_nulls))
    derived.write_findings("account", account.findings if account else [])


def _signatures(derived: Derived, tables: Sequence[str]) -> list[object]:
    return [signature(path) for name in tables for path in derived.parts(name).values()]


def _columns(derived: Derived, table: str) -> Columns:
    return as_columns(derived.read(table) or arrow_schema(table).empty_table())


def _to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    if column.type != pa.string():
        return column.to_numpy()
    texts = column.combine_chunks().fill_null("").dictionary_encode()
    return np.array(texts.dictionary.to_pylist(), str)[texts.indices.to_numpy()]


def _positions(lake: Lake) -> Columns:
    files = (Derived(lake, each).path("systems") for each in lake.system_ids())
    return _read_positions(lake, tuple(map(signature, files)))


@lru_cache(maxsize=1)
def _read_positions(lake: Lake, _signatures: tuple[str, ...]) -> Columns:
    with Tables(lake) as tables:
        tables.attach("systems")
        rows = tables.connection.sql(
            """select system_id, latitude, longitude, simulated from systems
            where latitude + longitude is not null and energy_basis is not null and not retired"""
        )
        return as_columns(rows.to_arrow_table())
