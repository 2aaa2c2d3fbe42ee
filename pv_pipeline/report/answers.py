"""The verdict and the answers that open a system's page. Any figure may be missing."""

from collections.abc import Iterator

from pv_pipeline.core.counting import listed, plural
from pv_pipeline.core.formats import number
from pv_pipeline.report import wording
from pv_pipeline.report.accounts import (
    NORMAL_SCATTER_PCT,
    SHORTFALLS,
    Account,
    last_month,
    last_year,
    month_so_far,
    step_name,
    year_before,
)
from pv_pipeline.report.facts import Row
from pv_pipeline.report.thermal_summary import gap_advice
from pv_pipeline.report.wording import (
    day,
    days,
    energy,
    headline,
    kind_of,
    lower_first,
    money,
    month_name,
    priced,
    prose,
    share,
)

OUTPUT_FAULTS = ("outage", "underperforming", "soiled", "tracker_stalled")

_MIN_NAMED_SHARE = 0.001  # Of expected energy. A smaller loss gets no sentence.
_CLEAN_RATIO = 0.98  # Less soiling than this never pays for a wash.
_DRY_WEEKS = 8  # A usual dry spell, over which a wash must pay.
_MIN_WHOLE_BUDGET_PCT = 99.5  # Any less does not round to 100.
_MOST_PARTS = 3  # Named in one sentence.
_DOUBTED = "That is not sure: some readings look wrong, and all figures here rest on them."


def verdict(system: Row) -> tuple[str, str]:
    """The status in words, the same on every page, and its tone: a status, or `plain`."""
    if system["code"]:
        return headline(system["code"], part=system["part"]), system["status"]
    if not system["n_days"]:
        return "There are no readings yet", "plain"
    if system["status"] == "known":
        return "A known fault is not yet mended", "plain"
    if system["status"] == "idle":
        return "It is making nothing", "idle"
    accounted_pct = (system["vs_expected_30d_pct"] or 0) + (system["snow_30d_pct"] or 0)
    if system["screening"] and accounted_pct >= 100 - NORMAL_SCATTER_PCT:
        return "It is working as it should", "ok"
    if system["energy_30d_kwh"] is None:
        return "Its output is not logged", "plain"
    return "No fault at the last reading", "plain"


def answers(system: Row) -> dict[str, str]:
    """By their questions, leaving out any that has no answer."""
    month, year = last_month(system), last_year(system)
    found = {}
    if month:
        found[f"How did {month_name(month.period)} go?"] = prose(
            [*_how_it_went(system, month), *_a_year_before(system, month)]
        )
    found["Is it working?"] = prose(_working(system))
    if year.n_days > month.n_days:
        is_young = year.made_kwh == Account(system["months"]).made_kwh and year.n_days < 365
        found["And since the start?" if is_young else "And the last twelve months?"] = prose(
            _how_it_went(system, year)
        )
    return {question: text for question, text in found.items() if text}


def to_do(system: Row) -> list[str]:
    """Each next step once: any doubt, then the costliest. What is past or known gives none."""
    needed = [each["code"] for each in system["findings"] if each["needs_action"]]
    codes = dict.fromkeys(filter(None, [system["doubt"], *needed]))
    steps = [
        prose([kind_of(code).advice, *_parts_to_check(system, code), remedy(system, code)])
        for code in codes
        if kind_of(code).advice
    ]
    if not system["n_days"] and system["status"] == "unknown":
        return ["Add the logger's files, and run again."]
    if system["status"] == "idle":
        steps.insert(0, "Check the inverter and the meter, unless snow or darkness explains it.")
    is_known = any(each["code"] == "soiled" for each in _known_faults(system))
    wash = "" if "soiled" in codes or is_known else prose(_washing(system))
    if steps:
        return [*steps, wash] if wash and not _is_clean(system) else steps
    if not system["screening"]:
        return ["Turn screening on, to have faults looked for."]
    return [prose(["Nothing." if _is_clean(system) else "Nothing is urgent.", wash])]


def remedy(system: Row, code: str) -> str:
    """What the cure for a finding would win, where that can be worked out."""
    if code == "soiled":
        return prose(_washing(system))
    return prose(gap_advice(system)) if code == "runs_hot" else ""


def some_parts(findings: list[Row]) -> str:
    """The inverters or strings that these findings name, in their order."""
    names = [f"“{part}”" for part in dict.fromkeys(each["part_name"] for each in findings) if part]
    if len(names) > _MOST_PARTS + 1:
        names[_MOST_PARTS:] = [f"{len(names) - _MOST_PARTS:,} more"]
    return listed(names)


