"""How soon losses are named, and how often nothing is, on measured records replayed night by night.

    python -m benchmarks.detection FOLDER [PART]... [--lake DIR] [--system ID]...

FOLDER holds the long records that tests/quality/real_systems.py lists. The parts:

quiet     Every night of each untouched record.
losses    A loss put in at random dates, then every night until it is named.
pipeline  The logger's file itself cut off and given a loss, through ingest, screening and the rest.
simulated Streets of meters, each against its neighbours.

The first two cut the daily sums at each night, so the index, its scatter and every threshold see no
later day. Screening's flags in those sums are from the whole record; `pipeline` is free of that.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pv_pipeline.performance.detection import Detector
from pv_pipeline.performance.output import Output
from pv_pipeline.performance.tables import loss_tables
from pv_pipeline.pipeline.steps.outputs import read_outputs
from tabulate import tabulate

from pv_pipeline.config.systems import System
from pv_pipeline.core.findings import Finding
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from pv_pipeline.demo.weather import SITES
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.trends import measure_trends
from pv_pipeline.pipeline.steps.account import read_records
from tests.lakes import LakeDriver
from tests.performance import accounts
from tests.quality.real_systems import field_systems, long_systems, serf_east

Rows = Iterator[dict[str, Any]]
PARTS = ("quiet", "losses", "pipeline", "simulated")
CODES = ("underperforming", "soiled")
NO_WASHES = np.array([], np.int64)
SHARES = {
    "sensor": (0.07, 0.1, 0.25),
    "satellite": (0.2, 0.3, 0.5),
    "neighbour": (0.3, 0.5),
    "nothing": (0.5,),
}
TARGET_DAYS = {"sensor": 3, "satellite": 6, "neighbour": 6, "nothing": 21}
NIGHTS = [*range(1, 9), 10, 12, 14, 17, 21, 30, 45]


@dataclass(frozen=True)
class Replay:
    name: str
    light: str
    output: Output
    record: Record | None
    neighbours: Sequence[Output] = ()

    def cut(self, first: int, last: int) -> Self:
        """The days from first to last, less any at the ends on which nothing was logged."""
        record = self.record and _rows(self.record, (day := self.record.day) >= first, day <= last)
        if record and len(record.date):
            first, last = np.searchsorted(self.output.calendar, record.date[[0, -1]])
        days = np.arange(len(self.output.calendar))
        output = _rows(self.output, days >= first, days <= last)
        return replace(self, output=output, record=record if record and len(record.date) else None)

    def losing(self, share: float, first: int) -> Self:
        kept = np.where(np.arange(len(self.output.calendar)) >= first, 1 - share, 1)
        output = _scaled(self.output, kept, "energy_kwh", "peak_kw")
        record = self.record and _scaled(
            self.record, kept[self.record.day], "energy_kwh", "steady_energy_kwh"
        )
        return replace(self, output=output, record=record)

    def findings(self) -> list[Finding]:
        found = loss_tables(self.output, self.record, self.neighbours).findings
        return [each for each in found if each.code in CODES]

    def alarms(self, seen: np.ndarray | None = None) -> list[tuple[str, np.datetime64]]:
        """The ongoing findings without their costs, which take most of the time."""
        if not self.record:
            return [(f.code, np.datetime64(f.first_date)) for f in self.findings() if f.ongoing]
        detector = Detector(self.output, self.record)
        detector.find_dirt(NO_WASHES, seen)
        spells = zip(CODES, (detector.drops, detector.slides), strict=True)
        calendar = self.output.calendar
        return [(code, calendar[s.first]) for code, each in spells for s in each if s.ongoing]

    def seen_soiling(self) -> np.ndarray | None:
        faulty = Detector(self.output, self.record).faulty
        return self.record and measure_trends(self.record, NO_WASHES, faulty).seen_soiling


def _rows(table: Any, *conditions: np.ndarray) -> Any:
    columns = {each.name: getattr(table, each.name) for each in fields(table)}
    kept = np.all(conditions, axis=0)
    return replace(table, **{k: v[kept] for k, v in columns.items() if isinstance(v, np.ndarray)})


def _scaled(table: Any, factor: np.ndarray, *names: str) -> Any:
    return replace(table, **{name: getattr(table, name) * factor for name in names})


def measured_systems(data: Path) -> dict[str, dict[str, Any]]:
    """The long records, and those with satellite light again with their sensors hidden."""
    systems = long_systems(data)
    del systems["pvdaq_34_as_logged"]
    systems |= {name: field_systems(data)[name] for name in ("nise_hit", "r10", "r15")}
    for name in ("pvdaq_33", "pvdaq_34"):
        site, satellite = systems[name]["sources"]
        meter = site | {"channels": {"dc_power": site["channels"]["dc_power"]}}
        events = systems[name].get("events", [])[:1]
        systems[f"{name}_sat"] = systems[name] | {"sources": [meter, satellite], "events": events}
    return systems | {"pvdaq_50_sat": serf_east()}


def replays(data: Path, folder: Path) -> Iterator[Replay]:
    driver, lake = LakeDriver(folder), Lake(folder)
    for name, keys in measured_systems(data).items():
        driver.describe(name, **keys)
    for step in accounts.STEPS[:-1]:
        accounts.do_step(driver, step)
    systems = {name: SystemSnapshot.load(lake, name).system for name in lake.system_ids()}
    with Tables(lake, list(systems)) as tables:
        records = dict(read_records(tables, systems))
        calendars = {name: each.calendar for name, each in records.items()}
        outputs = read_outputs(tables, systems, calendars)
    for name, record in records.items():
        if name.endswith("_sat"):
            yield Replay(name.removesuffix("_sat"), "satellite", outputs[name], record)
        else:
            yield Replay(name, "sensor", outputs[name], record)
            yield Replay(name, "nothing", outputs[name], None)
    # These two stand on one campus.
    golden = outputs["pvdaq_50_sat"]
    yield Replay("pvdaq_50", "neighbour", golden, None, [outputs["pvdaq_33"]])
    yield Replay("pvdaq_50", "nothing", golden, None)


def quiet(replay: Replay, every: int) -> Rows:
    """An alarm is a finding that is ongoing on some night. As in alerts, its start may move."""
    calendar, seen = replay.output.calendar, None
    alarms: list[tuple[str, np.datetime64, list[np.datetime64]]] = []
    for number, night in enumerate(range(0, len(calendar), every)):
        so_far = replay.cut(0, night)
        # The ledger is slow, so while it sees no dirt it is asked only every tenth time.
        seen = so_far.seen_soiling() if number % 10 == 0 or seen is not None else None
        for code, first in so_far.alarms(seen):
            nights = next((n for c, _, n in alarms if c == code and n[-1] >= first), None)
            if nights is None:
                alarms.append((code, first, nights := []))
            nights.append(calendar[night])
    yield {
        "Years": f"{len(calendar) / 365.25:.1f}",
        "Alarms": len(alarms),
        "Which (nights)": ", ".join(f"{c} {first} ({every * len(n)})" for c, first, n in alarms),
    }


def losses(replay: Replay, trials: int) -> Rows:
    """Half of the trials have two months of record before the loss, and half two years or all."""
    if replay.name == "amolf":
        return  # It is never healthy.
    energy = np.nan_to_num(replay.output.energy_kwh)
    ran = np.convolve(energy > 0.05 * np.median(energy), np.ones(7))[6:] >= 5
    firsts = np.flatnonzero(ran[:-45] & (np.arange(len(ran) - 45) >= 60))
    # Evenly spaced dates would fall in the same two seasons of a long record.
    firsts = np.random.default_rng(0).choice(firsts, trials, replace=False)
    if replay.record:  # It also has the days that lack some hours.
        energy = replay.record.daily(replay.record.energy_kwh)
    for share in SHARES[replay.light]:
        days, errors = [], []
        for number, first in enumerate(firsts):
            broken, since = replay.losing(share, first), first - (60, 730)[number % 2]
            days.append(night := _days_to_name(broken, since, first))
            if np.isfinite(night):
                found = broken.cut(since, first + night - 1).findings()
                cost = sum(f.lost_kwh or 0 for f in found if f.ongoing and f.code != "soiled")
                errors.append(abs(cost / (share * energy[first : first + night].sum()) - 1))
        yield _summary(share, np.array(days), np.array(errors), TARGET_DAYS[replay.light])


def _days_to_name(replay: Replay, since: int, first: int) -> float:
    earliest = replay.output.calendar[first] - 10
    for night in NIGHTS:
        alarms = replay.cut(since, first + night - 1).alarms()
        if any(code == "underperforming" and day >= earliest for code, day in alarms):
            return night
    return np.inf


def _summary(share: float, days: np.ndarray, errors: np.ndarray, target: int) -> dict[str, Any]:
    return {
        "Loss": f"{share:.0%}",
        "Median days": f"{np.median(days):g}",
        "In time": f"{np.mean(days <= target):.0%} by day {target}",
        "By day 45": f"{np.mean(days <= 45):.0%}",
        "Median cost error": f"{np.median(errors):.0%}" if len(errors) else "",
        "Cost within 40 %": f"{np.mean(errors <= 0.4):.0%}" if len(errors) else "",
    }


def pipeline(data: Path, trials: int) -> Rows:
    """Each cut is a system of its own, with 60 or 180 days before the loss."""
    systems = measured_systems(data)
    for name, share, days, as_totals in (
        ("henderson", 0, 3, False),
        ("henderson", 0.1, 3, False),
        ("pvdaq_33_sat", 0.3, 6, False),
        ("pvdaq_34_sat", 0.3, 6, False),
        ("pvdaq_34_sat", 0.3, 6, True),
    ):
        keys, truths = systems[name], {}
        site = keys["sources"][0]
        rows, power = pd.read_parquet(site["files"]), site["channels"]["dc_power"]
        rows = rows.reset_index(drop=rows.index.name is None)
        day = (rows.iloc[:, 0].dt.normalize() - rows.iloc[0, 0].normalize()).dt.days
        with tempfile.TemporaryDirectory() as folder:
            lake = LakeDriver(folder)
            for number, first in enumerate(np.linspace(75, min(day.max() - 9, 2700), trials)):
                before = (60, 180)[number % 2]
                cut = rows[day.between(int(first) - before, int(first) + days - 1)].copy()
                cut.loc[day >= int(first), power] *= 1 - share
                truths[f"cut_{number}"] = cut.iloc[:, 0][day >= int(first)].min()
                _add_cut(lake, f"cut_{number}", keys, cut, as_totals)
            accounts.run(lake)
            errors = []
            for system_id, since in truths.items():
                [(cost, made)] = lake.rows(
                    f"""select sum(lost_kwh), (
                        select sum(energy_kwh) from daily_performance
                        where system_id = $1 and date >= $2::date
                    ) from findings where system_id = $1 and ongoing and code in {CODES}""",
                    *(system_id, since),
                )
                if cost is not None:
                    errors.append(abs(cost * (1 - share) / (made * share) - 1) if share else 0)
        yield {
            "Record": name + " as daily totals" * as_totals,
            "Loss": f"{share:.0%} for {days} days",
            "Named": f"{len(errors)} of {trials}",
            "Cost within 40 %": f"{sum(each <= 0.4 for each in errors)}" if share else "",
        }


def _add_cut(
    lake: LakeDriver, system_id: str, keys: dict[str, Any], rows: pd.DataFrame, as_totals: bool
) -> None:
    rows.to_parquet(path := lake.write(f"raw/{system_id}/rows.parquet", b""), index=False)
    sources = [source | {"files": str(path)} for source in keys["sources"]]
    if as_totals:
        power = rows[sources[0]["channels"]["dc_power"]].clip(lower=0)
        days = power.groupby(rows.iloc[:, 0].dt.date).sum(min_count=8).rename("wh").reset_index()
        channels = {"dc_power": {"column": "wh", "unit": "Wh"}}
        path = lake.write(f"raw/{system_id}/days.csv", days)
        sources[0] = {"files": str(path), "channels": channels}
    lake.describe(system_id, **keys | {"sources": sources})


def simulated(every: int) -> Rows:
    """Meters without weather: a year of eight roofs that face different ways, in each climate."""
    for n_neighbours in (0, 1, 4):
        alarms, days = 0, {0.25: [], 0.5: []}
        for climate in SITES:
            street = list(_street(climate))
            for number, home in enumerate(street):
                others = [street[(number + 1 + step) % 8] for step in range(n_neighbours)]
                own = Replay(climate, "nothing", home, None, others)
                seen = {
                    each for night in range(0, 365, every) for each in own.cut(0, night).alarms()
                }
                alarms += len(seen)
                for share, needed in days.items():
                    first = 60 + 33 * number
                    needed.append(_days_to_name(own.losing(share, first), 0, first))
        yield {
            "Neighbours": n_neighbours,
            "False alarms a year": f"{alarms / 8 / len(SITES):.2f}",
            **{
                f"{share:.0%}: median days, by day 45": (
                    f"{np.median(needed):g}, {np.mean(np.isfinite(needed)):.0%}"
                )
                for share, needed in days.items()
            },
        }


def _street(climate: str) -> Iterator[Output]:
    """One sky, but for 2 % on a clear day and up to 12 % on a dull one."""
    roofs = [(30, 180), (35, 110), (15, 200), (45, 170), (30, 250), (10, 180), (40, 220), (25, 90)]
    for number, (tilt, azimuth) in enumerate(roofs):
        truth = Truth(climate=climate, tilt_deg=tilt, azimuth_deg=azimuth, effects=FIELD)
        readings = simulate(truth, minutes=60, seed=100)
        power = readings["ac_power"].clip(lower=0).to_numpy().reshape(365, 24) / 1000
        energy = pd.Series(power.sum(axis=1))
        dullness = 1 - energy / energy.rolling(21, center=True, min_periods=1).max()
        cloud = np.random.default_rng(number).lognormal(0, 0.02 + 0.1 * dullness)
        source = {"files": "meter.csv", "channels": {"ac_power": "W"}}
        yield Output(
            System.model_validate(truth.system_keys() | {"sources": [source]}),
            readings["local_time"].to_numpy()[::24].astype("datetime64[D]"),
            energy.to_numpy() * cloud,
            power.max(axis=1) * cloud,
            *np.full((2, 365), np.nan),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda folder: Path(folder).resolve(), metavar="FOLDER")
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--lake", type=Path, help="keep the screened records here")
    parser.add_argument("--system", action="append", help="only this record")
    parser.add_argument("--every", type=int, default=1, help="replay every so many nights")
    parser.add_argument("--trials", type=int, default=48, help="dates at which a loss is put in")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")

    @cache
    def records() -> list[Replay]:
        with tempfile.TemporaryDirectory() as folder:
            every = replays(options.data, (options.lake or Path(folder)).resolve())
            return [each for each in every if each.name in (options.system or [each.name])]

    def of_each(run: Callable[[Replay, int], Rows], count: int) -> Rows:
        for each in records():
            yield from ({"Record": each.name, "Light": each.light} | r for r in run(each, count))

    parts = {
        "quiet": of_each(quiet, options.every),
        "losses": of_each(losses, options.trials),
        "pipeline": pipeline(options.data, options.trials // 2),
        "simulated": simulated(options.every),
    }
    for part in options.parts or PARTS:
        rows = list(parts[part])
        print(f"\n{part}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)


if __name__ == "__main__":
    main()
