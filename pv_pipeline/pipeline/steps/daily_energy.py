"""The last part of refining: each day's energy, from the spans of the whole record."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates
from pv_pipeline.energy import gaps, plausibility
from pv_pipeline.energy.daily import DailyEnergy
from pv_pipeline.energy.spans import NO_SPANS, Kind
from pv_pipeline.energy.totals import Record
from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.quality.rules.unit_changes import UnitChange

_SPANS = "energy_spans"


def store_spans(derived: Derived, months: list[str], spans: list[pa.Table]) -> None:
    rows = parquet.stack(spans or [NO_SPANS])
    is_own = np.isin(rows["month"].to_numpy(), np.array(months, "datetime64[D]"))
    derived.replace_months(_SPANS, months, rows.filter(is_own))


def update(
    derived: Derived, system: System, logged: Dates, unit_changes: Sequence[UnitChange] = ()
) -> None:
    """`logged` are the days with readings."""
    spans = derived.read(_SPANS) or NO_SPANS
    energy = None
    if spans or len(logged):
        record = Record(spans, logged, system)
        # Flags take care of the power. A meter's gains pass them by.
        kinds = {"_power": Kind.METER, "_energy": Kind.COUNTER}
        for change in unit_changes:
            quantity = change.screened_channel(system).removeprefix(system.energy_basis or "")
            if quantity in kinds:
                record.forget(kinds[quantity], change.spoils(record.dates))
        energy = DailyEnergy(record)
    derived.write("energy_days", energy.energy_days() if energy else pa.table({}))
    derived.write("inverter_days", energy.inverter_days() if energy else pa.table({}))
    findings = gaps.findings(energy) + plausibility.findings(energy) if energy else []
    derived.write_findings("energy", findings)
