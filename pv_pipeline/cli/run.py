"""`pv-pipeline run`: the nightly job, once."""

import gc
import os
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.lake.paths import LAKE_VARIABLE, Lake

if TYPE_CHECKING:
    from dagster import ExecuteInProcessResult

LOCATION = "pv-pipeline"  # The code location's name in the Dagster UI.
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
    """Read what is new, and publish the warehouse and the report.

    Exit status: 0 done; 1 published, but a file or a system was refused; 2 nothing was done.
    """
    raise SystemExit(run_and_summarise(lake, **options))


def run_and_summarise(
    lake: Lake,
    systems: Sequence[str] = (),
    rebuild: bool = False,
    discard_missing: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Execute the job in the lake's Dagster instance, and return the exit status."""
    from pv_pipeline.pipeline.workers import warm_up

    started = time.monotonic()
    if not scheduler and lake.system_ids():
        warm_up()

    from pv_pipeline.lake.lock import holding
    from pv_pipeline.pipeline.night import systems_to_run

    system_ids = systems_to_run(lake, list(systems), rebuild, discard_missing)
    lake.create()
    options = {
        "systems": list(systems),
        "rebuild": rebuild,
        "discard_missing": discard_missing,
        "workers": workers or 0,
        "scheduler": scheduler or "",
    }
    with holding(lake, _tell):
        facts = _facts(_execute(lake, options))
        return _summarise(lake, system_ids, facts, time.monotonic() - started)


def _tell(message: str) -> None:
    click.echo(message, err=True)


def _execute(lake: Lake, options: dict[str, Any]) -> "ExecuteInProcessResult":
    os.environ[LAKE_VARIABLE] = str(lake.root)
    # Dagster's import makes half a million lasting objects. Left out of garbage collection, they
    # cost a second less over the run and its exit.
    gc.disable()
    from pv_pipeline.assets.history import COMMAND_TAG, open_instance
    from pv_pipeline.definitions import defs

    gc.freeze()
    gc.enable()

    config = {
        "resources": {"night": {"config": options}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    # This tag lists the run on the job's own page, beside the scheduled ones.
    tags = {".dagster/repository": f"__repository__@{LOCATION}"}
    with open_instance(lake) as instance:
        job = defs.resolve_job_def("nightly")
        return job.execute_in_process(config, instance=instance, tags=tags | COMMAND_TAG)


def _facts(result: "ExecuteInProcessResult") -> dict[str, dict[str, Any]]:
    """Each asset's metadata, by its name."""
    made = (event.materialization for event in result.get_asset_materialization_events())
    return {
        each.asset_key.path[-1]: {name: entry.value for name, entry in each.metadata.items()}
        for each in made
    }


def _summarise(
    lake: Lake, system_ids: list[str], facts: dict[str, dict[str, Any]], seconds: float
) -> int:
    from pv_pipeline.core.findings import REFUSALS
    from pv_pipeline.lake.warehouse import open_warehouse

    with open_warehouse(lake) as warehouse:
        refusals = warehouse.execute(
            """select message from findings
            where system_id in $ids and code in $codes and code != 'file_refused'
            union all
            select path || ': ' || message from ingested_files
            where system_id in $ids and status = 'refused'""",
            {"ids": system_ids, "codes": list(REFUSALS)},
        ).fetchall()
        alarms = warehouse.execute(
            """select system_id, string_agg(distinct code, ', ' order by code) from findings
            where severity != 'info' and not is_past and code not in ?
            group by system_id order by system_id""",
            [list(REFUSALS)],
        ).fetchall()
        [(n_past,)] = warehouse.execute("select count(*) from findings where is_past").fetchall()

    for (message,) in refusals[:_MOST_MESSAGES]:
        _tell(f"Refused: {message}")
    if len(refusals) > _MOST_MESSAGES:
        _tell(f"… and {len(refusals) - _MOST_MESSAGES} more: see ingested_files and findings.")
    if notes := facts["warehouse"]["notes"]:
        _tell(notes)

    def count(asset: str, noun: str, fact: str = "dagster/row_count") -> str:
        return plural(facts[asset].get(fact, 0), noun)

    click.echo(
        f"Read {count('logger_rows', 'file', 'new files')} with "
        f"{count('logger_rows', 'row', 'new rows')} in {seconds:.0f} s. The lake holds "
        f"{count('readings', 'reading')} from {count('systems', 'system')}, and has set aside "
        f"{count('rejected_rows', 'value')}."
    )
    for system_id, codes in alarms[:_MOST_MESSAGES]:
        click.echo(f"  Look at {system_id}: {codes}")
    if len(alarms) > _MOST_MESSAGES:
        click.echo(f"  … and {len(alarms) - _MOST_MESSAGES} more systems: see findings.")
    if n_past:
        click.echo(f"  Faults that have since ended: {n_past:,}. See findings.")
    click.echo(f"Published {lake.warehouse} and {lake.report / 'index.html'}")
    return 1 if refusals else 0
