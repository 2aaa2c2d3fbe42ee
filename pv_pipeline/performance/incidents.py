"""Which days are one finding, and whether it is worth someone's time. Costs are the ledger's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, median
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.spells import Spell
from pv_pipeline.performance import advice
from pv_pipeline.performance.downtime import Downtime
from pv_pipeline.performance.faults import Faults
from pv_pipeline.performance.ledger import Ledger
from pv_pipeline.performance.parts import Part
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.states import State, States
from pv_pipeline.performance.trends import Trends

# Stops are worth a warning once they have cost this share of a usual day's energy. A day that lost
# less than the second share neither starts an incident nor links two.
WARNING_DAY_SHARE, TRIFLING_DAY_SHARE = 0.5, 0.15
RECUR_DAYS = 7  # Stops no further apart than this are one fault.
MIN_RECURRING_STOPS = 3  # So many are expected to go on, until that time has passed without one.
RECURRING_PAUSE_DAYS = 21
SHORT_SPELL_DAYS = 14  # A spell this short that touches a stop is the same fault.
MIN_SHADING_SHARE = 0.01  # Of the energy. Less is not worth a note.
MIN_SHADING_DAYS = 45  # In fewer, the pattern is too rough to call a dip shade.
RECENT_DAYS = 14  # What comes with the sun is ongoing if it was seen within so many days.
SHADE_GAP_DAYS = 45  # Weeks of cloud can hide a shadow.
NEXT_TO_NOTHING = 0.9  # A spell that takes more is an outage.
TYPICAL_PR = 0.85

_AGAINST = {
    "sensor": "it should for the light",
    "horizontal": "it should for the light",
    "satellite": "it should for the weather",
    "neighbours": "usual beside the systems nearby",
    "clear_days": "before, even on its best days,",
    "siblings": "usual beside the others",
}
_WITNESSES = {
    "sensor": "the sensor in the plane",
    "horizontal": "the horizontal sensor",
    "satellite": "the satellite",
    "neighbours": "the systems nearby",
    "clear_days": "earlier clear days",
}


@dataclass(frozen=True)
class Incidents:
    record: Record
    states: States
    faults: Faults
    trends: Trends
    ledger: Ledger
    parts: Sequence[Part]

    def findings(self) -> list[Finding]:
        found = [*self._downtime(self.ledger.downtime), *self._steps(), *self._stalls()]
        for part in self.parts:
            found += [*self._downtime(part.downtime, part), *self._weak_from_start(part)]
        found += [*self._snow(), *self._limits(), *self._shading(), *self._soiling()]
        return [*found, *self._sensors(), *self._growth()]

    def _downtime(self, downtime: Downtime, part: Part | None = None) -> Iterator[Finding]:
        subject = f'The {part.kind} "{part.name}"' if part else "The array"
        has_stop = np.convolve(downtime.stopped_kwh > 0, np.ones(3))[1:-1] > 0
        lost = downtime.stopped_kwh + downtime.dip_kwh
        for spell, spell_kwh in downtime.spells:
            is_short = spell.n_days <= SHORT_SPELL_DAYS and not spell.ongoing
            if has_stop[spell.days].mean() > (0 if is_short else 0.5):
                lost = lost + spell_kwh
                continue
            reference = "siblings" if part else self.faults.spells[spell]
            what = f"{subject} made about {spell.lost_share:.0%} less than {_AGAINST[reference]}"
            check = (
                advice.for_part(part.kind)
                if part
                else advice.for_spell(self.record, spell, reference)
            )
            code = "underperforming"
            if spell.lost_share > NEXT_TO_NOTHING:
                code, what = "outage", f"{subject} made next to nothing"
                check = advice.for_stop(part.kind if part else None)
            yield self._finding(code, what, _days_of(spell), spell_kwh, spell.ongoing, check, part)

        usual = np.nan_to_num(downtime.usual_kwh, nan=np.inf)
        is_minor = lost > 0
        chains = _chains(lost, (lost >= TRIFLING_DAY_SHARE * usual) | downtime.is_dead)
        for days in _recurring(chains, lost, downtime.n_stops):
            is_down = downtime.is_down and days[-1] == np.flatnonzero(lost)[-1]
            recurs = downtime.n_stops[days].sum() >= MIN_RECURRING_STOPS
            ongoing = is_down or (recurs and days[-1] >= self.record.n_days - RECUR_DAYS)
            ongoing |= days[-1] == self.record.n_days - 1 and not downtime.stopped_kwh[days[-1]]
            if is_down or (lost[days] / usual[days]).sum() >= WARNING_DAY_SHARE:
                is_minor[days] = False
                yield self._stops(subject, downtime, days, lost, bool(ongoing), part)
        if is_minor.any():
            note = self._stops(subject, downtime, np.flatnonzero(is_minor), lost, False, part)
            yield replace(note, severity="info")

    def _stops(
        self,
        subject: str,
        downtime: Downtime,
        days: Integers,
        lost: Floats,
        ongoing: bool,
        part: Part | None,
    ) -> Finding:
        n_stops, is_dead = int(downtime.n_stops[days].sum()), downtime.is_dead[days]
        check = advice.for_stop(part.kind if part else None)
        if not downtime.stopped_kwh[days].any():
            what = "Part of the array gave no power"
        elif n_stops > 1:
            first, last = self.record.calendar[days[[0, -1]]].tolist()
            what = (
                f"{subject} stopped again and again: {n_stops} stops, on {plural(len(days), 'day')}"
            )
            when = f"between {first} and {last}" if first < last else f"({first})"
            return self._finding("outage", what, days, lost, ongoing, check, part, when=when)
        elif downtime.stopped_kwh[days].sum() < lost[days].sum() / 2:
            what = f"{subject} stopped, wholly or in part,"
        else:
            what = f"{subject} gave no power" + ("" if is_dead.any() else " for some hours")
        return self._finding("outage", what, days, lost, ongoing, check, part)

    def _weak_from_start(self, part: Part) -> Iterator[Finding]:
        if not len(days := np.flatnonzero(part.weak_kwh)):
            return
        what = (
            f'From its first day, the {part.kind} "{part.name}" made about '
            f"{1 - part.standing:.0%} less than the others"
        )
        check = advice.for_part(part.kind)
        if np.isnan(part.pdc0_kw):
            what += ", if it is the same size as they are,"
            cure = (
                "give its pdc0_kw in [[inverters]]"
                if part.kind == "inverter"
                else "acknowledge this"
            )
            check += f" If it has fewer modules, {cure}."
        else:
            what += " for its rating"
        ran = np.flatnonzero(part.compared_kwh)
        ongoing = days[-1] >= ran[-RECUR_DAYS:][0]
        yield self._finding(
            "underperforming", what, days, part.weak_kwh, ongoing, check, part, loss="design"
        )

    def _steps(self) -> Iterator[Finding]:
        for spell, lost in self.ledger.steps:
            what = f"The output stepped down by about {spell.lost_share:.0%}, and stayed there"
            check = advice.for_spell(self.record, spell, "sensor")
            yield self._finding(
                "output_step", what, _days_of(spell), lost, spell.ongoing, check, loss="other"
            )

    def _stalls(self) -> Iterator[Finding]:
        stalls = self.states.stalls
        for days in _chains(stalls.is_stalled, stalls.is_stalled, 1):
            rotation = median(stalls.rotation_deg[days])
            facing = (
                "level" if abs(rotation) <= 10 else f"facing {'west' if rotation > 0 else 'east'}"
            )
            what = f"By the shape of its sunny days, the tracker stood still, {facing},"
            check = "Check its controller, its motor, and whether it is stowed for wind."
            ongoing = days[-1] == self.record.n_days - 1
            yield self._finding(
                "tracker_stalled", what, days, self.ledger.stalled_kwh, ongoing, check
            )

    def _snow(self) -> Iterator[Finding]:
        record, lost = self.record, self.ledger.columns["snow_kwh"]
        is_snow = record.daily_any(self.states.is_in(State.SNOW)) | (lost > 0)
        if not is_snow.any():
            return
        what = "Snow seems to have covered some or all of the array"
        yield self._note("snow", what, is_snow, lost, "snow", recent_days=1)
        # Only the thaw can prove that snow was the cause.
        is_off = is_snow & record.daily_any(self.states.stops.rows) & ~record.has_run
        if self.states.stops.ongoing and is_off[-2:].any():
            what = "The array gave no power, most likely because snow covers it,"
            check = "If the power does not return with the thaw, check the inverter."
            days = _chains(is_off, is_off, 1)[-1]
            yield self._finding("outage", what, days, None, True, check, severity="info")

    def _limits(self) -> Iterator[Finding]:
        record, states, columns = self.record, self.states, self.ledger.columns
        clipped = columns["clipping_kwh"] - columns["curtailment_kwh"]
        is_clipped = record.daily_any(states.is_in(State.CLIPPED))
        if is_clipped.any():
            what = f"Power levelled off near {_in_watts(median(record.peak_kw[is_clipped]))}"
            why = "An inverter's or the grid's limit does that, and is no fault."
            yield self._note("clipping", what, is_clipped | (clipped > 0), clipped, "clipping", why)
        is_held = states.is_in(State.CURTAILED)
        if is_held.any():
            days = record.daily_any(is_held) | (columns["curtailment_kwh"] > 0)
            what, why = "The grid held the output down", "That is no fault."
            if not np.isfinite(states.set_point_kw[is_held]).any():
                what = "The output stayed low however bright the sun"
                why = "An export limit or a full battery does that, and is no fault."
            yield self._note(
                "curtailment", what, days, columns["curtailment_kwh"], "curtailment", why
            )
        if lowered := self.faults.lowering:
            first, before, since = lowered
            what = f"The highest power was {_in_watts(since)}, down from {_in_watts(before)},"
            check = "Unless an export limit was set then, check the inverters and their settings."
            after = np.arange(first, record.n_days)
            yield self._finding("limit_lowered", what, after, None, True, check, severity="info")

    def _shading(self) -> Iterator[Finding]:
        record, standing, new = (
            self.record,
            self.ledger.standing_shade_kwh,
            self.ledger.new_shade_kwh,
        )
        share = standing.sum() / self.ledger.columns["energy_kwh"].sum()
        if share >= MIN_SHADING_SHARE and record.has_run.sum() >= MIN_SHADING_DAYS:
            what = "Shade that returns with the sun's position fell on the array"
            why = f"That is {share:.0%} of the energy. It is part of the design, and no fault."
            yield self._note("shading", what, standing > 0, standing, "shading", why)
        if len(days := np.flatnonzero(new)):
            by_hour = np.bincount(record.hours["hour"], np.nan_to_num(self.states.new_shade_kw))
            hours = np.flatnonzero(by_hour >= by_hour.max() / 2)
            what = (
                f"Shade that was not there in earlier years fell on the array, mostly between "
                f"{hours[0]:02}:00 and {hours[-1] + 1:02}:00,"
            )
            check = "Look at the array at that time of a sunny day, for a tree or a new structure."
            for spell in _chains(new, new > 0, SHADE_GAP_DAYS):
                ongoing = spell[-1] == days[-1] and days[-1] >= record.n_days - RECENT_DAYS
                yield self._finding(
                    "shading", what, spell, new, bool(ongoing), check, loss="shading"
                )

    def _soiling(self) -> Iterator[Finding]:
        lost = self.ledger.columns["soiling_kwh"]
        for spell in self.trends.soiled:
            what = (
                f"The output sank slowly to about {spell.lost_share:.0%} less than a clean "
                "array's, as if dirt gathered,"
            )
            check = f"The last week cost {lost[-7:].sum():,.1f} kWh. Wash the modules, unless rain "
            check += "is due. If they are clean, look for new shade."
            yield self._finding(
                "soiled", what, _days_of(spell), lost, spell.ongoing, check, loss="soiling"
            )

    def _sensors(self) -> Iterator[Finding]:
        for spell, (sensor, witness) in self.faults.misread.items():
            what = (
                f"The {'irradiance' if sensor == 'sensor' else sensor} sensor read about "
                f"{np.expm1(spell.depth):.0%} more than before, against both "
                f"{_WITNESSES[witness]} and the array,"
            )
            check = (
                "The array is as good as before. Check the sensor's calibration factor and plane."
            )
            yield self._finding(
                "irradiance_sensor_suspect", what, _days_of(spell), None, spell.ongoing, check
            )
        rate = self.trends.degradation
        if rate and self.trends.basis != "clear_days" and "satellite" not in self.trends.rates:
            message = (
                f"The ageing rate of {rate.pct_per_year()[0]:+.2f} % a year rests on the site's "
                "light sensor alone. A sensor that loses sensitivity hides as much ageing, and can "
                "even show growth; the interval does not allow for that. Two years of satellite "
                "weather would check it: add a [weather] table or a satellite file."
            )
            yield Finding("ageing_unchecked", "info", message)

    def _growth(self) -> Iterator[Finding]:
        if not (rise := self.faults.growth):
            return
        record, factor = self.record, float(np.exp(rise.size))
        first, day = record.calendar[[0, rise.day]].tolist()
        last = day - timedelta(1)
        message = (
            f"Around {day} the array's output rose for good, to {factor:.1f} times what it was. "
            "If a fault was repaired then, all is well."
        )
        is_since = (
            (record.day >= rise.day) & self.states.is_in(State.RUNNING) & (record.source >= 0)
        )
        rated = record.daily_kwh(record.rated_kw(record.poa), is_since).sum()
        if not (record.is_rated and rated):
            yield Finding("rating_suspect", "info", message, first, last, ongoing=False)
            return
        # The rating in the system file is that of whichever period it fits.
        pr, rating = record.daily_kwh(record.power, is_since).sum() / rated, record.pdc0_kw[-1]
        if abs(np.log(pr / TYPICAL_PR)) <= abs(np.log(pr / factor / TYPICAL_PR)):
            lines = f"until = {last}\npdc0_kw = {rating / factor:.3g}"
        else:
            lines = f"since = {day}\npdc0_kw = {rating * factor:.3g}"
        message += (
            " If it was enlarged, yield and PR are wrong until these lines, with the true rating, "
            f'are at the end of the system file:\n\n[[events]]\nkind = "resize"\n{lines}'
        )
        yield Finding("rating_suspect", "warning", message, first, last, ongoing=False)

    def _note(
        self,
        code: str,
        what: str,
        holds: Mask,
        lost: Floats,
        loss: str,
        why: str = "",
        recent_days: int = RECENT_DAYS,
    ) -> Finding:
        """One finding for all the days of something that recurs, and is no fault."""
        days = np.flatnonzero(holds)
        ongoing = bool(days[-1] >= self.record.n_days - recent_days)
        note = self._finding(code, what, days, lost, ongoing, "", loss=loss, severity="info")
        return replace(note, message=f"{note.message} {why}".strip())

    def _finding(
        self,
        code: str,
        what: str,
        days: Integers,
        lost: Floats | None,
        ongoing: bool,
        check: str,
        part: Part | None = None,
        *,
        loss: str = "outage",
        severity: Severity = "warning",
        when: str = "",
    ) -> Finding:
        """What to `check` is said only while it lasts."""
        dates = self.record.calendar[days].tolist()
        first, last = dates[0], dates[-1]
        when = when or (f"on {first}" if first == last else f"from {first} to {last}")
        if len(days) <= (last - first).days / 2 and when.startswith("from"):
            when = f"on {len(days)} days between {first} and {last}"
        message, total = f"{what} {when}", None if lost is None else float(lost[days].sum())
        if total:
            message += f", which cost an estimated {total:,.{int(total < 10)}f} kWh"
        return Finding(
            code,
            severity,
            f"{message}. {check if ongoing else ''}".strip(),
            first,
            last,
            bool(ongoing),
            total,
            part.column if part else None,
            dates,
            None if lost is None else lost[days].tolist(),
            None if lost is None else loss,
        )


def _days_of(spell: Spell) -> Integers:
    return np.arange(spell.first, spell.last + 1)


def _chains(lost: Floats | Mask, is_weighty: Mask, gap_days: int = RECUR_DAYS) -> list[Integers]:
    """The days with a loss, in groups: weighty days no further apart than the gap, with the days
    between them and one on each side."""
    weighty, days = np.flatnonzero(is_weighty & (lost > 0)), np.flatnonzero(lost > 0)
    groups = np.split(weighty, np.flatnonzero(np.diff(weighty) > gap_days) + 1)
    return [days[(days >= each[0] - 1) & (days <= each[-1] + 1)] for each in groups if len(each)]


def _recurring(chains: list[Integers], lost: Floats, n_stops: Floats) -> list[Integers]:
    """Stops that keep coming back are one fault, also across a longer pause."""
    groups: list[Integers] = []
    for days in chains:
        is_near = bool(groups) and days[0] - groups[-1][-1] <= RECURRING_PAUSE_DAYS
        if is_near and n_stops[groups[-1]].sum() >= MIN_RECURRING_STOPS:
            first = groups.pop()[0]
            days = first + np.flatnonzero(lost[first : days[-1] + 1])
        groups.append(days)
    return groups


def _in_watts(kw: float) -> str:
    scale, unit = (1e3, "MW") if kw >= 999.5 else (1, "kW") if kw >= 0.9995 else (1e-3, "W")
    return f"{kw / scale:.3g} {unit}"
