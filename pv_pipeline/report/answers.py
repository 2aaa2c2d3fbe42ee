"""What an owner asks, answered in plain words. Any figure may be missing."""

from collections.abc import Iterator

from pv_pipeline.core.counting import listed, plural
from pv_pipeline.report.accounts import Account, step_name
from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import (
    day,
    days,
    energy,
    headline,
    kind_of,
    lower_first,
    money,
    number,
    priced,
    prose,
    share,
)

OUTPUT_FAULTS = ("outage", "underperforming", "soiled")

_AS_EXPECTED_PCT = 95  # A month of a healthy array strays this far on satellite light.
_CLEAN_RATIO = 0.98
_DRY_WEEKS = 8
_WEAK_SHARE = 0.9  # Of an inverter's usual share of the energy.
_DOUBTED = "That is not sure: some readings look wrong, and all figures here rest on them."


def verdict(system: Row) -> tuple[str, str]:
    """A headline, and its tone: a status of system_status, or `plain`."""
    if system["code"]:
        return headline(system["code"]), system["status"]
    if not system["n_days"]:
        return "There are no readings yet", "plain"
    if system["status"] == "known":
        return "A known fault is not yet mended", "plain"
    if system["status"] == "idle":
        return "It has made nothing for days", "idle"
    accounted_pct = (system["vs_expected_30d_pct"] or 0) + (system["snow_30d_pct"] or 0)
    if system["screening"] and accounted_pct >= _AS_EXPECTED_PCT:
        return "It is working as it should", "ok"
    if system["energy_30d_kwh"] is None:
        return "Its output is not logged", "plain"
    return "No fault was found at the last reading", "plain"


def answers(system: Row, account: Account) -> dict[str, str]:
    """By their questions, leaving out any that has no answer."""
    found = {
        "Is it working?": _working(system),
        "How much did it make?": made(system, account),
        "Where did the rest go?": losses(system, account),
    }
    if system["doubt"]:  # The waterfall still shows them, but no sentence vouches for them.
        del found["Where did the rest go?"]
    return {question: text for question, answer in found.items() if (text := prose(answer))}


def to_do(system: Row) -> list[str]:
    """Each next step once: any doubt, then the costliest. What is past or known gives none."""
    needed = [each["code"] for each in system["findings"] if each["needs_action"]]
    codes = dict.fromkeys(filter(None, [system["doubt"], *needed]))
    steps = [
        prose([kind_of(code).advice, *_particulars(system, code)])
        for code in codes
        if kind_of(code).advice
    ]
    if not system["n_days"] and system["status"] == "unknown":
        return ["Add the logger's files, and run again."]
    if system["status"] == "idle":
        steps.insert(0, "Check the inverter and the meter, unless snow or darkness explains it.")
    is_known = any(each["code"] == "soiled" for each in _known_faults(system))
    wash = "" if "soiled" in codes or is_known else prose(washing(system))
    if steps:
        return [*steps, wash] if wash and not _is_clean(system) else steps
    if not system["screening"]:
        return ["Turn screening on, to have faults looked for."]
    return [prose(["Nothing." if _is_clean(system) else "Nothing is urgent.", wash]).strip()]


def washing(system: Row) -> Iterator[str]:
    kept, weekly_kwh = system["soiling_ratio_now"], system["soiling_kwh_per_week"]
    if kept is None or weekly_kwh is None:
        return
    if _is_clean(system):
        yield "The readings show no dirt that is worth a wash."
        return
    yield (
        f"Dirt now takes {number(100 * (1 - kept))} % of the output, or about "
        f"{priced(weekly_kwh, system)} a week."
    )
    if (cost := system["soiling_cost_per_week"]) is not None:
        yield (
            f"With {_DRY_WEEKS} dry weeks ahead, a wash pays if it costs under "
            f"{money(_DRY_WEEKS * cost, system['currency'])}."
        )


def made(system: Row, account: Account) -> Iterator[str]:
    if not account:
        return
    span = days(account.first_date, account.last_date)
    when = f"On {span}" if account.first_date == account.last_date else f"From {span}"
    side = " before the inverter" if system["energy_basis"] == "dc" else ""
    price = system["price_per_kwh"]
    worth = f", worth {money(price * account.made_kwh, system['currency'])}" if price else ""
    yield f"{when} it made {energy(account.made_kwh)}{side}{worth}."
    if system["doubt"]:
        yield "Some readings look wrong, so these figures are provisional."
        return
    if (expected := account.expected_kwh) is not None:
        yield (
            f"That is {share(account.vs_expected_pct)} % of the {energy(expected)} that it "
            "should make in that weather, clean and whole."
        )
    elif account.vs_expected_pct is not None:
        yield (
            f"On the {plural(int(account.total('n_judged')), 'day')} whose sunlight is known, it "
            f"made {share(account.vs_expected_pct)} % of what it should."
        )
    yield from _missing(system, account)


