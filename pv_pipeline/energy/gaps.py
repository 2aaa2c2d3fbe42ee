"""Time that the record lacks: `data_gap`, and `power_missing` where only the power stops."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.runs import true_runs
from pv_pipeline.energy.daily import DailyEnergy
from pv_pipeline.energy.spans import Kind
from pv_pipeline.energy.totals import MAX_MISSING, NEGLIGIBLE
from pv_pipeline.energy.wording import MATERIAL_SHARE, RECENT_DAYS, finding_on, in_kwh
from pv_pipeline.loggers.names import listed

_LONG_GAP_DAYS = 7  # A gap this long is a warning of its own.
_POWER_MISSING_DAYS = 2  # After one day, its file may only be late.
_WAKING_KWH_M2 = 0.3  # On a darker day an inverter may never wake, and writes nothing.
_CURE = "Files that hold them would fill the gap."


def findings(energy: DailyEnergy) -> list[Finding]:
    record = energy.record
    is_due = ~record.is_polar_night & ~_is_ignored(energy)
    # Screening names what it flags, and a day on which all columns are blank.
    flagged = 1 - record.total(Kind.FLAGGED).missing
    is_sensed = is_due & (record.total(Kind.SENSORS).missing < 0.5) & (flagged < 0.5)
    is_sensed &= ~energy.irradiance.is_known | (energy.irradiance.kwh > _WAKING_KWH_M2)
    is_blank = is_sensed & ~energy.total.is_known & np.logical_or.accumulate(energy.total.is_known)
    is_absent = energy.is_absent & is_due
    spells = [
        *_spells(None, is_blank, is_sensed | energy.total.is_known),
        *(
            spell
            for name, own, known in zip(energy.names, is_absent, energy.parts.is_known, strict=True)
            for spell in _spells(name, own, own | known & energy.is_producing)
        ),
    ]
    found = [_power_missing(energy, *spell) for spell in spells]

    is_inner = is_due.copy()
    is_inner[[0, -1]] = False  # A record may start and end at any hour.
    lacking = is_inner & ~record.is_logged
    for first, end in zip(*true_runs(lacking), strict=True):
        if end - first >= _LONG_GAP_DAYS:
            days = np.zeros(len(lacking), bool)
            days[first:end], lacking[first:end] = True, False
            message = f"There are no readings for the {end - first} days {{when}}. {_CURE}"
            found.append(finding_on(energy, "data_gap", "warning", days, message))

    has_some = energy.total.is_known if record.system.energy_basis else energy.irradiance.is_known
    is_short = has_some & (energy.missing - flagged > MAX_MISSING) | is_absent.any(axis=0)
    is_unnamed = is_inner & ~np.any([days for _, days, _ in spells], axis=0)
    found += _scattered_gaps(energy, lacking | is_blank & is_unnamed, is_short & is_unnamed)
    return [*found, *_bridged_gaps(energy), *_bridged_inverters(energy)]


def _is_ignored(energy: DailyEnergy) -> Mask:
    system, noons = energy.record.system, energy.record.dates + np.timedelta64(12, "h")
    channel = f"{system.energy_basis}_power" if system.energy_basis else "poa_global"
    events = [each for each in system.events_of("ignore") if each.channel in (None, channel)]
    return np.any([np.zeros(len(noons), bool), *(each.covers(noons) for each in events)], axis=0)


def _spells(
    part: str | None, is_silent: Mask, is_telling: Mask
) -> Iterator[tuple[str | None, Mask, bool]]:
    """Each with its days, and whether it lasts. A day that cannot tell does not end one."""
    telling = np.flatnonzero(is_telling)
    for first, end in zip(*true_runs(is_silent[telling]), strict=True):
        if end - first >= _POWER_MISSING_DAYS:
            days = np.zeros(len(is_silent), bool)
            days[telling[first] : telling[end - 1] + 1] = True
            yield part, days, bool(end == len(telling))


def _power_missing(energy: DailyEnergy, part: str | None, days: Mask, ongoing: bool) -> Finding:
    if part is None:
        message = (
            "There are no power readings {when}, though the logger ran. The energy is unknown."
        )
        cure = "Check that the array runs, and then the meter and its link to the logger."
    else:
        message = (
            f'There are no readings {{when}} from "{part}", while the other inverters have. Those '
            "days' energy lacks its share, and is marked incomplete."
        )
        cure = "Check that it runs, and then its link. If it was removed, add a resize event."
    message += f" {cure if ongoing else _CURE}"
    found = finding_on(energy, "power_missing", "warning", days, message)
    return replace(found, ongoing=ongoing, part=part)


def _scattered_gaps(energy: DailyEnergy, is_lost: Mask, is_short: Mask) -> Iterator[Finding]:
    if not (days := is_lost | is_short).any():
        return
    counts = {"": int(is_lost.sum()), "part of ": int(is_short.sum())}
    what = " and for ".join(extent + plural(n, "day") for extent, n in counts.items() if n)
    total = "energy" if energy.record.system.energy_basis else "insolation"
    message = (
        f"Readings are missing {{when}}: for {what}. The totals lack about "
        f"{energy.missing[days].mean():.0%} of the {total} of that time. {_CURE}"
    )
    share = energy.missing[is_short].sum() / energy.record.is_logged.sum()
    severity: Severity = "warning" if share >= MATERIAL_SHARE else "info"
    yield finding_on(energy, "data_gap", severity, days, message, RECENT_DAYS)


def _bridged_gaps(energy: DailyEnergy) -> Iterator[Finding]:
    total = energy.total
    estimated = total.bridged_kwh + total.counted_kwh
    if estimated.sum() > MATERIAL_SHARE * total.kwh.sum() > 0:
        message = (
            f"Gaps in the readings were bridged {{when}}. That is {in_kwh(estimated.sum())}, or "
            f"{estimated.sum() / total.kwh.sum():.0%} of the energy, and is shown as estimated."
        )
        days = estimated > NEGLIGIBLE * total.kwh
        yield finding_on(energy, "data_gap", "info", days, message, RECENT_DAYS)


def _bridged_inverters(energy: DailyEnergy) -> Iterator[Finding]:
    """Inverters of which only a counter tells for days: one finding for those that share them."""
    parts = energy.parts
    is_silent = parts.is_known & ~energy.power.is_known & energy.power.is_known.any(axis=0)
    is_silent &= ~energy.is_metered | parts.is_shared  # Daily totals never have a power.
    shared_kwh = parts.shared_kwh.copy()
    for check in energy.checks:  # An inverter's own counter has the gain to the kWh.
        if len(check.parts) == 1:
            shared_kwh[energy.names.index(check.parts[0])] = check.counter.shared_kwh
    gain_kwh = np.where(parts.is_shared, shared_kwh, parts.kwh)
    rows_by_spell = defaultdict(list)
    for row in np.flatnonzero(is_silent.any(axis=1)):
        for first, end in zip(*true_runs(is_silent[row] | parts.is_shared[row]), strict=True):
            if is_silent[row, first:end].sum() >= _POWER_MISSING_DAYS:
                rows_by_spell[first, end].append(row)
    for (first, end), rows in rows_by_spell.items():
        days = np.zeros(len(energy.missing), bool)
        days[first:end] = True
        message = (
            f"There are no readings {{when}} from {listed([energy.names[row] for row in rows])}, "
            f"while the other inverters have. Counters gained "
            f"{in_kwh(gain_kwh[rows, first:end].sum())} meanwhile, which is in the energy."
        )
        severity: Severity = "warning" if end - first >= _LONG_GAP_DAYS else "info"
        yield finding_on(energy, "data_gap", severity, days, message, recent=1)
