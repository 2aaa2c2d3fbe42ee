"""The sentences that open a system's page. Any figure may be missing."""

import re
from collections.abc import Iterator

from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import KINDS
from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import day, label, lacking, listed, number
from pv_pipeline.thermal.materials import T98_LIMITS_C

_LOWEST_REAL_K = 0.005


def summary(system: Row) -> dict[str, str]:
    """Four short answers, by their questions."""
    answers = {
        "How hot it runs": _heat,
        "What that costs": _cost,
        "How sure we are": _certainty,
        "What to do": _advice,
    }
    return {question: _unbroken(" ".join(answer(system))) for question, answer in answers.items()}


def _unbroken(text: str) -> str:
    """Keep each figure on one line with its unit."""
    text = re.sub(r" (?=°C|%|cm\b|W/m²)", "\N{NO-BREAK SPACE}", text)
    return text.replace("%/°C", "%/\N{WORD JOINER}°C")


def _why_not(system: Row, needs: str) -> str:
    if missing := lacking(system, needs):
        return f"it needs {missing}"
    return "there are too few sound readings" if system["n_days"] else "there are no readings yet"


def _heat(system: Row) -> Iterator[str]:
    mean, k = system["temp_module_mean_c"], system["ross_k"]
    if mean is None and k is None:
        yield f"This is not known: {_why_not(system, 'poa_global temp_module')}."
        return
    if mean is not None:
        yield (
            f"In daylight the modules average {number(mean)} °C, and have reached "
            f"{number(system['temp_module_max_c'])} °C."
        )
    if system["bright_wm2"] is not None:
        delta_t = system["bright_delta_t_c"]
        yield (
            f"At {number(system['bright_wm2'])} W/m² of sunlight they run "
            f"{number(abs(delta_t))} °C {'above' if delta_t >= 0 else 'below'} the air."
        )
    if k is None:
        why = _why_not(system, "poa_global temp_module temp_air")
        yield f"How fast they warm with the light is not known: {why}."
    elif k < _LOWEST_REAL_K:
        yield "They hardly warm with the light, which no real module does."
    else:
        yield (
            f"They warm by {number(100 * k, 1)} °C per 100 W/m², against 2.1 °C on a typical "
            "open rack."
        )


def _cost(system: Row) -> Iterator[str]:
    heat, mounting = system["thermal_loss_pct"], system["mounting_loss_pct"]
    if heat is None:
        yield f"This is not known: {_why_not(system, 'poa_global temp_module')}."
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
    n_days = system["n_days"]
    if not n_days:
        yield "There are no readings yet."
        return
    kind = "simulated readings" if system["simulated"] else "readings"
    part = "" if n_days >= 270 else ", so a whole year may differ"
    yield f"The figures rest on {plural(n_days, 'day')} of {kind}{part}."
    low, high = system["ross_k_low"], system["ross_k_high"]
    if low is not None and high is not None:
        yield (
            f"With 95 % confidence, the warming is {number(100 * low, 2)} to "
            f"{number(100 * high, 2)} °C per 100 W/m²."
        )
    elif system["ross_k"] is not None:
        yield "That is too few to put an interval on the warming."
    if system["thermal_loss_pct"] is not None:
        source = "a typical" if system["datasheet_gamma"] is None else "the datasheet's"
        gamma = number(system["gamma_used_pct_per_c"], 2)
        yield f"The cost uses {source} temperature coefficient, {gamma} %/°C{_measured(system)}."
    if not system["screening"]:
        yield "Screening is off, so faulty readings may be in the figures."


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
    steps = [*_repairs(system), *_gap_advice(system), *_rating_advice(system)]
    if not system["n_days"] and not any(each["status"] == "error" for each in system["findings"]):
        yield "Add the logger's files, and run again."
    elif steps:
        yield from steps
    elif not system["screening"]:
        yield "Nothing was found. Turn screening on to look for faults in sensors and output."
    else:
        yield "The latest readings show no fault that needs a visit."
    yield from _past_faults(system)


def _repairs(system: Row) -> Iterator[str]:
    open_findings = (each for each in system["findings"] if each["status"] in ("error", "warning"))
    for code in dict.fromkeys(finding["code"] for finding in open_findings):
        yield KINDS[code].advice or f"Follow up the finding “{label(code)}” below."
    if system["ross_k"] is not None and system["ross_k"] < _LOWEST_REAL_K:
        yield "Check both temperature sensors before you rely on these figures."


def _past_faults(system: Row) -> Iterator[str]:
    findings = system["findings"]
    still_open = {each["code"] for each in findings if each["status"] in ("error", "warning")}
    if past := [f for f in findings if f["status"] == "past" and f["code"] not in still_open]:
        kinds = listed(list(dict.fromkeys(label(finding["code"]) for finding in past)))
        which = "An earlier fault" if len(past) == 1 else "Earlier faults"
        verb = "has" if len(past) == 1 else "have"
        last_seen = max(finding["last_date"] for finding in past)
        yield f"{which} ({kinds}) {verb} not been seen since {day(last_seen)}."


def _gap_advice(system: Row) -> Iterator[str]:
    best, gain, gap = system["best_gap_cm"], system["gap_gain_pct"], system["gap_cm"]
    if best is None:
        return
    if gain is None or gap is None:
        yield f"By the model, the best gap over this roof is {best:g} cm; compare it with yours."
    elif gain >= 0.5:  # Less would not pay for moving an array.
        yield (
            f"By the model, a roof gap of {best:g} cm in place of {gap:g} cm would give "
            f"{number(gain, 1)} % more energy."
        )


def _rating_advice(system: Row) -> Iterator[str]:
    t98 = system["t98_c"]
    if passed := [limit for limit in T98_LIMITS_C if t98 is not None and t98 > limit]:
        yield (
            f"Check that the modules are rated for high temperatures: they exceed {number(t98, 1)} "
            f"°C in 2 % of all hours, and IEC TS 63126 asks for a higher rating above "
            f"{max(passed)} °C."
        )
