"""One system's rows of `daily_losses`, `cleanings` and `loss_rates`, and its findings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.findings import Finding
from pv_pipeline.performance.detection import Detector
from pv_pipeline.performance.ledger import daily_ledger
from pv_pipeline.performance.output import Output
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.trends import Trends, measure_trends


@dataclass(frozen=True)
class LossTables:
    """Each table is its columns by name, with NaN for what is not known."""

    daily_losses: dict[str, Any]
    cleanings: dict[str, Any]
    loss_rates: dict[str, Any]
    findings: list[Finding]


def loss_tables(
    output: Output, record: Record | None, neighbours: Sequence[Output] = ()
) -> LossTables:
    """With no record of light, there are only findings.

    What the days of a fault fall short by is an outage, and they shape neither design, ageing,
    dirt nor what is expected.
    """
    system, calendar = output.system, output.calendar
    detector = Detector(output, record, neighbours)
    if not record:
        return LossTables({}, {}, {}, detector.findings(None))
    declared = np.array([event.date for event in system.events_of("cleaning")], "datetime64[D]")
    washes, faulty = np.flatnonzero(np.isin(calendar, declared)), detector.faulty
    trends = measure_trends(record, washes, faulty)
    slid = detector.find_dirt(washes, trends.seen_soiling)
    if (slid < trends.soiling_ratio).any():
        trends = measure_trends(record, washes, faulty, slid)
    ledger = daily_ledger(record, trends, faulty, system.losses.product)
    # One weak inverter among many is too small for the light to show, but the others measure it.
    unseen = np.where(faulty, 0, np.maximum(detector.inverter_losses - ledger["outage_kwh"], 0))
    ledger["outage_kwh"] += unseen
    ledger["other_kwh"] -= unseen
    findings = detector.findings(ledger) + _findings(trends)
    unknown = np.full(len(calendar), np.nan)
    if np.isnan(system.rating_on(calendar)).any():
        ledger |= dict.fromkeys(["rated_kwh", "heat_kwh", "design_kwh"], unknown)
    daily = {
        "date": calendar,
        **ledger,
        "soiling_ratio": trends.soiling_ratio if trends.soiling else unknown,
        "ageing_ratio": trends.growth(trends.degradation) if trends.degradation else unknown,
        "performance_index": trends.performance_index,
        "index_scatter": trends.index_scatter,
    }
    return LossTables(daily, _cleanings(record, trends, washes), _rates(trends), findings)


def _cleanings(record: Record, trends: Trends, washes: Integers) -> dict[str, Any]:
    gains = trends.soiling.cleanings if trends.soiling else {}
    days = np.union1d(list(gains), washes).astype(np.int64)
    return {
        "date": record.calendar[days],
        "is_declared": np.isin(days, washes),
        "gain_pct": np.array([100 * gains.get(day, np.nan) for day in days]),
    }


def _rates(trends: Trends) -> dict[str, Any]:
    unknown = (np.nan,) * 3
    degradation, by_sensor, by_satellite = (
        rate.pct_per_year() if rate else unknown
        for rate in (trends.degradation, trends.site_rate, trends.satellite_rate)
    )
    soiling = trends.soiling.loss_pct if trends.soiling else unknown
    names = ["degradation_pct_per_year", "degradation_low", "degradation_high"]
    names += ["soiling_loss_pct", "soiling_loss_low", "soiling_loss_high"]
    names += ["by_sensor_pct_per_year", "by_satellite_pct_per_year"]
    values = (*degradation, *soiling, by_sensor[0], by_satellite[0])
    return {name: np.array([value]) for name, value in zip(names, values, strict=True)}


def _findings(trends: Trends) -> list[Finding]:
    if not trends.site_rate or trends.satellite_rate:
        return []
    message = (
        f"The ageing rate of {trends.site_rate.pct_per_year()[0]:+.2f} % a year rests on the "
        "site's light sensor alone. A sensor that loses sensitivity hides as much ageing, and can "
        "even show growth; the interval does not allow for that. Two years of satellite weather "
        "would check it: add a [weather] table or a satellite file."
    )
    return [Finding("ageing_unchecked", "info", message)]