def missing_time(system: Row, account: Account) -> Iterator[str]:
    counts = {"": account.n_missing(system), "part of ": int(account.total("n_incomplete"))}
    if gaps := [f"{part}{plural(n, 'day')}" for part, n in counts.items() if n]:
        yield f"Readings are missing for {listed(gaps)}."
        if (unmeasured := account.total("unmeasured_kwh")) > _MIN_NAMED_SHARE * account.made_kwh:
            yield f"That time should have given about {energy(unmeasured)} more."
    if (estimated := account.total("estimated_kwh")) > _MIN_NAMED_SHARE * account.made_kwh:
        yield f"The total includes an estimate of {energy(estimated)} for gaps in the readings."


def curtailment(system: Row, account: Account) -> Iterator[str]:
    """Expected energy is already cut to such limits, so this is no part of a shortfall."""
    if (kwh := account.lost("curtailment")) > _MIN_NAMED_SHARE * account.made_kwh:
        yield (
            f"The grid, an export limit or a full battery held back a further {priced(kwh, system)}"
            ", which is no fault."
        )


def against_budget(account: Account) -> Iterator[str]:
    if (pct := account.vs_budget_pct) is None:
        return
    budget = energy(account.total("budget_kwh"))
    if (measured := account.budget_measured_pct) < _MIN_WHOLE_BUDGET_PCT:
        time = f"the {number(measured)} % of the time that was measured"
        yield f"For {time}, the budget was {budget}, and {share(pct)} % of that was made."
    else:
        yield f"The budget was {budget}, and {share(pct)} % of that was made."


def basis(system: Row) -> list[str]:
    """Short labels for whatever is not a measurement of what it seems to be."""
    labels = {
        "Sunlight estimated from satellite": system["irradiance_basis"] == "satellite",
        "Sunlight modelled from a level sensor": system["irradiance_basis"] == "horizontal",
        "Orientation estimated from the power": system["is_orientation_estimated"],
        "Module temperature modelled": system["temp_module_basis"] == "modelled",
        "DC energy, before the inverter": system["energy_basis"] == "dc",
    }
    return [label for label, applies in labels.items() if applies]


def _how_it_went(system: Row, account: Account) -> Iterator[str]:
    span = days(account.first_date, account.last_date)
    opening = f"On {span} it" if account.n_days == 1 else f"From {span} it"
    if account.is_whole_months and account.n_days <= 31:
        opening = "It"
    side = " before the inverter" if system["energy_basis"] == "dc" else ""
    made = f"{opening} made {energy(account.made_kwh)}{side}"
    pct, expected = share(account.vs_expected_pct), account.expected_kwh
    if system["doubt"] or account.vs_expected_pct is None:
        yield f"{made}."
    elif expected is not None:
        yield f"{made}: {pct} % of the {energy(expected)} expected for the weather."
    else:
        known = plural(int(account.total("n_compared")), "day")
        yield f"{made}: {pct} % of what was expected, on the {known} whose sunlight is known."
    if price := system["price_per_kwh"]:
        rate = "" if system["currency"] else f" at {wording.price(price)} per kWh"
        yield f"Its output is worth {money(price * account.made_kwh, system['currency'])}{rate}."
    if system["doubt"]:  # The waterfall still shows the losses, but no sentence vouches for them.
        yield "Some readings look wrong, so these figures are provisional."
        return
    yield from _losses(system, account)
    yield from against_budget(account)
    yield from missing_time(system, account)


def _a_year_before(system: Row, month: Account) -> Iterator[str]:
    """The only yardstick of a system whose weather is not known."""
    before = year_before(system, month)
    if month.vs_expected_pct is None and month.is_whole and before.is_whole:
        yield f"In {month_name(before.period)} it made {energy(before.made_kwh)}."


def _losses(system: Row, account: Account) -> Iterator[str]:
    expected = account.total("compared_expected_kwh")
    least_kwh = _MIN_NAMED_SHARE * (expected or account.made_kwh)
    about = "" if expected else "an estimated "
    named = [
        f"{priced(account.lost(step), system)} to {lower_first(step_name(step, system))}"
        for step in sorted(SHORTFALLS, key=account.lost, reverse=True)
        if account.lost(step) > least_kwh
    ]
    if named:
        yield f"It lost {about}{listed(named)}."
    if expected and account.unexplained_kwh >= NORMAL_SCATTER_PCT / 100 * expected:
        yield f"A shortfall of {energy(account.unexplained_kwh)} has no known cause."
    yield from curtailment(system, account)


