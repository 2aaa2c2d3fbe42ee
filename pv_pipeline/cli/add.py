"""`pv-pipeline add`: copy systems' logger files into the lake, and write their system files."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.hints import hint_options, keys_of
from pv_pipeline.cli.inspect import print_channels, print_doubts
from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import DEFAULT_LAKE, LAKE_VARIABLE, Lake

if TYPE_CHECKING:
    from pv_pipeline.inference.adding import Added


@click.command()
@click.argument("system_id", required=False)
@click.argument("files", metavar="FILE...", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--timezone",
    metavar="ZONE",
    help='The logger\'s clock, like Europe/Berlin, or "UTC-07:00" if it has no summer time.',
)
@click.option(
    "--fleet",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Add a system for each row of this CSV file or workbook. Its columns are system_id, "
    "files, timezone and any keys that --set takes.",
)
@lake_option
@hint_options
def add(
    system_id: str | None,
    files: tuple[Path, ...],
    timezone: str | None,
    fleet: Path | None,
    lake: Lake,
    **options: Any,
) -> None:
    """Copy logger files, or folders of them, into the lake, and propose a system file.

    Files of several loggers become several sources. It never overwrites a file.
    """
    keys = keys_of(options)
    if fleet and system_id:
        raise click.UsageError("Give a system with its files, or --fleet, but not both.")
    if fleet:
        is_whole = _add_fleet(lake, fleet, keys + [("timezone", timezone)] * bool(timezone))
    elif not (system_id and files):
        raise click.UsageError("Give a SYSTEM_ID and its files, or --fleet FILE.")
    elif not timezone:
        raise click.UsageError("Missing option '--timezone': the zone of the logger's clock.")
    else:
        is_whole = _add_one(lake, system_id, files, timezone, keys)
    usual = Path(os.environ.get(LAKE_VARIABLE) or DEFAULT_LAKE).expanduser().resolve()
    option = "" if lake.root == usual else f" --lake {shlex.quote(str(lake.root))}"
    click.echo(
        "\nNext:\n"
        f"  Look {'those files' if fleet else 'that file'} over, and fill in what else you know.\n"
        f"  pv-pipeline run{option}",
        err=True,
    )
    if not is_whole:
        raise SystemExit(1)


def _add_one(
    lake: Lake, system_id: str, files: tuple[Path, ...], timezone: str, keys: list[tuple[str, Any]]
) -> bool:
    from pv_pipeline.inference.adding import add_system
    from pv_pipeline.inference.proposal import Proposal

    added = add_system(lake, system_id, files, timezone, keys)
    for pattern, source in added.sources:
        count = plural(len(source.paths), "file")
        if isinstance(source, Proposal):
            click.echo(f"{pattern}: {count}, {source.trial.readings:,} readings\n")
            print_channels(source)
            for reason, n_values in source.trial.set_aside.items():
                click.echo(f"Set aside: {n_values:,} ({reason})")
        else:
            click.echo(f"{pattern}: {count} from {source.service}, {source.rows:,} readings")
        print_doubts(source.doubts)
        click.echo()
    _print_left_out(added)
    click.echo(f"Wrote {added.system_file}", err=True)
    return not added.refusals


def _add_fleet(lake: Lake, path: Path, defaults: list[tuple[str, Any]]) -> bool:
    from pv_pipeline.inference.fleet import add_fleet

    fleet = add_fleet(lake, path, defaults, _print_briefly)
    for row, why in fleet.refused.items():
        click.echo(f"{row}: {why}", err=True)
    if not fleet.added:
        raise UserError("No system was added.")
    rows = len(fleet.added) + len(fleet.refused)
    click.echo(
        f"Added {len(fleet.added):,} of {plural(rows, 'system')} to {lake.systems}", err=True
    )
    return not (fleet.refused or any(each.refusals for each in fleet.added))


def _print_briefly(added: "Added") -> None:
    channels = dict.fromkeys(name for _, source in added.sources for name in source.channels)
    click.echo(f"{added.system_id}: {', '.join(channels)}")
    print_doubts(added.doubts, heading="")
    _print_left_out(added)


def _print_left_out(added: "Added") -> None:
    from pv_pipeline.inference.adding import name_files

    for line in (*name_files(added.refusals), *added.notes):
        click.echo(line, err=True)
