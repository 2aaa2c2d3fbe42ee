"""Reading a system file, with errors that name the file, the key and the cure."""

import re
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pv_pipeline.config.budget import Budget
from pv_pipeline.config.events import Event, EventKind
from pv_pipeline.config.settings import Settings
from pv_pipeline.config.source import Source
from pv_pipeline.config.systems import (
    Analysis,
    Datasheet,
    Inverter,
    Losses,
    Plane,
    System,
    Weather,
)
from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.core.encoding import decode_text, find_encoding
from pv_pipeline.core.errors import UserError, nearest

TABLES: dict[str, type[Settings]] = {
    "[[events]]": Event,
    "[[planes]]": Plane,
    "[[inverters]]": Inverter,
    "[weather]": Weather,
    "[budget]": Budget,
    "[datasheet]": Datasheet,
    "[losses]": Losses,
    "[analysis]": Analysis,
    "[[sources]]": Source,
}

_REQUIRED = {
    "timezone": 'Add the logger\'s clock at the top, like timezone = "Europe/Berlin".',
    "sources": "Add a [[sources]] table with files and channels; `pv-pipeline add` writes one.",
    "files": 'Add a pattern like files = "raw/roof/**/*.csv".',
    "provider": 'Add provider = "open-meteo", or remove the [weather] table.',
    "kind": f"Say what it is: {', '.join(get_args(EventKind))}.",
    "column": 'Name the inverter\'s power column, like column = "Inverter 1".',
    "columns": 'Name the logger\'s column, like { column = "T1" }.',
}

# For values out of range, the convention that their writer most likely had wrong.
_CONVENTIONS: dict[str | int, str] = {
    "azimuth_deg": "Count it clockwise from north: south is 180.",
    "bifaciality": "Write it as a fraction: 0.7 for 70 %.",
    "gcr": "Write it as a fraction: the width of a row over the distance between rows, like 0.35.",
    "max_angle_deg": "Write the largest rotation from the horizontal, without a sign, like 55.",
    "longitude": "West is negative.",
    "gamma_pct_per_c": "Write it in percent per °C, with its sign, like -0.35.",
    "beta_pct_per_c": "Write it in percent per °C, with its sign, like -0.3.",
    "losses": "Write the share that is kept: 0.98 for a loss of 2 %.",
    "columns": "Put the column's name in double quotes.",
}

# What a line that TOML cannot read most likely has in it.
_SLIPS = {
    r"[“”„‘’]": "Use straight quotes, not curly ones.",
    r"[\u00a0\u200b\u202f\u3000]": "Retype the line's spaces: one is not a plain space.",
    r"[−–]\d": "Write the minus sign as a plain hyphen.",
    r"=\s*-?\d+,\d": "Write decimals with a point, and no thousands separator.",
    r'"[^"]*\\': "Write paths with forward slashes.",
    r"=\s*(?:True|False|TRUE|FALSE|yes|no)\b": "Write true or false, in lower case.",
    r"=\s*-?[\d.]+\s*[a-zA-Z%°]": "Write the number without its unit.",
    r"=\s*[^\s\"'\[{\d-]": "Put text in double quotes.",
}

_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#])*""")


def load_system(path: Path, label: str | None = None) -> System:
    """`label` is what messages call the file."""
    label = label or str(path)
    try:
        text = re.sub(r"\r\n?", "\n", _decode(path.read_bytes()))
    except OSError as error:
        raise UserError(f"{label} cannot be read: {error}") from None
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in _BEFORE_COMMENT.findall(line)[0]:
            raise UserError(
                f"{label}: line {number} is not in UTF-8, so its letters cannot be read. Save the "
                "file again, with UTF-8 as the encoding."
            )
    try:
        return parse_system(tomllib.loads(text), label)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{label}: {_explain_syntax(error, text)}") from None


def parse_system(table: dict[str, Any], label: str) -> System:
    try:
        return System.model_validate(table)
    except ValidationError as error:
        # pydantic also calls a list too short when its only item is wrong.
        details = [each for each in error.errors() if each["type"] != "too_short"] or error.errors()
        raise UserError("\n".join(f"{label}: {_explain(each)}" for each in details)) from None


def _decode(data: bytes) -> str:
    """Unicode in any form. A code page cannot be told from its bytes, so those become U+FFFD."""
    is_unicode = find_encoding(data).startswith("utf")
    return decode_text(data) if is_unicode else data.decode(errors="replace")


def _explain_syntax(error: tomllib.TOMLDecodeError, text: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"line (\d+)", str(error))
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip(" ")
    if re.search("overwrite|twice|Duplicate", str(error)):
        cure = "Give each key once."
    else:
        cures = (cure for slip, cure in _SLIPS.items() if re.search(slip, line))
        cure = next(cures, "Write each line as key = value, with text in double quotes.")
    return f"this is not valid TOML: {error}: `{line[:120]}`. {cure}"


def _explain(error: ErrorDetails) -> str:
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]]
    key, context = "".join(parts).lstrip("."), error.get("ctx", {})
    match error["type"]:
        case "unknown_key":
            return _explain_unknown(context["key"], key, context["known"])
        case "missing":
            return f"{key} is missing. {_REQUIRED.get(str(error['loc'][-1]), 'Add it.')}"
        case "value_error":
            return f"{key}: {context['error']}".lstrip(": ")
        case "literal_error":
            choices = re.findall(r"[\w-]+", context["expected"].replace(" or ", " "))
            closest = nearest(str(error["input"]), choices)
            guess = f' Did you mean "{closest}"?' if closest else ""
            return f'{key} cannot be "{error["input"]}".{guess} Use one of {", ".join(choices)}.'
        case "tuple_type" if key in ("sources", "events", "planes", "inverters"):
            return f"write [[{key}]] with double brackets."
    rule = re.sub(r"^\w+ should", "It must", error["msg"].split(", unable")[0])
    rule = rule.replace("a valid tuple", "text, or a list of texts")
    hints = [_CONVENTIONS[part] for part in error["loc"] if part in _CONVENTIONS]
    return " ".join([f"{key} cannot be {error['input']!r}.", f"{rule}.", *hints])


def _explain_unknown(unknown: str, table: str, known: list[str]) -> str:
    homes = {key: f"under {name}" for name, model in TABLES.items() for key in model.model_fields}
    homes |= dict.fromkeys(MAPPABLE, "under [sources.channels]")
    homes |= dict.fromkeys(System.model_fields, "at the top, above the first [table]")
    if unknown in homes:
        cure = f"It belongs {homes[unknown]}."
    elif closest := nearest(unknown, known):
        cure = f"Did you mean {closest}?"
    elif closest := nearest(unknown, homes):
        cure = f"Did you mean {closest}, {homes[closest]}?"
    else:
        cure = f"The keys there are {', '.join(known)}."
    return f'unknown key "{unknown}"{f" in {table}" if table else ""}. {cure}'
