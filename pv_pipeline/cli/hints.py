"""The options by which `inspect` and `add` are told what files cannot tell."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.errors import UserError

if TYPE_CHECKING:
    from pv_pipeline.proposals.hints import Hints

_OPTIONS = [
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
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="For 01/05/23."),
    click.option("--decimal", type=click.Choice([".", ","]), help="For 1,234."),
    click.option("--encoding", metavar="NAME", help="A code page, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet, or the member of a zip, to read."),
]


def hint_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read_hints(options: dict[str, Any]) -> "Hints":
    from pv_pipeline.core.encoding import checked_encoding
    from pv_pipeline.proposals.hints import Hints

    channels: dict[str, list[str]] = {}
    for channel, column in _pairs(options.pop("channel"), "--channel ac_power=Pac"):
        if channel not in CHANNELS:
            raise UserError(f'"{channel}" is not a channel. Use {", ".join(CHANNELS)}.')
        channels.setdefault(channel, []).append(column)
    where = dict(_pairs(options.pop("where"), "--where site=A"))
    try:
        options["encoding"] = options["encoding"] and checked_encoding(options["encoding"])
    except ValueError as error:
        raise UserError(str(error)) from None
    return Hints(channels, where, **options)


def _pairs(texts: tuple[str, ...], example: str) -> list[tuple[str, str]]:
    pairs = [(left.strip(), right.strip()) for left, _, right in (t.partition("=") for t in texts)]
    if not all(map(all, pairs)):
        raise UserError(f"Write a name, = and a value, like {example}.")
    return pairs
