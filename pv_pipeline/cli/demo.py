"""`pv-pipeline demo`: fill a lake with the demo's systems, and run."""

import shlex
import shutil
import sys
from pathlib import Path

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.cli.printing import print_table
from pv_pipeline.cli.run import run_and_summarise
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import DEFAULT_LAKE, Lake

_MART = """
    select
        system_id,
        status,
        round(losing_kwh_per_week)::integer as losing_kwh_per_week,
        round(pr, 3) as pr,
        round(ross_k, 4) as ross_k,
        ventilation_class,
        round(f_m, 3) as f_m,
        round(gamma_pct_per_c, 2) as gamma_pct_per_c
    from system_performance
    join system_status using (system_id)
    order by rank
"""


@click.command()
@lake_option
def demo(lake: Lake) -> None:
    """Fill the lake with two real and ten simulated systems, and run.

    It needs no network, and never overwrites a file in systems/ or raw/.
    """
    from pv_pipeline.demo.fleet import FLEET
    from pv_pipeline.demo.install import install

    lake.create()
    click.echo(f"Putting the demo's systems in {lake.root}", err=True)
    for system in FLEET:
        try:
            install(system, lake)
        except UserError as error:
            click.echo(f"Skipped the demo's {system.system_id}: {error}", err=True)
    status = run_and_summarise(lake)
    _print_mart(lake)
    _print_next_steps(lake)
    raise SystemExit(status)


def _print_mart(lake: Lake) -> None:
    from pv_pipeline.lake.query.warehouse import open_warehouse

    with open_warehouse(lake) as warehouse:
        mart = warehouse.sql(_MART)
        click.echo()
        print_table(mart.columns, mart.fetchall())
    click.echo("\nThe sim_ systems are simulated. Their files in systems/ give the true values.")


def _print_next_steps(lake: Lake) -> None:
    is_default = lake.root == Path(DEFAULT_LAKE).resolve()
    option = "" if is_default else f" --lake {shlex.quote(str(lake.root))}"
    # After `make demo`, the command is not on the path.
    program = Path(sys.argv[0])
    is_off_path = program.name == "pv-pipeline" and not shutil.which(program.name)
    command = shlex.quote(sys.argv[0]) if is_off_path else "pv-pipeline"
    click.echo(
        f"\nNext:\n"
        f"  Open the report    {(lake.report / 'index.html').as_uri()}\n"
        f"  Write statements   {command} report{option} --period 2023\n"
        f'  Read the findings  {command} query{option} "from findings"\n'
        f"  See the pipeline   {command} ui{option}\n"
        f"  Add your own       {command} add --lake my_lake SYSTEM_ID FILE... --timezone ZONE"
    )
