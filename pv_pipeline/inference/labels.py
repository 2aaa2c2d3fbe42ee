"""Columns that say whose row it is: a system's, an inverter's, or another device's."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pv_pipeline.inference.columns.meanings import is_inverter
from pv_pipeline.inference.columns.words import ideas
from pv_pipeline.inference.survey import Survey
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_site_id, phrase

Choice = tuple[dict[str, Any], str]  # A source's keys, and the doubt that goes with them.

_MOST_LABEL_COLUMNS = 3  # Each costs a pass over the files.
_CHOOSE_ANOTHER = "Choose another with --where, or in the source's `where`."
_NO_INVERTER = {"meter", "grid", "battery", "load", "export", "import"}


def label_columns(survey: Survey, *, any_kind: bool) -> list[str]:
    """Those that may tell systems apart: by name, as labels that take turns, or of `any_kind`."""
    names = {
        key: survey.columns[key].name
        for key, labels in survey.labels.items()
        if 1 < len(labels) <= survey.rows / 2
    }
    sites = [key for key, name in names.items() if is_site_id(name)]
    others = [key for key, name in names.items() if not _names_devices(name)]
    return (sites or [k for k in others if any_kind or k in survey.in_turn])[:_MOST_LABEL_COLUMNS]


def choose_label(name: str, labels: list[str], system_id: str, channels: Collection[str]) -> Choice:
    """Inverters and strings add up. Of systems, `system_id` is taken, or else the likeliest."""
    if any(map(is_inverter, labels)) and (total := _total(name, labels))[0]:
        return total
    are_addresses = all(re.fullmatch(r"\d\d?", each) for each in labels)
    # An inverter logs several electrical values, and no weather.
    is_inverters_log = len(channels) > 1 and all(each[:3] in ("ac_", "dc_") for each in channels)
    is_chosen = name_key(system_id) in map(name_key, labels)
    if (
        (not is_site_id(name) and (are_addresses or (is_inverters_log and not is_chosen)))
        or sum(map(is_inverter, labels)) >= min(2, len(labels))
        or re.fullmatch(r"(?i)(string|mppt)\W*\w*", name)
    ):
        return as_devices(name, labels)
    own = [each for each in labels if not _is_other_device(each, beside_inverter=False)] or labels
    own.sort(key=lambda each: not ideas(phrase(each)) & {"solar", "production"})
    label = next((each for each in labels if name_key(each) == name_key(system_id)), own[0])
    return {"where": {name: label}}, (
        f"Column {quoted(name)} tells {len(labels)} systems apart: {listed(labels, 6)}. "
        f"This is {quoted(label)}. {_CHOOSE_ANOTHER}"
    )


def as_devices(name: str, labels: list[str]) -> Choice:
    return {"device": name}, f"The rows of {listed(labels, 4)} are taken for parts of one system."


def leave_out_devices(survey: Survey) -> Choice:
    """The reader adds up all devices, though one may be a meter or a battery."""
    for key, labels in survey.labels.items():
        name, has_inverter = survey.columns[key].name, any(map(is_inverter, labels))
        others = [label for label in labels if _is_other_device(label, has_inverter)]
        if 0 < len(others) < len(labels) and (has_inverter or _names_devices(name)):
            return {"where_not": {name: others}}, (
                f"The rows of {listed(others, 4)} are left out, as no inverter's."
            )
    return {}, ""


def choose_total(survey: Survey, keys: Mapping[str, Any]) -> Choice:
    """One of the devices may be the others' total."""
    for key, column in survey.columns.items():
        is_devices = key in survey.labels and _names_devices(column.name)
        if is_devices and (choice := _total(column.name, labels_in(survey, key, keys)))[0]:
            return choice
    return {}, ""


def labels_in(survey: Survey, key: str, keys: Mapping[str, Any]) -> list[str]:
    left_out = keys.get("where_not", {}).get(survey.columns[key].name, ())
    return [label for label in survey.labels[key] if label not in left_out]


def _total(name: str, labels: list[str]) -> Choice:
    """A "Station" may be the whole plant, but a "Weather station" is not."""
    totals = [e for e in labels if "whole" in ideas(phrase(e)) and not re.search(r"\d", e)]
    if len(labels) < 2 or len(totals) != 1 or "air" in ideas(phrase(totals[0])):
        return {}, ""
    return {"where": {name: totals[0]}}, (
        f"Of the devices {listed(labels, 6)}, {quoted(totals[0])} is taken for the whole "
        f"array. {_CHOOSE_ANOTHER}"
    )


def _names_devices(name: str) -> bool:
    return is_device_id(name) or is_device_word(name)


def _is_other_device(label: str, beside_inverter: bool) -> bool:
    """A production meter counts what the inverters do, and serves only without them."""
    said = ideas(phrase(label))
    is_own = "inverter" in said or (said & {"solar", "production"} and not beside_inverter)
    return bool(said & _NO_INVERTER and not is_own)
