"""The part of refining that fits tilt and azimuth to the power, when its window has moved."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import seconds_of
from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.incremental.fit_window import MIN_INTERVAL_S, window_months
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import stores_of
from pv_pipeline.pipeline.steps.validation import month_fingerprints
from pv_pipeline.weather.orientation import can_fit_orientation, is_disputed

_TABLE = "orientations"
# With this many earlier months, the one under way is left out, so that most nights fit nothing.
_ENOUGH_MONTHS = 2
# A reading this near to a curtailment's limit is held down by it.
_AT_LIMIT_SHARE = 0.95


def in_use(derived: Derived, system: System) -> System:
    """The system with the fitted tilt and azimuth, where those stand in for its file's."""
    if can_fit_orientation(system) and (rows := derived.read(_TABLE)):
        [fit] = rows.to_pylist()
        if fit["is_used"]:
            angles = {"tilt_deg": fit["tilt_used_deg"], "azimuth_deg": fit["azimuth_used_deg"]}
            return system.model_copy(update=angles)
    return system


def update(derived: Derived, accepted: SystemSnapshot) -> None:
    system = accepted.system
    months = _window(derived, system) if can_fit_orientation(system) else []
    stores = stores_of(derived.lake, derived.system_id, accepted) if months else []
    # The readings' own files change with the orientation in use. What they are made from does not.
    sources = month_fingerprints([each for each in stores if not each.source.is_satellite], system)
    window = [(month, sources.get(month), _n_distrusted(derived, month)) for month in months]
    wanted = fingerprint(settings(system, "refine"), is_disputed(system), window)
    with derived.updating(_TABLE, {"window": wanted}) as stale:
        if stale and can_fit_orientation(system):
            # Most nights fit nothing, and need not load SciPy's optimizer.
            from pv_pipeline.weather.orientation_check import check_orientation
            from pv_pipeline.weather.orientation_fit import fit_orientation

            fit = fit_orientation(_power(derived, months, system), system) if months else None
            records, findings = check_orientation(fit, system)
        else:
            records, findings = [], []
        if stale:
            derived.write_records(_TABLE, records)
            derived.write_findings(_TABLE, findings)


def _window(derived: Derived, system: System) -> list[str]:
    if not (files := derived.parts("readings")):
        return []
    last = parquet.read(files[max(files)], ["local_time"])["local_time"].to_numpy().max()
    months = window_months(list(files), last, system)
    earlier = [month for month in months if month < str(last + np.timedelta64(1, "D"))[:7]]
    return earlier if len(earlier) >= _ENOUGH_MONTHS else months


def _n_distrusted(derived: Derived, month: str) -> int:
    """Later days can change a month's flags."""
    rows = parquet.read(derived.path("readings", month), ["ok_energy"])
    return len(rows) - int(rows["ok_energy"].to_numpy().sum())


def thinned(months: Iterable[pa.Table]) -> pd.DataFrame:
    """At most one reading a minute, which stands for that minute."""
    kept = (
        each.filter(
            seconds_of(each["ts"].to_numpy()) % MIN_INTERVAL_S < each["interval_s"].to_numpy()
        )
        for each in months
    )
    rows: pd.DataFrame = parquet.stack(kept).to_pandas(use_threads=False)
    return rows.assign(interval_s=rows["interval_s"].clip(lower=MIN_INTERVAL_S))


def _power(derived: Derived, months: list[str], system: System) -> pd.DataFrame:
    """The power that is not flagged or ignored, and that the grid did not hold down."""
    channel = f"{system.energy_basis}_power"
    columns = ["ts", "local_time", "interval_s", channel, "power_limit", "ok_energy"]
    rows = thinned(parquet.read(derived.path("readings", month), columns) for month in months)
    times, power = rows["local_time"].to_numpy(), rows[channel]
    is_out = (power >= _AT_LIMIT_SHARE * rows["power_limit"]) | ~rows["ok_energy"]
    for event in system.events_of("curtailment"):
        is_out |= event.covers(times) & (power >= _AT_LIMIT_SHARE * 1000 * event.limit_kw)
    return rows[["ts", "interval_s"]].assign(power=power.mask(is_out))
