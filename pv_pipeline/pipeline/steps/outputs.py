"""Reading what systems and their inverters made each day, and finding a system's neighbours."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates
from pv_pipeline.core.runs import split_by
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.performance.output import Output, moved
from pv_pipeline.performance.peers import nearest

_DAILY = ("energy_kwh", "peak_kw", "current_a", "voltage_v")


class Positions:
    """Where the lake's systems are. Measured and simulated ones are never neighbours."""

    def __init__(self, lake: Lake) -> None:
        with Tables(lake, threads=1) as tables:
            self._columns = _positions(lake, tuple(map(signature, tables.files("systems"))))

    def neighbours(self, system_id: str, system: System) -> list[str]:
        *columns, simulated = self._columns
        return nearest(system_id, *(each[simulated == system.simulated] for each in columns))


@lru_cache(maxsize=1)
def _positions(lake: Lake, _signatures: tuple[str, ...]) -> list[np.ndarray]:
    with Tables(lake, threads=1) as tables:
        tables.attach("systems")
        rows = tables.connection.sql(
            """select system_id, latitude, longitude, simulated from systems
            where latitude + longitude is not null and energy_basis is not null and not retired"""
        ).to_arrow_table()
    return [column.to_numpy() for column in rows.columns]


def read_outputs(
    tables: Tables, systems: Mapping[str, System], calendars: Mapping[str, Dates]
) -> dict[str, Output]:
    """For each system that has any: on the calendar given for it, or else on its own."""
    days = _rows(tables, "output_days", "*")
    # An inverter whose values cover fewer hours than usual has a gap, and no loss is known.
    inverters = _rows(
        tables,
        "inverter_performance",
        """system_id, inverter, date, case when not is_estimated
            and hours >= 0.85 * median(hours) over (partition by system_id, date)
            then energy_kwh end as energy_kwh""",
    )
    outputs = {}
    for system_id, system in systems.items():
        if own := days[system_id]:
            dates = own["date"].to_numpy()
            calendar = calendars.get(system_id, np.arange(dates.min(), dates.max() + 1))
            by_name = {
                name: _daily(rows, "energy_kwh", calendar)
                for name, rows in split_by(inverters[system_id], "inverter").items()
            }
            daily = {name: _daily(own, name, calendar) for name in _DAILY}
            outputs[system_id] = Output(system, calendar, **daily, inverters=by_name)
    return outputs


def _rows(tables: Tables, name: str, columns: str) -> Mapping[str, pa.Table]:
    """By system."""
    tables.attach_inputs(name)
    query = f"select {columns} from ({catalog.tables()[name].query}\n)"
    return split_by(tables.connection.sql(query).to_arrow_table(), "system_id")


def _daily(rows: pa.Table, column: str, calendar: Dates) -> np.ndarray:
    return moved(rows[column].to_numpy(), rows["date"].to_numpy(), calendar)
