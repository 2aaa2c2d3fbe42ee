"""From surveyed files to `[[sources]]` tables: one for each logger, each tried on its files."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_site_id
from pv_pipeline.proposals.guesses import Guess, guess_channels
from pv_pipeline.proposals.hints import Hints
from pv_pipeline.proposals.meanings import is_inverter
from pv_pipeline.proposals.survey import Survey
from pv_pipeline.proposals.trial import Trial, try_reading
from pv_pipeline.proposals.twins import split_twins

_MOST_LABEL_COLUMNS = 3  # Each costs a pass over the files.


@dataclass
class Proposal:
    """One logger."""

    survey: Survey
    paths: list[str]
    keys: dict[str, Any]  # The source's keys, besides its files and channels.
    guesses: dict[str, Guess]
    trial: Trial = field(default_factory=Trial)
    doubts: list[str] = field(default_factory=list)  # About the files, rather than a channel.

    @property
    def channels(self) -> dict[str, Guess]:
        return {channel: guess for channel, guess in self.guesses.items() if guess.columns}

    @property
    def all_doubts(self) -> list[str]:
        by_channel = self.guesses.items()
        return self.doubts + [f"{c}: {text}" for c, guess in by_channel for text in guess.doubts]

    def why_unused(self) -> str:
        names = listed(column.name for column in self.survey.columns.values())
        return (
            f"None of its columns ({names}) looks like a channel that is still wanted. "
            "Name one with --channel, like --channel ac_power=COLUMN."
        )


@dataclass(frozen=True)
class Proposer:
    hints: Hints
    timezone: str
    system_file: str = "the system file"
    system_id: str = ""  # The label to prefer, in files that hold several systems.

    def propose(self, survey: Survey) -> Proposal:
        where = {name: label for name, label in self.hints.where.items() if survey.has(name)}
        keys = replace(self.hints, where=where).source_keys()
        proposal = self._tried(survey, keys)
        if where:
            if survey.rows and not (proposal.trial.readings or proposal.trial.refusals):
                wanted = " and ".join(f"{quoted(v)} in {quoted(k)}" for k, v in where.items())
                seen = listed(
                    label for name in where for label in survey.labels.get(name_key(name), ())
                )
                raise UserError(
                    f"No row has {wanted}. Correct --where"
                    + f": there are {seen}" * bool(seen)
                    + "."
                )
            return proposal
        for key in _label_columns(survey, any_kind=bool(proposal.trial.refusals)):
            name, labels = survey.columns[key].name, list(survey.labels[key])
            if all(map(is_inverter, labels)) or re.fullmatch(r"(?i)(string|mppt)\W*\w*", name):
                choice: dict[str, Any] = {"device": name}
                doubt = f"The rows of {listed(labels, 4)} are added up, as parts of one system."
            else:
                own = (label for label in labels if name_key(label) == name_key(self.system_id))
                choice = {"where": {name: (label := next(own, labels[0]))}}
                doubt = (
                    f"Column {quoted(name)} tells {len(labels)} systems apart: "
                    f"{listed(labels, 6)}. This is {quoted(label)}. Choose another with --where."
                )
            other = self._tried(survey, keys | choice)
            if is_site_id(name) or len(other.trial.refusals) < len(proposal.trial.refusals):
                other.doubts.insert(0, doubt)
                return other
        return proposal

    def propose_system(self, surveys: Sequence[Survey]) -> list[Proposal]:
        """The fullest logger comes first, since it sets the timeline."""
        proposals, proposer = [], self
        for survey in surveys:
            proposals.append(proposal := proposer.propose(survey))
            for label in proposal.keys.get("where", {}).values():
                proposer = replace(self, system_id=label)  # The other loggers choose the same.
        proposals.sort(key=_fullness, reverse=True)
        for earlier, later in combinations(proposals, 2):
            _give_way(later, earlier)
        proposals = [twin for proposal in proposals for twin in self._split_twins(proposal)]
        for proposal in proposals[1:]:
            _check_overlap(proposal, proposals[0])
        return proposals

    def _tried(self, survey: Survey, keys: dict[str, Any]) -> Proposal:
        values = survey.values(keys.get("where", {}), self.hints.decimal)
        guesses = guess_channels(values, self.hints.channels)
        for channel, guess in guesses.items():
            added = [name for name in guess.names if name_key(name) not in survey.in_every_file]
            if added and CHANNELS[channel].combine == "sum":
                guess.doubts.append(f"It stays empty for the files that lack {listed(added, 4)}.")
        proposal = Proposal(survey, survey.paths, keys, guesses)
        proposal.trial = self._try(proposal)
        for guess in guesses.values():
            guess.doubts += [
                f"{finding.code}: {finding.message}"
                for finding in proposal.trial.unit_findings
                if any(f'"{name}"' in finding.message for name in guess.names)
            ]
        return proposal

    def _try(self, proposal: Proposal) -> Trial:
        channels: dict[str, Any] = {
            channel: {"columns": guess.names, "unit": guess.unit}
            for channel, guess in proposal.channels.items()
        }
        # With no channel to read, any column will do to learn the times.
        stand_in = {"column": next(iter(proposal.survey.columns.values())).name, "unit": "V"}
        keys = proposal.keys | {"files": "*", "channels": channels or {"dc_voltage": stand_in}}
        source = Source.model_validate(keys)
        trial = try_reading(source, proposal.paths, self.timezone, self.system_file)
        if not channels:
            trial.set_aside.clear()
        return trial

    def _split_twins(self, proposal: Proposal) -> Iterator[Proposal]:
        twins = split_twins(proposal.paths, proposal.trial)
        if len(twins) == 1:
            yield proposal
            return
        for paths in twins:
            twin = replace(proposal, paths=paths, guesses=deepcopy(proposal.guesses))
            twin.trial = self._try(twin)
            twin.doubts = list(proposal.doubts)
            if paths is not twins[0]:
                twin.doubts.append(
                    f"{quoted(Path(paths[0]).name)} has the columns and days of "
                    f"{quoted(Path(twins[0][0]).name)} but other values, so it is taken for "
                    "another logger of this system. Their powers and currents are added up."
                )
            yield twin


def _label_columns(survey: Survey, *, any_kind: bool) -> list[str]:
    """The columns that may tell systems apart: those named for it, else `any_kind` of label."""
    names = {
        key: survey.columns[key].name
        for key, labels in survey.labels.items()
        if 1 < len(labels) <= survey.rows / 2
    }
    sites = [key for key, name in names.items() if is_site_id(name)]
    others = [
        key for key, name in names.items() if not (is_device_id(name) or is_device_word(name))
    ]
    return (sites or others * any_kind)[:_MOST_LABEL_COLUMNS]


def _fullness(proposal: Proposal) -> tuple[int, int]:
    weights = {"temp_module": 3, "poa_global": 3, "ac_power": 3}
    return sum(weights.get(channel, 1) for channel in proposal.channels), proposal.trial.readings


def _give_way(later: Proposal, earlier: Proposal) -> None:
    """Two loggers' columns for one channel would be averaged or added, so only one keeps it."""
    for channel, ours in later.guesses.items():
        theirs = earlier.guesses[channel]
        if ours.columns and theirs.columns:
            is_better = ours.columns[0].meaning.rank > theirs.columns[0].meaning.rank
            loser = theirs if is_better else ours
            loser.doubts = [
                f"{listed(loser.names, 4)} is left out: another source has this channel."
            ]
            loser.columns = []
        elif ours.columns or theirs.columns:
            unused = theirs if ours.columns else ours
            unused.doubts = [text for text in unused.doubts if "another source" in text]


def _check_overlap(proposal: Proposal, first: Proposal) -> None:
    ours, theirs = proposal.trial.days, first.trial.days
    if len(ours - theirs) > len(ours) / 2:
        proposal.doubts.append(
            f"Only {len(ours & theirs)} of its {len(ours)} days are in the first source, which "
            "sets the timeline. Its readings of the other days are not used."
        )