def losses(system: Row, account: Account) -> Iterator[str]:
    due, rated = account.total("due_kwh"), account.total("rated_kwh")
    if due <= 0:
        return
    causes = sorted(("outage", "soiling", "snow", "clipping"), key=account.lost, reverse=True)
    named = [
        f"{priced(account.lost(step), system)} to {lower_first(step_name(step, system))}"
        for step in causes
        if account.lost(step) >= 0.001 * due
    ]
    if named:
        yield f"It lost {listed(named)}."
    elif account.lost("other") < 0.01 * due:
        yield "Nothing to speak of was lost to faults, dirt or snow."
    if account.lost("other") >= 0.01 * due:
        yield f"A shortfall of {energy(account.lost('other'))} has no known cause."
    usual = [
        f"{number(pct)} % to {lower_first(step_name(step, system))}"
        for step in ("heat", "ageing", "design")
        if rated > 0 and (pct := 100 * account.lost(step) / rated) >= 0.5
    ]
    if usual:
        yield f"Every array also falls short of its rating: this one loses {listed(usual)}."


def basis(system: Row) -> list[str]:
    """Short labels for whatever is not a measurement of what it seems to be."""
    labels = {
        "Sunlight estimated from satellite": system["irradiance_basis"] == "satellite",
        "Sunlight modelled from a level sensor": system["irradiance_basis"] == "horizontal",
        "Module temperature modelled": system["temp_module_basis"] == "modelled",
        "DC energy, before the inverter": system["energy_basis"] == "dc",
    }
    return [label for label, applies in labels.items() if applies]


def _working(system: Row) -> Iterator[str]:
    if not system["n_days"]:
        return
    status, last = system["status"], day(system["last_date"])
    if status in ("fault", "dirty"):
        opening = "Not as it should," if status == "fault" else "Yes, but it has been dirty"
        since = f"since {day(system['since'])}" if system["since"] else "for some time"
        yield f"{opening} {since}."
        if weekly_kwh := system["losing_kwh_per_week"]:
            yield f"It is losing about {priced(weekly_kwh, system)} a week."
        if system["doubt"]:
            yield _DOUBTED
    elif status == "silent":
        yield f"That is not known: nothing has come from the logger since {last}."
    elif status == "idle":
        yield f"Perhaps not: its last days of readings, up to {last}, show no energy."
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
    if system["vs_expected_30d_pct"] is not None:
        span = "its last 30 days" if system["n_days"] > 30 else "its few days of readings"
        yield f"In {span} it made {share(system['vs_expected_30d_pct'])} % of what it should."
        if (system["snow_30d_pct"] or 0) >= 1:
            yield f"Snow took {number(system['snow_30d_pct'])} %."
        yield from _lately_mended(system)
    elif system["energy_30d_kwh"] is not None and status not in ("fault", "dirty"):
        why = "Without its weather, a" if system["peak_sun_hours"] is None else "A"
        yield f"{why} small loss would not show."


def _lately_mended(system: Row) -> Iterator[str]:
    """The last of each kind of loss that ended in the last 30 days, which explains them."""
    ended = {
        each["code"]: each["last_date"]
        for each in reversed(system["findings"])
        if each["code"] in OUTPUT_FAULTS and each["standing"] == "past" and not each["is_past"]
    }
    for code, last_date in ended.items():
        yield f"{headline(code, ongoing=False)} until {day(last_date)}."


def _particulars(system: Row, code: str) -> Iterator[str]:
    if code == "soiled":
        yield from washing(system)
    elif code in OUTPUT_FAULTS and code == system["code"]:
        weak = [
            f"“{each['inverter']}”"
            for each in system["inverters"]
            if each["share_pct"] is not None
            and each["share_pct"] < _WEAK_SHARE * (each["usual_share_pct"] or 0)
        ]
        if weak:
            yield f"Start with {listed(weak)}: the other inverters are doing better."


def _missing(system: Row, account: Account) -> Iterator[str]:
    counts = {"": account.n_missing(system), "part of ": int(account.total("n_partial"))}
    if gaps := [f"{part}{plural(n, 'day')}" for part, n in counts.items() if n]:
        unmeasured = account.total("unmeasured_kwh")
        is_much = unmeasured >= 0.001 * account.made_kwh and unmeasured > 0
        more = f", in which it should have made about {energy(unmeasured)} more" * is_much
        yield f"Readings are missing for {listed(gaps)}{more}."


def _is_clean(system: Row) -> bool:
    return (system["soiling_ratio_now"] or 1) > _CLEAN_RATIO


def _known_faults(system: Row) -> list[Row]:
    return [
        each
        for each in system["findings"]
        if each["acknowledged"] and each["ongoing"] and each["code"] in OUTPUT_FAULTS
    ]
