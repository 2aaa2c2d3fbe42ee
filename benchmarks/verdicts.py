"""How good the verdicts are: every measured record, replayed night by night.

    python -m benchmarks.verdicts FOLDER [--lake DIR] [--every N] [--trials N] [--leave-one-out]

FOLDER holds the records that tests/records.py lists, with their model-labelled incidents. Each is
replayed with its sensors, with only its meter and satellite weather, and with its meter alone.

The account is made anew from the days up to each night. Screening's flags on the sensors are those
of the whole record. A warning is false if it stood on any night and began in no labelled loss.
Besides the labelled incidents, losses are planted at random dates, which gives a known cost.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Self
from unittest import mock

import numpy as np
import pandas as pd
from tabulate import tabulate

from pv_pipeline.core import spells
from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.performance import neighbours
from pv_pipeline.performance.account import account_for
from pv_pipeline.performance.record import Record
from pv_pipeline.pipeline.steps import orientation
from pv_pipeline.pipeline.steps.account import read_record
from tests.lakes import LakeDriver
from tests.records import INCIDENTS, LESSER_LOSSES, measured_systems, with_only

Rows = Iterator[dict[str, Any]]

# The smallest loss that each reference is meant to show, a larger one, and a dead array.
PLANTED = {
    "sensor": (0.1, 0.25, 1),
    "satellite": (0.3, 0.5, 1),
    "neighbours": (0.2, 0.5, 1),
    "meter alone": (0.5, 1),
}
NIGHTS = (*range(1, 9), 10, 12, 14, 17, 21, 30, 45)  # After an incident's start, until it is named.
HISTORY_DAYS = (60, 730)  # Before a planted loss: half of the trials each, or all that there is.
SLACK_DAYS = 7  # A finding that begins this near an incident is about it.
SCORES = (4.0, 4.5, 5.0)
MAX_FALSE_PER_YEAR = 0.5
NEIGHBOURS = ("bonanza_silfab", "bonanza_keeton", "bonanza_trina")


@dataclass(frozen=True)
class Replay:
    """Days are places in the record's calendar."""

    name: str
    reference: str
    record: Record
    nearby: tuple[Floats, ...] = ()

    def day(self, date: Any) -> int:
        return int((np.datetime64(date) - self.record.calendar[0]).astype(int))

    def warnings(self, last: int, first: int = 0) -> list[Finding]:
        first, last = max(first, 0), min(last, self.record.n_days - 1)
        record = self.record.between(*self.record.calendar[[first, last]])
        if np.isnan(record.days["energy_kwh"]).all():
            return []
        account = account_for(record, [each[first : last + 1] for each in self.nearby])
        return [each for each in account.findings if each.severity != "info"]

    def losing(self, share: float, first: int) -> Self:
        record = self.record
        kept = np.where(np.arange(record.n_days) >= first, 1 - share, 1)
        hours = {name: record.hours[name] * kept[record.day] for name in ("power_kw", "peak_kw")}
        days = {"energy_kwh": record.days["energy_kwh"] * kept}
        return replace(
            self, record=replace(record, hours=record.hours | hours, days=record.days | days)
        )

    @property
    def losses(self) -> list[tuple[int, int]]:
        labelled = [*INCIDENTS.get(self.name, []), *LESSER_LOSSES.get(self.name, [])]
        return [(self.day(each[0]), self.day(each[1])) for each in labelled]


def replays(data: Path, folder: Path) -> list[Replay]:
    driver, lake, kinds = LakeDriver(folder), Lake(folder), {}
    for name, keys in measured_systems(data).items():
        has_sensor = any("poa_global" in source["channels"] for source in keys["sources"])
        has_satellite = any(source.get("origin") == "satellite" for source in keys["sources"])
        forms = {"meter alone": with_only(keys)}
        forms |= {"sensor": with_only(keys, sensors=True)} if has_sensor else {}
        forms |= {"satellite": with_only(keys, satellite=True)} if has_satellite else {}
        for reference, form in forms.items() if name != "pvdaq_34_as_logged" else ():
            kinds[system_id := f"{name}-{reference.split()[0]}"] = (name, reference)
            driver.describe(system_id, **form)
    driver.build("ingest", "refine")

    found = {}
    for system_id, (name, reference) in kinds.items():
        derived = Derived(lake, system_id)
        system = orientation.in_use(derived, SystemSnapshot.load(lake, system_id).system)
        found[name, reference] = Replay(name, reference, read_record(derived, system))
    for name in NEIGHBOURS:
        own = found[name, "satellite"]
        others = (found[each, "satellite"].record.days for each in NEIGHBOURS if each != name)
        nearby = tuple(neighbours.whole_days(each, own.record) for each in others)
        found[name, "neighbours"] = replace(own, reference="neighbours", nearby=nearby)
    return list(found.values())


def false_warnings(replay: Replay, every: int) -> Rows:
    """As in alerts, a warning whose dates move is still the same one."""
    n_days, seen = replay.record.n_days, []
    for night in sorted({*range(0, n_days, every), n_days - 1}):
        for finding in replay.warnings(night):
            first, last = replay.day(finding.first_date), replay.day(finding.last_date)
            is_true = any(a - SLACK_DAYS <= first <= b + 1 for a, b in replay.losses)
            if not (is_true or any(first <= b + 1 and a <= last + 1 for a, b in seen)):
                yield {
                    "kind": "false",
                    "what": f"{finding.code} {finding.first_date}, on night {night - first + 1}",
                }
            seen += [] if is_true else [(first, last)]
    yield {"kind": "years", "years": n_days / 365.25}


