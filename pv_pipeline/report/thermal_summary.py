"""The sentences that open the thermal studies. Any figure may be missing."""

from collections.abc import Iterator

from pv_pipeline.core.constants import OPEN_RACK_K
from pv_pipeline.core.counting import plural
from pv_pipeline.core.formats import number
from pv_pipeline.report.accounts import last_year
from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import priced, prose
from pv_pipeline.thermal.materials import T98_LIMITS_C

_LOWEST_REAL_K = 0.005  # A quarter of an open rack's: no real module stays so cool (°C·m²/W).
_MIN_GAP_GAIN_PCT = 0.5  # Less would not pay for moving an array.
_MIN_YEAR_DAYS = 350  # With this many days of energy, twelve months' total is a year's.
_MIN_SEASONS_DAYS = 270  # A shorter record misses a season.


def summary(system: Row) -> dict[str, str]:
    """Short answers by their questions, leaving out any that has none."""
    answers = {
        "How hot it runs": _heat,
        "What heat costs": _cost,
        "How sure we are": _certainty,
        "What would help": _advice,
    }
    texts = {question: prose(answer(system)) for question, answer in answers.items()}
    return {question: text for question, text in texts.items() if text}


def _heat(system: Row) -> Iterator[str]:
    mean, k = system["temp_module_mean_c"], system["ross_k"]
    if mean is not None:
        yield (
            f"In daylight the modules average {number(mean)} °C, and have reached "
            f"{number(system['temp_module_max_c'])} °C."
        )
    if k is None:
        return
    if k < _LOWEST_REAL_K:
        yield "They hardly warm with irradiance, which no real module does."
        return
    if (rise := system["delta_t_1000_c"]) is not None:
        yield f"At 1,000 W/m² they run {number(rise)} °C above the air."
    yield (
        f"They warm by {number(100 * k, 1)} °C per 100 W/m², against "
        f"{number(100 * OPEN_RACK_K, 1)} °C on a typical open rack."
    )


def _cost(system: Row) -> Iterator[str]:
    heat, mounting = system["thermal_loss_pct"], system["mounting_loss_pct"]
    if heat is None:
        return
    if abs(heat) < 0.05:
        yield "Heat costs next to nothing, compared with modules at their rated 25 °C."
    elif heat > 0:
        yield (
            f"Heat costs {number(heat, 1)} % of the energy that the modules would give at their "
            "rated 25 °C."
        )
    else:
        yield (
            f"The modules run cool enough to give {number(-heat, 1)} % more energy than at their "
            "rated 25 °C."
        )
    if mounting is None:
        return
    if abs(mounting) < 0.05:
        yield "A typical open rack in the same weather would give the same."
    else:
        yield (
            f"Compared with a typical open rack in the same weather, running "
            f"{'warmer loses' if mounting > 0 else 'cooler gains'} {number(abs(mounting), 1)} %."
        )


def _certainty(system: Row) -> Iterator[str]:
    low, high = system["ross_k_low"], system["ross_k_high"]
    if low is not None and high is not None:
        yield (
            f"With 95 % confidence, the warming is {number(100 * low, 2)} to "
            f"{number(100 * high, 2)} °C per 100 W/m²."
        )
    elif system["ross_k"] is not None:
        yield "The days are too few to put an interval on the warming."
    if system["thermal_loss_pct"] is None:
        return
    if system["temp_module_basis"] == "modelled":
        yield "This is an estimate: the modules' temperature is modelled from the weather."
    source = "a typical" if system["datasheet_gamma"] is None else "the datasheet's"
    gamma = number(system["gamma_used_pct_per_c"], 2)
    yield f"The cost uses {source} temperature coefficient, {gamma} %/°C{_measured(system)}."
    if 0 < (system["n_days"] or 0) < _MIN_SEASONS_DAYS:
        yield "A whole year may differ."


def _measured(system: Row) -> str:
    low, high = system["gamma_low"], system["gamma_high"]
    if low is None or high is None:
        return ""
    # Judged as printed, so that the sentence never contradicts its own figures.
    agrees = round(low, 2) <= round(system["gamma_used_pct_per_c"], 2) <= round(high, 2)
    return (
        f"; the readings {'agree' if agrees else 'differ'}, at {number(low, 2)} to "
        f"{number(high, 2)} %/°C"
    )


def _advice(system: Row) -> Iterator[str]:
    if system["ross_k"] is not None and system["ross_k"] < _LOWEST_REAL_K:
        yield "Check both temperature sensors before you rely on these figures."
    yield from gap_advice(system)
    if system["best_gap_cm"] is not None and system["gap_cm"] is None:
        best = system["best_gap_cm"]
        yield f"By the model, the best gap over this roof is {best:g} cm; compare it with yours."
    yield from _rating_advice(system)


def gap_advice(system: Row) -> Iterator[str]:
    if gain := gap_gain(system):
        yield (
            f"A gap of {system['best_gap_cm']:g} cm to the roof, in place of "
            f"{system['gap_cm']:g} cm, would win an estimated {gain}."
        )


def gap_gain(system: Row) -> str:
    """What moving to the best gap would win; empty where that is unknown or too little."""
    pct = system["gap_gain_pct"]
    if pct is None or system["gap_cm"] is None or pct < _MIN_GAP_GAIN_PCT:
        return ""
    gain = f"{number(pct, 1)} % more energy"
    if not (year := last_year(system)):
        return gain
    span = "a year" if year.n_days >= _MIN_YEAR_DAYS else f"in {plural(year.n_days, 'day')}"
    return f"{gain}, or {priced(pct / 100 * year.made_kwh, system)} {span}"


def _rating_advice(system: Row) -> Iterator[str]:
    t98 = system["t98_c"]
    if passed := [limit for limit in T98_LIMITS_C if t98 is not None and t98 > limit]:
        yield (
            f"Check that the modules are rated for high temperatures: they exceed {number(t98, 1)} "
            f"°C in 2 % of all hours, and IEC TS 63126 asks for a higher rating above "
            f"{max(passed)} °C."
        )
