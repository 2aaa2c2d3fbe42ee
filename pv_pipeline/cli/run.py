"""`pv-pipeline run`: the nightly job, once."""

import sys
import time
from collections.abc import Callable
from typing import Any

import click

from pv_pipeline import api
from pv_pipeline.alerts import wording
from pv_pipeline.api import RunResult
from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.lake.paths import Lake

_MOST_MESSAGES = 10


@click.command()
@lake_option
@click.option("--system", "systems", multiple=True, metavar="ID", help="Work on this system only.")
@click.option("--rebuild", is_flag=True, help="Read every raw file again.")
@click.option(
    "--discard-missing",
    is_flag=True,
    help="With --rebuild: drop stored readings that no raw file holds any more.",
)
@click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Processes. Default: one per core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead.")
def run(lake: Lake, **options: Any) -> None:
    """Read what is new, publish the warehouse and the report, and tell the news.

    Exit status: 0 done; 1 published, but a file or a system was refused, or the report failed;
    2 nothing was done.
    """
    raise SystemExit(run_and_summarise(lake, **options))


def run_and_summarise(lake: Lake, **options: Any) -> int:
    """Run, say what came of it, and return the exit status."""
    progress = sys.stderr.isatty() or _progress_lines()
    result = api.Lake(lake.root).run(**options, progress=progress, in_process=True)
    _print_problems(result)
    _print_figures(result)
    report = "" if result.failure else f" and {lake.report / 'index.html'}"
    click.echo(f"Published {lake.warehouse}{report}")
    click.echo(f"\n{wording.body(result.news)}" if result.news else "No news since the last run.")
    return 0 if result.ok else 1


def _progress_lines() -> Callable[[str, int, int], None]:
    """For a log: a line as each step ends, and now and then during a long one."""
    log, started, last_line = sys.stderr, 0.0, 0.0

    def write(doing: str, done: int, total: int) -> None:
        nonlocal started, last_line
        now = time.monotonic()
        if not total:
            click.echo(doing, log)
        elif not done:
            started = last_line = now
        elif done == total or now > last_line + 30:
            click.echo(f"{doing:<15} {done}/{total} systems, {now - started:.0f} s", log)
            last_line = now

    return write


def _print_problems(result: RunResult) -> None:
    lines = [f"Refused: {message}" for message in result.refusals] + result.warnings
    if (more := len(lines) - _MOST_MESSAGES) > 0:
        lines[_MOST_MESSAGES:] = [f"… and {more} more: see ingested_files and findings."]
    if result.failure:
        lines.append(f"The warehouse is published, but the run did not finish: {result.failure}")
    for line in lines + result.notes:
        click.echo(line, err=True)


def _print_figures(result: RunResult) -> None:
    click.echo(
        f"Read {plural(result.new_files, 'file')} with {plural(result.new_rows, 'row')} in "
        f"{result.seconds:.0f} s. The lake holds {plural(result.n_readings, 'reading')} from "
        f"{plural(result.n_systems, 'system')}, and has set aside "
        f"{plural(result.n_rejected, 'value')}."
    )
    for system_id, codes in list(result.needs_action.items())[:_MOST_MESSAGES]:
        click.echo(f"  Look at {system_id}: {', '.join(codes)}")
    if (more := len(result.needs_action) - _MOST_MESSAGES) > 0:
        click.echo(f"  … and {more} more systems: see system_status.")
    if result.n_past_faults:
        click.echo(f"  Faults that have since ended: {result.n_past_faults:,}. See findings.")