def labelled(replay: Replay) -> Rows:
    for first, last, true_kwh in INCIDENTS.get(replay.name, []):
        first, last = replay.day(first), replay.day(last)
        nights = [each for each in (*NIGHTS, 60, 90) if each <= last - first + SLACK_DAYS]

        def about(findings: list[Finding], first: int = first, last: int = last) -> list[Finding]:
            return [f for f in findings if any(first <= replay.day(d) <= last for d in f.dates)]

        days = next((n for n in nights if about(replay.warnings(first + n - 1))), np.inf)
        row = {"kind": "labelled", "what": replay.record.calendar[first], "days": days}
        if true_kwh and np.isfinite(days):
            found = about(replay.warnings(replay.record.n_days))
            row["error"] = abs(sum(f.lost_kwh for f in found if f.loss == "outage") / true_kwh - 1)
        yield row


def planted(replay: Replay, trials: int) -> Rows:
    record, reach = replay.record, max(NIGHTS)
    is_sound = np.convolve(record.has_run, np.ones(7))[6:] >= 5
    is_sound[: min(HISTORY_DAYS)] = is_sound[-reach:] = False
    for first, last in replay.losses:
        is_sound[max(first - reach, 0) : last + SLACK_DAYS] = False
    if is_sound.sum() < trials:
        return
    firsts = np.random.default_rng(0).choice(np.flatnonzero(is_sound), trials, replace=False)
    energy = np.nan_to_num(record.days["energy_kwh"])
    for share in PLANTED[replay.reference]:
        for number, first in enumerate(firsts.tolist()):
            broken, since = replay.losing(share, first), first - HISTORY_DAYS[number % 2]

            def about(
                night: int, broken: Replay = broken, first: int = first, since: int = since
            ) -> list[Finding]:
                found = broken.warnings(first + night - 1, since)
                return [
                    f
                    for f in found
                    if f.loss and abs(replay.day(f.first_date) - first) <= SLACK_DAYS
                ]

            days = next((night for night in NIGHTS if about(night)), np.inf)
            row = {"kind": "planted", "share": share, "what": record.calendar[first], "days": days}
            if np.isfinite(days):
                night = max(int(days), 21)
                cost = sum(each.lost_kwh for each in about(night))
                row["error"] = abs(cost / (share * energy[first : first + night].sum()) - 1)
            yield row


def _score(replay: Replay, every: int, trials: int, min_score: float) -> list[dict[str, Any]]:
    with mock.patch.object(spells, "MIN_SCORE", min_score):
        rows = (*false_warnings(replay, every), *labelled(replay), *planted(replay, trials))
    return [{"record": replay.name, "reference": replay.reference} | row for row in rows]


def scored(
    replays: list[Replay], every: int, trials: int, min_score: float = spells.MIN_SCORE
) -> pd.DataFrame:
    longest_first = sorted(replays, key=lambda each: -len(each.record.power))
    score = partial(_score, every=every, trials=trials, min_score=min_score)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return pd.DataFrame(chain.from_iterable(pool.map(score, longest_first)))


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    def found(kind: str) -> str:
        days = rows.loc[rows["kind"] == kind, "days"]
        return f"{np.isfinite(days).sum()} of {len(days)}"

    years, n_false = rows["years"].sum(), (rows["kind"] == "false").sum()
    days = rows["days"].dropna()
    return {
        "Years": f"{years:.1f}",
        "Labelled found": found("labelled"),
        "Planted found": found("planted"),
        "False warnings a year": f"{n_false / years:.2f} ({n_false})",
        "Days to detect": f"{days[np.isfinite(days)].median():.0f}",
        "Error in cost": f"{rows['error'].median():.0%}",
    }


def leave_one_out(replays: list[Replay], every: int, trials: int) -> pd.DataFrame:
    """Each record is scored at the lowest MIN_SCORE that keeps the others quiet."""
    by_score = {score: scored(replays, every, trials, score) for score in SCORES}

    def is_quiet(rows: pd.DataFrame) -> bool:
        rates = rows.groupby("reference").apply(
            lambda r: (r["kind"] == "false").sum() / r["years"].sum()
        )
        return bool(rates.max() <= MAX_FALSE_PER_YEAR)

    left_out = []
    for name in sorted({each.name for each in replays}):
        quiet = [
            score for score, rows in by_score.items() if is_quiet(rows[rows["record"] != name])
        ]
        rows = by_score[score := min(quiet, default=max(SCORES))]
        left_out.append(rows[rows["record"] == name].assign(score=score))
    return pd.concat(left_out)


def show(rows: pd.DataFrame, *keys: str) -> None:
    table = [
        dict(zip(keys, key, strict=True)) | summary(own) for key, own in rows.groupby(list(keys))
    ]
    print(tabulate(table, "keys", "github", disable_numparse=True), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--lake", type=Path, help="keep the screened records here, for the next time"
    )
    parser.add_argument("--every", type=int, default=1, help="nights between runs")
    parser.add_argument(
        "--trials", type=int, default=10, help="of each planted loss in each record"
    )
    parser.add_argument("--leave-one-out", action="store_true")
    parser.add_argument(
        "--rows", type=Path, help="write every incident and false warning to this CSV"
    )
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For the workers, each of which has one core.
    with tempfile.TemporaryDirectory() as temporary:
        records = replays(options.folder.resolve(), options.lake or Path(temporary))
    if options.leave_one_out:
        show(rows := leave_one_out(records, options.every, options.trials), "record", "score")
    else:
        rows = scored(records, options.every, options.trials)
    show(rows, "reference")
    if options.rows:
        rows.to_csv(options.rows, index=False)


if __name__ == "__main__":
    main()
