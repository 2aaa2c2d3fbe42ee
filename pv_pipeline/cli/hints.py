"""The options by which `inspect` and `add` are told what files cannot tell."""

from collections.abc import Callable
from typing import Any

import click

from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.core.errors import UserError

_OPTIONS = [
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="A key of the system file, like pdc0_kw=5.4, datasheet.gamma_pct_per_c=-0.35, "
        "stamps=end or ac_power.unit=kW. Repeat it for more.",
    ),
    click.option(
        "--channel",
        multiple=True,
        metavar="CHANNEL=COLUMN",
        help="Use this column for a channel. Repeat it for more.",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Take only these rows, from files that hold several systems.",
    ),
    click.option(
        "--timestamp",
        multiple=True,
        metavar="COLUMN",
        help="The time's column. Give it twice for a date and a time.",
    ),
    click.option("--timestamp-format", metavar="FORMAT", help='For strptime, like "%y%m%d %H%M".'),
    click.option("--header-row", metavar="LINE", help="The line of the headings, or 0 for none."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="For 01/05/23."),
    click.option("--decimal", type=click.Choice([".", ","]), help="For 1,234."),
    click.option("--encoding", metavar="NAME", help="A code page, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet, or the member of a zip, to read."),
]


def hint_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def keys_of(options: dict[str, Any]) -> list[tuple[str, Any]]:
    """Each option is short for a key that --set takes too."""
    keys: list[tuple[str, Any]] = [*_pairs(options.pop("settings"), "--set pdc0_kw=5.4")]
    for channel, column in _pairs(options.pop("channel"), "--channel ac_power=Pac"):
        if channel not in MAPPABLE:
            raise UserError(f'"{channel}" is not a channel. Use {", ".join(MAPPABLE)}.')
        keys.append((channel, [column]))
    keys += [("where", dict([pair])) for pair in _pairs(options.pop("where"), "--where site=A")]
    return keys + [(key, value) for key, value in options.items() if value]


def _pairs(texts: tuple[str, ...], example: str) -> list[tuple[str, str]]:
    pairs = [(left.strip(), right.strip()) for left, _, right in (t.partition("=") for t in texts)]
    if not all(map(all, pairs)):
        raise UserError(f"Write a name, = and a value, like {example}.")
    return pairs
