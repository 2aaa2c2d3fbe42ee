"""News in plain text, for a message and for the terminal alike."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from pv_pipeline.alerts.news import Change, News, worst_first
from pv_pipeline.core.counting import plural
from pv_pipeline.core.formats import amount, money, with_written_dates

LABELS: dict[Change, str] = {
    "began": "New",
    "worsened": "Much worse",
    "passed": "Came and went",
    "ended": "Over",
    "withdrawn": "No longer found",
}
_MOST_ENTRIES = 20
_MOST_ALIKE = 3  # Of one system's files or inverters, say.


def title(news: Sequence[News]) -> str:
    """Services escape no title, so it has only characters that no markup acts on."""
    first, *others = _groups(news)
    worst = first[0]
    name = _plain(worst.name or worst.system_id or "")
    what = f"{LABELS[worst.change]}: {worst.title}" if worst.change != "began" else worst.title
    what += f", {_plain(_parts(first))}" if worst.part else ""
    n_more = sum(map(len, others)) + (0 if worst.part else len(first) - 1)
    more = f", and {n_more:,} more" if n_more else ""
    return f"{_clip(name, 40) or 'pv-pipeline'}: {what}{more}"


def body(
    news: Sequence[News], most: int = _MOST_ENTRIES, fits: Callable[[str], bool] = bool
) -> str:
    """The worst in full, as many as fit, and a count of the rest."""
    groups = _groups(news)
    for count in range(min(most, len(groups)), 0, -1):
        rest = [each for group in groups[count:] for each in group]
        text = "\n\n".join([*map(_entry, groups[:count]), *([_tally(rest)] if rest else [])])
        if fits(text):
            return text
    text = f"{headline(*groups[0])} {_cost(groups[0])}"
    while not fits(text) and len(text) > 20:  # A text message, say.
        text = _clip(text, len(text) - 10)
    return text.strip()


def headline(news: News, *alike: News) -> str:
    label = LABELS[news.change]
    if news.system_id is None:
        return f"{label}: {news.title}."
    is_named = news.name and news.name != news.system_id
    system = f"{_clip(news.name or '', 80)} ({news.system_id})" if is_named else news.system_id
    parts = f" ({_parts([news, *alike])})" if news.part else ""
    return f"{label} at {_clip(system, 200)}: {news.title}{parts}."


def _groups(news: Sequence[News]) -> list[list[News]]:
    """Worst first. Like news of one system is one entry, such as all its inverters stopping."""
    alike = defaultdict(list)
    for each in sorted(news, key=worst_first):
        alike[each.system_id, each.code, each.change, bool(each.part)].append(each)
    return list(alike.values())


def _parts(group: list[News]) -> str:
    names = {each.part or "" for each in group}
    return _clip(names.pop(), 40) if len(names) == 1 else f"{len(names):,} parts"


def _plain(text: str) -> str:
    return re.sub(r"(?:[^\w.-]|_)+", " ", text).strip()


def _entry(group: list[News]) -> str:
    step = group[0].next_step
    details = [
        each.detail if each.next_step == step else f"{each.detail} {each.next_step}"
        for each in group[:_MOST_ALIKE]
    ]
    lines = [headline(*group), *(_clip(with_written_dates(detail), 600) for detail in details)]
    if rest := group[_MOST_ALIKE:]:
        names = ", ".join(dict.fromkeys(each.part for each in rest if each.part))
        lines.append(_clip(f"And {len(rest):,} more like these{names and ': '}{names}.", 600))
    lines += [_cost(group), step and f"Next: {_clip(step, 400)}"]
    return "\n".join(filter(None, lines))


def _cost(group: list[News]) -> str:
    if not (kwh := sum(each.lost_kwh or 0 for each in group)):
        return ""
    text = f"Cost{'' if group[0].is_over else ' so far'}: about {amount(kwh)} kWh"
    if worth := sum(each.lost_money or 0 for each in group):
        text += f", worth {money(worth, _clip(group[0].currency or '', 12))}"
    return f"{text}."


def _tally(rest: list[News]) -> str:
    counts = Counter(f"{LABELS[each.change]}: {each.title}" for each in rest)
    lines = [f"{what} ({count:,})" for what, count in list(counts.items())[:6]]
    n_systems = plural(len({each.system_id for each in rest}), "system")
    opening = f"And {len(rest):,} more at {n_systems}. See the report."
    return "\n".join([opening, *lines, *(["…"] if len(counts) > 6 else [])])


def _clip(text: str, most: int) -> str:
    """On one line, with nothing that a terminal would act on."""
    text = " ".join("".join(each if each.isprintable() else " " for each in text).split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
