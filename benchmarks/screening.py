"""Screening's hits and false alarms, beside pvanalytics where it has a rule of its own.

    python -m benchmarks.screening [PART]... [--data FOLDER]

Run it from the project's root: it shares its faults with the tests. FOLDER holds real logger
files, as tests/records.py lists them.
"""

import argparse
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvanalytics.features import clipping
from pvanalytics.quality import gaps
from tabulate import tabulate

from pv_pipeline.core.flags import Flag
from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import FIELD, IDEAL, Truth
from pv_pipeline.demo.weather import SITES
from pv_pipeline.quality.days import Features
from pv_pipeline.quality.rules import unit_changes
from tests.lakes import LakeDriver
from tests.quality.cases import CASES, FAULTS, SCREENING_CODES
from tests.quality.frames import (
    TRUTH,
    by_satellite,
    screen,
    system_of,
    textbook_year,
    year,
)
from tests.quality.real_systems import NREL, field_systems, nrel_systems
from tests.records import measured_systems

Rows = Iterator[dict[str, Any]]
SEEDS = range(100, 104)  # Not those that the tests use.
STARTS = ["2023-02-20 09:00", "2023-04-25 13:00", "2023-07-05 17:00", "2023-09-25 11:00"]
ARRAY_CODES = {"outage", "snow", "clipping", "curtailment"}  # The daily account raises these.
UNKNOWN_SITE = dict.fromkeys(["latitude", "longitude", "tilt_deg", "azimuth_deg", "pdc0_kw"])


def faulty_years() -> Iterator[tuple[Truth, pd.DataFrame, str]]:
    for climate, (seed, first, minutes) in product(
        SITES, zip(SEEDS, STARTS, (15, 60, 60, 15), strict=True)
    ):
        truth = Truth(climate=climate, effects=FIELD)
        yield truth, year(truth, minutes, seed), first


def hits() -> Rows:
    """Each fault of a sensor or a clock in 12 simulated years."""
    for name, case in CASES.items():
        if case.code in ARRAY_CODES:
            continue
        named, wrong, scores = 0, 0, []
        for truth, healthy, first in faulty_years():
            result = screen(case.inject(healthy, first=first, days=case.days), system_of(truth))
            named += case.code in result.codes
            wrong += bool(result.codes - {case.code, *case.also})
            scores.append(case.score(healthy, result, first) if case.flag else (np.nan, np.nan))
        yield _hit_row(f"{name}, {case.days:g} days", named, wrong, scores)


def _hit_row(
    fault: str, named: int, wrong: int, scores: list[tuple[float, float]]
) -> dict[str, Any]:
    caught, needless_days = np.mean(scores, axis=0)
    return {
        "Fault": fault,
        "Named": f"{named} of {len(scores)}",
        "With a wrong code": wrong,
        "Flagged": "" if np.isnan(caught) else f"{caught:.0%}",
        "Days flagged needlessly": "" if np.isnan(caught) else f"{needless_days:.1f}",
    }


def false_alarms() -> Rows:
    """Healthy simulated records."""
    arrays = [
        {},
        {"azimuth_deg": 90, "tilt_deg": 40, "k": 0.056},
        {"azimuth_deg": 250, "tilt_deg": 90},
    ]
    truths = [
        Truth(climate=c, effects=e, **keys) for c, e, keys in product(SITES, (IDEAL, FIELD), arrays)
    ]
    years = [
        (t, year(t, minutes, seed)) for t, minutes, seed in product(truths, (15, 60), SEEDS[:1])
    ]
    settings = product(SITES, (5, 60), ("ross", "faiman"), ((6, 0), (1, 0), (0, 0), (1, 0.02)))
    records = {
        "Years from the project's simulator": years,
        "The same without wind or nights": [
            (truth, frame[frame["poa_global"] > 0].drop(columns="wind_speed"))
            for truth, frame in years
        ],
        "The same without an air sensor": [
            (truth, frame.drop(columns="temp_air")) for truth, frame in years
        ],
        "The same with a meter and a satellite alone": [
            (truth, by_satellite(frame)) for truth, frame in years
        ],
        "Their first 1 to 30 days": [
            (truth, frame[faults.during(frame, "2023-01-01", days)])
            for (truth, frame), days in product(years, (0.6, 5, 30))
        ],
        "Typical years, interpolated and rounded": [
            (Truth(climate=c), textbook_year(c, minutes=m, model=model, decimals=d, noise=noise))
            for c, m, model, (d, noise) in settings
        ],
    }
    for name, healthy in records.items():
        alarms = Counter(
            code for truth, frame in healthy for code in screen(frame, system_of(truth)).codes
        )
        yield {"Healthy records": name, "Count": len(healthy), "Findings": dict(alarms) or "none"}


def figures() -> Rows:
    """How far a fault moves the mart from the same year without it: the worst of three climates."""
    with tempfile.TemporaryDirectory() as folder:
        lake = LakeDriver(folder)
        kinds = {"healthy": lambda frame: frame} | FAULTS
        for climate, (code, inject), on in product(SITES, kinds.items(), (True, False)):
            truth = Truth(climate=climate, effects=FIELD)
            frame = inject(year(truth, 15, SEEDS[0]))
            lake.add(
                f"{code}-{on}-{climate}".lower(),
                frame,
                **truth.system_keys(),
                analysis={"screening": on},
            )
        lake.build()
        mart = lake.frame("select system_id, ross_k, f_m, gamma_pct_per_c from system_performance")
    mart = mart.set_index(
        pd.MultiIndex.from_frame(mart.pop("system_id").str.split("-", expand=True))
    ).sort_index()
    for code in FAULTS:
        on, off = (
            (mart.loc[code, s] - mart.loc["healthy", s]).abs().max() for s in ("true", "false")
        )
        yield {
            "Fault": code,
            "k": f"{on.ross_k / TRUTH.k:.1%} ({off.ross_k / TRUTH.k:.1%})",
            "f_m": f"{on.f_m:.4f} ({off.f_m:.4f})",
            "γ, %/°C": f"{on.gamma_pct_per_c:.3f} ({off.gamma_pct_per_c:.3f})",
        }


