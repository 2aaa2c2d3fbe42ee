"""`pv-pipeline report`: the pages, from the warehouse as it stands."""

import click

from pv_pipeline.api import open_lake
from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.lake.paths import Lake


@click.command()
@lake_option
@click.option(
    "--system", "systems", multiple=True, metavar="ID", help="Write for this system only."
)
@click.option("--period", metavar="YYYY|YYYY-MM", help="Write owners' statements for this period.")
def report(lake: Lake, systems: tuple[str, ...], period: str | None) -> None:
    """Write report/index.html and one page per system. Every run does this too.

    With --period, write report/PERIOD/SYSTEM_ID.html instead: a statement to send to the owner.
    """
    opened = open_lake(lake.root)
    pages = opened.report(systems, period, notify=lambda message: click.echo(message, err=True))
    if period is None:
        click.echo(f"Wrote {pages[0]} and {plural(len(pages) - 1, 'system page')}.")
        return
    where = pages[0] if len(pages) == 1 else pages[0].parent
    click.echo(f"Wrote {plural(len(pages), 'statement')}: {where}")
    if not systems and (n_others := len(opened.system_ids) - len(pages)) > 0:
        click.echo(f"Left out {plural(n_others, 'system')} with no energy in {period}.", err=True)
