"""From stored rows to screened readings, for the months that changed.

Each changed day is validated and measured. All days are then judged together, which is cheap, and
a month is flagged again only if its rows or its verdicts changed.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.clocks import local_times
from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.energy import spans
from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived, arrow_schema, conform
from pv_pipeline.lake.incremental.fingerprints import fingerprint
from pv_pipeline.lake.stores.satellite import SatelliteRecord
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import stores_of
from pv_pipeline.performance import features
from pv_pipeline.pipeline.steps import account, daily_energy, orientation, validation, weather_days
from pv_pipeline.pipeline.steps.validation import Validated, validate
from pv_pipeline.pipeline.task import Task, Work
from pv_pipeline.quality import screening
from pv_pipeline.quality.rules.unit_changes import UnitChange
from pv_pipeline.quality.screening import Screening
from pv_pipeline.weather import estimates


def run(task: Task) -> Work:
    if not (accepted := SystemSnapshot.load(task.lake, task.system_id)):
        return Work()
    derived = Derived(task.lake, task.system_id)
    system = orientation.in_use(derived, accepted.system)
    work = _refine(task, accepted, system)
    # The fit reads the power alone, which no orientation changes. So a second pass settles it.
    orientation.update(derived, accepted)
    if (refitted := orientation.in_use(derived, accepted.system)) != system:
        work = _refine(task, accepted, refitted)
    return work


def _refine(task: Task, accepted: SystemSnapshot, system: System) -> Work:
    work, derived = Work(), Derived(task.lake, task.system_id)
    all_stores = stores_of(task.lake, task.system_id, accepted)
    stores = [store for store in all_stores if not store.source.is_satellite]
    files = [store.months for store in stores]
    satellite = SatelliteRecord.of(task.lake, system, all_stores)
    weather_days.update(derived, satellite, all_stores)
    inputs = {
        month: fingerprint(digest, satellite.signatures.get(month))
        for month, digest in validation.month_fingerprints(stores, system).items()
    }

    @cache
    def rows_in(month: str) -> int:
        return parquet.weigh_rows(each[month] for each in files if month in each)

    def with_weather(batch: Validated) -> Validated:
        if batch.readings is None:
            return batch
        return replace(
            batch, readings=estimates.with_estimates(batch.readings, satellite.month, system)
        )

    # The batch that was measured is usually the one to flag, and is then validated only once.
    latest: dict[tuple[str, ...], list[Validated]] = {}

    def validated(*months: str) -> Iterable[Validated]:
        if months not in latest:
            latest.clear()  # First, so that memory never holds two.
            pieces = map(with_weather, validate(stores, list(months), system))
            if rows_in(months[0]) > parquet.BATCH_ROWS:
                pa.default_memory_pool().release_unused()
                return pieces
            latest[months] = list(pieces)
        return latest[months]

    with derived.updating("measured", inputs) as changed:
        if not changed:
            return work
        for months in parquet.batches(changed, rows_in):
            _measure(derived, system, months, validated(*months))
        unit_changes = validation.report(derived, stores, system)
        judgement = _screen(derived, system, unit_changes)
        with derived.updating("flagged", dict(_with_verdicts(inputs, judgement))) as stale:
            for months in parquet.batches(stale, rows_in):
                energy: list[pa.Table] = []
                array: list[features.ArrayFeatures] = []
                parts = _flagged(
                    derived, system, months, validated(*months), judgement, energy, array
                )
                work["rows"] += derived.write_months(months, parts)
                daily_energy.store_spans(derived, months, energy)
                account.store_features(derived, months, array)
        daily_energy.update(derived, system, judgement.dates, unit_changes)
    return work


def _measure(
    derived: Derived, system: System, months: list[str], pieces: Iterable[Validated]
) -> None:
    tables = [piece.tables() | _by_day(piece.readings, system) for piece in pieces]
    for name in tables[0]:
        rows = [each[name] for each in tables if each[name]]
        derived.replace_months(name, months, parquet.stack(rows) if rows else None)


def _by_day(readings: pd.DataFrame | None, system: System) -> dict[str, pa.Table | None]:
    if readings is None:
        return {"day_features": None, "solar_days": None}
    days = screening.measure_days(readings, system)
    months = days["date"].to_numpy().astype("datetime64[M]").astype("datetime64[D]")
    days = days.append_column("month", pa.array(months))
    return {"day_features": days, "solar_days": _solar_days(days, system)}


def _screen(derived: Derived, system: System, unit_changes: Sequence[UnitChange]) -> Screening:
    days = derived.read("day_features") or pa.table({"date": pa.array([], pa.date32())})
    judgement = screening.screen_days(days, system, unit_changes)
    derived.write_findings("screen", judgement.findings)
    return judgement


def _with_verdicts(inputs: dict[str, str], judgement: Screening) -> Iterator[tuple[str, str]]:
    """Each month's fingerprint, from its rows and the verdicts on it that are not "healthy"."""
    faults = defaultdict(list)
    for name, verdicts in sorted(judgement.verdicts.items()):
        faulty = np.flatnonzero(verdicts)
        days = np.datetime_as_string(judgement.dates[faulty]).tolist()
        for day, verdict in zip(days, verdicts[faulty].tolist(), strict=True):
            faults[day[:-3]].append((name, day, verdict))
    for month, digest in inputs.items():
        yield month, fingerprint(digest, faults[month])