def _working(system: Row) -> Iterator[str]:
    if not system["n_days"]:
        return
    status, last = system["status"], day(system["last_date"])
    if status in ("fault", "dirty") or (status == "check" and system["losing_kwh_per_week"]):
        opening = "Yes, but it has been dirty" if status == "dirty" else "Not as it should,"
        since = f"since {day(system['since'])}" if system["since"] else "for some time"
        yield f"{opening} {since}."
        if weekly_kwh := system["losing_kwh_per_week"]:
            yield f"It is losing about {priced(weekly_kwh, system)} a week."
        if system["doubt"]:
            yield _DOUBTED
    elif system["code"] == "power_missing":
        yield f"That is not known: power has not been logged since {day(system['since'])}."
    elif status == "silent":
        yield f"That is not known: nothing has come from the logger since {last}."
    elif status == "idle":
        yield f"Perhaps not: its latest readings, up to {last}, show no energy."
        if any(each["code"] == "snow" and each["ongoing"] for each in system["findings"]):
            yield "Snow most likely covers it."
        return
    elif known := _known_faults(system):
        yield f"Not as it should, since {day(known[0]['first_date'])}. You know of this."
    elif system["doubt"]:
        yield _DOUBTED
    elif system["energy_30d_kwh"] is None:
        yield f"That is not known: the readings up to {last} have no power or energy."
    elif not system["screening"]:
        yield "Faults were not looked for, since screening is off."
    else:
        yield f"Its output showed no fault at the last reading, on {last}."
    yield from _lately_mended(system)
    if (so_far := month_so_far(system)).vs_expected_pct is not None and not system["doubt"]:
        pct = share(so_far.vs_expected_pct)
        yield f"So far in {month_name(so_far.period)} it has made {pct} % of what was expected."
    is_unjudged = system["vs_expected_30d_pct"] is None and system["energy_30d_kwh"] is not None
    if is_unjudged and status not in ("fault", "dirty"):
        why = "Without its weather, a" if system["peak_sun_hours"] is None else "A"
        yield f"{why} small loss would not show."


def _lately_mended(system: Row) -> Iterator[str]:
    """The last of each kind of loss that ended in the last 30 days, and has not come back."""
    ended = {
        each["code"]: each
        for each in reversed(system["findings"])
        if each["code"] in OUTPUT_FAULTS and each["standing"] == "past" and not each["is_past"]
    }
    for each in system["findings"]:
        if each["ongoing"]:
            ended.pop(each["code"], None)
    for code, each in ended.items():
        yield f"{headline(code, False, each['part'])} until {day(each['last_date'])}."


def _washing(system: Row) -> Iterator[str]:
    kept, weekly_kwh = system["soiling_ratio_now"], system["soiling_kwh_per_week"]
    if kept is None or weekly_kwh is None:
        return
    if _is_clean(system):
        yield "The readings show no dirt that is worth a wash."
        return
    if system["status"] == "dirty" and system["n_to_do"] == 1 and system["losing_kwh_per_week"]:
        weekly_kwh = system["losing_kwh_per_week"]  # As the status says.
        yield f"The dirt takes about {priced(weekly_kwh, system)} a week."
    else:
        yield (
            f"Dirt now takes {number(100 * (1 - kept))} % of the output, or about "
            f"{priced(weekly_kwh, system)} a week."
        )
    if system["price_per_kwh"]:
        limit = money(_DRY_WEEKS * weekly_kwh * system["price_per_kwh"], system["currency"])
        yield f"With {_DRY_WEEKS} dry weeks ahead, a wash pays if it costs under {limit}."


def _parts_to_check(system: Row, code: str) -> Iterator[str]:
    alike = [each for each in system["findings"] if each["code"] == code and each["needs_action"]]
    if parts := some_parts(alike):
        yield f"Start with {parts}."


def _is_clean(system: Row) -> bool:
    return (system["soiling_ratio_now"] or 1) > _CLEAN_RATIO


def _known_faults(system: Row) -> list[Row]:
    return [
        each
        for each in system["findings"]
        if each["acknowledged"] and each["ongoing"] and each["code"] in OUTPUT_FAULTS
    ]
