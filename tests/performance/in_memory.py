"""From screened readings to the record that the daily account reads, with no lake."""

import duckdb
import numpy as np
import pyarrow as pa

from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.energy import spans, totals
from pv_pipeline.energy.daily import DailyEnergy
from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import arrow_schema, conform
from pv_pipeline.lake.sql.stored_readings import as_published
from pv_pipeline.performance import features
from pv_pipeline.performance.record import Record
from pv_pipeline.pipeline.steps.account import as_columns
from pv_pipeline.weather import estimates


def record_of(readings, system):
    """`poa_modelled`, if there is one, stands for the satellite."""
    if not system.energy_basis:
        return None
    unknown = dict.fromkeys(["poa_horizontal", "sat_temp_air"], np.nan)
    stand_ins = unknown | {"plane_ratio": 1.0, "poa_rear_effective": 0.0}
    stand_ins["sat_poa"] = readings.get("poa_modelled", np.nan)
    readings = readings.assign(**{k: v for k, v in stand_ins.items() if k not in readings})
    is_sound = {
        name: readings["flag_bits"].to_numpy() & bad == 0 for name, bad in SPOILED_BY.items()
    }
    readings = readings.assign(**estimates.settled(readings, is_sound, system)[0])

    dates = np.unique(readings["local_time"].to_numpy().astype("datetime64[D]"))
    rows = parquet.stack(list(spans.of_readings(readings, {}, system)))
    energy = DailyEnergy(totals.Record(rows, dates, system))
    days = as_columns(conform("energy_days", energy.energy_days()))
    if np.isnan(days["energy_kwh"]).all():
        return None
    inverters = as_columns(conform("inverter_days", energy.inverter_days()))
    hours, array_days, parts = features.measure(readings, system)
    weather = as_columns(arrow_schema("weather_days").empty_table())
    return Record.of(system, hours, parts, inverters, days, array_days, weather)


def with_flags(readings, account):
    """With the array's flags in `flag_bits`, by the SQL that publishes them."""
    states = {
        name: pa.array(each, from_pandas=True) for name, each in account.array_states().items()
    }
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.register("states", conform("array_states", pa.table(states)))
        connection.register(
            "rows", readings[["local_time", "poa_global", "ac_power", "dc_power"]].reset_index()
        )
        connection.execute("create view array_states as select '' as system_id, * from states")
        sound = ", ".join(f"true as ok_{name}" for name in SPOILED_BY)
        stored = f"""select '' as system_id, poa_global as poa_effective, []::varchar[] as flags,
            null::double as poa_modelled, null::double as sat_poa, 0 as poa_rear_effective,
            {sound}, * from rows"""
        bit = " ".join(f"when '{flag.name.lower()}' then {flag.value}" for flag in Flag)
        bits = connection.sql(
            f"""select coalesce(list_sum([case flag {bit} end for flag in flags]), 0)::int as bits
            from ({as_published(stored)}) order by index"""
        ).fetchnumpy()["bits"]
    return readings.assign(flag_bits=readings["flag_bits"].to_numpy() | bits)
