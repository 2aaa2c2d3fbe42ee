"""`pv-pipeline add`: copy a system's logger files into the lake, and write its system file."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.hints import hint_options, read_hints
from pv_pipeline.cli.inspect import print_channels, print_doubts
from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import DEFAULT_LAKE, LAKE_VARIABLE, Lake

if TYPE_CHECKING:
    from pv_pipeline.proposals.placing import Placement

_MOST_REFUSALS_SHOWN = 10


@click.command()
@click.argument("system_id")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, path_type=Path),
)
@click.option(
    "--timezone",
    required=True,
    metavar="ZONE",
    help='The logger\'s clock, like Europe/Berlin, or "UTC-07:00" if it has no summer time.',
)
@lake_option
@hint_options
def add(system_id: str, files: tuple[Path, ...], timezone: str, lake: Lake, **options: Any) -> None:
    """Copy logger files, or folders of them, into the lake, and propose a system file.

    Files of several loggers become several sources. It never overwrites a file.
    """
    from pv_pipeline.core.clocks import parse_zone
    from pv_pipeline.proposals.placing import check_system_id, copy_in, place
    from pv_pipeline.proposals.sources import Proposer
    from pv_pipeline.proposals.survey import survey_files
    from pv_pipeline.proposals.system_text import system_text

    check_system_id(system_id)
    parse_zone(timezone)
    hints, system_file = read_hints(options), lake.system_file(system_id)
    if os.path.lexists(system_file):
        raise UserError(
            f"{system_file} is there already, and stays as it is. To give that system more "
            "readings, put the files where its `files` pattern looks, and run. For a new system, "
            "choose another id."
        )

    surveys, left_out = survey_files(_expanded(files), hints)
    found = Proposer(hints, timezone, lake.label(system_file), system_id).propose_system(surveys)
    proposals = [proposal for proposal in found if proposal.channels]
    for proposal in found:
        if not proposal.channels:
            left_out |= dict.fromkeys(proposal.paths, proposal.why_unused())
    if not proposals:
        _print_refusals(left_out)
        raise UserError("No file can be used, so nothing was added.")

    placements = place(lake, system_id, [proposal.paths for proposal in proposals])
    sources = [
        (each.pattern, proposal) for each, proposal in zip(placements, proposals, strict=True)
    ]
    text = system_text(timezone, sources)
    copy_in(lake, placements)
    with system_file.open("x", encoding="utf-8") as written:
        written.write(text)

    for pattern, proposal in sources:
        count = plural(len(proposal.paths), "file")
        click.echo(f"{pattern}: {count}, {proposal.trial.readings:,} readings\n")
        print_channels(proposal)
        print_doubts(proposal.all_doubts)
        click.echo()
    refused = {path: why for each in proposals for path, why in each.trial.refusals.items()}
    _print_refusals({path: f"Left out. {why}" for path, why in left_out.items()} | refused)
    _warn_of_wide_patterns(lake, system_id, placements)
    _print_next_steps(lake, system_file)
    if left_out or refused:
        raise SystemExit(1)


def _expanded(files: tuple[Path, ...]) -> list[str]:
    """Each file once. A folder stands for the files below it, without the hidden ones."""
    paths: list[Path] = []
    for given in files:
        below = (
            path
            for path in sorted(given.rglob("*"))
            if path.is_file()
            and not any(part.startswith((".", "~$")) for part in path.relative_to(given).parts)
        )
        paths += below if given.is_dir() else [given]
    return list({path.resolve(): str(path.absolute()) for path in paths}.values())


def _print_refusals(refusals: dict[str, str]) -> None:
    for path, why in list(refusals.items())[:_MOST_REFUSALS_SHOWN]:
        click.echo(f"{click.format_filename(path)}: {why}", err=True)
    if len(refusals) > _MOST_REFUSALS_SHOWN:
        click.echo(f"And {len(refusals) - _MOST_REFUSALS_SHOWN:,} more files.", err=True)


def _warn_of_wide_patterns(lake: Lake, system_id: str, placements: "list[Placement]") -> None:
    from pv_pipeline.config.system_files import load_system
    from pv_pipeline.lake.manifest import find_files

    ours = {lake.label(path) for each in placements for path in each.copies}
    for other in sorted(set(lake.system_ids()) - {system_id}):
        try:
            sources = load_system(lake.system_file(other)).sources
        except UserError:
            continue  # The run will report it.
        if any(ours & find_files(lake, source.files).keys() for source in sources):
            click.echo(
                f"systems/{other}.toml would read these files too. Narrow its `files` before the "
                "next run, unless they hold that system as well.",
                err=True,
            )


def _print_next_steps(lake: Lake, system_file: Path) -> None:
    usual = Path(os.environ.get(LAKE_VARIABLE) or DEFAULT_LAKE).expanduser().resolve()
    option = "" if lake.root == usual else f" --lake {shlex.quote(str(lake.root))}"
    click.echo(
        f"Wrote {system_file}\n\n"
        "Next:\n"
        "  Look that file over, and fill in what you know of the array.\n"
        f"  pv-pipeline run{option}",
        err=True,
    )
