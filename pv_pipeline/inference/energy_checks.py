"""Guesses against physics: a day's energy beside the rating, the other days and another meter."""

from collections.abc import Mapping, Sequence
from math import log
from typing import Any

import numpy as np
import pandas as pd

from pv_pipeline.core.channels import ENERGY_OF, MAPPABLE
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.behaviour import is_within
from pv_pipeline.inference.columns.guesses import Guess
from pv_pipeline.inference.columns.meanings import Rank
from pv_pipeline.inference.grains import Grain
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.loggers.names import listed

# A good day's energy, in kWh for each kW of rating: from a northern winter to a desert tracker.
_LEAST_YIELD, _USUAL_YIELD, _MOST_YIELD = 0.02, 3, 13
_LARGEST_DAY_IN_KWH = 1500  # Beyond it, a small roof in Wh is likelier than a plant in kWh.
_LARGEST_INVERTER_KW = 5000
_AGREEMENT = 0.15  # Hourly means of a power are rough.
_POLAR_LATITUDE = 63  # Beyond it, a summer's midnight is bright enough for some output.
_SMALLEST_DAY_IN_KWH, _FINEST_STEP_IN_KWH = 0.2, 5e-4
_ROUGHLY = (0.5, 2)
SAME_UNIT = (0.01, 100)  # Two energies further apart than this differ by a kilo.
_OTHER_PREFIX = 300  # No weather makes one day this much smaller than another.
_STANDBY_KWH = 0.5
_MOST_OVER_OTHER_DAYS, _FEWEST_DAYS = 4, 7  # In a week, some other day has sun as well.


def settle_units(proposals: Sequence[Proposal], rating_kw: float | None) -> None:
    """Where a header gives no unit, a meter and the power beside it or the rating may."""
    makers = [each for each in proposals if each.output]
    units = {guess.unit_in_force for each in proposals for guess in each.channels.values()}
    for proposal in makers:
        _settle_units(proposal, rating_kw and rating_kw / len(makers), "kW/m2" in units)


def _settle_units(proposal: Proposal, rating_kw: float | None, counts_in_kilo: bool) -> None:
    """`counts_in_kilo`: a logger that gives irradiance in kW/m² gives power in kW."""
    for power, energy in ENERGY_OF.items():
        guess, meter = proposal.guesses[power], proposal.guesses[energy]
        if guess.unit_doubt and (good_day := _good_day(proposal.daily_kwh(power))):
            if meter.columns and not meter.unit_doubt:
                _match(proposal, power, energy)
            elif power != proposal.output:  # DC goes with AC, so one doubt is enough.
                _match(proposal, power, "ac_power")
            elif rating_kw:
                # Earlier years may be in no unit at all, such as hundreds of watts.
                good_day = max(good_day, _good_day(proposal.daily_kwh(power).tail(365)))
                _rescale(proposal, power, _USUAL_YIELD * rating_kw / good_day)
                guess.unit_doubt = _may_be_energy(proposal, power, rating_kw)
            elif guess.is_meter:
                good_day *= _rescale(proposal, power, _likely_scale(guess, good_day))
                guess.unit_doubt = (
                    f"The header gives no unit. {guess.unit} is a guess, by which a good day gives "
                    f"{good_day:.3g} kWh. --set pdc0_kw=… would settle it."
                )
            else:
                largest = max(behaviour.peak(np.abs(each.values)) for each in guess.columns)
                if counts_in_kilo and guess.unit == "W" and largest < _LARGEST_INVERTER_KW:
                    _rescale(proposal, power, 1000)
                guess.unit_doubt += _may_be_energy(proposal, power, None)
        if meter.unit_doubt and guess.columns:
            _match(proposal, energy, power)


def check_energy(proposals: Sequence[Proposal], facts: Mapping[str, Any]) -> None:
    """Leave out a meter that counts something else, and say what else does not fit."""
    for power, energy in ENERGY_OF.items():
        makers = [each for each in proposals if power in each.channels]
        meters = [each for each in proposals if energy in each.channels and makers]
        for proposal in meters:
            if proposal in makers:
                _compare(proposal, [proposal], power)
        _check_site_meters([each for each in meters if each not in makers], makers, power)
    power = next((c for c in ENERGY_OF if any(c in each.channels for each in proposals)), "")
    if not (makers := [each for each in proposals if power in each.channels]):
        return
    remark = _implausible(total_kwh(makers, power), facts.get("pdc0_kw"))
    if remark and any(each.trial.readings for each in makers):
        makers[0].guesses[power].remarks.append(remark)
    for proposal in makers:
        if abs(facts.get("latitude", 0)) < _POLAR_LATITUDE and _works_at_night(proposal, power):
            proposal.guesses[power].remarks.append(
                "It shows output around midnight, which an array does not have. It may include a "
                "battery or be the site's use; or the time zone is not that of the logger's clock."
            )