def labelled() -> Rows:
    """NREL's labelled AC power. pvanalytics runs with its defaults, marking whole runs."""
    sets = [
        ("2173_stale_data", Flag.POWER_STUCK, partial(gaps.stale_values_diff, mark="all")),
        ("2173_interpolated_data", Flag.POWER_STUCK, partial(gaps.interpolation_diff, mark="all")),
        ("7539", Flag.CLIPPING, partial(clipping.geometric, freq="15min")),
    ]
    for name, flag, theirs in sets:
        table = pd.read_csv(NREL / f"ac_power_inv_{name}.csv", index_col=0, parse_dates=True)
        power, label = table.iloc[:, 0].tz_localize(None), table.iloc[:, 1].to_numpy(bool)
        frame = pd.DataFrame({"local_time": power.index, "ac_power": power.to_numpy()})
        found = {
            "pv-pipeline": screen(frame, system_of(**UNKNOWN_SITE)).flagged(flag).to_numpy(),
            "pvanalytics": theirs(power).reindex(power.index).to_numpy(bool),
        }
        yield {"Set": name, "Labelled": label.sum(), "Its function": theirs.func.__name__} | {
            tool: f"{(mask & label).sum()} hits, {(mask & ~label).sum()} others"
            for tool, mask in found.items()
        }


def real(data: Path | None) -> Rows:
    """Every screening finding on the real systems."""
    with tempfile.TemporaryDirectory() as folder:
        lake = LakeDriver(folder)
        shared = field_systems(data) | measured_systems(data) if data else {}
        for system_id, keys in (nrel_systems() | shared).items():
            lake.describe(system_id, **keys)
        lake.build()
        found = lake.frame("select system_id, code, severity, message from findings order by all")
    yield from found[found["code"].isin(SCREENING_CODES - ARRAY_CODES | {"unit_suspect"})].to_dict(
        "records"
    )


def units(data: Path | None) -> Rows:
    """Changes of unit put into the measured records, and those found with none put in."""
    if not data:
        return
    systems, random = measured_systems(data), np.random.default_rng(SEEDS[0])
    del systems["pvdaq_34_as_logged"]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        lake = LakeDriver(folder)
        for system_id, keys in systems.items():
            lake.describe(system_id, **keys)
        lake.build()
        for system_id, keys in systems.items():
            site = {key: keys.get(key) for key in ("timezone", "latitude", "longitude", "pdc0_kw")}
            system = system_of(**site)
            for kind, levels in _levels(lake, system_id).items():
                dates = levels["ac_power:P"]["date"]
                counts[kind].update(Records=1, Unchanged=len(unit_changes.find(levels, system)))
                for factor in (0.001, 0.01, 0.1, 10, 100, 1000) * 3 if len(dates) > 100 else ():
                    first = dates[random.integers(20, len(dates) - 30)]
                    power = dict(levels["ac_power:P"])
                    for name in ("low", "peak", "before_jump", "after_jump"):
                        power[name] = power[name] * np.where(dates >= first, factor, 1)
                    is_found = any(
                        np.isclose(each.scale * factor, 1)
                        and abs(np.datetime64(each.since or "1970", "D") - first).astype(int) <= 3
                        for each in unit_changes.find(levels | {"ac_power:P": power}, system)
                    )
                    size = "10" if factor in (0.1, 10) else "100 or 1,000"
                    counts[kind].update({f"By {size}": 1, f"By {size}, found": int(is_found)})
    yield from ({"Record": kind, **count} for kind, count in counts.items())


def _levels(lake: LakeDriver, system_id: str) -> dict[str, dict[str, Features]]:
    def measure(query: str) -> Features:
        rows = lake.frame(f"{query} and system_id = ? order by t", system_id)
        seconds = rows["t"].to_numpy("datetime64[s]").view(np.int64)
        return unit_changes.measure(seconds, rows["v"].to_numpy(float)) if len(rows) else {}

    totals = measure("select date t, energy_kwh * 1000 / 6 v from daily_performance where v >= 0")
    power = measure("select local_time t, coalesce(ac_power, dc_power) v from readings where v = v")
    poa = measure("select local_time t, poa_global v from readings where v = v")
    kinds = {
        "Power and sensor": {"ac_power:P": power, "poa_global:G": poa},
        "Power alone": {"ac_power:P": power},
        "Daily totals": {"ac_power:P": totals},
    }
    return {kind: levels for kind, levels in kinds.items() if all(levels.values())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--data", type=lambda folder: Path(folder).resolve(), metavar="FOLDER")
    options = parser.parse_args()
    parts = {part.__name__: part for part in (hits, false_alarms, figures, labelled)}
    parts |= {part.__name__: partial(part, options.data) for part in (real, units)}
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", DeprecationWarning)
    for name in options.parts or parts:
        table = tabulate(parts[name](), "keys", "github", disable_numparse=True)
        print(f"\n{name}\n\n{table}", flush=True)


if __name__ == "__main__":
    main()
