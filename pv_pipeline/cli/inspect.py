"""`pv-pipeline inspect`: how a logger file reads, and which column looks like which channel."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.hints import hint_options, keys_of
from pv_pipeline.cli.printing import print_table
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError

if TYPE_CHECKING:
    from pv_pipeline.inference.proposal import Proposal

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json"]),
    default="table",
    help="How to print what was found.",
)
@click.option("--timezone", default="UTC", metavar="ZONE", help="The logger's clock. Default: UTC.")
@hint_options
def inspect(file: Path, output_format: str, timezone: str, **options: Any) -> None:
    """Say how a logger file reads, and which column looks like which channel.

    It changes nothing. The status is 1 if a run would refuse the file until a key is set.
    """
    from pv_pipeline.core.clocks import parse_zone
    from pv_pipeline.inference.keys import read_keys
    from pv_pipeline.inference.reading import inspect_file, no_facts

    parse_zone(timezone)
    hints, name = read_keys(keys_of(options), timezone), {"file": click.format_filename(file)}
    try:
        facts, proposal = inspect_file(file.absolute(), timezone, hints)
    except UserError as error:
        if output_format == "json":
            _print_json(name | no_facts() | {"refusal": str(error)})
        raise UserError(f"{file}: {error}") from None
    if output_format == "json":
        _print_json(name | facts)
    else:
        _print_facts(facts)
        if proposal:
            print_channels(proposal)
        else:
            click.echo(f"Satellite weather, with {', '.join(facts['channels'])}.")
        print_doubts(facts["doubts"])
    if facts["refusal"]:
        click.echo(f"\n{file}: {facts['refusal']}", err=True)
        raise SystemExit(1)


def print_channels(proposal: "Proposal") -> None:
    from pv_pipeline.loggers.names import listed

    if not proposal.channels:
        click.echo("No column looks like a channel. Name one with --channel CHANNEL=COLUMN.")
        return
    rows = [
        (channel, guess.unit_in_force, "no" if guess.doubts else "yes", listed(guess.names, 4))
        for channel, guess in proposal.channels.items()
    ]
    print_table(["channel", "unit", "sure", "columns"], rows)


def print_doubts(doubts: list[str], heading: str = "\nCheck:") -> None:
    if doubts and heading:
        click.echo(heading)
    for doubt in doubts:
        click.echo(click.wrap_text(doubt, 100, initial_indent="  - ", subsequent_indent="    "))


def _print_json(facts: dict[str, Any]) -> None:
    click.echo(json.dumps(facts, indent=2, ensure_ascii=False))


def _print_facts(facts: dict[str, Any]) -> None:
    from pv_pipeline.loggers.names import listed

    interval = facts["interval_s"]
    remote = [name for names in facts.get("satellite", {}).values() for name in names]
    used = {*remote, *(name for names in facts["channels"].values() for name in names)}
    parts = {
        "Stored as": [facts["kind"], facts["encoding"]],
        "Layout": [
            _DELIMITERS.get(facts["delimiter"]),
            facts["decimal"] == "," and "decimal commas",
            facts["timestamp"] and plural(facts["header_rows"], "header row"),
        ],
        "Time": [
            listed(facts["timestamp"]),
            facts["date_order"] and f"in the order {facts['date_order']}",
        ],
        "Span": [facts["first"] and f"{facts['first']} to {facts['last']}"],
        "Interval": [
            interval and (f"{interval:g} s" if interval % 60 else f"{interval / 60:g} min")
        ],
        "Rows": [f"{facts['rows']:,}", f"giving {facts['readings']:,} readings"],
        "Set aside": [f"{count:,} ({reason})" for reason, count in facts["set_aside"].items()],
        "Satellite": [listed(remote)],
        "Not used": [listed(name for name in facts["columns"] if name not in used)],
    }
    for label, pieces in parts.items():
        if text := ", ".join(filter(None, pieces)):
            click.echo(f"{label:11}{text}")
    click.echo()
