"""`pv-pipeline inspect`: how a logger file reads, and which column looks like which channel."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.hints import hint_options, read_hints
from pv_pipeline.cli.printing import print_table
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError

if TYPE_CHECKING:
    from pv_pipeline.proposals.sources import Proposal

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
    from pv_pipeline.proposals.sources import Proposer
    from pv_pipeline.proposals.survey import storage_of, survey_files

    parse_zone(timezone)
    hints, path = read_hints(options), str(file.absolute())
    surveys, refusals = survey_files([path], hints)
    if refusals:
        raise UserError(f"{file}: {refusals[path]}")
    proposal = Proposer(hints, timezone).propose(surveys[0])
    kind, encoding = storage_of(path, hints)
    facts = {"file": click.format_filename(file), "kind": kind, "encoding": encoding}
    facts |= _facts(proposal, timezone)
    if output_format == "json":
        click.echo(json.dumps(facts, indent=2, ensure_ascii=False))
    else:
        _print_facts(facts)
        print_channels(proposal)
        print_doubts(proposal.all_doubts)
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


def print_doubts(doubts: list[str]) -> None:
    if doubts:
        click.echo("\nCheck:")
    for doubt in doubts:
        click.echo(click.wrap_text(doubt, 100, initial_indent="  - ", subsequent_indent="    "))


def _facts(proposal: "Proposal", timezone: str) -> dict[str, Any]:
    from pv_pipeline.core.clocks import parse_zone

    survey, trial = proposal.survey, proposal.trial
    first, last = (
        moment.tz_convert(parse_zone(timezone)).isoformat() if moment and trial.readings else None
        for moment in (trial.first, trial.last)
    )
    return {
        "delimiter": survey.layout.delimiter,
        "header_rows": len(survey.layout.header),
        "timestamp": [survey.layout.names[index] for index in survey.layout.time],
        "date_order": trial.date_order,
        "decimal": trial.decimal,
        "rows": survey.rows,
        "readings": trial.readings,
        "first": first,
        "last": last,
        "interval_s": trial.interval_s,
        "set_aside": dict(trial.set_aside),
        "columns": [column.name for column in survey.columns.values()],
        "channels": {channel: guess.names for channel, guess in proposal.channels.items()},
        "units": {channel: guess.unit_in_force for channel, guess in proposal.channels.items()},
        "where": proposal.keys.get("where", {}),
        "doubts": proposal.all_doubts,
        "refusal": next(iter(trial.refusals.values()), None),
    }


def _print_facts(facts: dict[str, Any]) -> None:
    from pv_pipeline.loggers.names import listed

    interval, used = facts["interval_s"], {n for names in facts["channels"].values() for n in names}
    parts = {
        "Stored as": [facts["kind"], facts["encoding"]],
        "Layout": [
            _DELIMITERS.get(facts["delimiter"]),
            facts["decimal"] == "," and "decimal commas",
            plural(facts["header_rows"], "header row"),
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
        "Not used": [listed(name for name in facts["columns"] if name not in used)],
    }
    for label, pieces in parts.items():
        if text := ", ".join(filter(None, pieces)):
            click.echo(f"{label:11}{text}")
    click.echo()
