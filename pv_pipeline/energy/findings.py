"""What the user should know of the daily energy: `data_gap` and `energy_suspect`."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pv_pipeline.core.arrays import Mask, median, quantile
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.runs import true_runs
from pv_pipeline.energy.comparison import METER_TOLERANCE
from pv_pipeline.energy.daily import CounterCheck, DailyEnergy
from pv_pipeline.energy.spans import Kind
from pv_pipeline.energy.totals import MAX_MISSING, NEGLIGIBLE, ratio
from pv_pipeline.loggers.names import listed

_LONG_GAP_DAYS = 7  # A gap this long is a finding of its own.
_RECENT_DAYS = 7  # What comes and goes still holds if it was seen this lately.
_MIN_DAYS = 3  # Fewer days show no pattern.
_MATERIAL_SHARE = 0.02  # Of a record's energy. Less is within a meter's accuracy, and only a note.
_MIN_BEST_YIELD = 0.02  # kWh/kWp. The best day of a northern winter has more.
# AC over DC energy. Inverters and batteries lose less, and none gives more than it gets.
_MIN_AC_OF_DC, _MAX_AC_OF_DC = 0.6, 1.1
_SUM_TOLERANCE = 0.003  # Separate inverters never add up to another this closely, day after day.


def findings(energy: DailyEnergy) -> list[Finding]:
    checks = (_gaps, _absent_parts, _impossible_days, _disputes, _ac_against_dc, _total_among_parts)
    return [finding for check in checks for finding in check(energy)]


def _finding(
    energy: DailyEnergy, code: str, severity: Severity, days: Mask, message: str, recent: int = 0
) -> Finding:
    """`message` has a place for the days, as {when}."""
    at = np.flatnonzero(days)
    first, last = energy.record.dates[at[[0, -1]]].tolist()
    when = f"on {first}" if first == last else f"from {first} to {last}"
    if len(at) <= at[-1] - at[0]:
        when = f"on {len(at)} days between {first} and {last}"
    # The record's last day is usually still under way.
    ongoing = bool(at[-1] >= len(days) - 1 - recent)
    return Finding(code, severity, message.replace("{when}", when, 1), first, last, ongoing)


def _gaps(energy: DailyEnergy) -> Iterator[Finding]:
    record, irradiance = energy.record, energy.irradiance
    is_inner = np.ones(len(record.dates), bool)
    is_inner[[0, -1]] = False  # A record may start and end at any hour.
    is_inner &= ~record.is_polar_night & ~_is_ignored(energy)
    lacking = is_inner & ~record.is_logged
    for first, end in zip(*true_runs(lacking), strict=True):
        if end - first >= _LONG_GAP_DAYS:
            days = np.zeros(len(lacking), bool)
            days[first:end], lacking[first:end] = True, False
            message = f"There are no readings for the {end - first} days {{when}}. {_CURE}"
            yield _finding(energy, "data_gap", "warning", days, message)

    # Screening names what it flags, and a column that is silent all day.
    missing = energy.missing - (1 - record.total(Kind.FLAGGED).missing)
    has_some = energy.total.is_known if record.system.energy_basis else irradiance.is_known
    is_short = is_inner & has_some & (missing > MAX_MISSING) & ~energy.is_absent.any(axis=0)
    if (days := lacking | is_short).any():
        counts = {"whole day": int(lacking.sum()), "day in part": int(is_short.sum())}
        what = " and ".join(
            plural(n, "day") + name.removeprefix("whole ").removeprefix("day")
            for name, n in counts.items()
            if n
        )
        share = missing[is_short].sum() / record.is_logged.sum()
        totals = "energy" if record.system.energy_basis else "insolation"
        message = (
            f"Readings are missing {{when}}: for {what}. The totals lack about "
            f"{missing[days].mean():.0%} of those days' {totals}. {_CURE}"
        )
        severity: Severity = "warning" if share >= _MATERIAL_SHARE else "info"
        yield _finding(energy, "data_gap", severity, days, message, _RECENT_DAYS)

    total = energy.total
    estimated = total.bridged_kwh + total.counted_kwh * (energy.logged.hours > 0).all(axis=0)
    if estimated.sum() > _MATERIAL_SHARE * total.kwh.sum() > 0:
        message = (
            f"Gaps in the readings were bridged {{when}}. That is {_kwh(estimated.sum())}, or "
            f"{estimated.sum() / total.kwh.sum():.0%} of the energy, and is shown as estimated."
        )
        days = estimated > NEGLIGIBLE * total.kwh
        yield _finding(energy, "data_gap", "info", days, message, _RECENT_DAYS)


_CURE = "Files that hold them would fill the gap."


def _is_ignored(energy: DailyEnergy) -> Mask:
    dates, events = energy.record.dates, energy.record.system.events_of("ignore")
    noons = dates + np.timedelta64(12, "h")
    return np.any([np.zeros(len(dates), bool), *(each.covers(noons) for each in events)], axis=0)


def _absent_parts(energy: DailyEnergy) -> Iterator[Finding]:
    """Inverters without values while others have them: a finding for those that share the days."""
    logged, parts = energy.logged, energy.parts
    is_bridged = parts.is_known & (~logged.is_known | energy.is_metered & ~energy.power.is_known)
    is_bridged &= (energy.in_service > 0.5) & energy.power.is_known.any(axis=0)
    is_silent = (is_bridged | energy.is_absent) & ~_is_ignored(energy)
    rows_by_days = defaultdict(list)
    for row in np.flatnonzero(is_silent.any(axis=1)):
        rows_by_days[is_silent[row].tobytes(), energy.is_absent[row].any()].append(row)
    for (_, is_unknown), rows in rows_by_days.items():
        days = is_silent[rows[0]]
        names = listed([energy.names[row] for row in rows])
        message = f"There are no readings {{when}} from {names}, while the other inverters have. "
        if is_unknown:
            message += (
                "Those days' energy lacks theirs, and is marked incomplete. Check the link to the "
                "logger; if an inverter was removed, add a resize event."
            )
        else:
            gain = (parts.counted_kwh[rows] * (parts.is_shared[rows] | days)).sum()
            gain = max(gain, (parts.kwh[rows] * days).sum())
            message += f"Counters show {_kwh(gain)} for that time, which counts as estimated."
        severity: Severity = "warning" if is_unknown and days.sum() > 1 else "info"
        yield _finding(energy, "data_gap", severity, days, message, recent=1)


def _impossible_days(energy: DailyEnergy) -> Iterator[Finding]:
    record, total = energy.record, energy.total
    for name, kwh in energy.excess_kwh.items():
        days = ~np.isnan(kwh)
        is_unit = days.sum() > record.is_logged.sum() / 2
        cure = "Check its unit, and pdc0_kw." if is_unit else "Check the logger on those days."
        message = (
            f'"{name}" counts up to {_kwh(np.nanmax(kwh))} a day {{when}}, which is more than the '
            f"array can make, so that is left out. {cure}"
        )
        yield _finding(energy, "energy_suspect", "error" if is_unit else "warning", days, message)
    days = energy.is_metered.any(axis=0) & energy.is_complete & (total.kwh > 0)
    best = np.max(total.kwh / record.system.rating_on(record.dates))
    if days.sum() >= 2 * _MIN_DAYS and best < _MIN_BEST_YIELD:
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
            by_kind[abs(check.comparison.usual_ratio - 1) > METER_TOLERANCE].append(check)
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
            is_material = days.sum() >= _MIN_DAYS
        else:
            n_overruled = int(np.any([each.is_overruled for each in found], axis=0).sum())
            message += (
                f"the meter has {_kwh(counted)} and the power {_kwh(power)}, with {_kwh(apart)} "
                "between them day by day. The energy is that of the power"
                + f", but for {plural(n_overruled, 'day')} on which it is plainly wrong"
                * bool(n_overruled)
                + ". Check that the two are dated alike, and the logger on those days."
            )
            first, last = np.flatnonzero(days)[[0, -1]]
            is_material = days.sum() >= _MIN_DAYS or n_overruled > 0
            is_material &= apart > _MATERIAL_SHARE * energy.total.kwh[first : last + 1].sum()
        severity: Severity = "warning" if is_material else "info"
        yield _finding(energy, "energy_suspect", severity, days, message, _RECENT_DAYS)


def _ac_against_dc(energy: DailyEnergy) -> Iterator[Finding]:
    ac, dc = energy.total, energy.record.total(Kind.DC)
    is_telling = (np.maximum(ac.missing, dc.missing) <= MAX_MISSING) & ~ac.is_shared
    is_telling &= dc.kwh > 0.3 * quantile(dc.kwh[dc.kwh > 0], 0.9)
    share = ratio(ac.kwh, dc.kwh)
    usual = median(share[is_telling])
    # A battery moves energy from one day to the next, so a day alone must be far out.
    days = is_telling & (share < (_MIN_AC_OF_DC if usual < _MIN_AC_OF_DC else 0.1))
    if days.sum() >= _MIN_DAYS:
        message = (
            f"The AC energy is only {median(share[days]):.0%} of the DC energy {{when}}. The AC "
            "energy is what is published. Check both units, and that ac_power has every inverter "
            "and phase."
        )
        yield _finding(energy, "energy_suspect", "warning", days, message, _RECENT_DAYS)
    elif usual > _MAX_AC_OF_DC and is_telling.sum() >= _MIN_DAYS:
        message = (
            f"The AC energy is {usual:.3g} times the DC energy {{when}}, so the DC channels cover "
            "only part of the array, or a unit is wrong. The AC energy is what is published."
        )
        yield _finding(energy, "energy_suspect", "info", is_telling, message, _RECENT_DAYS)


def _total_among_parts(energy: DailyEnergy) -> Iterator[Finding]:
    kwh, largest = energy.parts.kwh, int(np.argmax(energy.parts.kwh.sum(axis=1)))
    days = energy.is_complete & ((kwh > 0).sum(axis=0) >= 3)
    if days.sum() < _MIN_DAYS:
        return
    if quantile(np.abs(2 * kwh[largest, days] / energy.total.kwh[days] - 1), 0.9) < _SUM_TOLERANCE:
        message = (
            f'One column equals the sum of the others {{when}}: "{energy.names[largest]}". If it '
            "is their total, the energy counts twice: take it out of the system file."
        )
        # With a rating, twice the energy is also a `rating_suspect`.
        severity: Severity = "info" if energy.record.system.pdc0_kw else "warning"
        yield _finding(energy, "energy_suspect", severity, days, message, _RECENT_DAYS)


def _kwh(kwh: float) -> str:
    return f"{kwh:,.{0 if kwh >= 100 else 1}f} kWh"
