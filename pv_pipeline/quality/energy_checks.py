"""Each day's counted energy, against what the rating allows and what a second meter says."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.constants import METER_TOLERANCE
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding

_LEAST_DAYS = 3


def check(meter_days: pa.Table, system: System) -> Iterator[Finding]:
    if not meter_days["is_metered"].to_numpy().any():
        return  # The range limits and the unit checks have seen every value of a power column.
    days = meter_days.to_pandas()
    days = days[days["basis"] == system.energy_basis]
    for (inverter, _), own in days[days["is_metered"]].groupby(["inverter", "role"]):
        if len(excess := own.dropna(subset="excess_kwh")):
            is_unit = len(excess) > len(own) / 2
            cure = "Check its unit, and pdc0_kw." if is_unit else "Check the logger on those days."
            yield Finding(
                "energy_suspect",
                "error" if is_unit else "warning",
                f'"{inverter}" counts up to {excess["excess_kwh"].max():,.0f} kWh a day, which is '
                f"more than the array can make, so {plural(len(excess), 'day')} of it are left "
                f"out. {cure}",
                excess["date"].min(),
                excess["date"].max(),
                ongoing=is_unit or None,
            )

    totals = days.groupby(["role", "date"])["energy_kwh"].sum(min_count=1)
    hours = days.groupby(["role", "date"])["hours"].max()
    roles = set(days["role"])
    if "output" not in roles:
        return
    output = totals["output"].dropna()
    best = (output / system.rating_on(np.array(output.index, "datetime64[D]"))).max()
    if (output > 0).sum() >= 2 * _LEAST_DAYS and best < 0.02 and days["hours"].median() > 20:
        yield Finding(
            "energy_suspect",
            "error",
            f"The best day has {output.max():.3g} kWh, from an array of {system.pdc0_kw:g} kW. If "
            'the meter counts kWh, say so in the system file, as { column = "…", unit = "kWh" }.',
        )
    for role in sorted(roles - {"output"}):
        ratios = (totals[role] / output[output > 0]).dropna()
        # As in daily_energy.sql, a counter also has what the power's gaps held.
        missing = hours[role] - hours["output"]
        missing = missing.where(missing < 8, hours["output"].max() - hours["output"])  # Nights.
        logged = (1 - missing / 12).clip(0.3, 1)
        misfit = max(1 - ratios.median(), (ratios * logged**2).median() - 1)
        if len(ratios) >= _LEAST_DAYS and misfit > METER_TOLERANCE:
            yield Finding(
                "energy_suspect",
                "warning",
                f"On a usual day the meter under {system.energy_basis}_energy counts "
                f"{ratios.median():.3g} times the energy of {system.energy_basis}_power, so it is "
                "not used. Check both units, and that both count the whole array and nothing else.",
            )
