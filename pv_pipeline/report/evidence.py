"""The hours and the parts' days behind the findings, packed small enough to travel in the page.

Each is a grid with a row per day. Its columns are rounded to about three digits, deflated and
written in base64: about 50 kB for a year of hours. `static/grids.js` unpacks it.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.runs import split_by
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish import readings_view
from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.report.facts import among

_NO_VALUE, _LARGEST = -32768, 32767  # A cell has 16 bits.
_MIN_LEVELS = 200  # Between zero and a usual high value: finer than a chart can show.
_TEMPERATURE_STEP_C = 0.1

_SYSTEMS_AT_ONCE = 10  # Ten years of each are a million hours, in about 200 MB.
_MOST_PART_DAYS = 150_000  # About 600 kB. A plant with more keeps its latest days.

_CELL = "system_id, (date - date '1970-01-01')::integer as day, hour as slot"
_LOGGED_HOURS = f"""select {_CELL},
        if(system_id in (select system_id from systems where energy_basis = 'dc'),
            dc_power, ac_power) / 1000 as power,
        poa_global as poa, poa_modelled, temp_module, temp_air, flags
    from ({{source}}) where {{chosen}}"""
_EXPECTED_HOURS = f"""select {_CELL}, expected_kw as expected,
        nullif(nullif(state, 'running'), 'unknown') as state
    from ({{source}}) where {{chosen}}"""
_PARTS = """select system_id, kind as kinds, part as names, name as titles, pdc0_kw as ratings
    from part_ratings where {chosen} order by system_id, kind, length(part), part"""
_PART_DAYS = f"""with slots as (
        select system_id, kind, part,
            row_number() over (partition by system_id order by kind, length(part), part) - 1
                as slot,
            last_date - ({_MOST_PART_DAYS} // count(*) over (partition by system_id))::integer
                as too_old
        from part_ratings join records using (system_id) where {{chosen}}
    )
    select system_id, (date - date '1970-01-01')::integer as day, slot,
        vs_peers_pct as vs_peers, energy_kwh as energy, lost_kwh as lost
    from part_days join slots using (system_id, kind, part)
    where {{chosen}} and date > too_old"""


def grids(lake: Lake, warehouse: Connection, ids: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Each grid's system, name and JSON."""
    patterns = readings_view.patterns_of(warehouse)

    def hours(view: str, query: str, some: Sequence[str]) -> dict[str, pa.Table]:
        files = view in patterns and readings_view.of_systems(lake, patterns[view], some)
        return _by_system(warehouse, query, some, source=files or f"from {view}")

    for start in range(0, len(ids), _SYSTEMS_AT_ONCE):
        some = ids[start : start + _SYSTEMS_AT_ONCE]
        # A warehouse that was copied away from its lake has every table but the hours.
        with suppress(duckdb.IOException):
            expected = hours("hourly_performance", _EXPECTED_HOURS, some)
            for system_id, logged in hours("hourly_readings", _LOGGED_HOURS, some).items():
                yield system_id, "hours", _grid([logged, expected[system_id]], width=24)
    for system_id, parts in _by_system(warehouse, _PARTS, ids).items():
        if len(days := _by_system(warehouse, _PART_DAYS, [system_id])[system_id]):
            about = parts.drop_columns("system_id").to_pydict()
            yield system_id, "parts", _grid([days], len(parts), about)


def _by_system(
    warehouse: Connection, query: str, ids: Sequence[str], **sources: str
) -> dict[str, pa.Table]:
    rows = warehouse.sql(query.format(chosen=among(ids), **sources)).to_arrow_table()
    return split_by(rows, "system_id")


def _grid(tables: list[pa.Table], width: int, about: dict[str, list[Any]] | None = None) -> str:
    """Each table has a `day`, a `slot` below `width`, and columns to pack."""
    days = np.unique(np.concatenate([rows["day"].to_numpy() for rows in tables]))
    packed = {}
    for rows in tables:
        cells = np.searchsorted(days, rows["day"].to_numpy()) * width + rows["slot"].to_numpy()
        for name in rows.drop_columns(["system_id", "day", "slot"]).column_names:
            if rows[name].null_count == len(rows):
                continue
            codes, coding = _coded(name, rows[name].combine_chunks())
            grid = np.full(len(days) * width, _NO_VALUE, "<i2")
            grid[cells] = np.where(np.isfinite(codes), codes, _NO_VALUE)
            # The high bytes hardly vary, so they deflate far better apart from the low ones.
            planes = grid.view(np.uint8).reshape(-1, 2).T.tobytes()
            packed[name] = coding | {"bytes": base64.b64encode(zlib.compress(planes, 1)).decode()}
    content = {"days": days.tolist(), "width": width, "columns": packed, **(about or {})}
    return json.dumps(content, separators=(",", ":"))


def _coded(name: str, column: pa.Array) -> tuple[Floats, dict[str, Any]]:
    """Whole numbers, with the list of words that they index or the step that they count."""
    if pa.types.is_string(column.type):
        coded = column.dictionary_encode()
        return coded.indices.to_numpy(zero_copy_only=False), {"words": coded.dictionary.to_pylist()}
    values = column.to_numpy(zero_copy_only=False)
    step = _TEMPERATURE_STEP_C if name.startswith("temp") else _step(values)
    return np.rint(values / step), {"step": step}


def _step(values: Floats) -> float:
    """A power of ten that resolves the usual values and still reaches the largest."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0
    fine = math.floor(math.log10(np.quantile(sizes, 0.95) / _MIN_LEVELS))
    return float(10.0 ** max(fine, math.ceil(math.log10(sizes.max() / _LARGEST))))
