"""Adding a system to a lake: its files are copied in, and its system file is written."""

import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pv_pipeline.config.system_files import load_system, parse_system
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.columns.words import ideas
from pv_pipeline.inference.keys import read_keys
from pv_pipeline.inference.patterns import telling_pattern
from pv_pipeline.inference.placing import Placement, anywhere_in, check_system_id, copy_in, place
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.sources import Proposer
from pv_pipeline.inference.survey import survey_files
from pv_pipeline.inference.system_text import system_text
from pv_pipeline.inference.weather_files import WeatherFiles, sort_out_weather
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import find_files
from pv_pipeline.loggers.vocabulary import phrase

_MOST_FILES_NAMED = 10


@dataclass(frozen=True)
class Added:
    system_id: str
    system_file: Path
    sources: list[tuple[str, Proposal | WeatherFiles]]  # Each with its `files`.
    refusals: dict[str, str]  # Why a file cannot be read, by its path.
    notes: list[str]  # Of files left out on purpose, and of other systems that would read ours.

    @property
    def doubts(self) -> list[str]:
        return [doubt for _, source in self.sources for doubt in source.doubts]


def add_system(
    lake: Lake,
    system_id: str,
    files: Iterable[str | Path],
    timezone: str,
    keys: Mapping[str, Any] | Iterable[tuple[str, Any]] = (),
) -> Added:
    """`files` may hold folders. Raises UserError, with nothing changed, if it cannot be added."""
    check_system_id(system_id)
    parse_zone(timezone)
    hints, system_file = read_keys(keys, timezone), lake.system_file(system_id)
    if os.path.lexists(system_file):
        raise UserError(
            f"{system_file} is there already, and stays as it is. To give that system more "
            "readings, put the files where its `files` pattern looks, and run. For a new system, "
            "choose another id."
        )

    weather, paths, unreadable = sort_out_weather(_expanded(files), hints.facts)
    surveys, refused = survey_files(paths, hints)
    found = Proposer(hints, timezone, lake.label(system_file), system_id).propose(surveys)
    unreadable |= refused
    for proposal in found:
        if not proposal.channels and _is_event_list(proposal):
            proposal.needless = "It lists events, and has no readings."
        elif not (proposal.channels or proposal.needless):
            unreadable |= dict.fromkeys(proposal.paths, proposal.why_unused())
    loggers = [each for each in found if each.channels and not each.needless]
    needless = [each for each in found if each.needless]
    notes = name_files({path: f"Left out. {p.needless}" for p in needless for path in p.paths})
    if not (loggers or weather):
        last = "No file can be used, so nothing was added."
        raise UserError("\n".join([*name_files(unreadable), *notes, last]))

    kept: list[Proposal | WeatherFiles] = [*loggers, *weather]
    placements = place(lake, system_id, [each.paths for each in kept])
    sources = _in_order([each.pattern for each in placements], kept)
    facts = dict(hints.facts)
    if ignored := _ignore_patterns(lake, system_id, needless, kept):
        facts["ignore_files"] = [*facts.get("ignore_files", ()), *ignored]
    text = system_text(timezone, facts, sources)
    parse_system(tomllib.loads(text), lake.label(system_file))  # Keys may name the wrong columns.
    copy_in(lake, placements)
    with system_file.open("x", encoding="utf-8") as written:
        written.write(text)

    refusals = {path: f"Left out. {why}" for path, why in unreadable.items()}
    refusals |= {path: why for each in loggers for path, why in each.trial.refusals.items()}
    notes += _wide_patterns(lake, system_id, placements)
    return Added(system_id, system_file, sources, refusals, notes)


def name_files(reasons: Mapping[str, str]) -> list[str]:
    """A line for each file, but for very many."""
    named = list(reasons.items())[:_MOST_FILES_NAMED]
    lines = [f"{os.fsencode(path).decode(errors='replace')}: {why}" for path, why in named]
    return lines + [f"And {len(reasons) - len(named):,} more files."] * (len(reasons) > len(named))


def _expanded(files: Iterable[str | Path]) -> list[str]:
    """Each file once. A folder stands for the files below it, without the hidden ones."""
    paths: list[Path] = []
    for given in map(Path, [files] if isinstance(files, str | Path) else files):
        if not given.exists():
            raise UserError(f"There is no file or folder {given}.")
        below = (
            path
            for path in sorted(given.rglob("*"))
            if path.is_file()
            and not any(part.startswith((".", "~$")) for part in path.relative_to(given).parts)
        )
        paths += below if given.is_dir() else [given]
    return list({path.resolve(): os.path.abspath(path) for path in paths}.values())  # noqa: PTH100


def _is_event_list(proposal: Proposal) -> bool:
    columns = proposal.survey.columns.values()
    names = [Path(proposal.paths[0]).name, *(column.name for column in columns)]
    has_units = any(column.unit for column in columns)
    return not has_units and any("event_list" in ideas(phrase(name)) for name in names)


def _in_order(
    patterns: Sequence[str], kept: Sequence[Proposal | WeatherFiles]
) -> list[tuple[str, Proposal | WeatherFiles]]:
    """The site's sources come before those of satellite data."""
    sources = list(zip(patterns, kept, strict=True))
    return sources + [
        (pattern, source.satellite)
        for pattern, source in sources
        if isinstance(source, Proposal) and source.satellite
    ]


def _ignore_patterns(
    lake: Lake,
    system_id: str,
    needless: Sequence[Proposal],
    kept: Sequence[Proposal | WeatherFiles],
) -> list[str]:
    """More files like those that were left out will come with the next export."""
    wanted = [each.paths for each in kept]
    patterns = (telling_pattern(each.paths, wanted, widest=False) for each in needless)
    return [anywhere_in(lake, lake.raw / system_id, each) for each in patterns if each]


def _wide_patterns(lake: Lake, system_id: str, placements: Sequence[Placement]) -> list[str]:
    ours = {lake.label(path) for each in placements for path in each.copies}
    notes = []
    for other in sorted(set(lake.system_ids()) - {system_id}):
        try:
            sources = load_system(lake.system_file(other)).sources
        except UserError:
            continue  # The run will report it.
        patterns = (each.files for each in sources if not each.files.startswith(f"raw/{other}/"))
        if any(ours & find_files(lake, pattern).keys() for pattern in patterns):
            notes.append(
                f"systems/{other}.toml would read these files too. Narrow its `files` before the "
                "next run, unless they hold that system as well."
            )
    return notes
