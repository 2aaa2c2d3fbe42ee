"""Columns that say whose row it is: a system's, an inverter's, or another device's."""

import re
from typing import Any

from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_site_id, phrase
from pv_pipeline.proposals.columns.meanings import is_inverter
from pv_pipeline.proposals.columns.words import ideas
from pv_pipeline.proposals.survey import Survey

Choice = tuple[dict[str, Any], str]  # A source's keys, and the doubt that goes with them.

_MOST_LABEL_COLUMNS = 3  # Each costs a pass over the files.
_NO_INVERTER = {"meter", "grid", "battery", "load", "export", "import"}


def label_columns(survey: Survey, *, any_kind: bool) -> list[str]:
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


def choose_label(name: str, labels: list[str], system_id: str) -> Choice:
    """Inverters and strings add up. Of systems, `system_id` is taken, or else the first."""
    if all(map(is_inverter, labels)) or re.fullmatch(r"(?i)(string|mppt)\W*\w*", name):
        doubt = f"The rows of {listed(labels, 4)} are added up, as parts of one system."
        return {"device": name}, doubt
    label = next((each for each in labels if name_key(each) == name_key(system_id)), labels[0])
    return {"where": {name: label}}, (
        f"Column {quoted(name)} tells {len(labels)} systems apart: {listed(labels, 6)}. "
        f"This is {quoted(label)}. Choose another with --where."
    )


def choose_devices(survey: Survey) -> Choice:
    """The reader adds up all devices, though one may be their total, a meter or a battery."""
    for key, labels in survey.labels.items():
        name = survey.columns[key].name
        if len(labels) < 2 or not (is_device_id(name) or is_device_word(name)):
            continue
        said = {label: ideas(phrase(label)) for label in labels}
        others = [
            label for label in labels if said[label] & _NO_INVERTER and not is_inverter(label)
        ]
        own = [label for label in labels if label not in others]
        totals = [label for label in own if "whole" in said[label] and not re.search(r"\d", label)]
        if len(whole := totals or own) == 1:
            return {"where": {name: whole[0]}}, (
                f"Of the devices {listed(labels, 6)}, {quoted(whole[0])} is taken for the whole "
                "array. Choose another with --where."
            )
        if others:
            return {}, (
                f"The rows of {listed(others, 4)} are added to the inverters' wherever they share "
                "a column. If they do, export the inverters alone."
            )
    return {}, ""
