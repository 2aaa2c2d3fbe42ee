"""The tables of docs/reference/system-file.md, from the models: `make docs` fills them in.

A key's meaning is the string under its field. Its values and its default are the field's own.
"""

import ast
import inspect
import json
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from pv_pipeline.config.events import EVENT_KINDS
from pv_pipeline.config.settings import Settings
from pv_pipeline.config.source import ChannelColumns
from pv_pipeline.config.system_files import TABLES
from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF, ENERGY_UNITS, MAPPABLE

_MODELS: list[type[Settings]] = [System, ChannelColumns, *TABLES.values()]
MODELS = {model.__name__: model for model in _MODELS}

_MARKED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_COMBINED = {"mean": "Mean of the valid ones", "sum": "Sum", "min": "The lowest"}


def filled(page: str) -> str:
    """The page with each marked table written afresh."""

    def table(name: str) -> str:
        rows = {"channels": _channels, "event_kinds": _event_kinds}.get(name)
        return _markdown(rows() if rows else _keys(MODELS[name]))

    return _MARKED.sub(lambda marked: marked[1] + table(marked[2]) + marked[3], page)


def meanings(model: type[Settings]) -> dict[str, str]:
    [definition] = ast.parse(inspect.getsource(model)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _keys(model: type[Settings]) -> Iterator[list[str]]:
    yield ["Key", "Meaning", "Values", "Default"]
    for key, meaning in meanings(model).items():
        field = model.model_fields[key]
        yield [f"`{key}`", meaning, _values(field), _default(field)]


def _values(field: FieldInfo) -> str:
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [each for kind in kinds if get_origin(kind) is Literal for each in get_args(kind)]
    bounds = [
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    ]
    return _as_code(choices) or ", ".join(bounds)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "Required"
    return f"`{json.dumps(field.default)}`" if isinstance(field.default, str | int | float) else ""


def _event_kinds() -> Iterator[list[str]]:
    yield ["`kind`", "Meaning", "Its keys"]
    for kind, rule in EVENT_KINDS.items():
        yield [f"`{kind}`", rule.meaning, _as_code(rule.keys.split())]


def _channels() -> Iterator[list[str]]:
    yield ["Channel", "What it is", "Stored in", "Other units", "Several columns"]
    for name, channel in MAPPABLE.items():
        stored, *others = channel.units | (ENERGY_UNITS if name in ENERGY_OF else {})
        meaning = re.sub(r" \([^()]*\)\.$", "", channel.description)
        yield [f"`{name}`", meaning, f"`{stored}`", _as_code(others), _COMBINED[channel.combine]]


def _as_code(words: Iterable[Any]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _markdown(rows: Iterable[list[str]]) -> str:
    heading, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *body))


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
