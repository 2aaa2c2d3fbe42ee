"""The hours and the parts' days behind the findings, packed small enough to travel in the page.

Each is a grid with a row per day. Its columns are rounded to about three digits, deflated and
written in base64: about 50 kB a year for every hour of five channels. `static/grids.js` unpacks it.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.report.facts import among

_NO_VALUE = -32768
_LARGEST = 32767
_MIN_LEVELS = 200  # Between zero and a usual high value: finer than a chart can show.
_TEMPERATURE_STEP_C = 0.1

_HOURS = """select
        system_id, (local_time::date - date '1970-01-01')::integer as day,
        hour(local_time) as slot,
        avg(if(energy_basis = 'dc', dc_power, ac_power)) / 1000 as power,
        avg(poa_global) as poa, avg(poa_modelled) as poa_modelled,
        avg(temp_module) as temp_module, avg(temp_air) as temp_air,
        array_to_string(list_sort(list_distinct(flatten(list(flags)))), ' ') as flags
    from readings join systems using (system_id)
    where {chosen} and interval_s <= 3600 group by all order by system_id"""


def hours(warehouse: Connection, system_ids: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each system's id and its grid of hours, as JSON."""
    for system_id, columns in _by_system(warehouse, _HOURS, system_ids):
        yield system_id, _grid(columns, width=24)


def _by_system(
    warehouse: Connection, query: str, system_ids: Sequence[str]
) -> Iterator[tuple[str, dict[str, NDArray[Any]]]]:
    columns: dict[str, Any] = warehouse.execute(query.format(chosen=among(system_ids))).fetchnumpy()
    ids = columns.pop("system_id")
    starts = [0, *(np.flatnonzero(ids[1:] != ids[:-1]) + 1)] if len(ids) else []
    for start, end in zip(starts, [*starts[1:], len(ids)], strict=False):
        yield ids[start], {name: values[start:end] for name, values in columns.items()}


def _grid(columns: dict[str, NDArray[Any]], width: int) -> str:
    days, rows = np.unique(columns.pop("day"), return_inverse=True)
    cells = rows * width + columns.pop("slot")
    packed = {}
    coding: dict[str, Any]
    for name, values in columns.items():
        is_known = ~np.ma.getmaskarray(values)
        known = np.ma.getdata(values)[is_known]
        if not len(known):
            continue
        if known.dtype == object:
            words = {word: code for code, word in enumerate(sorted(set(known)))}
            codes, coding = [words[word] for word in known], {"words": list(words)}
        else:
            step = _TEMPERATURE_STEP_C if name.startswith("temp") else _step(known)
            codes, coding = np.rint(known / step).clip(-_LARGEST, _LARGEST), {"step": step}
        grid = np.full(len(days) * width, _NO_VALUE, "<i2")
        grid[cells[is_known]] = codes
        # The high bytes hardly vary, so they deflate far better apart from the low ones.
        planes = grid.view(np.uint8).reshape(-1, 2).T.tobytes()
        packed[name] = coding | {"bytes": base64.b64encode(zlib.compress(planes, 1)).decode()}
    return json.dumps(
        {"days": days.tolist(), "width": width, "columns": packed}, separators=(",", ":")
    )


def _step(values: NDArray[np.float64]) -> float:
    """A power of ten that resolves the usual values and still reaches the largest."""
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return 1.0
    fine = math.floor(math.log10(np.quantile(sizes, 0.95) / _MIN_LEVELS))
    return float(10.0 ** max(fine, math.ceil(math.log10(sizes.max() / _LARGEST))))
