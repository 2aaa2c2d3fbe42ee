"""One system's losses as findings, each from the best witness that it has, and each named once.

light known        the daily index: a step is a fault, a slide is dirt
several inverters  each against the others, with or without light
no light           the systems nearby; with none, the array's own best days
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.runs import true_runs
from pv_pipeline.performance import own_past, peers
from pv_pipeline.performance.diagnosis import LIMIT_ADVICE, finding, is_capped, less, step_advice
from pv_pipeline.performance.drops import (
    MIN_SIZE,
    MIN_SIZE_AFAR,
    Spell,
    find_drops,
    snow_risk,
    week_after,
)
from pv_pipeline.performance.output import Output, moved
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.slides import MIN_DEPTH, MIN_DEPTH_BY_SATELLITE, Slide, find_slides
from pv_pipeline.performance.witness import Witnesses, is_all_flagged, mostly_held_down
from pv_pipeline.quality.rules.outages import NO_POWER_ADVICE

DAYS_TO_SEE_LIMITS = 8
MOST_SNOWED_DAYS = 10  # A longer stop is worth a look in any winter.


@dataclass
class Detector:
    """Daily arrays follow the output's calendar, which is also the record's."""

    output: Output
    record: Record | None
    neighbours: Sequence[Output] = ()
    slides: list[Slide] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        output, record = self.output, self.record
        self._witnesses = Witnesses(record) if record else None
        self._index = self._witnesses.index if self._witnesses else None
        self._is_cold = output.is_winter
        self._snowy = snow_risk(self._is_cold, output.energy_kwh)
        if record and np.isfinite(record.insolation_25c).any():
            # With a temperature, screening has flagged the snow that it could see.
            snow = record.daily(record.state == "snow") > 0
            self._is_cold = (record.daily(record.has_frost) > 0) | week_after(snow)
            self._snowy = snow_risk(self._is_cold, np.where(snow, 0, output.energy_kwh))
        # Days compare only while the array keeps its size.
        self._size_period = np.unique(output.pdc0_kw, return_inverse=True)[1]
        self._inverters = peers.weak_inverters(output.inverters, self._size_period, self._snowy)
        self.drops: list[Spell] = []
        self._misread: list[Spell] = []
        if self._witnesses and self._index:
            least = MIN_SIZE if self._witnesses.site else MIN_SIZE_AFAR
            for drop in find_drops(self._index, self._snowy, least):
                is_sensor = self._witnesses.blames_sensor(drop.first, drop.days, drop.size)
                is_sensor |= self._witnesses.outshines_clear_days(drop.first, drop.first_size)
                (self._misread if is_sensor else self.drops).append(drop)

    @property
    def faulty(self) -> Mask:
        """The days on which the light shows that part of the array was down."""
        return self._during(self.drops)

    @property
    def inverter_losses(self) -> Floats:
        """What weak inverters cost on each day, by the others (kWh)."""
        return sum((each.lost for _, each in self._inverters), np.zeros(len(self.output.calendar)))

    def find_dirt(self, washes: Integers, seen: Floats | None) -> Floats:
        """Each day's soiling ratio in a slide, and 1 on the others. `seen` is the ledger's."""
        ratio = np.ones(len(self.output.calendar))
        if not (self.record and self._witnesses and (index := self._witnesses.unmixed)):
            return ratio
        faults = [*self.drops, *self._misread, *(each.drop for _, each in self._inverters)]
        least = MIN_DEPTH if index is self._witnesses.site else MIN_DEPTH_BY_SATELLITE
        is_faulty = self._during(faults)
        index = index[~(is_faulty | self._snowy | mostly_held_down(self.record))[index.day]]
        for slide in find_slides(index, self.output.noon_sun, washes, seen, least):
            if is_faulty[slide.days].mean() > 0.5:
                continue  # These are the first and last days of that fault.
            latest = slice(max(slide.first, slide.last - 20), slide.last + 1)
            if not self._witnesses.blames_sensor(slide.first, latest, slide.size, sigmas=1):
                self.slides.append(slide)
                ratio[slide.days] = slide.ratio
        return ratio

    def findings(self, ledger: dict[str, Floats] | None) -> list[Finding]:
        """Where there is a ledger, the costs are its own."""
        found = self._weak_inverters() + self._stops(ledger)
        if ledger:
            found += self._by_light(ledger) + self._dirt(ledger) + self._misread_sensor()
        return found if ledger and self._index else found + self._without_light()

    def _weak_inverters(self) -> list[Finding]:
        found = []
        for name, (drop, lost) in self._inverters:
            is_dead = drop.size > np.log(10)
            did = "next to nothing beside" if is_dead else f"{less(drop)} usual beside"
            advice = "Check its breakers and its display" if is_dead else "Look at its display"
            advice += " for a fault, then each of its strings' fuse and current."
            what = f'The inverter "{name}" made {did} the others'
            found.append(finding("underperforming", self.output, drop, what, lost.sum(), advice))
        return found

    def _by_light(self, ledger: dict[str, Floats]) -> list[Finding]:
        assert self._witnesses
        assert self.record
        lost, found = np.where(own_past.stopped_days(self.output), 0, ledger["outage_kwh"]), []
        insolation = self.record.daily(self.record.insolation)
        for drop in [*self.drops, *self._flagged_by_screening(ledger)]:
            by_sensor = self._witnesses.is_by_sensor(drop.first, drop.last)
            is_lone = by_sensor and not self._witnesses.satellite
            measured = insolation if by_sensor else None  # A satellite errs most on dull days.
            advice = step_advice(self.output, drop, measured, by_lone_sensor=is_lone)
            light = "the light" if by_sensor or not self._index else "the satellite's light"
            found += self._step(drop, f"it should for {light}", lost, advice)
        return found

    def _flagged_by_screening(self, ledger: dict[str, Floats]) -> list[Spell]:
        """Losses so large that screening sees them even in a record of a few days."""
        assert self.record
        made, lost = ledger["energy_kwh"], ledger["outage_kwh"]
        is_reduced = (self.record.daily(is_all_flagged(self.record)) > 0) & (made > 0.06 * lost)
        day, spells = np.flatnonzero(made > 0.06 * lost), []
        for start, end in zip(*true_runs(is_reduced[day]), strict=True):
            days = day[start:end]
            size = np.log1p(lost[days].sum() / made[days].sum())
            spell = Spell(int(days[0]), int(days[-1]), bool(end == len(day)), size)
            if len(days) >= 2 and not any(map(spell.overlaps, self.drops + self._misread)):
                spells.append(spell)
        return spells

    def _without_light(self) -> list[Finding]:
        output = self.output
        own, *others = (
            moved(_running_yield(each), each.calendar, output.calendar)
            for each in (output, *self.neighbours)
        )
        shortfalls = peers.shortfalls(own, others, self._size_period, self._snowy, MIN_SIZE_AFAR)
        if shortfalls is None:
            against, spells = "before, even on its best days,", own_past.lowered_ceilings(output)
            more = " Only weeks of cloud or snow could do the same: add weather to be sure."
        else:
            against, more = "usual beside the systems nearby", ""
            spells = [(drop, lost * output.pdc0_kw) for drop, lost in shortfalls]
        return [
            each
            for spell, lost in spells
            for each in self._step(spell, against, lost, step_advice(output, spell) + more)
        ]

    def _step(self, spell: Spell, against: str, lost: Floats, advice: str) -> list[Finding]:
        """Nothing if weak inverters, which are named, account for most of it."""
        total, named = lost[spell.days].sum(), self.inverter_losses[spell.days].sum()
        if named > max(total / 2, 0):
            return []
        if not self.record and is_capped(self.output, spell):
            what = f"Power levelled off near {np.nanmax(self.output.peak_kw[spell.days]):.3g} kW"
            advice = "An export limit does that. If none was set, check the inverter's settings."
            return [finding("clipping", self.output, spell, what, None, advice, "info")]
        # Screening needs light, a power curve and some days to see output that is held down.
        curves = np.isfinite(self.output.peak_kw[spell.days]).sum()
        if curves < DAYS_TO_SEE_LIMITS or not self.record:
            advice += f" {LIMIT_ADVICE}"
        code, what = "underperforming", f"The array made {less(spell)} {against}"
        if not self._index and spell.first_size > np.log(25):
            code, what, advice = "outage", "The array made next to nothing", NO_POWER_ADVICE
        return [finding(code, self.output, spell, what, total - named, advice)]

    def _dirt(self, ledger: dict[str, Floats]) -> list[Finding]:
        found = []
        for slide in self.slides:
            what = f"The output slid slowly to {less(slide)} a clean array's, as if dirt gathered,"
            lost = ledger["soiling_kwh"][slide.days]
            advice = f"The last week cost {week:,.1f} kWh. " if (week := lost[-7:].sum()) else ""
            advice += "Wash the modules, unless rain is due. If they are clean, look for new shade."
            found.append(finding("soiled", self.output, slide, what, lost.sum(), advice))
        return found

    def _misread_sensor(self) -> list[Finding]:
        assert self._witnesses
        witness = "the satellite" if self._witnesses.satellite else "earlier clear days"
        advice = "The array is as good as before. Check the sensor's calibration factor and plane."
        return [
            finding(
                "irradiance_sensor_suspect",
                self.output,
                spell,
                f"The irradiance sensor read about {np.expm1(spell.size):.0%} more than before, "
                f"against both {witness} and the array,",
                None,
                advice,
            )
            for spell in self._misread
        ]

    def _stops(self, ledger: dict[str, Floats] | None) -> list[Finding]:
        """On days that have only a total. Screening finds those in the readings."""
        output, energy = self.output, self.output.energy_kwh
        day = np.flatnonzero(np.isfinite(energy))
        is_stopped = own_past.stopped_days(output) & np.isnan(output.peak_kw)
        found = []
        for start, end in zip(*true_runs(is_stopped[day]), strict=True):
            days, usual = day[start:end], np.median(energy[day[max(start - 14, 0) : start or 1]])
            lost = np.full(len(days), usual)
            if ledger:
                lost = np.where(np.isnan(expected := ledger["expected_kwh"][days]), lost, expected)
            if len(days) < 2 and not (ledger and lost.sum() > usual / 2):
                continue  # One dark day may be the weather.
            spell = Spell(int(days[0]), int(days[-1]), bool(end == len(day)), np.inf)
            what, advice = "The array made nothing", NO_POWER_ADVICE
            severity: Severity = "warning"
            if self._is_cold[days].all() and len(days) < MOST_SNOWED_DAYS:
                what, severity = "The array made nothing, perhaps under snow,", "info"
                advice = "If there is no snow on it, check the inverter."
            found.append(finding("outage", output, spell, what, lost.sum(), advice, severity))
        return found

    def _during(self, spells: Sequence[Spell]) -> Mask:
        days = np.zeros(len(self.output.calendar), bool)
        for spell in spells:
            days[spell.days] = True
        return days


def _running_yield(output: Output) -> Floats:
    return np.where(own_past.stopped_days(output), np.nan, output.energy_kwh / output.pdc0_kw)