def total_kwh(proposals: Sequence[Proposal], channel: str) -> "pd.Series[float]":
    return pd.concat([each.daily_kwh(channel) for each in proposals]).groupby(level=0).sum()


def usual_ratio(one: "pd.Series[float]", other: "pd.Series[float]") -> float:
    """Of two energies by day; NaN if they have no day with output in common."""
    one, other = one[one > 0].align(other[other > 0], join="inner")
    return float((one / other).median()) if len(one) else np.nan


def _good_day(days: "pd.Series[float]") -> float:
    return float(days[days > 0].quantile(0.75)) if (days > 0).any() else 0


def _likely_scale(meter: Guess, good_day_kwh: float) -> float:
    """No meter in kWh shows tenths of a watt-hour, on an array that makes next to nothing."""
    is_too_fine = behaviour.resolution(meter.columns[0].values) < _FINEST_STEP_IN_KWH
    if good_day_kwh < _SMALLEST_DAY_IN_KWH and is_too_fine:
        return 1e3
    return 1e-3 if good_day_kwh > _LARGEST_DAY_IN_KWH else 1


def _may_be_energy(proposal: Proposal, power: str, rating_kw: float | None) -> str:
    """A "generation" may be each row's energy, which looks like a weak power in short rows."""
    guess, hours = proposal.guesses[power], (proposal.trial.interval_s or 3600) / 3600
    if guess.is_meter or guess.columns[0].ideas & {"power", "ac", "dc"} or hours >= 1:
        return ""
    cure = f' If it is each row\'s energy, set its unit to "{guess.unit}h".'
    if not rating_kw:
        return cure
    share = behaviour.peak(proposal.sensors(power).sum(axis=1).abs().to_numpy()) / rating_kw / 1000
    return (share < hours) * (
        f"The header gives no unit. In {guess.unit} it reaches only {share:.0%} of pdc0_kw.{cure}"
    )


def _match(proposal: Proposal, channel: str, known: str) -> None:
    times = usual_ratio(proposal.daily_kwh(known), proposal.daily_kwh(channel))
    if not np.isnan(times) and is_within(times / _rescale(proposal, channel, times), _ROUGHLY):
        proposal.guesses[channel].unit_doubt = ""


def _rescale(proposal: Proposal, channel: str, factor: float) -> float:
    """Choose the unit that comes closest to this factor, and give the factor that it brings."""
    guess = proposal.guesses[channel]
    units = MAPPABLE["ac_energy" if guess.is_meter else "ac_power"].units
    scales = {unit: scale for unit, (scale, _) in units.items()}
    before = scales[guess.unit_in_force]
    unit = min(scales, key=lambda each: abs(log(scales[each] / before / factor)))
    if unit != guess.unit:
        guess.unit_doubt = guess.unit_doubt.replace(f" {guess.unit} is", f" {unit} is")
        guess.unit = unit
        proposal.try_reading()
    return scales[unit] / before


def _check_site_meters(meters: list[Proposal], makers: list[Proposal], power: str) -> None:
    """Meters in files of their own are added up, so together they must count the output once."""
    if not meters or not abs(_times_the_power(meters, makers, power) - 1) > _AGREEMENT:
        return
    for proposal in meters:
        _compare(proposal, makers, power)
    for proposal in [each for each in meters if ENERGY_OF[power] in each.channels][1:]:
        proposal.leave_out(ENERGY_OF[power], "counts what another source's meter does")


def _times_the_power(meters: list[Proposal], makers: list[Proposal], power: str) -> float:
    if meters == makers and all(_parts_agree(each, power) for each in makers):
        return 1
    counted, made = total_kwh(meters, ENERGY_OF[power]), total_kwh(makers, power)
    rough = usual_ratio(counted, made)
    for each in makers:
        made = made.drop(_broken_days(each, power), errors="ignore")
    return usual_ratio(counted, made) if is_within(rough, SAME_UNIT) else rough


