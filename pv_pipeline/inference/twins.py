"""Loggers of one make write the same columns. As one source, one would hide the other."""

import re
from math import isclose
from pathlib import Path

from pv_pipeline.inference.patterns import inverter_in, name_pattern
from pv_pipeline.inference.trial import Hour, Trial

_DATED_FOLDER = re.compile(r"(?<=/)(19|20)\d\d([-_/]?\d\d){0,2}(?=/)")
_ROUNDED, _RESAMPLED = 1e-4, 0.05  # How far two exports of one logger's hour may differ.
_NEARLY_ALL, _HOURS_OF_SUN = 0.9, 8  # Other loggers differ all day, and not just under cloud.


def split_twins(paths: list[str], trial: Trial) -> list[list[str]]:
    """The files, in as few groups as keep those apart that disagree about the same hours."""
    series: dict[tuple[Path, str], list[str]] = {}
    for path in paths:
        folder = Path(_DATED_FOLDER.sub("*", Path(path).as_posix())).parent
        series.setdefault((folder, name_pattern(path)), []).append(path)
    # What looks like a month in a name may be an inverter's number.
    parts = [
        part for files in series.values() for part in _agreeing([[path] for path in files], trial)
    ]
    return _agreeing(parts, trial)


def _agreeing(series: list[list[str]], trial: Trial) -> list[list[str]]:
    groups: list[tuple[list[str], dict[int, Hour]]] = []
    for files in series:
        hours = {number: hour for path in files for number, hour in trial.hours[path].items()}
        for members, known in groups:
            # Two inverters of one size may well agree.
            names = {inverter_in(files[0]), inverter_in(members[0])} - {""}
            if not (_disagree(hours, known) or (len(names) > 1 and len(hours.keys() & known) > 2)):
                members += files
                known |= hours
                break
        else:
            groups.append((files, hours))
    return [members for members, _ in groups]


def _disagree(one: dict[int, Hour], other: dict[int, Hour]) -> bool:
    pairs = [(hour, other[number]) for number, hour in one.items() if number in other]
    # Hours with other row counts are an export's ends, or the same logger at another interval.
    apart = [_far_apart(a, b) for a, b in pairs if a.rows != b.rows and a.sums and b.sums]
    if sum(apart) > max(_NEARLY_ALL * len(apart), _HOURS_OF_SUN):
        return True
    differs = [
        _differ(ours.sums, theirs.sums)
        for ours, theirs in pairs
        if ours.rows == theirs.rows and (ours.sums or theirs.sums)
    ]
    # Two exports that merely meet may each hold half of one hour.
    return sum(differs) > max(len(differs) / 2, min(len(one), len(other)) > 1)


def _far_apart(one: Hour, other: Hour) -> bool:
    """In an output's mean, and in its sum, which is what energy per interval keeps."""
    return any(
        not isclose(ours, theirs, rel_tol=_RESAMPLED)
        and not isclose(ours / one.rows, theirs / other.rows, rel_tol=_RESAMPLED)
        for name, ours in one.sums.items()
        if name.startswith(("ac_", "dc_")) and (theirs := other.sums.get(name))
    )


def _differ(ours: dict[str, float], theirs: dict[str, float]) -> bool:
    """In a sensor that both have, or because each has one that the other lacks."""
    if not (ours and theirs):  # A dead inverter's file.
        return any(name.startswith(("ac_", "dc_")) for name in ours | theirs)
    shared = ours.keys() & theirs.keys()
    return len(shared) < min(len(ours), len(theirs)) or any(
        not isclose(ours[name], theirs[name], rel_tol=_ROUNDED) for name in shared
    )
