"""What the user already knows, from `--set` or a fleet's row, checked as a system file's keys."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pv_pipeline.config.source import Source
from pv_pipeline.config.system_files import parse_system
from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.core.errors import UserError

Table = dict[str, Any]

TABLE_LISTS = ("planes", "inverters", "events")  # Written as [[planes]].
_STAND_IN = "…"  # For what the files will supply.
_LISTS = re.compile(r"timestamp|doubts|ignore_files|where_not\..+|channels\.\w+\.(columns|signs)")
_IN_TOML = re.compile(
    r"events|planes|inverters|analysis\.heating_hours|where(_not)?|channels|datasheet|losses"
    r"|budget(\.monthly\w+)?"
)


@dataclass(frozen=True)
class Hints:
    channels: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    signs: dict[str, list[int]] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)  # A source's other keys.
    facts: dict[str, Any] = field(default_factory=dict)  # The system's own.

    def with_keys(self, **keys: Any) -> "Hints":
        return replace(self, keys=self.keys | keys)


def read_keys(keys: Mapping[str, Any] | Iterable[tuple[str, Any]], timezone: str) -> Hints:
    """Keys are dotted or nested, and values are typed or text. A list's key may be repeated."""
    facts: Table = {}
    source: Table = {}
    for key, value in keys.items() if isinstance(keys, Mapping) else keys:
        for path, leaf in _leaves(_path(key), value):
            is_of_source = path[0] in Source.model_fields and path[0] != "timezone"
            _put(source if is_of_source else facts, path, leaf)
    if facts.pop("timezone", timezone) != timezone:
        raise UserError(f'The time zone is already given as "{timezone}". Give it once.')
    if "files" in source or "sources" in facts:
        raise UserError("`files` cannot be set: add copies the files, and writes their pattern.")

    channels = source.get("channels", {})
    stand_ins = {name: {"columns": [_STAND_IN]} | table for name, table in channels.items()}
    sources = [source | {"files": _STAND_IN, "channels": stand_ins}]
    # Whether the files have the inverters' columns shows only once they are read.
    named = (each.get("column") for each in facts.get("inverters", ()) if isinstance(each, dict))
    sources += [
        {"files": _STAND_IN, "channels": {"ac_power": name}}
        for name in named
        if name and isinstance(name, str)
    ]
    try:
        system = parse_system(facts | {"timezone": timezone, "sources": sources}, "")
    except UserError as error:
        raise UserError(_as_dotted_keys(str(error))) from None
    checked = system.sources[0]
    given = {key: getattr(checked, key) for key in source if key != "channels"}
    given["where"] = {name: str(label) for name, label in checked.where.items()}
    given["timestamp"] = checked.timestamp_columns
    mapped = checked.channels.items()
    return Hints(
        channels={name: list(each.columns) for name, each in mapped if "columns" in channels[name]},
        units={name: each.unit for name, each in mapped if each.unit},
        signs={name: list(each.signs) for name, each in mapped if each.signs},
        keys={key: value for key, value in given.items() if value or value == 0},
        facts=_typed(system, facts),
    )


def _as_dotted_keys(message: str) -> str:
    """A system file's messages place a key by its table."""
    message = re.sub(r"(?m)^: |sources\[1\]\.", "", message)
    message = re.sub(r"mean (\w+), under \[(\w+)\]", r"mean \2.\1", message)
    return re.sub(r'"(\w+)"\. It belongs under \[(\w+)\]', r'"\1". Write \2.\1', message)


def _path(key: str) -> list[str]:
    """A column's name may hold dots, so all that follows "where." is one part."""
    key = re.sub(r"^sources?\.", "", key.strip())
    return key.split(".", 1 if key.startswith(("where.", "where_not.")) else -1)


def _leaves(path: list[str], value: Any) -> Iterator[tuple[list[str], Any]]:
    if path[0] in MAPPABLE:
        path = ["channels", *path]
    is_channel = path[0] == "channels" and len(path) == 2
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        value = _from_toml(".".join(path), value, is_channel)
    if isinstance(value, Mapping) and path[0] not in TABLE_LISTS:
        for key, inner in value.items():
            yield from _leaves([*path, key], inner)
    elif is_channel or (path[0] == "channels" and path[-1] == "column"):
        yield [*path[:2], "columns"], value
    elif len(path) == 1 and path[0] in ("channels", "where", "where_not"):
        raise UserError(
            f"{path[0]} needs a name after a dot, like where.site or channels.ac_power."
        )
    elif value is not None:
        yield path, value


def _from_toml(key: str, text: str, is_channel: bool) -> Any:
    """Other text may start with a bracket too: a name, or a column such as "[kW] Pac"."""
    is_compound = _IN_TOML.fullmatch(key) or key.endswith(".signs")
    if is_compound or is_channel or _LISTS.fullmatch(key) or key in ("weather", "analysis"):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            if is_compound:
                raise UserError(f"{key}: `{text}` is not valid TOML ({error}).") from None
    return text


def _put(table: Table, path: list[str], value: Any) -> None:
    key = ".".join(path)
    for part in path[:-1]:
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise UserError(f"{part} is given both as a value and as a table, in {key}.")
    if _LISTS.fullmatch(key) or key in TABLE_LISTS:
        table.setdefault(path[-1], []).extend(value if isinstance(value, list | tuple) else [value])
    elif table.setdefault(path[-1], value) != value:
        raise UserError(f"{key} is given twice. Give each key once.")


def _typed(system: System, facts: Table) -> Table:
    """Events stay as they were written: checking turns their last day into the next midnight."""
    typed = system.model_dump(exclude_unset=True, exclude={"timezone", "sources"})
    return typed | {key: facts[key] for key in ("events",) if key in facts}