def _parts_agree(proposal: Proposal, power: str) -> bool:
    """With a counter for each inverter, one that is idle or wild does not discredit the others."""
    counted, made = (proposal.daily_kwh_by_part(each) for each in (ENERGY_OF[power], power))
    if len(counted) != len(made) or len(made) < 2:
        return False
    agree = [abs(usual_ratio(*pair) - 1) < _AGREEMENT for pair in zip(counted, made, strict=True)]
    return 2 * sum(agree) >= len(agree)


def _compare(proposal: Proposal, makers: list[Proposal], power: str) -> None:
    meter, guess = proposal.guesses[ENERGY_OF[power]], makers[0].guesses[power]
    times = _times_the_power([proposal], makers, power)
    if not abs(times - 1) > _AGREEMENT:
        return
    why = f"gives {times:.3g} times the energy of {listed(guess.names, 3)}"
    if not is_within(times, SAME_UNIT):
        why += ", so one of the two has another unit than its header says"
    if meter.is_given:
        meter.remarks.append(f"It {why}. It must count the same output.")
    elif makers == [proposal] and _is_better_named(meter, guess):
        guess.leave_out(f"gives {1 / times:.3g} times the energy of {listed(meter.names, 3)}")
        meter.remarks += guess.notes
        proposal.guesses[power], proposal.guesses[ENERGY_OF[power]] = meter, Guess()
        proposal.try_reading()
    else:
        proposal.leave_out(ENERGY_OF[power], f"{why}. If it is the right one, make it {power}")
        guess.remarks += meter.notes  # Either may be the wrong one.
        meter.notes = []


def _is_better_named(meter: Guess, power: Guess) -> bool:
    is_vague = power.columns[0].meaning.rank <= Rank.LIKELY and not power.is_given
    return is_vague and meter.columns[0].meaning.rank > Rank.LIKELY


def _broken_days(proposal: Proposal, power: str) -> list[pd.Timestamp]:
    """Days on which the logger missed some of the output."""
    if proposal.guesses[power].is_meter:
        return []
    hourly = proposal.hourly_watts(power)
    times = pd.DatetimeIndex(hourly.index)
    has_neighbours = np.all([(times + pd.Timedelta(hours=n)).isin(times) for n in (-1, 1)], axis=0)
    return list(
        times[~has_neighbours & (hourly > behaviour.HIGH_SHARE * hourly.max())].normalize().unique()
    )


def _implausible(days: "pd.Series[float]", rating_kw: float | None) -> str:
    if not (good_day := _good_day(days)):
        return "It gives no energy on any day. Check the column and its sign." * (len(days) != 1)
    if rating_kw and not _LEAST_YIELD < good_day / rating_kw < _MOST_YIELD:
        return (
            f"A good day gives {good_day:.3g} kWh, where an array of {rating_kw:g} kW gives about "
            f"{_USUAL_YIELD * rating_kw:.3g} to {2 * _USUAL_YIELD * rating_kw:.3g}. The column, "
            "its unit or pdc0_kw is wrong."
        )
    if len(small := days[(days > _STANDBY_KWH) & (days < days.max() / _OTHER_PREFIX)]) > 1:
        return (
            f"{small.index[0]:%Y-%m-%d} gives {small.iloc[0]:.3g} kWh, and another day "
            f"{days.max():,.0f}. If the column's unit or meaning changed, give each part a source."
        )
    others = days.drop(days.idxmax())
    most = _MOST_YIELD * rating_kw if rating_kw else _MOST_OVER_OTHER_DAYS * others.max()
    if days.max() > most and (rating_kw or len(others) >= _FEWEST_DAYS):
        return (
            f"{days.idxmax():%Y-%m-%d} gives {days.max():.3g} kWh, and no other day more than "
            f"{others.max():.3g}. Look at that day's rows."
        )
    return ""


def _works_at_night(proposal: Proposal, channel: str) -> bool:
    if proposal.grain != Grain.READINGS:
        return False
    sensors = proposal.sensors(channel)
    if proposal.guesses[channel].is_meter:
        gains = {name: behaviour.gains(each.to_numpy()) for name, each in sensors.items()}
        sensors = pd.DataFrame(gains, sensors.index)
    output = sensors.sum(axis=1, min_count=1)
    hour = pd.DatetimeIndex(output.index).hour.to_numpy(np.float64)
    return behaviour.works_in_the_dark(output.to_numpy(), hour)
