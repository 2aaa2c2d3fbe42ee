"""Energy that cannot be, or that two records of it disagree on: `energy_suspect`."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pv_pipeline.core.arrays import median, quantile
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.energy.daily import CounterCheck, DailyEnergy
from pv_pipeline.energy.spans import Kind
from pv_pipeline.energy.totals import MAX_MISSING, MIN_DAYS, good_day, ratio
from pv_pipeline.energy.wording import MATERIAL_SHARE, RECENT_DAYS, finding_on, in_kwh
from pv_pipeline.loggers.names import listed

_MIN_BEST_YIELD = 0.02  # kWh/kWp. The best day of a northern winter has more.
# AC over DC energy. Inverters and batteries lose less, and none gives more than it gets.
_MIN_AC_OF_DC, _MAX_AC_OF_DC = 0.6, 1.1
_SUM_TOLERANCE = 0.003  # Separate measurements never agree this closely, day after day.


def findings(energy: DailyEnergy) -> list[Finding]:
    checks = (_impossible_days, _disputes, _steady_bias, _ac_against_dc, _total_among_parts)
    return [finding for check in checks for finding in check(energy)]


def _impossible_days(energy: DailyEnergy) -> Iterator[Finding]:
    record, total = energy.record, energy.total
    for name, kwh in energy.excess_kwh.items():
        days = ~np.isnan(kwh)
        is_unit = days.sum() > record.is_logged.sum() / 2
        cure = "Check its unit, and pdc0_kw." if is_unit else "Check the logger on those days."
        message = (
            f'"{name}" counts up to {in_kwh(np.nanmax(kwh))} a day {{when}}, which is more than '
            f"the array can make, so that is left out. {cure}"
        )
        yield finding_on(energy, "energy_suspect", "error" if is_unit else "warning", days, message)
    days = energy.is_metered.any(axis=0) & energy.is_complete & (total.kwh > 0)
    best = np.max(total.kwh / record.system.rating_on(record.dates))
    if days.sum() >= 2 * MIN_DAYS and best < _MIN_BEST_YIELD:
        yield Finding(
            "energy_suspect",
            "error",
            f"The best day has {total.kwh.max():.3g} kWh, from an array of "
            f"{record.system.pdc0_kw:g} kW. If the meter counts kWh, say so in the system file, as "
            '{ column = "…", unit = "kWh" }.',
        )


def _disputes(energy: DailyEnergy) -> Iterator[Finding]:
    """One finding for the counters that never agree with the power, and one for the others."""
    by_kind: defaultdict[bool, list[CounterCheck]] = defaultdict(list)
    for check in energy.checks:
        if check.comparison.is_disputed.any():
            by_kind[check.comparison.is_foreign].append(check)
    for is_foreign, checks in by_kind.items():
        found = [check.comparison for check in checks]
        days = np.any([each.is_disputed for each in found], axis=0)
        counters = listed([name for check in checks for name in check.counters], 3)
        power, counted, apart = np.sum(
            [
                (np.array([p, c, abs(p - c)]) * each.is_disputed).sum(axis=1)
                for each in found
                for p, c in [(each.power_kwh, each.counter_kwh)]
            ],
            axis=0,
        )
        message = f"The power and the meter disagree {{when}}. For {counters}, "
        if is_foreign:
            times = median(np.array([each.usual_ratio for each in found]))
            message += (
                f"a usual day's count is {times:.3g} times the energy of the power, so the meter "
                "is not used. Check both units, and that both count the same inverters."
            )
            is_material = days.sum() >= MIN_DAYS
        else:
            n_overruled = int(np.any([each.is_overruled for each in found], axis=0).sum())
            message += (
                f"the meter has {in_kwh(counted)} and the power {in_kwh(power)}, with "
                f"{in_kwh(apart)} between them day by day. The energy is that of the power"
                + f", but for {plural(n_overruled, 'day')} on which it is plainly wrong"
                * bool(n_overruled)
                + ". Check that the two are dated alike, and the logger on those days."
            )
            first, last = np.flatnonzero(days)[[0, -1]]
            is_material = days.sum() >= MIN_DAYS or n_overruled > 0
            is_material &= apart > MATERIAL_SHARE * energy.total.kwh[first : last + 1].sum()
        severity: Severity = "warning" if is_material else "info"
        yield finding_on(energy, "energy_suspect", severity, days, message, RECENT_DAYS)


def _steady_bias(energy: DailyEnergy) -> Iterator[Finding]:
    if checks := [check for check in energy.checks if check.comparison.is_biased]:
        counters = listed([name for check in checks for name in check.counters], 3)
        times = median(np.array([check.comparison.usual_ratio for check in checks]))
        message = (
            f"For {counters}, a usual day's count is {times:.2f} times the energy of the power "
            "{when}. The energy is that of the power. Check that neither is on the DC side."
        )
        days = np.any([check.comparison.is_compared for check in checks], axis=0)
        yield finding_on(energy, "energy_suspect", "info", days, message, RECENT_DAYS)


def _ac_against_dc(energy: DailyEnergy) -> Iterator[Finding]:
    ac, dc = energy.total, energy.record.total(Kind.DC)
    is_telling = (np.maximum(ac.missing, dc.missing) <= MAX_MISSING) & ~ac.is_shared
    is_telling &= dc.kwh > 0.3 * good_day(dc.kwh)
    share = ratio(ac.kwh, dc.kwh)
    usual = median(share[is_telling])
    # A battery moves energy from one day to the next, so a day alone must be far out.
    days = is_telling & (share < (_MIN_AC_OF_DC if usual < _MIN_AC_OF_DC else 0.1))
    if days.sum() >= MIN_DAYS:
        message = (
            f"The AC energy is only {median(share[days]):.0%} of the DC energy {{when}}. The AC "
            "energy is what is published. Check both units, and that ac_power has every inverter "
            "and phase."
        )
        yield finding_on(energy, "energy_suspect", "warning", days, message, RECENT_DAYS)
    elif is_telling.sum() >= MIN_DAYS and (np.abs(share - 1) < _SUM_TOLERANCE)[is_telling].all():
        message = (
            "The AC energy equals the DC energy {when}, though every inverter loses some. If the "
            "column under ac_power is the sum of the DC inputs, the energy is 2 to 6 % too high."
        )
        yield finding_on(energy, "energy_suspect", "info", is_telling, message, RECENT_DAYS)
    elif usual > _MAX_AC_OF_DC and is_telling.sum() >= MIN_DAYS:
        message = (
            f"The AC energy is {usual:.3g} times the DC energy {{when}}, so the DC channels cover "
            "only part of the array, or a unit is wrong. The AC energy is what is published."
        )
        yield finding_on(energy, "energy_suspect", "info", is_telling, message, RECENT_DAYS)


def _total_among_parts(energy: DailyEnergy) -> Iterator[Finding]:
    kwh, largest = energy.parts.kwh, int(np.argmax(energy.parts.kwh.sum(axis=1)))
    days = energy.is_complete & ((kwh > 0).sum(axis=0) >= 3)
    if days.sum() < MIN_DAYS:
        return
    if quantile(np.abs(2 * kwh[largest, days] / energy.total.kwh[days] - 1), 0.9) < _SUM_TOLERANCE:
        message = (
            f'One column equals the sum of the others {{when}}: "{energy.names[largest]}". If it '
            "is their total, the energy counts twice: take it out of the system file."
        )
        # With a rating, twice the energy is also a `rating_suspect`.
        severity: Severity = "info" if energy.record.system.pdc0_kw else "warning"
        yield finding_on(energy, "energy_suspect", severity, days, message, RECENT_DAYS)
