"""From surveyed files to `[[sources]]` tables: one for each logger, each tried on its files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.columns.guessing import guess_channels
from pv_pipeline.inference.energy_checks import check_energy, settle_units
from pv_pipeline.inference.keys import Hints
from pv_pipeline.inference.labels import (
    as_devices,
    choose_label,
    choose_total,
    label_columns,
    labels_in,
    leave_out_devices,
)
from pv_pipeline.inference.overlaps import count_once
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.stamps import guess_stamps
from pv_pipeline.inference.survey import Survey, check_columns_exist, survey_files
from pv_pipeline.inference.twins import split_twins
from pv_pipeline.loggers.formats.titles import DEVICE
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import is_site_id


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
        proposals = [self._with_decimal_of(proposals, each) for each in proposals]
        for channel in self.hints.units:
            if proposals and not any(channel in each.channels for each in proposals):
                raise UserError(
                    f"A unit is given, but no column was found for {channel}. Name one as well, "
                    f"with {channel}=COLUMN."
                )
        settle_units(proposals, self.hints.facts.get("pdc0_kw"))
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
        keys = dict(self.hints.keys)
        for key in ("where", "where_not"):
            if own := {name: each for name, each in keys.pop(key, {}).items() if survey.has(name)}:
                keys[key] = own
        is_chosen = keys.keys() & {"where", "where_not"}
        others, note = ({}, "") if is_chosen else leave_out_devices(survey)
        proposal = self._choose_among(survey, keys | others)
        proposal.notes += filter(None, [note])
        return proposal

    def _choose_among(self, survey: Survey, keys: dict[str, Any]) -> Proposal:
        where, proposal = keys.get("where"), self._tried(survey, keys)
        if where and survey.rows and not (proposal.trial.readings or proposal.trial.refusals):
            wanted = " and ".join(f"{quoted(v)} in {quoted(k)}" for k, v in where.items())
            seen = listed(each for name in where for each in survey.labels.get(name_key(name), ()))
            choices = f": there are {seen}" if seen else ""
            raise UserError(f"No row has {wanted}. Correct --where{choices}.")
        if where or keys.get("device") not in (None, DEVICE):
            return proposal
        for key in label_columns(survey, any_kind=bool(proposal.trial.refusals)):
            name, labels = survey.columns[key].name, labels_in(survey, key, keys)
            choice, doubt = choose_label(name, labels, self.system_id, proposal.channels)
            other = self._tried(survey, keys | choice)
            # Rows without output are no system of their own, but perhaps a weather station's.
            if proposal.has_live_output and not (other.has_live_output or is_site_id(name)):
                choice, doubt = as_devices(name, labels)
                other = self._tried(survey, keys | choice)
            is_mended = len(other.trial.refusals) < len(proposal.trial.refusals)
            if is_mended or is_site_id(name) or key in survey.in_turn:
                # Inverters that add up, or a label that is the system's id, leave little doubt.
                label = choice.get("where", {}).get(name, self.system_id)
                is_sure = name_key(label) == name_key(self.system_id)
                (other.notes if is_sure else other.remarks).append(doubt)
                return other
        if proposal.trial.refusals and (blocks := self._as_blocks(proposal)):
            return blocks
        choice, doubt = choose_total(survey, keys)
        if choice:
            proposal = self._tried(survey, keys | choice)
        proposal.notes += filter(None, [doubt])
        return proposal

    def _as_blocks(self, refused: Proposal) -> Proposal | None:
        """Times may repeat because each inverter has a block, under a title like "Barn"."""
        hints = self.hints.with_keys(device=DEVICE)
        if refused.survey.has(DEVICE) or refused.survey.layout.delimiter is None:
            return None
        surveys, _ = survey_files(refused.paths, hints)
        if len(surveys) != 1 or len(titles := surveys[0].labels.get(name_key(DEVICE), ())) < 2:
            return None
        blocks = replace(self, hints=hints)._choose_rows(surveys[0])
        blocks.remarks.append(
            f"The blocks {listed(titles, 4)} are taken for one system's. If they are not, "
            f"choose one with --set device={DEVICE} --where {DEVICE}=TITLE."
        )
        return None if blocks.trial.refusals else blocks

    def _with_decimal_of(self, others: Sequence[Proposal], proposal: Proposal) -> Proposal:
        """A month file's "14,103" does not tell what the same logger's day files do."""
        delimiter = proposal.survey.layout.delimiter
        alike = (each for each in others if each.survey.layout.delimiter == delimiter)
        marks = {each.trial.decimal for each in alike if each.trial.decimal}
        is_guess = not marks
        marks = marks or set(_likely_decimal(proposal))
        if proposal.trial.decimal or not proposal.trial.refusals or len(marks) != 1:
            return proposal
        proposer = replace(self, hints=self.hints.with_keys(decimal=(mark := marks.pop())))
        again = proposer._choose_rows(proposal.survey)
        again.notes += [f'By its units, "{mark}" is taken for the decimal mark.'] * is_guess
        return again if len(again.trial.refusals) < len(proposal.trial.refusals) else proposal

    def _tried(self, survey: Survey, keys: dict[str, Any]) -> Proposal:
        sample = survey.sample(keys, self.timezone)
        site, remote = guess_channels(sample, self.hints)
        proposal = Proposal(survey, keys, site, self.timezone, self.system_file)
        satellite = Proposal(survey, keys | {"origin": "satellite"}, remote, self.timezone, "")
        satellite.notes.append("By their names, these columns were not measured on site.")
        if satellite.channels and not proposal.channels:
            proposal = replace(satellite, system_file=self.system_file)
        elif satellite.channels:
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
            twin.twin_of = first
            twin.remarks, twin.notes = list(proposal.remarks), list(proposal.notes)
            if twin is not first:
                twin.remarks.append(
                    f"{quoted(Path(twin.paths[0]).name)} has the columns and days of "
                    f"{quoted(Path(first.paths[0]).name)} but other values, so it is taken for "
                    "another logger of this system. Their powers and currents are added up."
                )
            yield twin


def _likely_decimal(proposal: Proposal) -> str:
    """Between semicolons, 1,250 kWh is a little over one. Anywhere, 1,250 W is over a thousand."""
    units = {each.unit_in_force for each in proposal.channels.values()}
    seen = proposal.guesses.sample.doubtful_mark
    if any(unit.startswith("k") for unit in units):
        return "," * (proposal.survey.layout.delimiter == ";")
    return {",": ".", ".": ","}.get(seen, "") if units & {"W", "Wh"} else ""


def _fullness(proposal: Proposal) -> tuple[bool, int, int, int]:
    weights = {"temp_module": 3, "poa_global": 3, "ac_power": 3}
    channels = sum(weights.get(channel, 1) for channel in proposal.channels)
    is_on_site = proposal.keys.get("origin") != "satellite"
    return is_on_site, -proposal.grain, channels, proposal.trial.readings


def _note_unit_findings(proposal: Proposal) -> None:
    for guess in proposal.channels.values():
        guess.notes += [
            f"{finding.code}: {finding.message}"
            for finding in proposal.trial.unit_findings
            if any(f'"{name}"' in finding.message for name in guess.names)
        ]