def _flagged(
    derived: Derived,
    system: System,
    months: list[str],
    pieces: Iterable[Validated],
    judgement: Screening,
    energy: list[pa.Table],
    array: list[features.ArrayFeatures],
) -> Iterator[tuple[str, pa.Table]]:
    """Each month's readings. The spans of their energy are added to `energy`, and what the
    daily account needs of them to `array`."""
    for piece in pieces:
        energy += piece.meter_spans
        if piece.readings is not None:
            readings, table = _flag(system, piece.readings, judgement)
            derived.validated("readings", table)
            energy += spans.of_readings(readings, piece.sources, system)
            if system.energy_basis:
                array.append(features.measure(readings, system))
            parts = parquet.split_by_month(table, table["local_time"].to_numpy())
            yield from ((month, rows) for month, rows in parts if month in months)


def _flag(
    system: System, readings: pd.DataFrame, judgement: Screening
) -> tuple[pd.DataFrame, pa.Table]:
    """The screened readings with all their columns, and as they are published."""
    readings = screening.flag_readings(readings, judgement, system)
    index, combinations = pd.factorize(readings["flag_bits"].to_numpy())
    names = [[str(flag.name).lower() for flag in Flag(int(each))] for each in combinations]
    is_sound = {figure: (combinations & bad == 0)[index] for figure, bad in SPOILED_BY.items()}
    modelled, basis = estimates.settled(readings, is_sound, system)
    readings = readings.assign(**modelled)
    table = _to_arrow(
        readings,
        irradiance_basis=basis,
        flags=pa.array(names, pa.list_(pa.string())).take(index),
        **{f"ok_{figure}": pa.array(sound) for figure, sound in is_sound.items()},
    )
    return readings, conform("readings", table, ["source_file", "irradiance_basis"])


def _solar_days(days: pa.Table, system: System) -> pa.Table:
    dates = days["date"].to_numpy()
    noon = dates + np.timedelta64(12 * 3600, "s")
    if system.longitude is not None:
        on_the_clock = local_times(sun.solar_noon_utc(dates, system.longitude), system.timezone)
        # Near the date line, the clock's date can differ from the sun's.
        noon = dates + (on_the_clock - on_the_clock.astype("datetime64[D]"))
    daylight = sun.day_length_hours(dates, system.latitude or 0)
    days = days.select(["month", "date", "n_readings"]).append_column("solar_noon", [noon])
    return conform("solar_days", days.append_column("daylight_hours", [daylight]))


def _to_arrow(frame: pd.DataFrame, **others: pa.Array) -> pa.Table:
    """NaN becomes null. `others` join the frame's columns, or take their place."""
    published = arrow_schema("readings").names
    own = {
        name: parquet.with_nulls(each.to_numpy()) if each.dtype == float else pa.array(each)
        for name, each in frame.items()
        if name not in others and name in published
    }
    return pa.table(own | others)
