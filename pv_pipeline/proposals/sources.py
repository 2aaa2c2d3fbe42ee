"""From surveyed files to `[[sources]]` tables: one for each logger, each tried on its files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_site_id
from pv_pipeline.proposals.columns.guessing import guess_channels
from pv_pipeline.proposals.columns.meanings import is_inverter
from pv_pipeline.proposals.energy_checks import check_energy, settle_units
from pv_pipeline.proposals.hints import Hints
from pv_pipeline.proposals.overlaps import count_once
from pv_pipeline.proposals.proposal import Proposal
from pv_pipeline.proposals.stamps import guess_stamps
from pv_pipeline.proposals.survey import Survey, check_columns_exist, survey_files
from pv_pipeline.proposals.twins import split_twins

_MOST_LABEL_COLUMNS = 3  # Each costs a pass over the files.


@dataclass(frozen=True)
class Proposer:
    hints: Hints
    timezone: str
    system_file: str = "the system file"
    system_id: str = ""  # The label to prefer, in files that hold several systems.

    def propose(self, surveys: Sequence[Survey]) -> list[Proposal]:
        """The fullest logger comes first, since it sets the timeline."""
        check_columns_exist(self.hints, list(surveys))
        proposals: list[Proposal] = []
        proposer = self
        for survey in surveys:
            proposals += proposer._split_twins(proposer._choose_rows(survey))
            for label in proposals[-1].keys.get("where", {}).values():
                proposer = replace(self, system_id=label)  # The other loggers choose the same.
        rating = self.hints.facts.get("pdc0_kw")
        for proposal in proposals:
            settle_units(proposal, rating and rating / len(proposals))
        proposals.sort(key=_fullness, reverse=True)
        count_once(proposals)
        check_energy([each for each in proposals if not each.needless], self.hints.facts)
        for proposal in proposals:
            guess_stamps(proposal)
            _note_unit_findings(proposal)
            if satellite := proposal.satellite:
                satellite.keys = proposal.keys | {"origin": "satellite"}
                satellite.trial = proposal.trial
        return proposals

    def _choose_rows(self, survey: Survey) -> Proposal:
        """All of them, unless a column tells systems apart."""
        where = {name: label for name, label in self.hints.where.items() if survey.has(name)}
        keys = replace(self.hints, where=where).source_keys()
        proposal = self._tried(survey, keys)
        if where and survey.rows and not (proposal.trial.readings or proposal.trial.refusals):
            wanted = " and ".join(f"{quoted(v)} in {quoted(k)}" for k, v in where.items())
            seen = listed(each for name in where for each in survey.labels.get(name_key(name), ()))
            choices = f": there are {seen}" if seen else ""
            raise UserError(f"No row has {wanted}. Correct --where{choices}.")
        if where or self.hints.device:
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
                other.remarks.insert(0, doubt)
                return other
        return proposal

    def _tried(self, survey: Survey, keys: dict[str, Any]) -> Proposal:
        sample = survey.sample(keys.get("where", {}), self.hints.decimal, self.timezone)
        site, remote = guess_channels(sample, self.hints)
        proposal = Proposal(survey, keys, site, self.timezone, self.system_file)
        satellite = Proposal(survey, keys | {"origin": "satellite"}, remote, self.timezone, "")
        if satellite.channels and not proposal.channels:
            proposal = replace(satellite, system_file=self.system_file)
        elif satellite.channels:
            satellite.remarks.append("By their names, these columns were not measured on site.")
            proposal.satellite = satellite
        proposal.try_reading()
        return proposal

    def _split_twins(self, proposal: Proposal) -> Iterator[Proposal]:
        groups = split_twins(proposal.paths, proposal.trial)
        if len(groups) == 1:
            yield proposal
            return
        surveys = (survey for paths in groups for survey in survey_files(paths, self.hints)[0])
        first, *others = (self._tried(survey, dict(proposal.keys)) for survey in surveys)
        for twin in (first, *others):
            twin.twin_of, twin.remarks = first, list(proposal.remarks)
            if twin is not first:
                twin.remarks.append(
                    f"{quoted(Path(twin.paths[0]).name)} has the columns and days of "
                    f"{quoted(Path(first.paths[0]).name)} but other values, so it is taken for "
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


def _fullness(proposal: Proposal) -> tuple[bool, int, int, int]:
    weights = {"temp_module": 3, "poa_global": 3, "ac_power": 3}
    channels = sum(weights.get(channel, 1) for channel in proposal.channels)
    is_on_site = proposal.keys.get("origin") != "satellite"
    return is_on_site, -proposal.grain, channels, proposal.trial.readings


def _note_unit_findings(proposal: Proposal) -> None:
    for guess in proposal.channels.values():
        guess.remarks += [
            f"{finding.code}: {finding.message}"
            for finding in proposal.trial.unit_findings
            if any(f'"{name}"' in finding.message for name in guess.names)
        ]
